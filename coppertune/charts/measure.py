"""A test structure's quantities from its S-parameters, whichever model gave them."""

import numpy as np

from coppertune.arrays import Complexes, Reals
from coppertune.charts.modes import Mode, fit_modes
from coppertune.errors import CoppertuneError
from coppertune.layout.structure import Values
from coppertune.sweep import Sweep

QUANTITIES = {
    "resonator": ("f_ratio", "unloaded_q"),
    "feed": ("external_q", "f_ratio"),
    "pair": ("k", "k_imaginary", "f_ratio", "unloaded_q"),
}

# Structures are swept this far either side of the design frequency: wide enough to hold a
# resonance with a Q of 3, and clear of a half-wave strip's second mode.
HALF_SPAN = 0.25
# Modes within the first distance of the design frequency take part in a pair's coupling. Their
# share fades to nothing at the second, so that a chart has no step where one leaves.
NEAR, FAR = 0.3, 0.45
# Stands for the Q of a structure with no loss that the fit can resolve.
HIGHEST_Q = 1e6


class NoResonance(CoppertuneError):
    """The sweep shows no resonance to measure."""


def measure(kind: str, sweep: Sweep, f_hz: float) -> Values:
    """Every quantity of this kind of structure. `f_hz` is the design frequency."""
    f = sweep.f_hz / f_hz
    if kind == "pair":
        return _pair(f, sweep.s)
    mode = _main_mode(f, fit_modes(f, sweep.s11))
    f_ratio = mode.unloaded.real
    if kind == "feed":
        return {"external_q": f_ratio / (2 * abs(mode.loading)), "f_ratio": f_ratio}
    return {"f_ratio": f_ratio, "unloaded_q": _quality(mode.unloaded)}


def coupling_from_split(*, even: complex, odd: complex) -> complex:
    """k = (f2² − f1²)/(f2² + f1²), for the complex frequencies of the even and the odd mode.

    It is M12·FBW: the real part is positive when the even mode is the lower, and the imaginary
    part when the even mode is the less damped.
    """
    return (odd**2 - even**2) / (odd**2 + even**2)


def _pair(f: Reals, s: Complexes) -> Values:
    """Each mode is fitted alone, so a split far smaller than the line width is still resolved."""
    reflected, passed = (s[:, 0, 0] + s[:, 1, 1]) / 2, (s[:, 1, 0] + s[:, 0, 1]) / 2
    even = _effective_frequency(f, reflected + passed)
    odd = _effective_frequency(f, reflected - passed)
    k, mean = coupling_from_split(even=even, odd=odd), (even + odd) / 2
    return {"k": k.real, "k_imaginary": k.imag, "f_ratio": mean.real, "unloaded_q": _quality(mean)}


def _effective_frequency(f: Reals, reflection: Complexes) -> complex:
    """The complex frequency of the one resonator that acts like these modes at f = 1.

    For one mode it is that mode's. A resistor bridge resonates too, and mixes with the resonator
    until neither mode is "the" resonance. What a filter sees is the bridge eliminated from the
    coupling matrix at the design frequency, and that is what this gives: the probe sees
    (1 − Γ)/(1 + Γ) = −loading/(f − effective).
    """
    modes = fit_modes(f, reflection)
    main = _main_mode(f, modes)
    resonant, loading = 1 + 0j, 0j
    for mode in modes:
        share = float(np.interp(abs(mode.pole - 1), (NEAR, FAR), (1, 0))) * (mode.pole.imag > 0)
        part = mode.loading * (1 if mode is main else share)
        resonant *= 1 + 2 * part / (1 - mode.pole)
        loading += part
    return 1 + loading * (1 + resonant) / (1 - resonant)


def _main_mode(f: Reals, modes: list[Mode]) -> Mode:
    """The mode inside the sweep that draws the largest circle on the Smith chart."""
    inside = [mode for mode in modes if f[0] < mode.pole.real < f[-1] and mode.pole.imag > 0]
    if not inside:
        raise NoResonance(
            f"There is no resonance between {f[0]:.2f} and {f[-1]:.2f} times the design frequency."
        )
    return max(inside, key=lambda mode: abs(mode.loading) / mode.pole.imag)


def _quality(f: complex) -> float:
    return f.real / max(2 * f.imag, f.real / HIGHEST_Q)
