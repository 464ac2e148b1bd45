"""How far a job has come, although its end is known only when its ring-down has settled."""

import math
from dataclasses import dataclass

from scipy.constants import speed_of_light

from coppertune.emsim.job import Job
from coppertune.emsim.model import Model
from coppertune.errors import InputError

MOST_STEPS = 5_000_000  # a hundred times what a fine mesh of a usual filter needs
_FR4_PULSES = 3.0  # a filter on FR4 settles in about this many lengths of the pulse
_FR4_TAN_D = 0.02
_OTHER_LOSS = 0.004  # copper, radiation and the ports damp any board, as a tan_d like this would
_ON_TIME = 0.9  # the fraction at the expected end; a longer run creeps through the rest


@dataclass(frozen=True)
class Pace:
    """`work` is in proportion to the job's expected running time."""

    expected_s: float
    work: float

    def fraction(self, simulated_s: float) -> float:
        share = simulated_s / self.expected_s
        return _ON_TIME * share if share <= 1 else 1 - (1 - _ON_TIME) / share


def pace(model: Model, job: Job) -> Pace:
    """Refuses a job that would take more than `MOST_STEPS` time steps."""
    # The tail is fitted and not waited for, so the run grows more slowly than the board's Q.
    q_ratio = (_FR4_TAN_D + _OTHER_LOSS) / (model.request.board.substrate.tan_d + _OTHER_LOSS)
    expected_s = _FR4_PULSES * job.pulse_s * max(q_ratio, 1) ** 0.5
    steps = expected_s * speed_of_light * math.sqrt(3) / (model.mesh.cell_mm * 1e-3)  # Courant
    if steps > MOST_STEPS:
        raise InputError(
            f"A sweep up to {job.band_hz[1] / 1e9:g} GHz on cells of {model.mesh.cell_mm:.3g} mm "
            f"needs about {steps:,.0f} time steps, and the limit is {MOST_STEPS:,}. Raise the top "
            "frequency, or remove the finest copper."
        )
    return Pace(expected_s, work=model.mesh.cells * steps)
