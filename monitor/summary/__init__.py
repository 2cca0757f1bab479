"""Sums up a night from its messages."""

from monitor.summary.tally import Tally

__all__ = ["Tally"]
