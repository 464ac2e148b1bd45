"""Design charts: couplings against dimensions, both ways."""

from coppertune.charts.fast import FastCharts

__all__ = ["FastCharts"]
