"""In full, what the other pages must cut short: alarms' remedies and notes on a bed's input."""

from rich.style import Style
from rich.text import Text

from monitor.dashboard.model.bed import Bed
from monitor.dashboard.views import palette
from monitor.dashboard.views.lines import Block, paragraph
from monitor.dashboard.views.scene import Scene
from monitor.dashboard.wording import duration, time_of
from monitor.messages.alarm import STARS
from streams.text import masked

_Entries = list[tuple[str, Style]]


def detail_lines(scene: Scene, width: int) -> Block:
    bed = scene.selected
    sections = {"Alarms": _alarms(scene)}
    if bed is not None:
        sections = {f"Bed {scene.ward.name(bed.key)}": _about(bed), **sections}
    lines: Block = []
    for title, entries in sections.items():
        lines += [Text(f" {title}", palette.STRONG)] if entries else []
        for words, style in entries:
            lines += [Text.assemble("   ", line) for line in paragraph(words, style, width - 4)]
    return lines


def _about(bed: Bed) -> _Entries:
    state = bed.state
    if state is None:
        return []
    began = f" began at {time_of(0, state.started)}, and" if state.started else ""
    night = f"Night {state.night}{began} has lasted {duration(state.at_s)}."
    sentences = filter(None, [night, state.problem, *bed.notes])
    return [(masked(sentence), palette.TEXT) for sentence in sentences]


def _alarms(scene: Scene) -> _Entries:
    """Those of the selected bed come first."""
    key = scene.selected and scene.selected.key
    entries = []
    for alarm in sorted(scene.alarms, key=lambda alarm: alarm.bed != key):
        by = f" (acknowledged by {alarm.acknowledged_by})" if alarm.acknowledged_by else ""
        words = f"{STARS[alarm.priority]} {scene.ward.name(alarm.bed)}: {alarm.text}{by}"
        entries.append((words, palette.PRIORITY[alarm.priority]))
    return entries
