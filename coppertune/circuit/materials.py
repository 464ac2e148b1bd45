"""How the laminate, the copper and a microstrip mode vary with frequency."""

import numpy as np
from scipy.constants import mu_0

from coppertune.arrays import Complexes, Reals
from coppertune.spec import Substrate

# The customary corners of the wideband Debye model, far outside any band in use.
DEBYE_LOW_HZ = 1e3
DEBYE_HIGH_HZ = 1e12


def permittivity(substrate: Substrate, f_hz: Reals) -> Complexes:
    """The laminate's causal, complex relative permittivity (Djordjevic and Sarkar)."""
    at_hz = substrate.at_ghz * 1e9 if substrate.at_ghz else (f_hz.min() + f_hz.max()) / 2
    f = 1j * np.append(f_hz, at_hz)
    shape = np.log((DEBYE_HIGH_HZ + f) / (DEBYE_LOW_HZ + f))
    strength = -substrate.er * substrate.tan_d / shape[-1].imag
    return substrate.er + strength * (shape[:-1] - shape[-1].real)


def surface_ohm(substrate: Substrate, f_hz: Reals) -> Complexes:
    """The copper's surface impedance, with its finite thickness."""
    sigma = substrate.conductivity_s_per_m
    wavenumber = np.sqrt(2j * np.pi * f_hz * mu_0 * sigma)
    return wavenumber / sigma / np.tanh(wavenumber * substrate.copper_um * 1e-6)


def dispersed(filling: Reals, er: float, height_mm: float, f_hz: Reals) -> Reals:
    """The filling factor of each mode (rows) at each frequency (Kirschning and Jansen).

    A mode disperses like the single strip that has the same static filling factor. So an even
    mode counts as a wide strip and an odd mode as a narrow one.
    """
    exponent = 0.564 * ((er - 0.9) / (er + 3)) ** 0.053
    ratio = np.clip(2 * filling - 1, 1e-6, 0.95) ** (-1 / exponent)
    u = (10 / (ratio - 1))[:, None]
    ghz_mm = f_hz * 1e-9 * height_mm
    p1 = 0.27488 + (0.6315 + 0.525 / (1 + 0.0157 * ghz_mm) ** 20) * u
    p1 -= 0.065683 * np.exp(-8.7513 * u)
    p2 = 0.33622 * (1 - np.exp(-0.03442 * er))
    return 1 - (1 - filling[:, None]) / (1 + p1 * (p2 * (0.1844 * ghz_mm) ** 1.5763))
