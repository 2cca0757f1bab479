"""Ventricular tachycardia: a run of fast beats, wider than the patient's own and unlike them."""

from collections import deque

from monitor.analysis.vitals.complexes import Complex, UsualComplex, width_s

FAST_INTERVAL_S = 0.6
"""100 a minute, where tachycardia begins."""

_RACING_INTERVAL_S = 0.28
"""Above 215 a minute a new shape is enough: the complexes run into each other."""

_FOREIGN = 0.8
"""Correlation with the usual complex."""

_ALIKE = 0.7
"""Correlation within the run. Artefacts seldom repeat."""

_WIDE_S = 0.021
"""On the scale of `width_s`, about a QRS of 120 ms."""

_SUSPECTED = (125.0, 2.5)
_RAPID = (125.0, 6.0)
_SLOW = (100.0, 30.0)
"""Runs, as a rate a minute and the seconds it must last. 30 s is the clinical "sustained"."""


class TachycardiaWatch:
    def __init__(self) -> None:
        self._times_s: deque[float] = deque(maxlen=_beats_in(*_SLOW))

    def add(self, beat: Complex, interval_s: float, usual: UsualComplex) -> None:
        if interval_s >= FAST_INTERVAL_S or beat.likeness < _ALIKE or not usual.known:
            return
        if usual.correlation(beat) < _FOREIGN and (
            interval_s < _RACING_INTERVAL_S
            or (width_s(beat.own_slope_uv) >= _WIDE_S and usual.is_narrower_than(beat))
        ):
            self._times_s.append(beat.time_s)

    def suspected(self, now_s: float) -> bool:
        return self._has_run(now_s, *_SUSPECTED)

    def confirmed(self, now_s: float) -> bool:
        return self._has_run(now_s, *_RAPID) or self._has_run(now_s, *_SLOW)

    def _has_run(self, now_s: float, bpm: float, span_s: float) -> bool:
        if not self._times_s or now_s - self._times_s[-1] > 2 * FAST_INTERVAL_S:
            return False
        count = _beats_in(bpm, span_s)
        return len(self._times_s) >= count and self._times_s[-count] >= now_s - span_s


def _beats_in(bpm: float, span_s: float) -> int:
    return round(bpm * span_s / 60)
