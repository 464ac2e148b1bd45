"""Networks of twice the order that do not reflect at all.

A wave going forward passes through N resonances, and a wave going back through their mirror
images. The standing waves made of each such pair are the 2N resonators. Built this way, rather
than from the partial fractions of Y, the matrix is passive resonator by resonator and may have
repeated poles.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_continuous_lyapunov

from coppertune.arrays import Complexes
from coppertune.errors import InputError
from coppertune.synthesis.passivity import ROUNDING, largest_passive_gain
from coppertune.synthesis.rational import checked, complement, mirrored
from coppertune.synthesis.realisation import from_loaded_modes
from coppertune.synthesis.rotations import tidy


def zero_reflection(
    numerator: ArrayLike, denominator: ArrayLike, *, loss_floor: float = 0.0
) -> Complexes:
    """The matrix with S11 = S22 = 0 and this S21, and no mode less lossy than `loss_floor`.

    `largest_passive_gain` says how far the numerator can be raised. If it has the denominator's
    degree, the ports are joined by a quarter-wave line and S21 carries its factor of −j.
    `transversal` turns the result into the form that the paper prints.
    """
    s21 = checked(numerator, denominator)
    headroom = largest_passive_gain(*s21, loss_floor=loss_floor)
    if headroom == 0:
        raise InputError(
            f"S21 has a pole {-s21.poles.real.max():.3g} from the axis, and resonators with a loss "
            f"of {loss_floor:.3g} make none so sharp. Widen the band or use a less lossy laminate."
        )
    if headroom < 1 - ROUNDING:
        raise InputError(
            f"No passive network has this S21. Multiply the numerator by {headroom:.5g} or less."
        )
    bare = s21.without_loss(loss_floor)
    dynamics, drive, basis = _orthonormal_basis(bare.poles)
    # S21 and its complement together conserve energy, so what they let out of a state is the
    # energy stored in it. In coordinates where that is |x|², no state can gain. The mirrored
    # complement is close to an all-pass, which sees every state and so keeps this well conditioned.
    outputs = []
    for polynomial in (bare.numerator, mirrored(complement(bare.scaled(min(headroom, 1))))):
        padded = np.r_[np.zeros(bare.order + 1 - len(polynomial)), polynomial]
        outputs.append(np.linalg.solve(basis.T, (padded - padded[0] * bare.denominator)[1:]))
    out = np.array(outputs)
    energies, states = np.linalg.eigh(
        solve_continuous_lyapunov(dynamics.conj().T, -out.conj().T @ out)
    )
    if energies[0] < 1e-13 * energies[-1]:
        raise InputError(
            "A zero of S21 cancels one of its poles. Divide that factor out of both polynomials."
        )
    forward, back = (states * np.sqrt(energies)).conj().T, states / np.sqrt(energies)
    through = s21.numerator[0] if len(s21.numerator) == len(s21.denominator) else 0
    dynamics = forward @ dynamics @ back - loss_floor * np.eye(bare.order)
    return _both_ways(dynamics, forward @ drive, out[0] @ back, through)


def matched_cascade(zeros: Complexes, poles: Complexes) -> Complexes:
    """The matrix of sections (s − zero)/(s − pole) in a row, each two resonators on a line.

    Each zero lies level with its pole and nearer the axis. All couplings are then real, and both
    resonators of a section have the loss −Re(zero + pole)/2. S21 carries a factor of −j.
    """
    drive = np.sqrt((zeros - poles).real)
    dynamics = np.diag(poles) - np.tril(np.outer(drive, drive), -1)
    return _both_ways(dynamics, drive, -drive, 1)


def _orthonormal_basis(poles: Complexes) -> tuple[Complexes, Complexes, Complexes]:
    """Takenaka and Malmquist's all-pass chain: A, b, and each state's numerator over E(s)."""
    drive = np.sqrt(-2 * poles.real)
    dynamics = np.diag(poles) - np.tril(np.outer(drive, drive), -1)
    numerators = [
        drive[k] * np.atleast_1d(np.poly(np.r_[-poles[:k].conj(), poles[k + 1 :]]))
        for k in range(len(poles))
    ]
    return dynamics, drive, np.array(numerators)


def _both_ways(
    dynamics: Complexes, drive: Complexes, output: Complexes, through: complex
) -> Complexes:
    """The reciprocal two-port that passes through + output·(s − dynamics)⁻¹·drive each way."""
    turn = -1j if through else 1  # a through line of no length has no coupling matrix
    even, odd = (dynamics + dynamics.T) / 2, (dynamics - dynamics.T) / 2
    loaded = 1j * (np.kron(even, np.eye(2)) + np.kron(odd, [[0, 1j], [-1j, 0]]))
    taps = np.column_stack([np.kron(drive, [1j, 1]), np.kron(-1j * turn * output, [-1j, 1])])
    # Sharing the phase between the ports makes their couplings real wherever that is possible.
    share = np.exp(0.25j * np.pi)
    taps = taps * [share, 1 / share] / np.sqrt(2)
    return tidy(from_loaded_modes(turn * through * np.array([[0, 1], [1, 0]]), taps, loaded))
