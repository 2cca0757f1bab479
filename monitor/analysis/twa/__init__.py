"""T-wave alternans over the last 128 beats, and its index over the night."""

from monitor.analysis.twa.meter import AlternansMeter

__all__ = ["AlternansMeter"]
