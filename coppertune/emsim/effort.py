"""How long a simulation will take, before it starts."""

import math

import numpy as np
from scipy.constants import c as LIGHT_M_PER_S

from coppertune.emsim.mesh import Mesh

_CELL_STEPS_PER_S = 1.1e8  # one core of a recent machine, with the next core busy too
_START_S = 1.0
_RINGING_PULSES = 3.0


def time_steps(mesh: Mesh, pulse_s: float) -> int:
    """About how many steps one port's run takes."""
    smallest_mm = [np.diff(lines).min() for lines in (*mesh.xy, mesh.z)]
    step_s = 1e-3 / (LIGHT_M_PER_S * math.sqrt(sum(size**-2 for size in smallest_mm)))
    return round(_RINGING_PULSES * pulse_s / step_s)


def run_seconds(mesh: Mesh, pulse_s: float) -> float:
    return _START_S + mesh.cells * time_steps(mesh, pulse_s) / _CELL_STEPS_PER_S
