"""Numbers, times and names as a reader sees them."""

from datetime import datetime, timedelta
from typing import NamedTuple

MISSING = "–"

STAGE_NAMES = {"W": "Wake", "R": "REM"}
_ABBREVIATIONS = {"hr": "HR", "qtc": "QTc", "qtvi": "QTVI", "twa": "TWA"}


class Measure(NamedTuple):
    name: str
    unit: str
    decimals: int

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def show(self, value: float | None) -> str:
        return number(value, self.decimals)

    def with_unit(self, value: float | None) -> str:
        return f"{self.show(value)}\u00a0{self.unit}".rstrip()


MEASURES = {
    "hr_bpm": Measure("Heart rate", "bpm", 0),
    "rr_ms": Measure("RR", "ms", 0),
    "qt_ms": Measure("QT", "ms", 0),
    "qtc_ms": Measure("QTc", "ms", 0),
    "tpe_ms": Measure("Tp-e", "ms", 0),
    "qtvi": Measure("QTVI", "", 2),
    "qtvi_tangent": Measure("QTVI by tangent", "", 2),
    "sdqt_ms": Measure("SDQT", "ms", 1),
    "sdqt_tangent_ms": Measure("SDQT by tangent", "ms", 1),
    "sdnn_ms": Measure("SDNN", "ms", 0),
    "t_amplitude_uv": Measure("T amplitude", "µV", 0),
    "twa_uv": Measure("TWA", "µV", 1),
    "mma_uv": Measure("TWA by moving average", "µV", 1),
}
ALTERNANS_INDEX = Measure("Alternans index", "µV", 2)
COMPARED = {**MEASURES, "iaa_uv": ALTERNANS_INDEX}


def number(value: float | None, decimals: int = 0) -> str:
    return MISSING if value is None else f"{value:z.{decimals}f}".replace("-", "−")


def plus_minus(mean: float | None, sd: float | None, decimals: int = 0) -> str:
    if mean is None or sd is None:
        return number(mean, decimals)
    return f"{number(mean, decimals)}\u00a0±\u00a0{number(sd, decimals)}"


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else number(p, 3)


def p_statement(p: float | None) -> str:
    shown = p_value(p)
    return f"p\u00a0<\u00a0{shown[1:]}" if shown.startswith("<") else f"p\u00a0=\u00a0{shown}"


def percent(part: float, whole: float) -> str:
    """Never rounds to none or all of something that is neither."""
    if not whole:
        return MISSING
    share = 100 * part / whole
    if 0 < share < 1:
        return "<1%"
    return ">99%" if 99 < round(share, 4) < 100 else f"{share:.0f}%"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f}\u00a0s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours}\u00a0h\u00a0{minutes:02}\u00a0min" if hours else f"{minutes}\u00a0min"


def moment(started: datetime | None, at_s: float) -> str:
    """The clock time, or the time since the start where the recording states no clock."""
    if started is None:
        minutes, seconds = divmod(round(at_s), 60)
        return f"+{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    pattern = "%H:%M:%S" if at_s < 24 * 3600 else "%d %b %H:%M:%S"
    return (started + timedelta(seconds=round(at_s))).strftime(pattern)


def stage_name(stage: str | None) -> str:
    return STAGE_NAMES.get(stage, stage) if stage else "unscored"


def portion_name(portion: str) -> str:
    if portion[0].isdigit():
        return f"{portion.replace('-', '–')}\u00a0h"
    return spaced(portion).capitalize() if portion.islower() else stage_name(portion)


def alarm_name(code: str) -> str:
    first, _, rest = spaced(code).partition(" ")
    return f"{_ABBREVIATIONS.get(first, first.capitalize())} {rest}".rstrip()


def spaced(name: str) -> str:
    return name.replace("_", " ")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
