"""The nursing station. It knows only the messages."""

from monitor.dashboard.station import run_station

__all__ = ["run_station"]
