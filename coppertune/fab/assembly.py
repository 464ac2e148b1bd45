"""The parts list and the placement table."""

import csv
import io
from collections import defaultdict
from collections.abc import Sequence

from coppertune.fab.components import Component
from coppertune.fab.text import decimal

_FORMULA_STARTS = ("=", "+", "-", "@")


def bom_csv(components: Sequence[Component]) -> str:
    """One row for each thing to buy."""
    refs = defaultdict(list)
    for part in components:
        refs[part.value, part.package, part.description].append(_text(part.ref))
    rows = [(",".join(group), str(len(group)), *kind) for kind, group in refs.items()]
    return _csv([("Designator", "Quantity", "Value", "Footprint", "Description"), *rows])


def placement_csv(components: Sequence[Component]) -> str:
    """One row for each part: millimetres, and degrees anticlockwise."""
    rows = [
        (_text(part.ref), *map(decimal, part.at), "Top", str(part.rotation_deg))
        for part in components
    ]
    return _csv([("Designator", "Mid X", "Mid Y", "Layer", "Rotation"), *rows])


def _text(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from running the cell as a formula."""
    return f"'{cell}" if cell.startswith(_FORMULA_STARTS) else cell


def _csv(rows: Sequence[Sequence[str]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue()
