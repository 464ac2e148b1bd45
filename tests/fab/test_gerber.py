"""The layers, as gerbonara reads them and as gerbv draws them."""

import re
import shutil
import subprocess

import gdstk
import numpy as np
import pytest
from gerbonara import ExcellonFile, GerberFile, LayerStack
from gerbonara.graphic_objects import Flash
from matplotlib.image import imread

from coppertune.layout.board import rectangle

# Summed from the drawing: two lines, the ring, the cut strip, the stub and four ground pads.
COPPER_MM2 = 39.5 * 3.1 + 15.5 * 0.6 + (12 * 8 - 10 * 6) + 7.2 + 36 + 4 * 5 * 2


def dark(path):
    shapes = []
    for item in GerberFile.open(path).objects:
        if isinstance(item, Flash):
            (left, bottom), (right, top) = item.bounding_box()
            shapes.append(rectangle(left, bottom, right, top))
        else:
            shapes.append(item.outline)
    return shapes


def area(one, operation="or", other=()):
    return sum(p.area() for p in gdstk.boolean(list(one), list(other), operation, precision=1e-6))


def test_the_copper_reads_back(board, folder):
    copper = dark(folder / "board.gtl")
    assert area(copper) == pytest.approx(COPPER_MM2, abs=1e-4)
    assert area(copper, "xor", board.copper) < 1e-4


@pytest.mark.skipif(not shutil.which("gerbv"), reason="needs gerbv")
def test_gerbv_draws_the_same_area(folder, tmp_path):
    picture = tmp_path / "top.png"
    options = ["-x", "png", "-a", "-D", "1000", "-b", "#000000", "-f", "#FFFFFFFF", "-o", picture]
    subprocess.run(["gerbv", *options, folder / "board.gtl"], check=True, capture_output=True)
    assert imread(picture)[..., 0].sum() * 0.0254**2 == pytest.approx(COPPER_MM2, rel=0.01)


def test_mask_covers_no_copper_but_the_dams(board, folder):
    masked = gdstk.boolean(list(board.copper), dark(folder / "board.gts"), "not", precision=1e-6)
    # Each chip's land and 0.2 mm around it, as far as there is copper, less the pads.
    wide, narrow, large = 0.75 * 1.0 - 0.55 * 0.6, 0.2 * 0.6, 1.0 * 1.0 - 0.8 * 0.9
    assert area(masked) == pytest.approx(2 * (wide + narrow + large), abs=1e-4)


def test_pads_are_opened_and_pasted_and_a_dam_surrounds_each(board, folder):
    pads, bare = dark(folder / "board.gtp"), dark(folder / "board.gts")
    assert area(pads) == pytest.approx(4 * 0.55 * 0.6 + 2 * 0.8 * 0.9)
    assert area(pads, "not", board.copper) == area(pads, "not", bare) == 0
    assert area(gdstk.offset(pads, 0.199), "and", bare) == pytest.approx(area(pads))


def test_the_ground_is_solid_and_bare_under_the_connectors(folder):
    (ground,) = dark(folder / "board.gbl")
    assert area([ground]) == pytest.approx(39.4 * 36.4 + 2 * 0.3 * 11)
    launches = rectangle(-20, -5.5, -15, 5.5), rectangle(15, -5.5, 20, 5.5)
    assert area(dark(folder / "board.gbs"), "xor", launches) == 0


def test_lettering_lies_on_mask_within_the_board(board, folder):
    lines = GerberFile.open(folder / "board.gto").objects
    ink = [rectangle(*np.ravel(line.bounding_box())) for line in lines]
    assert len(ink) > 100
    assert area(ink, "and", dark(folder / "board.gts")) == area(ink, "not", [board.outline]) == 0


def test_the_profile_is_the_outline(folder):
    lines = GerberFile.open(folder / "board.gm1").objects
    corners = {(-20, -18), (20, -18), (20, 19), (-20, 19)}
    assert {line.p1 for line in lines} == {line.p2 for line in lines} == corners


def test_the_drills(folder):
    hits = ExcellonFile.open(folder / "board.drl").objects
    launch = {(s * x, y, 0.8) for s in (-1, 1) for x in (16.25, 18.75) for y in (-4.5, 4.5)}
    assert {(hit.x, hit.y, hit.tool.diameter) for hit in hits} == launch | {(0, 8, 0.6)}


def test_the_zip_is_recognised_as_a_two_layer_board(folder, tmp_path):
    shutil.unpack_archive(folder / "gerbers.zip", tmp_path)
    stack = LayerStack.open(tmp_path)
    sides = {(side, use) for side in ("top", "bottom") for use in ("copper", "mask")}
    assert {*sides, ("top", "silk"), ("mechanical", "outline")} <= set(stack.graphic_layers)
    assert sum(len(drill.objects) for drill in stack.drill_layers) == 9


def test_every_command_is_terminated_and_the_name_stays_one_field(folder, name):
    for path in folder.glob("board.g*"):
        lines = path.read_text(encoding="ascii").splitlines()
        assert all(re.fullmatch(r"%[^%*]+\*%|[^%*]+\*", line) for line in lines)
        field, _, _ = GerberFile.open(path).file_attrs[".ProjectId"]
        assert field.encode().decode("unicode_escape") == name.replace("\n", " ")
