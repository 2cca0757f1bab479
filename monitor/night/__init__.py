"""One patient's night: chunks in, messages out. Live monitoring and `analyze` both run it."""

from monitor.night.night import Night, Output

__all__ = ["Night", "Output"]
