"""A laminate at one frequency: the closed-form line properties that size a layout."""

import functools
import math

from scipy.constants import c as LIGHT_M_PER_S
from scipy.optimize import brentq

from coppertune.frozen import Frozen
from coppertune.spec import Fab, Substrate
from coppertune.sweep import REFERENCE_OHM


class Medium(Frozen):
    """`substrate.at_ghz` is the design frequency, or whichever the user gave for `er`."""

    substrate: Substrate
    f_hz: float
    fab: Fab = Fab()

    @property
    def height_mm(self) -> float:
        return self.substrate.height_mm

    @property
    def feed_width_mm(self) -> float:
        return self.width_mm(REFERENCE_OHM)

    def width_mm(self, ohm: float) -> float:
        """The width of a line of this impedance, to 10 µm."""
        return _width_mm(self.substrate, self.f_hz, ohm)

    def half_wave_mm(self, width_mm: float) -> float:
        effective = line(self.substrate, self.f_hz, width_mm)[1]
        return 1e3 * LIGHT_M_PER_S / (2 * self.f_hz * math.sqrt(effective))


@functools.lru_cache(maxsize=4096)
def line(substrate: Substrate, f_hz: float, width_mm: float) -> tuple[float, float]:
    """A thin line's impedance and effective permittivity (Hammerstad, Jensen, Kirschning)."""
    from skrf import Frequency
    from skrf.media import MLine

    model = MLine(
        Frequency.from_f([f_hz], unit="Hz"),
        w=width_mm * 1e-3,
        h=substrate.height_mm * 1e-3,
        ep_r=max(substrate.er, 1.0001),
        tand=0,
        rho=0,
        diel="frequencyinvariant",
    )
    return float(model.z0_characteristic[0].real), float(model.ep_reff_f[0].real)


@functools.lru_cache(maxsize=256)
def _width_mm(substrate: Substrate, f_hz: float, ohm: float) -> float:
    height = substrate.height_mm
    found = brentq(lambda w: line(substrate, f_hz, w)[0] - ohm, 0.005 * height, 30 * height)
    return round(float(found), 2)
