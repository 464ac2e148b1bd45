"""The spec's tables."""

from typing import Literal

from pydantic import Field

from coppertune.frozen import Frozen
from coppertune.spec.substrate import Substrate


class Band(Frozen):
    """What every kind of response has. The band is the centre ± half the bandwidth."""

    center_ghz: float = Field(gt=0)
    bandwidth_mhz: float = Field(gt=0)
    return_loss_db: float = Field(gt=0)

    @property
    def center_hz(self) -> float:
        return self.center_ghz * 1e9

    @property
    def bandwidth_hz(self) -> float:
        return self.bandwidth_mhz * 1e6

    @property
    def fractional_bandwidth(self) -> float:
        return self.bandwidth_hz / self.center_hz

    @property
    def edges_hz(self) -> tuple[float, float]:
        return self.center_hz - self.bandwidth_hz / 2, self.center_hz + self.bandwidth_hz / 2


class Transfer(Band):
    """S21 as a ratio of polynomials in the low-pass variable s, highest power first."""

    kind: Literal["transfer"] = "transfer"
    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    tolerance_db: float = Field(default=0.5, gt=0)
    tolerance_ns: float = Field(default=0.3, gt=0)


class Ngd(Band):
    """A negative group delay, at the centre or across the band."""

    kind: Literal["ngd"] = "ngd"
    delay_ns: float = Field(lt=0)
    max_attenuation_db: float = Field(gt=0)
    shape: Literal["center", "flat"] = "center"


class Stopband(Frozen):
    from_ghz: float = Field(gt=0)
    to_ghz: float = Field(gt=0)
    attenuation_db: float = Field(gt=0)


class Bandpass(Band):
    """A generalised Chebyshev filter."""

    kind: Literal["bandpass"] = "bandpass"
    order: int = Field(ge=1)
    zeros_ghz: tuple[float, ...] = ()
    stopbands: tuple[Stopband, ...] = ()
    max_attenuation_db: float | None = Field(default=None, gt=0)


class Matrix(Band):
    """The user's own coupling matrix. The reader resolves `file` against the spec's folder."""

    kind: Literal["matrix"] = "matrix"
    file: str
    tolerance_db: float = Field(default=0.5, gt=0)
    tolerance_ns: float = Field(default=0.3, gt=0)
    stopbands: tuple[Stopband, ...] = ()
    max_attenuation_db: float | None = Field(default=None, gt=0)


Response = Transfer | Ngd | Bandpass | Matrix


class Fab(Frozen):
    """The board house's rules and the parts. Tolerances are limits of ±3σ, used for yield."""

    min_gap_mm: float = Field(default=0.2, gt=0)
    min_width_mm: float = Field(default=0.2, gt=0)
    resistor_series: Literal["E24", "E96"] = "E96"
    resistor_size: Literal["0402", "0603"] = "0402"
    etch_tolerance_um: float = Field(default=20, ge=0, le=200)
    resistor_tolerance_pct: float = Field(default=1, ge=0, le=20)
    stray_inductance_nh: float = Field(default=0.1, ge=0, le=2)


class LayoutChoice(Frozen):
    family: str | None = None
    feed: Literal["tap", "gap"] = "tap"


class Spec(Frozen):
    """A whole spec file."""

    format: Literal[1] = 1
    name: str | None = None
    response: Response = Field(discriminator="kind")
    substrate: Substrate
    fab: Fab = Fab()
    layout: LayoutChoice = LayoutChoice()
