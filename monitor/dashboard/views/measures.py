"""How each of the four measures is named, coloured and scaled."""

from collections.abc import Sequence
from dataclasses import dataclass

from rich.style import Style
from rich.text import Text
from textual.renderables.digits import Digits

from monitor.dashboard.model.alarm import Alarm
from monitor.dashboard.model.readings import Reading
from monitor.dashboard.model.trend import Column
from monitor.dashboard.views import palette
from monitor.dashboard.views.lines import Block

NO_VALUE = "--"


@dataclass(frozen=True)
class Measure:
    label: str
    unit: str
    style: Style
    column: Column
    usual: float
    """Where the scale of an empty trend lies."""
    step: float
    least_span: float
    limits: tuple[str, ...]
    """Keys of `StateMessage.limits` that apply to `column`."""
    alarm_codes: tuple[str, ...]

    def alarm_among(self, alarms: Sequence[Alarm]) -> Alarm | None:
        return next((alarm for alarm in alarms if alarm.code in self.alarm_codes), None)

    def value(self, reading: Reading, alarms: Sequence[Alarm], width: int = 0) -> Text:
        """The number, in the dress of its alarm if it has one."""
        if reading.value is None:
            return Text(NO_VALUE.rjust(width), palette.QUIET)
        alarm = self.alarm_among(alarms)
        style = self.style + palette.BOLD if alarm is None else palette.of_alarm(alarm)
        return Text.assemble(" " * (width - len(reading.value)), (reading.value, style))

    def large_value(self, reading: Reading, alarms: Sequence[Alarm]) -> Block:
        """The number three lines high, to be read from across the room."""
        alarm = self.alarm_among(alarms)
        style = self.style if alarm is None else palette.PRIORITY[alarm.priority]
        if reading.value is None:
            style = palette.FAINT
        segments = Digits(reading.value or NO_VALUE).render(palette.BOLD)
        rows = "".join(getattr(segment, "text", "") for segment in segments).splitlines()
        return [Text(row, style) for row in rows]


HR = Measure(
    label="HR",
    unit="/min",
    style=palette.GREEN,
    column="hr_bpm",
    usual=65,
    step=10,
    least_span=30,
    limits=("hr_low_bpm", "hr_high_bpm"),
    alarm_codes=("hr_low", "hr_high", "asystole", "ventricular_rhythm"),
)
QTC = Measure(
    label="QTc",
    unit="ms",
    style=palette.BLUE,
    column="qtc_ms",
    usual=410,
    step=20,
    least_span=60,
    limits=("qtc_high_ms",),
    alarm_codes=("qtc_high", "qtc_rise"),
)
QTVI = Measure(
    label="QTVI",
    unit="",
    style=palette.VIOLET,
    column="qtvi",
    usual=-1.25,
    step=0.5,
    least_span=1.5,
    limits=("qtvi_high",),
    alarm_codes=("qtvi_high",),
)
TWA = Measure(
    label="TWA",
    unit="µV",
    style=palette.SAND,
    column="twa_uv",
    usual=0,
    step=20,
    least_span=60,
    limits=(),
    alarm_codes=("twa_high",),
)
MEASURES = (HR, QTC, QTVI, TWA)
"""In the order of `Readings`."""
