"""The laminate."""

from pydantic import Field

from coppertune.frozen import Frozen


class Substrate(Frozen):
    """One dielectric over solid ground.

    `er` and `tan_d` hold at `at_ghz`, or at the design frequency when that is not given. The
    tolerances are limits of ±3σ, used for yield.
    """

    er: float = Field(ge=1, le=100)
    tan_d: float = Field(ge=0, le=0.2)
    height_mm: float = Field(ge=0.02, le=20)
    copper_um: float = Field(default=35, ge=0.1, le=500)
    conductivity_s_per_m: float = Field(default=5.8e7, ge=1e5, le=1e9)
    at_ghz: float | None = Field(default=None, gt=0, le=100)
    name: str | None = None
    er_tolerance_pct: float | None = Field(default=None, ge=0, le=30)
    tan_d_tolerance_pct: float | None = Field(default=None, ge=0, le=90)
    height_tolerance_pct: float | None = Field(default=None, ge=0, le=30)
