"""The base of every validated, immutable model."""

from pydantic import BaseModel, ConfigDict


class Frozen(BaseModel):
    """Immutable and hashable; refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
