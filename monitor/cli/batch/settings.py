"""What a source is analysed with. A stored night keeps its own settings, unless told otherwise."""

from dataclasses import dataclass, field
from pathlib import Path

from monitor.alarms import Limits
from monitor.journal import default_data_dir
from monitor.journal.folders import JOURNAL_NAME, stored_folder
from monitor.journal.reading import load_folder
from monitor.messages.base import Sex
from streams.errors import InputError
from streams.sleep.hypnogram import Hypnogram, Span
from streams.source import SleepContext


@dataclass(frozen=True)
class Settings:
    sex: Sex = "unknown"
    formula: str = "bazett"
    limits: Limits = field(default_factory=Limits)
    notes: tuple[str, ...] = ()
    sleep: SleepContext | None = None


def locate(spec: str) -> str:
    """The id of a night in the default data folder stands for the night's folder."""
    try:
        folder = None if Path(spec).exists() else stored_folder(default_data_dir(), spec)
    except OSError:
        return spec  # Opening it says what is wrong with the path.
    return str(folder) if folder else spec


def settings_of(spec: str) -> Settings:
    if spec.startswith(("lsl:", "sim:")) or not (Path(spec) / JOURNAL_NAME).is_file():
        return Settings()
    try:
        night = load_folder(Path(spec))
    except InputError:
        return Settings(
            notes=("The night's journal cannot be read, so its settings are not used.",)
        )
    stages = [Span(e.start_s, e.end_s, e.stage) for e in night.epochs if e.stage]
    events = [Span(e.start_s, e.end_s, event) for e in night.epochs for event in e.events]
    sleep = Hypnogram(stages, events)
    return Settings(night.sex, night.formula, Limits(**night.limits), night.notes, sleep)
