"""Samples in, beats and epochs out. No I/O, clock or asyncio."""

from monitor.analysis.engine import Engine
from monitor.analysis.results import Epoch, Vitals

__all__ = ["Engine", "Epoch", "Vitals"]
