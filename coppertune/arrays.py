"""Array type names."""

from typing import Any

from numpy.typing import NDArray

# numpy's stubs lose the element type in most arithmetic, so these name the intent only.
Reals = NDArray[Any]
Complexes = NDArray[Any]
Flags = NDArray[Any]
