"""Design charts: couplings against dimensions, both ways."""

from coppertune.charts.calibrated import ACCURACY, CalibratedCharts
from coppertune.charts.fast import FastCharts
from coppertune.charts.points import Lookup
from coppertune.charts.store import read_charts

__all__ = ["ACCURACY", "CalibratedCharts", "FastCharts", "Lookup", "read_charts"]
