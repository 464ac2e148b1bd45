"""A check of a GDS stream's records. gdstk trusts them, and can crash on a damaged file."""

import struct
from pathlib import Path

from coppertune.errors import InputError

MAX_ELEMENTS = 100_000  # on all layers of all cells
_MAX_RECORDS = 12 * MAX_ELEMENTS

_START = b"\x00\x06\x00\x02"
_UNITS, _ENDLIB, _BGNSTR, _STRNAME, _ENDSTR = 0x03, 0x04, 0x05, 0x06, 0x07
_BOUNDARY, _PATH, _SREF, _AREF, _TEXT, _NODE, _BOX = 0x08, 0x09, 0x0A, 0x0B, 0x0C, 0x15, 0x2D
_XY, _ENDEL, _SNAME, _COLROW, _STRING = 0x10, 0x11, 0x12, 0x13, 0x19
_NEEDS = {
    _BOUNDARY: {_XY},
    _PATH: {_XY},
    _SREF: {_SNAME, _XY},
    _AREF: {_SNAME, _COLROW, _XY},
    _TEXT: {_STRING, _XY},
    _NODE: {_XY},
    _BOX: {_XY},
}
# A record's length in bytes, with its four-byte head.
_LEAST_LENGTH = {_UNITS: 20, _STRNAME: 6, _XY: 12, _SNAME: 6, _COLROW: 8}
_ARRAY_XY_LENGTH = 28


def check_records(data: bytes, path: Path) -> None:
    """Refuse what is not a whole, well-nested GDSII stream of a size that can be read."""
    if not data.startswith(_START):
        raise InputError(
            f"{path} is not a GDSII file. Export the layout as GDSII, uncompressed and not OASIS."
        )
    offset = elements = 0
    has_units = in_cell = False
    element, previous, needs = None, None, set[int]()
    for _ in range(_MAX_RECORDS):
        if offset + 4 > len(data):
            raise InputError(f"{path} is cut short. Export or copy it again.")
        length, kind = struct.unpack_from(">HB", data, offset)
        sound = length >= _LEAST_LENGTH.get(kind, 4) and (previous == _BGNSTR) == (kind == _STRNAME)
        if kind in _NEEDS:
            sound &= in_cell and element is None
            element, needs, elements = kind, set(_NEEDS[kind]), elements + 1
        elif kind == _ENDEL:
            sound &= element is not None and not needs
            element = None
        elif kind in (_BGNSTR, _ENDSTR, _ENDLIB):
            sound &= has_units and element is None and in_cell == (kind == _ENDSTR)
            in_cell = kind == _BGNSTR
        elif kind == _XY:
            sound &= length % 8 == 4 and (element != _AREF or length == _ARRAY_XY_LENGTH)
        if not sound:
            raise InputError(f"{path} is damaged at byte {offset}. Export or copy it again.")
        if kind in (_STRNAME, _SNAME):
            _check_name(data[offset + 4 : offset + length], path)
        if kind == _ENDLIB:
            return
        if elements > MAX_ELEMENTS:
            break
        needs.discard(kind)
        has_units |= kind == _UNITS
        offset, previous = offset + length, kind
    raise InputError(
        f"{path} holds about {elements * len(data) // offset:,} shapes, and the limit is "
        f"{MAX_ELEMENTS:,}. Export only the board's cell, and only layers 1, 2 and 3."
    )


def _check_name(name: bytes, path: Path) -> None:
    try:
        name.decode()
    except UnicodeDecodeError:
        shown = name.decode(errors="replace").rstrip("\0")
        raise InputError(
            f"{path}: the cell name {shown!r} is in an unknown encoding. Rename it in ASCII."
        ) from None
