"""Where each of a family's dimensions can be measured on its drawing.

A family only draws itself, so the places are found: a dimension is a distance that equals its
value, and still does when every dimension has been nudged by a different amount.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coppertune.layout.board import Point
from coppertune.layout.drawing import Drawing, Strip
from coppertune.layout.families.family import Family
from coppertune.layout.structure import Values

_NUDGE_STEPS = 0.02
_SAME_MM = 1e-7
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples, less their whole parts, never repeat


class Anchor(NamedTuple):
    """A coordinate on one axis, and the extent on the other axis of what lies there."""

    at: float
    low: float
    high: float


@dataclass(frozen=True)
class Span:
    """A straight distance along x (`axis` 0) or y."""

    axis: int
    first: Anchor
    second: Anchor

    @property
    def facing(self) -> tuple[float, float]:
        """Where on the other axis both anchors are present. It is reversed if there is nowhere."""
        return max(self.first.low, self.second.low), min(self.first.high, self.second.high)


@dataclass(frozen=True)
class Route:
    """A length along a centre line that turns corners."""

    points: tuple[Point, ...]


def find_marks(family: Family, values: Values) -> dict[str, list[Span] | Route]:
    """The places that show each dimension. One that is no plain distance is left out."""
    nudged = dict(values)
    for number, d in enumerate(family.dimensions, start=1):
        inwards = 1 if values[d.name] < (d.low + d.high) / 2 else -1
        step = min(d.step, d.high - d.low)
        nudged[d.name] += inwards * _NUDGE_STEPS * step * (1 + number**2 * _GOLDEN % 1)
    drawings = family.draw(values), family.draw(nudged)
    marks: dict[str, list[Span] | Route] = {}
    for name in (d.name for d in family.dimensions if d.name.endswith("_mm")):
        lengths = values[name], nudged[name]
        if found := _spans(drawings, lengths) or _route(drawings, lengths):
            marks[name] = found
    return marks


def _spans(drawings: tuple[Drawing, Drawing], lengths: tuple[float, float]) -> list[Span]:
    spans = []
    for axis in (0, 1):
        anchors = [_anchors(drawing, axis) for drawing in drawings]
        at = np.array([[anchor.at for anchor in each] for each in anchors])
        error = at[:, None, :] - at[:, :, None] - np.reshape(lengths, (2, 1, 1))
        for i, j in np.argwhere((np.abs(error) < _SAME_MM).all(axis=0)):
            spans.append(Span(axis, anchors[0][i], anchors[0][j]))
    return list(dict.fromkeys(spans))


def _anchors(drawing: Drawing, axis: int) -> list[Anchor]:
    """Of a strip along the axis, its ends and middle. Of one across it, its edges and centre."""
    anchors = []
    for strip in drawing.strips:
        half = strip.width_mm / 2
        start, end = strip.start[axis], strip.end[axis]
        low, high = sorted((strip.start[1 - axis], strip.end[1 - axis]))
        if strip.axis == axis:
            anchors += [Anchor(at, low - half, high + half) for at in (start, end)]
            anchors.append(Anchor((start + end) / 2, low, high))
        else:
            anchors += [Anchor(start + offset, low, high) for offset in (-half, 0, half)]
    return anchors + [
        Anchor(load.at[axis], load.at[1 - axis], load.at[1 - axis]) for load in drawing.loads
    ]


def _route(drawings: tuple[Drawing, Drawing], lengths: tuple[float, float]) -> Route | None:
    """A run of consecutive strips, each starting where the last ended, with these lengths."""
    strips = drawings[0].strips
    for first in range(len(strips)):
        for last in range(first + 1, len(strips)):
            if math.dist(strips[last - 1].end, strips[last].start) > _SAME_MM:
                break
            totals = [_length(drawing.strips[first : last + 1]) for drawing in drawings]
            if np.allclose(totals, lengths, rtol=0, atol=_SAME_MM):
                return Route((strips[first].start, *(s.end for s in strips[first : last + 1])))
    return None


def _length(strips: tuple[Strip, ...]) -> float:
    return sum(math.dist(strip.start, strip.end) for strip in strips)
