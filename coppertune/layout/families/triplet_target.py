"""The matrix that a resistor-bridged triplet aims at, or the coupling that stands in the way."""

import math

import numpy as np

from coppertune.arrays import Complexes
from coppertune.errors import InputError
from coppertune.layout.families.topology import INSIGNIFICANT, entry_name, largest
from coppertune.layout.launch import feed_reach_mm
from coppertune.layout.medium import Medium
from coppertune.spec import Matrix, Ngd, Spec, Transfer
from coppertune.synthesis.laminate import loss_floor
from coppertune.synthesis.matrix import poles
from coppertune.synthesis.rotations import fold, positive_main_line
from coppertune.synthesis.target import target_matrix
from coppertune.synthesis.triplet import (
    MAX_BRIDGE_COUPLING,
    MAX_COUPLING,
    MIN_EXTERNAL_Q,
    triplet,
    triplet_for_delay,
)

# The strongest couplings go as A·exp(−B·√(gap/height)) on laminates of εr 3 to 5. These keep
# about a tenth in hand for tuning.
_MAIN_A, _MAIN_B = 0.26, 1.5
_BRIDGE_A, _BRIDGE_B = 0.55, 3.3
_LOSS_MISFIT = 0.1  # of the bridge's coupling; a retuned board makes up this much


def triplet_matrix(spec: Spec, medium: Medium) -> Complexes:
    """Main line positive between the resonators, and M13 imaginary."""
    fbw = spec.response.fractional_bandwidth
    tightest = math.sqrt(medium.fab.min_gap_mm / medium.height_mm)
    main = _MAIN_A * math.exp(-_MAIN_B * tightest)
    bridge = _BRIDGE_A * math.exp(-_BRIDGE_B * tightest)
    reach = np.zeros((5, 5))
    reach[[0, 3], [1, 4]] = 1.001 / math.sqrt(MIN_EXTERNAL_Q * fbw)
    reach[[1, 2], [2, 3]], reach[1, 3] = main / fbw, bridge / fbw

    def excess(matrix: Complexes) -> Complexes:
        return np.divide(abs(matrix), reach, out=np.zeros_like(reach), where=reach > 0)

    matrix = _synthesised(spec, medium, fbw)
    if excess(matrix).max() <= 1:
        return matrix
    pair = largest(excess(matrix))
    refusal = InputError(
        f"The response needs the coupling {entry_name(matrix, pair)} = {abs(matrix[pair]):.3g}, "
        f"and this laminate and fab.min_gap_mm give {reach[pair]:.3g} at most. Use a thicker "
        "laminate or a finer gap, or narrow the band."
    )
    # Synthesis bounds its couplings by the bandwidth, so a wider one makes it ask for less.
    wider = 1.001 * max(MAX_COUPLING / main, MAX_BRIDGE_COUPLING / bridge, 1)
    try:
        matrix = _synthesised(spec, medium, wider * fbw)
    except InputError:
        raise refusal from None
    if excess(matrix).max() > 1:
        raise refusal
    return matrix


def _synthesised(spec: Spec, medium: Medium, bounding_fbw: float) -> Complexes:
    response = spec.response
    floor = loss_floor(medium.substrate, response)
    common = {
        "loss_floor": floor,
        "return_loss_db": response.return_loss_db,
        "fractional_bandwidth": bounding_fbw,
    }
    if isinstance(response, Transfer):
        return triplet(response.numerator, response.denominator, **common)
    if isinstance(response, Ngd):
        # Each half wave of feed adds half a period to the triplet's own delay.
        half_waves = 2 * feed_reach_mm(medium.substrate) / medium.half_wave_mm(medium.feed_width_mm)
        delay_s = response.delay_ns * 1e-9 - half_waves / (2 * medium.f_hz)
        return triplet_for_delay(
            delay=delay_s * math.pi * response.bandwidth_hz,
            max_attenuation_db=response.max_attenuation_db,
            shape=response.shape,
            **common,
        )
    if not isinstance(response, Matrix):
        raise InputError(
            "A resistor-bridged triplet is lossy by design, and is no band-pass filter."
        )

    given = _in_topology(target_matrix(spec))
    if _has_the_boards_losses(given, floor):
        return given
    if np.abs(np.diag(given).real).max() > INSIGNIFICANT:
        raise InputError(
            f"One resistor makes M(1,3) and the loss of resonators 1 and 3, so above the "
            f"laminate's own {floor:.3g} the product of those losses must be |M(1,3)|². Change "
            "them, or tune every resonator to the centre so that another matrix can give this S21."
        )
    # Only S21 and the return loss are judged, so a matrix with other losses will do.
    bridge, main = given[1, 3].imag, (given[1, 2] * given[2, 3]).real
    gain = 2 * abs(given[0, 1] * given[3, 4])
    numerator = gain * np.array([bridge, -bridge * given[2, 2].imag - main])
    return triplet(numerator.tolist(), np.poly(poles(given)).real.tolist(), **common)


def _in_topology(matrix: Complexes) -> Complexes:
    """The matrix as it is if it has the board's couplings, or else folded."""
    if len(matrix) != 5:
        raise InputError(f"A triplet has three resonators, and this matrix has {len(matrix) - 2}.")
    real = np.eye(5, k=1) + np.diag([0, 1, 1, 1, 0])
    imaginary = np.diag([0, 1, 1, 1, 0])
    imaginary[1, 3] = 1
    for form in (positive_main_line(matrix), fold(matrix)):
        strays = np.triu(form.real * (1 - real) + 1j * form.imag * (1 - imaginary))
        if np.abs(strays).max() < INSIGNIFICANT:
            break
    else:
        pair = largest(np.abs(strays))
        raise InputError(
            f"The response needs the coupling {entry_name(form, pair)} = {form[pair]:.3g}. A "
            "bridged triplet has only a real main line and an imaginary M(1,3)."
        )
    for pair in ((0, 1), (1, 2), (2, 3), (3, 4), (1, 3)):
        if abs(form[pair]) < INSIGNIFICANT:
            raise InputError(f"A bridged triplet needs {entry_name(form, pair)}, which is zero.")
    return form


def _has_the_boards_losses(matrix: Complexes, floor: float) -> bool:
    first, second, third = -np.diag(matrix)[1:-1].imag - floor
    bridge = abs(matrix[1, 3])
    slack = _LOSS_MISFIT * bridge
    if min(first, third) <= 0 or second < -slack:
        return False
    return bool(abs(math.sqrt(first * third) - bridge) < slack)
