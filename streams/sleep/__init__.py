"""Sleep stages, respiratory events and arousals, from files and from live markers."""

from streams.sleep.opening import open_sleep

__all__ = ["open_sleep"]
