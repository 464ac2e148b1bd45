"""Check each run's fab files against its GDS, with tools that had no part in writing them.

    python benchmarks/fab_check.py runs/out/*/

Needs gerbv, and KiCad's Python module: apt-get install --no-install-recommends gerbv kicad
Exits with 0 if every folder passes, 1 if one fails, and 2 if a tool is missing.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import gdstk
import numpy as np
from gerbonara import ExcellonFile, GerberFile
from gerbonara.graphic_objects import Region
from PIL import Image

AREA_LIMIT_PCT = 1.0
DISTANCE_LIMIT_UM = 2.0
GRID_MM = 1e-6
PIXELS = 60e6  # in gerbv's picture; its pixel must be small beside a strip's width
COPPER, HOLES, OUTLINE = 1, 2, 3
# Only says that a footprint is in no library of the user's, which is true of any generated board.
HARMLESS = {"lib_footprint_issues"}

# Runs under the interpreter that KiCad was built for.
KICAD_SCRIPT = """
import json, sys
import pcbnew

folder = sys.argv[1]
board = pcbnew.LoadBoard(folder + "/board.kicad_pcb")
assert pcbnew.WriteDRCReport(board, folder + "/drc.txt", pcbnew.EDA_UNITS_MILLIMETRES, True)
assert pcbnew.FootprintLoad(folder, "filter").GetPadCount() >= 2
copper = []
for pad in board.GetPads():
    shape = pad.GetEffectivePolygon()
    for ring in map(shape.Outline, range(shape.OutlineCount())):
        corners = map(ring.CPoint, range(ring.PointCount()))
        copper.append([(corner.x / 1e6, -corner.y / 1e6) for corner in corners])
with open(folder + "/copper.json", "w") as file:
    json.dump(copper, file)
"""

Area = list[gdstk.Polygon]


def gds_layer(run: Path, layer: int) -> Area:
    gds = json.loads((run / "board.json").read_text(encoding="utf-8"))["gds"]
    (cell,) = gdstk.read_gds(run / gds, unit=1e-3).top_level()
    return gdstk.boolean(cell.get_polygons(layer=layer, datatype=0), [], "or", precision=GRID_MM)


def distance_um(one: Area, other: Area) -> float:
    """How far each must grow to cover the other: the first of some steps, up to 4 mm."""
    for step_um in (0.01, 0.1, 0.5, 1, 1.9, *(2.0**power for power in range(1, 13))):
        grown = [
            gdstk.offset(area, step_um / 1e3, precision=GRID_MM, use_union=True)
            for area in (other, one)
        ]
        pairs = zip((one, other), grown, strict=True)
        if not any(gdstk.boolean(a, b, "not", precision=GRID_MM) for a, b in pairs):
            return step_um
    return np.inf


def gerbv_area_mm2(gerber: Path, outline: Area, scratch: Path) -> float:
    """The copper that gerbv draws, in a window 1 mm larger than the board on every side."""
    low, high = np.array(outline[0].bounding_box()) + np.array([[-1], [1]])
    (x, y), (width, height) = low / 25.4, (high - low) / 25.4
    dpi = int(min(np.sqrt(PIXELS / (width * height)), 30000 / max(width, height)))
    picture = scratch / "top.png"
    command = [
        *("gerbv", "--export=png", "--antialias", "--border=0", f"--dpi={dpi}"),
        *(f"--origin={x:.6f}x{y:.6f}", f"--window_inch={width:.6f}x{height:.6f}"),
        *("--background=#000000", "--foreground=#FFFFFFFF", f"--output={picture}"),
    ]
    subprocess.run([*command, gerber.resolve()], check=True, capture_output=True)
    with Image.open(picture) as image:
        return float(np.asarray(image.getchannel(0)).sum() / 255 * (25.4 / dpi) ** 2)


def read_back(gerber: Path) -> Area:
    objects = GerberFile.open(gerber).objects
    if not all(isinstance(item, Region) and item.polarity_dark for item in objects):
        raise ValueError(f"{gerber} holds more than dark regions, which this check cannot measure")
    return [gdstk.Polygon(region.outline) for region in objects]


def drill_error_um(drill: Path, holes: Area) -> float:
    drilled = np.array(
        [(hit.x, hit.y, hit.tool.diameter) for hit in ExcellonFile.open(drill).objects]
    )
    boxes = np.array([hole.bounding_box() for hole in holes])
    if len(drilled) != len(boxes):
        return np.inf
    drawn = np.column_stack([boxes.mean(axis=1), boxes[:, 1, 0] - boxes[:, 0, 0]])
    return 1e3 * float(abs(drawn[:, None] - drilled).max(axis=2).min(axis=1).max())


def kicad_check(fab: Path, python: str, scratch: Path) -> tuple[Area, Counter[str]]:
    """The top copper as KiCad sees it, and its design-rule faults by kind."""
    copy = shutil.copytree(fab, scratch / "fab.pretty")  # KiCad leaves files beside a board
    subprocess.run([python, "-c", KICAD_SCRIPT, copy], check=True, capture_output=True)
    kinds = re.findall(r"^\[(\w+)\]", (copy / "drc.txt").read_text(encoding="utf-8"), re.MULTILINE)
    copper = [gdstk.Polygon(ring) for ring in json.loads((copy / "copper.json").read_text())]
    return copper, Counter(kind for kind in kinds if kind not in HARMLESS)


def check(run: Path, kicad_python: str) -> tuple[bool, str]:
    """Whether a run's folder passes, and the figures."""
    fab, copper = run / "fab", gds_layer(run, COPPER)
    with tempfile.TemporaryDirectory() as scratch:
        rendered_mm2 = gerbv_area_mm2(fab / "board.gtl", gds_layer(run, OUTLINE), Path(scratch))
        kicad_copper, faults = kicad_check(fab, kicad_python, Path(scratch))
    area_pct = 100 * (rendered_mm2 / sum(polygon.area() for polygon in copper) - 1)
    errors_um = {
        "Gerber": distance_um(read_back(fab / "board.gtl"), copper),
        "drill": drill_error_um(fab / "board.drl", gds_layer(run, HOLES)),
        "KiCad copper": distance_um(kicad_copper, copper),
    }
    passed = abs(area_pct) < AREA_LIMIT_PCT and max(errors_um.values()) < DISTANCE_LIMIT_UM
    figures = [
        f"gerbv area {area_pct:+.3f} %",
        *(f"{what} within {error:.2f} um" for what, error in errors_um.items()),
        f"KiCad faults: {dict(faults) or 'none'}",
    ]
    return passed and not faults, ", ".join(figures)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("runs", nargs="+", type=Path, help="folders with board.json and fab/")
    parser.add_argument("--kicad-python", default="/usr/bin/python3", help="one that has pcbnew")
    arguments = parser.parse_args()
    python = arguments.kicad_python
    if (
        not shutil.which("gerbv")
        or not shutil.which(python)
        or subprocess.run([python, "-c", "import pcbnew"], capture_output=True).returncode
    ):
        print("Needs gerbv and pcbnew: apt-get install --no-install-recommends gerbv kicad")
        return 2
    status = 0
    for run in arguments.runs:
        try:
            passed, figures = check(run, python)
        except subprocess.CalledProcessError as error:
            passed, figures = False, error.stderr.decode(errors="replace").strip()
        except (OSError, ValueError) as error:
            passed, figures = False, str(error)
        print(f"{'pass' if passed else 'FAIL'}  {run}: {figures}", flush=True)
        status |= not passed
    return status


if __name__ == "__main__":
    sys.exit(main())
