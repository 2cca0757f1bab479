"""QT, Tp-e and QTc of each epoch."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import asdict
from typing import Any, NamedTuple

from monitor.analysis.frames import RATE_HZ, WAVE_R, Stretch
from monitor.analysis.qt.average import average_beat
from monitor.analysis.qt.correction import RateCorrection
from monitor.analysis.qt.panel import Panel, Reading
from monitor.analysis.qt.qrs import find_qrs
from monitor.analysis.qt.t_wave import TWave, find_t_wave
from monitor.analysis.results import AverageBeat, Qt, Reason

_SNAPSHOT_VERSION = 1

_MEASURABLE_RHYTHMS = (None, "atrial_fibrillation", "bigeminy", "frequent_ectopy")

_REMEMBERED_EPOCHS = 9


class _Refusal(NamedTuple):
    reason: Reason
    beat: AverageBeat | None = None


class _Marked(NamedTuple):
    reading: Reading
    beat: AverageBeat


class QtMeter:
    """Measures every lead's average beat, and remembers what keeps a night's QT comparable."""

    def __init__(self, leads: Sequence[str], formula: str) -> None:
        self._leads = tuple(leads)
        self._formula = formula
        self._panel = Panel()
        self._correction = RateCorrection()
        self._recent_ends: dict[str, list[float]] = {}

    def measure(self, stretch: Stretch) -> tuple[Qt, AverageBeat | None]:
        rhythm = stretch.rhythm
        if rhythm.reason not in _MEASURABLE_RHYTHMS or rhythm.rr_ms is None:
            return Qt(reason=rhythm.reason or "too_few_beats"), None
        rr_s = rhythm.rr_ms / 1000
        outcomes = {lead: self._delineate(stretch, lead, rr_s) for lead in self._leads}
        marked = {lead: each for lead, each in outcomes.items() if isinstance(each, _Marked)}
        if not marked:
            refusals = {lead: each for lead, each in outcomes.items() if isinstance(each, _Refusal)}
            telling = max(
                refusals, key=lambda lead: (bool(refusals[lead].beat), lead == self._panel.leader)
            )
            return Qt(reason=refusals[telling].reason), refusals[telling].beat
        readings = {lead: each.reading for lead, each in marked.items()}
        qt_s = self._panel.combine(readings)
        lead = self._panel.choose_lead(readings)
        if rhythm.reason is None:
            self._correction.learn(qt_s, rr_s)
        return self._report(qt_s, rr_s, lead, readings[lead]), marked[lead].beat

    def snapshot(self) -> dict[str, Any]:
        return {
            "version": _SNAPSHOT_VERSION,
            "panel": asdict(self._panel),
            "correction": asdict(self._correction),
            "recent_ends": deepcopy(self._recent_ends),
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        if snapshot.get("version") != _SNAPSHOT_VERSION:
            raise ValueError(f"QT state of version {snapshot.get('version')} cannot be resumed.")
        snapshot = deepcopy(snapshot)
        self._panel = Panel(**snapshot["panel"])
        self._correction = RateCorrection(**snapshot["correction"])
        self._recent_ends = snapshot["recent_ends"]

    def _delineate(self, stretch: Stretch, lead: str, rr_s: float) -> _Marked | _Refusal:
        column = self._leads.index(lead)
        average = average_beat(stretch.beats, column)
        if average is None:
            return _Refusal("too_few_beats")
        qrs = find_qrs(average.wave_uv)
        if qrs is None:
            return _Refusal("qrs_onset_unclear", AverageBeat(column, average.wave_uv))
        recent_ends = self._recent_ends.setdefault(lead, [])
        t_wave = find_t_wave(average, qrs, rr_s, recent_ends)
        if not isinstance(t_wave, TWave):
            marks_s = _seconds_from_r(qrs.onset, qrs.end)
            return _Refusal(t_wave, AverageBeat(column, average.wave_uv, *marks_s))
        recent_ends.append(t_wave.unprompted_end)
        del recent_ends[:-_REMEMBERED_EPOCHS]
        marks_s = _seconds_from_r(qrs.onset, qrs.end, t_wave.peak, t_wave.end)
        return _Marked(Reading(qrs, t_wave), AverageBeat(column, average.wave_uv, *marks_s))

    def _report(self, qt_s: float, rr_s: float, lead: str, reading: Reading) -> Qt:
        corrected_s = self._correction.correct(qt_s, rr_s)
        qtc_ms = {name: qtc_s and 1000 * qtc_s for name, qtc_s in corrected_s.items()}
        return Qt(
            qt_ms=1000 * qt_s,
            tpe_ms=1000 * (reading.t_wave.end - reading.t_wave.peak) / RATE_HZ,
            qtc_ms=qtc_ms[self._formula],
            qtc=qtc_ms,
            qrs_ms=1000 * (reading.qrs.end - reading.qrs.onset) / RATE_HZ,
            lead=lead,
            reason="collecting" if qtc_ms[self._formula] is None else None,
        )


def _seconds_from_r(*positions: float) -> list[float]:
    return [(position - WAVE_R) / RATE_HZ for position in positions]
