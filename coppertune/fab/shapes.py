"""Set operations on areas, each a sequence of polygons in millimetres."""

from collections.abc import Sequence

import gdstk

from coppertune.layout.board import Point, Polygon
from coppertune.layout.rules import GRID_MM, from_gdstk, to_gdstk

Area = Sequence[Polygon]


def grown(area: Area, by_mm: float) -> list[Polygon]:
    """The area with every edge moved outwards, or inwards when `by_mm` is negative."""
    return from_gdstk(gdstk.offset(to_gdstk(area), by_mm, precision=GRID_MM, use_union=True))


def without(area: Area, removed: Area) -> list[Polygon]:
    return from_gdstk(gdstk.boolean(to_gdstk(area), to_gdstk(removed), "not", precision=GRID_MM))


def covers(area: Area, polygon: Polygon) -> bool:
    """Whether the polygon lies within the area, but for rounding to the grid."""
    return not without(grown([polygon], -3 * GRID_MM), area)


def inside(points: Sequence[Point], area: Area) -> Sequence[bool]:
    return gdstk.inside(points, to_gdstk(area))


def bounds(points: Sequence[Point]) -> tuple[float, float, float, float]:
    """Left, bottom, right and top."""
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def contours(polygon: Polygon) -> list[Polygon]:
    """The polygon's outer and inner boundaries, without the cuts of no width that join them."""
    loops: list[Polygon] = []
    path: list[Point] = []
    for point in (*polygon, polygon[0]):
        if point in path:
            start = path.index(point)
            loops.append(tuple(path[start:]))
            del path[start:]
        path.append(point)
    return [loop for loop in loops if len(loop) > 2]
