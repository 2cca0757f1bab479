"""What is read in the morning: the night's report, its exports, and comparisons of nights."""

from monitor.reports.night import write_report

__all__ = ["write_report"]
