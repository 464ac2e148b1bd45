"""The Q that a laminate gives a half-wave microstrip resonator."""

from math import exp, log, pi, sqrt

from coppertune.spec import Substrate
from coppertune.spec.models import Band

_LIGHT_M_PER_S = 299_792_458.0
_MU0_H_PER_M = 4e-7 * pi
_ETA0_OHM = _MU0_H_PER_M * _LIGHT_M_PER_S


def unloaded_q(
    substrate: Substrate, *, f_hz: float, width_mm: float | None = None, radiation: bool = True
) -> float:
    """Q of a straight open-ended strip, 50 Ω wide unless `width_mm` is given.

    Dielectric and conductor loss follow Hammerstad and Jensen, and radiation from the open ends
    Belohoubek and Denlinger. A folded or boxed resonator radiates less, so `radiation=False` is
    the best case.
    """
    er = substrate.er
    aspect = _aspect_for_50_ohm(er) if width_mm is None else width_mm / substrate.height_mm
    ohm, er_eff = _line(aspect, er)
    height_m = substrate.height_mm * 1e-3
    wavelength_m = _LIGHT_M_PER_S / f_hz

    filling = (er_eff - 1) / (er - 1) if er > 1 else 0.5 + 0.5 / sqrt(1 + 10 / aspect)
    dielectric = substrate.tan_d * filling * er / er_eff

    skin_m = 1 / sqrt(pi * f_hz * _MU0_H_PER_M * substrate.conductivity_s_per_m)
    conducting_m = skin_m * (1 - exp(-substrate.copper_um * 1e-6 / skin_m))
    sheet_ohm = 1 / (substrate.conductivity_s_per_m * conducting_m)
    neper_per_m = sheet_ohm / (ohm * aspect * height_m) * exp(-1.2 * (ohm / _ETA0_OHM) ** 0.7)
    conductor = neper_per_m * wavelength_m / (pi * sqrt(er_eff))

    radiated = 480 * pi * (height_m / wavelength_m) ** 2 * _end_radiation(er_eff) / ohm
    return 1 / (dielectric + conductor + (radiated if radiation else 0))


def loss_floor(substrate: Substrate, band: Band, *, radiation: bool = True) -> float:
    """1/(Q·FBW): the least normalised loss of any resonator or mode on this laminate."""
    q = unloaded_q(substrate, f_hz=band.center_hz, radiation=radiation)
    return 1 / (q * band.fractional_bandwidth)


def _line(aspect: float, er: float) -> tuple[float, float]:
    """Impedance and effective permittivity of a thin strip whose width is `aspect` heights."""
    u = aspect
    a = 1 + log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49 + log(1 + (u / 18.1) ** 3) / 18.7
    b = 0.564 * ((er - 0.9) / (er + 3)) ** 0.053
    er_eff = (er + 1) / 2 + (er - 1) / 2 * (1 + 10 / u) ** (-a * b)
    shape = 6 + (2 * pi - 6) * exp(-((30.666 / u) ** 0.7528))
    air_ohm = _ETA0_OHM / (2 * pi) * log(shape / u + sqrt(1 + 4 / u**2))
    return air_ohm / sqrt(er_eff), er_eff


def _aspect_for_50_ohm(er: float) -> float:
    narrow, wide = 1e-3, 20.0
    for _ in range(40):
        middle = sqrt(narrow * wide)
        narrow, wide = (middle, wide) if _line(middle, er)[0] > 50 else (narrow, middle)
    return wide


def _end_radiation(er_eff: float) -> float:
    """Lewin's form factor of an open end."""
    n = sqrt(max(er_eff, 1 + 1e-9))
    return (n**2 + 1) / n**2 - (n**2 - 1) ** 2 / (2 * n**3) * log((n + 1) / (n - 1))
