"""A ward's settings: `ward.toml`, and the flags that override it."""

from monitor.config.file import load_ward
from monitor.config.flags import with_flags
from monitor.config.ward import BedConfig, WardConfig

__all__ = ["BedConfig", "WardConfig", "load_ward", "with_flags"]
