"""The copper as the mesh holds it: which bonds are metal, and the corrections beside them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from coppertune.arrays import Flags, Reals
from coppertune.emsim.edges import EdgeCorrection, lone_edge_factor
from coppertune.emsim.mesh import Mesh
from coppertune.emsim.scanline import Outline
from coppertune.layout.board import Resistor
from coppertune.spec import Substrate

_NUDGE_MM = 3e-7  # off the nanometre grid, so that no cut runs along an edge
Box = tuple[int, int, int, int]


def cuts(mesh: Mesh, outline: Outline, axis: int) -> list[Reals]:
    """The stretches of copper on each mesh line that runs along `axis`."""
    return [outline.spans(axis, at + _NUDGE_MM) - _NUDGE_MM for at in mesh.xy[1 - axis]]


def metal(mesh: Mesh, outline: Outline) -> Flags:
    """Metal at twice the mesh's resolution: nodes have even indices, and bonds lie between.

    A bond is metal when it lies wholly in copper, so no gap closes, however narrow it is.
    """
    found = np.zeros([2 * len(lines) - 1 for lines in mesh.xy], dtype=bool)
    for axis in (0, 1):
        view = found if axis == 0 else found.T
        for row, spans in enumerate(cuts(mesh, outline, axis)):
            for first, after in np.searchsorted(mesh.xy[axis], spans):
                view[2 * first : 2 * after - 1, 2 * row] = True
    found[1::2, 1::2] = (
        found[1::2, :-1:2] & found[1::2, 2::2] & found[:-1:2, 1::2] & found[2::2, 1::2]
    )
    return found


def pieces(found: Flags) -> int:
    return int(ndimage.label(found)[1])


@dataclass(frozen=True)
class Body:
    """A resistor's bonds: from line `start` to the next along `axis`, on lines `first` to `last`."""

    axis: int
    start: int
    first: int
    last: int


def body(mesh: Mesh, resistor: Resistor) -> Body:
    axis = "xy".index(resistor.axis)
    center = (resistor.x_mm, resistor.y_mm)
    sides = center[1 - axis] + np.array([-0.5, 0.5]) * resistor.width_mm - _NUDGE_MM
    first, after = np.searchsorted(mesh.xy[1 - axis], sides)
    start = int(np.searchsorted(mesh.xy[axis], center[axis] + 1e-4)) - 1
    return Body(axis, start, int(first), int(after) - 1)


def corrections(
    mesh: Mesh,
    outline: Outline,
    found: Flags,
    substrate: Substrate,
    resistors: tuple[Resistor, ...],
) -> Reals:
    """For each cell of the copper's plane, the factors on εx, εy and 1/µz."""
    factors = np.ones((len(mesh.xy[0]) - 1, len(mesh.xy[1]) - 1, 3))
    for axis in (0, 1):
        view = factors if axis == 0 else factors.transpose(1, 0, 2)
        is_open = ~(found if axis == 0 else found.T)[1::2, ::2]
        sides = np.maximum(is_open[:, 1:].astype(int) + is_open[:, :-1], 1)
        rows = cuts(mesh, outline, axis)
        for part, er in ((axis, substrate.er), (2, 1.0)):
            correction = EdgeCorrection(mesh, axis, substrate, er)
            extra = np.stack([correction.factors(spans) for spans in rows], axis=1) - 1
            view[:, :, part] *= 1 + (extra[:, 1:] + extra[:, :-1]) / sides
    for resistor in resistors:
        _narrow_slot(mesh, found, resistor, factors[:, :, 2])
    return factors


def _narrow_slot(mesh: Mesh, found: Flags, resistor: Resistor, reluctance: Reals) -> None:
    """Give a body its true width where no mesh line runs through the gap to see it."""
    at = body(mesh, resistor)
    found, reluctance = (found, reluctance) if at.axis == 0 else (found.T, reluctance.T)
    lines = mesh.xy[1 - at.axis]
    center = (resistor.x_mm, resistor.y_mm)[1 - at.axis]
    for line, side in ((at.first, -1), (at.last, 1)):
        pads = found[[2 * at.start, 2 * at.start + 2], 2 * line + side]
        if pads.all():
            depth = (center + side * resistor.width_mm / 2 - lines[line]) / (
                lines[line + side] - lines[line]
            )
            reluctance[at.start, min(line, line + side)] *= lone_edge_factor(np.array(depth))


def boxes(labels: Reals) -> list[tuple[int, Box]]:
    """Rectangles (first and last index each way) that tile each non-zero label's area."""
    done: list[tuple[int, Box]] = []
    growing: dict[tuple[int, int, int], int] = {}
    padded = np.pad(labels.astype(int), ((0, 1), (1, 1)))
    for i, row in enumerate(padded):
        changes = np.flatnonzero(np.diff(row)).tolist()
        runs = {
            (int(row[a + 1]), a, b - 1)
            for a, b in zip(changes, changes[1:], strict=False)
            if row[a + 1]
        }
        for run in sorted(growing.keys() - runs):
            done.append((run[0], (growing.pop(run), run[1], i - 1, run[2])))
        growing |= dict.fromkeys(runs - growing.keys(), i)
    return done
