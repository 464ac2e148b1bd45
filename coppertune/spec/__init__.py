"""What the user asks for: the response, the laminate and the board house's rules."""

from coppertune.spec.models import Bandpass, Fab, LayoutChoice, Matrix, Ngd, Spec, Transfer
from coppertune.spec.substrate import Substrate

__all__ = ["Bandpass", "Fab", "LayoutChoice", "Matrix", "Ngd", "Spec", "Substrate", "Transfer"]
