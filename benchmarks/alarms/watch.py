"""Runs a signal through the engine and the alarms, with nobody acknowledging."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from benchmarks.twa.signals import Recording
from monitor.alarms import AlarmChange, BedAlarms, Limits
from monitor.analysis import Engine
from monitor.analysis.results import Epoch, Vitals
from streams.source import Chunk, Source


class Episode(NamedTuple):
    """An alarm, until its cause was over. The time it stayed latched is not counted."""

    code: str
    kind: str
    priority: str
    start_s: float
    end_s: float

    def __str__(self) -> str:
        return f"`{self.code}` at {self.start_s:.0f} s"


@dataclass
class Watch:
    changes: list[AlarmChange] = field(default_factory=list)
    ventricular_s: list[float] = field(default_factory=list)
    """Each time at which the fast path saw a ventricular rhythm."""
    duration_s: float = 0.0

    @property
    def episodes(self) -> list[Episode]:
        over_s = {c.id: c.at_s for c in reversed(self.changes) if c.latched or c.phase == "end"}
        return [
            Episode(c.code, c.kind, c.priority, c.at_s, over_s.get(c.id, math.inf))
            for c in self.changes
            if c.phase == "start"
        ]

    @property
    def physiological(self) -> list[Episode]:
        return [episode for episode in self.episodes if episode.kind == "physiological"]

    @property
    def high_priority(self) -> list[Episode]:
        return [episode for episode in self.episodes if episode.priority == "high"]


def watch_recording(recording: Recording) -> Watch:
    leads = [str(lead) for lead in range(recording.samples_uv.shape[1])]
    return _watch(Engine(recording.rate_hz, leads), [Chunk(0, recording.samples_uv)])


def watch_source(source: Source) -> Watch:
    return _watch(Engine(source.info.rate_hz, source.info.leads), iter(source.read, None))


def _watch(engine: Engine, chunks: Iterable[Chunk]) -> Watch:
    # Men have the stricter QTVI limit, so no false alarm is hidden by a record's unknown sex.
    alarms, watch = BedAlarms(Limits(), "male"), Watch()
    for chunk in chunks:
        _take(engine.feed(chunk.samples_uv, chunk.start), alarms, watch)
    _take(engine.finish(), alarms, watch)
    return watch


def _take(results: Iterable[Vitals | Epoch], alarms: BedAlarms, watch: Watch) -> None:
    for result in results:
        if isinstance(result, Epoch):
            watch.changes += alarms.on_epoch(result)
            watch.duration_s = result.end_s
        else:
            watch.changes += alarms.on_vitals(result)
            watch.ventricular_s += [result.at_s] * result.ventricular
