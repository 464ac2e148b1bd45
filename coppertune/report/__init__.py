"""Plots and the HTML report."""

from coppertune.report.page import write_report
from coppertune.report.pictures import write_pictures

__all__ = ["write_pictures", "write_report"]
