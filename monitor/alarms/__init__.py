"""Alarm rules and alarm state. No I/O and no clock: time is signal time."""

from monitor.alarms.bed import BedAlarms
from monitor.alarms.limits import Limits
from monitor.alarms.machine import AlarmChange

__all__ = ["AlarmChange", "BedAlarms", "Limits"]
