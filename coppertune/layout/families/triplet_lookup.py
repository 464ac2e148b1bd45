"""The triplet's first dimensions, from the charts."""

import math
from typing import TYPE_CHECKING

from coppertune.layout.structure import Charts, OutOfReach, Structure, Values
from coppertune.layout.structures import (
    Bridge,
    CoupledPair,
    GapFeed,
    LoadedResonator,
    Resonator,
    TappedFeed,
    nearest_point,
)

if TYPE_CHECKING:
    from coppertune.layout.families.triplet import Triplet

# Each damping resistor's resonator, and its distance from an open end in lengths. So far from the
# current's maximum it is a buyable value, and its inductance detunes the resonator little.
DAMPERS = {"r2_ohm": (2, 0.2), "r3_ohm": (1, 0.15)}

_OVERLAP = 0.42  # in lengths: near the most coupling, and short of it so that length still tunes
_EASY_GAP_MM = 0.3  # preferred to the board house's least, because etching then matters less
_R1_RANGE = 0.4, 0.8  # in bridge impedances. Below it the bridge rings; above it gaps get tight.


class Lookup:
    """The chart look-up, part by part. Each part also pulls the resonators that it touches."""

    def __init__(self, family: "Triplet", charts: Charts) -> None:
        self.family, self.charts, self.medium = family, charts, family.medium
        self.width = {"width_mm": family.width_mm}
        ratio = family.length_mm / self.medium.half_wave_mm(family.width_mm)
        self.alone = charts.value(Resonator(), self.width | {"length_ratio": ratio})["f_ratio"]
        self.f_ratios = dict.fromkeys((1, 2, 3), self.alone)
        self.values: Values = {}

    def pull(self, structure: Structure, point: Values, *numbers: int) -> None:
        for number in numbers:
            self.f_ratios[number] *= self.charts.value(structure, point)["f_ratio"] / self.alone

    def feeds(self) -> None:
        family = self.family
        fixed = {"line_width_mm": family.feed_line_mm}
        for external_q, number in sorted(zip(family.aims.external_q, (1, 3), strict=True)):
            want = {"external_q": external_q}
            if family.tapped:
                point = nearest_point(self.charts, TappedFeed(), want, self.width)
                self.values[f"tap{number}_mm"] = point["tap_ratio"] * family.length_mm
                self.pull(TappedFeed(), point, number)
                continue
            # The stronger feed comes first, and sets the gap.
            overlap = {} if "gap_mm" in fixed else {"overlap_mm": _OVERLAP * family.length_mm}
            point = nearest_point(self.charts, GapFeed(), want, fixed | overlap)
            self.values["feed_gap_mm"] = fixed["gap_mm"] = point["gap_mm"]
            self.values[f"feed_overlap{number}_mm"] = point["overlap_mm"]
            self.pull(GapFeed(), point, number)

    def main_line(self) -> None:
        family, pair = self.family, CoupledPair()
        (strong, first), (weak, second) = sorted(
            [(-abs(family.aims.coupling[1, number - 1]), number) for number in (1, 3)]
        )
        clear_mm = 2 * max(self.medium.height_mm, self.medium.fab.min_gap_mm)
        longest = min(family.longest_overlap_mm(self.values, n, clear_mm) for n in (1, 3))
        fixed = {"overlap_mm": min(_OVERLAP * family.length_mm, longest)}
        point = nearest_point(self.charts, pair, {"k": strong}, self.width | fixed)
        fixed = {"gap_mm": point["gap_mm"]}
        other = nearest_point(self.charts, pair, {"k": weak}, self.width | fixed)
        self.values |= fixed
        for number, found in ((first, point), (second, other)):
            self.values[f"overlap{number}_mm"] = found["overlap_mm"]
            self.pull(pair, found, number, 2)

    def bridge(self) -> None:
        """The chart's bridge is symmetric. Each end of this one couples as sin(β·overlap)."""
        family, bridge = self.family, Bridge()
        beta = math.pi / self.medium.half_wave_mm(family.bridge_width_mm)
        axes = {axis.name: axis for axis in bridge.axes(self.medium)}
        longest = min(_OVERLAP * math.pi / beta, axes["overlap_mm"].high, family.length_mm / 2)
        shared = 1 / family.laminate_q + family.damping(1)
        ends = {n: math.sqrt(1 / family.aims.unloaded_q[n - 1] - shared) for n in (1, 3)}
        sines = {n: math.sin(beta * longest) * end / max(ends.values()) for n, end in ends.items()}
        mean_mm = max(math.asin(math.sqrt(sines[1] * sines[3])) / beta, axes["overlap_mm"].low)
        fixed = {"overlap_mm": mean_mm, "width_mm": family.bridge_width_mm}
        want = {"k_imaginary": abs(family.aims.coupling[0, 2])}

        low, high = (share * family.bridge_ohm for share in _R1_RANGE)
        easy_mm = min(max(_EASY_GAP_MM, axes["gap_mm"].low), axes["gap_mm"].high)
        point = nearest_point(self.charts, bridge, want, fixed | {"gap_mm": easy_mm})
        if not low <= point["resistance_ohm"] <= high:
            ohm = min(max(point["resistance_ohm"], low), high)
            try:
                point = self.charts.find(bridge, want, fixed | {"resistance_ohm": ohm})
            except OutOfReach as error:
                fixed["gap_mm"] = error.nearest["gap_mm"]
                point = nearest_point(self.charts, bridge, want, fixed)
        self.values |= {"bridge_gap_mm": point["gap_mm"], "r1_ohm": point["resistance_ohm"]}
        self.values |= {
            f"bridge_overlap{n}_mm": math.asin(sine) / beta for n, sine in sines.items()
        }
        self.pull(bridge, point, 1, 3)

    def loading(self) -> None:
        family = self.family
        for name in family.dampers:
            number, position = DAMPERS[name]
            want = {"unloaded_q": 1 / (1 / family.laminate_q + family.damping(number))}
            point = nearest_point(
                self.charts, LoadedResonator(), want, {"position_ratio": position}
            )
            self.values[name] = point["resistance_ohm"]
            self.pull(LoadedResonator(), point, *{number, 4 - number})
