"""The station's caution, and times made fit to show."""

from datetime import datetime, timedelta

CAUTION = "Research software: never a patient's only alarm"


def duration(seconds: float) -> str:
    whole = max(0, int(seconds))
    if whole < 100:
        return f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min"
    return f"{whole // 3600} h {whole // 60 % 60:02d}".removesuffix(" 00")


def time_of(at_s: float, started: datetime | None) -> str:
    """The clock time of a moment in the night, or the time since its start if there is no clock."""
    if started is not None:
        try:
            moment = started + timedelta(seconds=at_s)
            return f"{moment.astimezone() if moment.tzinfo else moment:%H:%M:%S}"
        except (OverflowError, ValueError):
            return "--:--:--"
    minutes, seconds = divmod(max(0, int(at_s)), 60)
    return f"+{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


def count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
