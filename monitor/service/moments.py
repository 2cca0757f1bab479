"""Measures the time between two runs of the monitor, even if the wall clock was stepped."""

import sys
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple, Self

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class Moment(NamedTuple):
    wall_s: float
    boot: str | None
    uptime_s: float

    @classmethod
    def now(cls) -> Self:
        if sys.platform == "linux":
            return cls(time.time(), _boot(), time.clock_gettime(time.CLOCK_BOOTTIME))
        return cls(time.time(), None, 0.0)

    def seconds_since(self, earlier: "Moment") -> float:
        """Across a reboot only the wall clock can tell, and it may give a negative answer."""
        if self.boot and self.boot == earlier.boot:
            return self.uptime_s - earlier.uptime_s
        return self.wall_s - earlier.wall_s


@cache
def _boot() -> str | None:
    return _BOOT_ID.read_text().strip() if _BOOT_ID.exists() else None
