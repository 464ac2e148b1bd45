"""From a finished board to the files that a board house and an assembler need."""

from coppertune.fab.package import write_fab

__all__ = ["write_fab"]
