"""A ward's settings: `ward.toml`, and the flags that override it."""

from monitor.config.file import load_ward
from monitor.config.flags import bed_names, with_flags
from monitor.config.ward import BedConfig, WardConfig

__all__ = ["BedConfig", "WardConfig", "bed_names", "load_ward", "with_flags"]
