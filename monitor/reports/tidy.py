"""Messages as rows of CSV: one row per observation and one column per variable."""

from datetime import datetime

from monitor.messages.alarm import AlarmMessage
from monitor.messages.epoch import EpochMessage, QtGroup, QtvGroup, RhythmGroup, TwaGroup

Cell = str | int | float

_FORMULAS = (
    "bazett",
    "fridericia",
    "framingham",
    "linear",
    "parabolic",
    "linear_individual",
    "hyperbolic_individual",
    "parabolic_individual",
    "logarithmic_individual",
    "shifted_logarithmic_individual",
    "exponential_individual",
)
_HEADER = ("schema", "ward", "bed", "night", "origin")
_EPOCH = ("seq", "start_s", "end_s", "time", "stage", "events", "calibrated")
_GROUPS = {"rhythm": RhythmGroup, "qt": QtGroup, "qtv": QtvGroup, "twa": TwaGroup}
_UNMISTAKABLE = ("hr_", "rr_", "qt", "tpe_", "qrs_", "sd")
"""Beginnings of the field names that need no group before them, `twa.rr_ms` apart."""


def _column(group: str, field: str) -> str:
    return field if group != "twa" and field.startswith(_UNMISTAKABLE) else f"{group}_{field}"


_MEASURED = {
    _column(group, field): (group, field)
    for group, model in _GROUPS.items()
    for field in model.model_fields  # type: ignore[attr-defined]
    if field != "qtc"
}

EPOCH_COLUMNS = (*_HEADER, *_EPOCH, *_MEASURED, *(f"qtc_{name}_ms" for name in _FORMULAS))
ALARM_COLUMNS = (
    *_HEADER,
    *(
        name
        for name in AlarmMessage.model_fields
        if name not in (*_HEADER, "schema_version", "type")
    ),
)


def epoch_row(message: EpochMessage) -> list[Cell]:
    """The cells under `EPOCH_COLUMNS`. A missing value is an empty cell."""
    qtc_ms = message.qt.qtc or {}
    values = [
        message.schema_version,
        *(getattr(message, name) for name in (*_HEADER[1:], *_EPOCH)),
        *(getattr(getattr(message, group), field) for group, field in _MEASURED.values()),
        *(qtc_ms.get(name) for name in _FORMULAS),
    ]
    return [cell(value) for value in values]


def alarm_row(message: AlarmMessage) -> list[Cell]:
    return [message.schema_version, *(cell(getattr(message, name)) for name in ALARM_COLUMNS[1:])]


def cell(value: object) -> Cell:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float():
            return value
        case datetime():
            return value.isoformat()
        case tuple():
            return cell(" ".join(value))
    text = "".join(letter if letter.isprintable() else " " for letter in str(value))
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
