import math

import numpy as np
import pytest

from coppertune.errors import InputError
from coppertune.layout.parts import CHIPS, nearest_value


@pytest.mark.parametrize(
    ("ohm", "series", "value"),
    [
        (62.85, "E24", 62),
        (62.85, "E96", 63.4),
        (3.46, "E24", 3.6),
        (3.46, "E96", 3.48),
        (50, "E96", 49.9),
        (4.7, "E24", 4.7),
        (8.25, "E24", 8.2),
        (990, "E96", 1000),
        (0.096, "E24", 0.1),
        (1000, "E24", 1000),
    ],
)
def test_gives_catalogue_values(ohm, series, value):
    assert nearest_value(ohm, series) == value


@pytest.mark.parametrize(("series", "count", "worst"), [("E24", 24, 0.075), ("E96", 96, 0.016)])
def test_a_decade_is_covered(series, count, worst):
    wanted = np.geomspace(10, 100, 700)
    values = np.array([nearest_value(ohm, series) for ohm in wanted])
    assert len(set(values)) == count + 1
    assert abs(values / wanted - 1).max() < worst


@pytest.mark.parametrize(
    ("ohm", "series"), [(0, "E24"), (-5, "E96"), (math.nan, "E24"), (math.inf, "E24"), (5, "E7")]
)
def test_refuses_nonsense(ohm, series):
    with pytest.raises(InputError):
        nearest_value(ohm, series)


@pytest.mark.parametrize("chip", CHIPS.values())
def test_a_chip_rests_on_both_pads_with_room_for_a_fillet(chip):
    assert chip.gap_mm < chip.body_length_mm < chip.gap_mm + 2 * chip.pad_length_mm
    assert chip.body_width_mm < chip.pad_width_mm
