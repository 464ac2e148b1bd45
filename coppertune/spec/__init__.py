"""What the user asks for: the response, the laminate and the board house's rules."""

from coppertune.spec.file import dump_spec, load_spec
from coppertune.spec.laminates import Tolerances
from coppertune.spec.models import (
    Bandpass,
    Fab,
    LayoutChoice,
    Matrix,
    Ngd,
    Spec,
    Stopband,
    Transfer,
)
from coppertune.spec.starter import starter_spec
from coppertune.spec.substrate import Substrate, tolerances

__all__ = [
    "Bandpass",
    "Fab",
    "LayoutChoice",
    "Matrix",
    "Ngd",
    "Spec",
    "Stopband",
    "Substrate",
    "Tolerances",
    "Transfer",
    "dump_spec",
    "load_spec",
    "starter_spec",
    "tolerances",
]
