"""QT, Tp-e and QTc of each epoch."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import asdict, replace
from typing import Any

from monitor.analysis.frames import RATE_HZ, WAVE_R, Stretch
from monitor.analysis.qt.average import Average, average_beat
from monitor.analysis.qt.correction import RateCorrection
from monitor.analysis.qt.panel import Panel, Reading
from monitor.analysis.qt.qrs import find_qrs
from monitor.analysis.qt.t_wave import TWave, find_t_wave
from monitor.analysis.results import AverageBeat, Qt

_SNAPSHOT_VERSION = 1

_MEASURABLE_RHYTHMS = (None, "atrial_fibrillation", "bigeminy", "frequent_ectopy")

_REMEMBERED_EPOCHS = 9
"""A lasting change of T end outvotes these within three minutes."""


class QtMeter:
    """Measures every lead's average beat, and remembers what keeps a night's QT comparable."""

    def __init__(self, leads: Sequence[str], formula: str) -> None:
        self._leads = tuple(leads)
        self._formula = formula
        self._panel = Panel()
        self._correction = RateCorrection()
        self._recent_ends: dict[str, list[float]] = {}

    def measure(self, stretch: Stretch) -> tuple[Qt, AverageBeat | None]:
        """The epoch's QT, and the average beat of the lead that it names."""
        rhythm = stretch.rhythm
        if rhythm.reason not in _MEASURABLE_RHYTHMS or rhythm.rr_ms is None:
            return Qt(reason=rhythm.reason or "too_few_beats"), None
        rr_s = rhythm.rr_ms / 1000
        beats: dict[str, AverageBeat] = {}
        readings: dict[str, Reading] = {}
        for column, lead in enumerate(self._leads):
            if average := average_beat(stretch.beats, column):
                beats[lead], reading = self._delineate(average, column, rr_s)
                if reading:
                    readings[lead] = reading
        if not readings:
            shown = beats.get(self._panel.leader or "") or next(iter(beats.values()), None)
            return Qt(reason=shown.reason if shown else rhythm.reason or "too_few_beats"), shown
        qt_s, lead = self._panel.combine(readings), self._panel.choose_lead(readings)
        if rhythm.reason is None:
            self._correction.learn(qt_s, rr_s)
        return self._report(qt_s, rr_s, lead, readings[lead]), beats[lead]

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

    def _delineate(
        self, average: Average, column: int, rr_s: float
    ) -> tuple[AverageBeat, Reading | None]:
        qrs = find_qrs(average.wave_uv)
        if qrs is None:
            return AverageBeat(column, average.wave_uv, reason="qrs_onset_unclear"), None
        beat = AverageBeat(column, average.wave_uv, _from_r_s(qrs.onset), _from_r_s(qrs.end))
        recent_ends = self._recent_ends.setdefault(self._leads[column], [])
        t_wave = find_t_wave(average, qrs, rr_s, recent_ends)
        if not isinstance(t_wave, TWave):
            return replace(beat, reason=t_wave), None
        recent_ends.append(t_wave.unprompted_end)
        del recent_ends[:-_REMEMBERED_EPOCHS]
        beat = replace(beat, t_peak_s=_from_r_s(t_wave.peak), t_end_s=_from_r_s(t_wave.end))
        return beat, Reading(qrs, t_wave)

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


def _from_r_s(position: float) -> float:
    return (position - WAVE_R) / RATE_HZ
