"""Passivity, by the largest singular value of S over all frequencies.

The paper tests the power in each column of S. That misses gain which appears only when both
ports are driven at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coppertune.arrays import Complexes, Reals
from coppertune.synthesis.matrix import poles, response
from coppertune.synthesis.rational import checked

ROUNDING = 1e-6  # a singular value this little above 1 is still passive


class Peak(NamedTuple):
    value: float
    omega: float


def largest_singular_value(matrix: Complexes) -> Peak:
    """The most gain that the network gives to any pair of incident waves. Passive is ≤ 1."""
    return peak(lambda omega: largest_gain(response(matrix, omega)), poles(matrix))


def largest_passive_gain(
    numerator: ArrayLike, denominator: ArrayLike, *, loss_floor: float = 0.0
) -> float:
    """The largest factor on `numerator` that a network of resonators this lossy can reach.

    With a monic numerator and denominator this is the paper's K0. It is zero when a pole is
    sharper than the floor allows.
    """
    s21 = checked(numerator, denominator).without_loss(loss_floor)
    if s21.poles.real.max() >= 0:
        return 0.0
    return 1 / peak(lambda omega: np.abs(s21.at(omega)), s21.poles).value


def largest_gain(s: Complexes) -> Reals:
    """The larger singular value of each 2 × 2 matrix."""
    left, right = s[..., 0], s[..., 1]
    first, second = (np.abs(left) ** 2).sum(-1), (np.abs(right) ** 2).sum(-1)
    shared = np.abs((left.conj() * right).sum(-1))
    return np.sqrt((first + second) / 2 + np.hypot((first - second) / 2, shared))


def whole_axis(poles_s: Complexes, *, per_pole: int = 41) -> Reals:
    """Frequencies that resolve every pole, and reach as good as infinity."""
    spread = np.tan(np.linspace(-1, 1, per_pole) * np.pi / 2 * per_pole / (per_pole + 1))
    near = poles_s.imag[:, None] + poles_s.real[:, None] * spread
    far = np.abs(poles_s).max() * np.array([30, 100, 1e3, 1e6])
    return np.unique(np.r_[near.ravel(), far, -far].round(10))


def peak(magnitude: Callable[[Reals], Reals], poles_s: Complexes) -> Peak:
    """The highest value over all ω of a function with these poles."""
    omega = whole_axis(poles_s)
    values = magnitude(omega)
    padded = np.r_[-np.inf, values, -np.inf]
    tops = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    tops = tops[np.argsort(-values[tops])[: 2 * len(poles_s) + 2]]
    low, high = omega[np.maximum(tops - 1, 0)], omega[np.minimum(tops + 1, len(omega) - 1)]
    for _ in range(6):
        grid = np.linspace(low, high, 11, axis=1)
        values = magnitude(grid.ravel()).reshape(grid.shape)
        best, step = grid[np.arange(len(grid)), values.argmax(axis=1)], (high - low) / 10
        low, high = best - step, best + step
    return Peak(float(values.max()), float(grid.ravel()[values.argmax()]))
