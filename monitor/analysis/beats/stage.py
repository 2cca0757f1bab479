"""Collects an epoch's seconds, and turns them into a stretch of labelled beats."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from monitor.analysis.beats import labels, quality
from monitor.analysis.beats.arrays import cut, median
from monitor.analysis.beats.baseline import baseline
from monitor.analysis.beats.dominant import DominantShape
from monitor.analysis.beats.rhythm import FibrillationDetector, is_bigeminy
from monitor.analysis.beats.template import QRS_BEFORE, Match
from monitor.analysis.frames import (
    EPOCH_S,
    RATE_HZ,
    WAVE_R,
    WAVE_TIMES_S,
    BeatMatrix,
    Detection,
    Flags,
    Floats,
    Seconds,
    Stretch,
)
from monitor.analysis.results import Reason, Rhythm, Vitals

_PAST = 6 * RATE_HZ
_FUTURE = 2 * RATE_HZ
_WAIT = 2 * RATE_HZ


class StretchBuilder:
    def __init__(self, lead_count: int) -> None:
        self._lead_count = lead_count
        self._past_uv = np.full((lead_count, _PAST), np.nan)
        self._seconds: list[Seconds] = []
        self._vitals: list[Vitals] = []
        self._detections: list[Detection] = []
        self._given = 0
        self._intervals_s = np.full(labels.NEIGHBOURS, np.nan)
        self._dominant = DominantShape()
        self._fibrillation = FibrillationDetector()
        self._knot: int | None = None

    def add(
        self, seconds: Seconds, vitals: Sequence[Vitals] = (), recording_end_s: float = np.inf
    ) -> Stretch | None:
        self._seconds.append(seconds)
        self._vitals += vitals
        self._detections += seconds.detections
        end_s = seconds.first_s + len(seconds.received)
        return (
            None if end_s % EPOCH_S or end_s >= recording_end_s else self._close(end_s, last=False)
        )

    def finish(self, end_s: float) -> Stretch | None:
        return self._close(end_s, last=True) if self._seconds else None

    def _close(self, end_s: float, *, last: bool) -> Stretch:
        start_s = self._seconds[0].first_s
        ahead_uv = self._seconds[-1].ahead_uv
        padding = np.full((self._lead_count, _FUTURE - ahead_uv.shape[1]), np.nan)
        pieces = [self._past_uv, *(s.smooth_uv for s in self._seconds), ahead_uv, padding]
        signal_uv = np.concatenate(pieces, axis=1)
        origin = start_s * RATE_HZ - _PAST
        marks = np.array([d.sample for d in self._detections], dtype=np.intp) - origin
        end = signal_uv.shape[1] - _FUTURE
        stop = len(marks) - int(not last and len(marks) > self._given and end - marks[-1] < _WAIT)
        beats, fibrillation = self._beats(signal_uv, marks, slice(self._given, stop), origin)
        rhythm = self._rhythm(beats, int((marks >= _PAST).sum()), fibrillation, end_s - start_s)
        covered_s = np.fmin(beats.rr_s, 2.0) * ~np.isnan(beats.rr_s)
        share = np.minimum(covered_s @ beats.clean / (end_s - start_s), 1.0)
        dropped = int((marks < end - _PAST + RATE_HZ).sum())
        self._detections, self._given = self._detections[dropped:], stop - dropped
        self._past_uv = signal_uv[:, end - _PAST : end]
        self._seconds, self._vitals = [], []
        return Stretch(start_s, end_s, beats, signal_uv[:, _PAST:end], rhythm, share)

    def _beats(self, signal_uv, marks, new, origin):
        count = len(marks)
        match = self._dominant.match(signal_uv, marks)
        positions = marks.astype(float)
        shaped = np.zeros(count, dtype=bool)
        quiet = np.zeros((count, self._lead_count), dtype=bool)
        if match:
            quiet = quality.quiet_leads(signal_uv, marks, match.complexes_uv)
            shaped = labels.of_dominant_shape(match, quiet)
            positions = np.where(shaped, match.positions, positions)
        gaps = np.cumsum(np.isnan(signal_uv).all(axis=0))[marks]
        between_s = np.where(np.diff(gaps) > 0, np.nan, np.diff(positions) / RATE_HZ)
        intervals_s = np.concatenate([[np.nan], between_s, [np.nan]])[: count + 1]
        rr_s, next_rr_s = intervals_s[:-1], intervals_s[1:]
        series_s = np.concatenate([self._intervals_s, rr_s[new.start :], [np.nan]])
        early = np.zeros(count, dtype=bool)
        if count > new.start:
            early[new.start :] = labels.premature(series_s)
        self._intervals_s = series_s[new.stop - new.start :][: labels.NEIGHBOURS]
        waves_uv = np.full((new.stop - new.start, self._lead_count, len(WAVE_TIMES_S)), np.nan)
        fibrillation = False
        if match and shaped.any():
            knot = self._place_knot(signal_uv, positions[shaped], match)
            anchors = positions[shaped & ~early] + knot
            levels_uv = cut(signal_uv, anchors - 2, 5).mean(axis=2)
            wander_uv = [baseline(anchors, lv, signal_uv.shape[1]) for lv in levels_uv.T]
            waves_uv = cut(signal_uv - wander_uv, positions[new] - WAVE_R, len(WAVE_TIMES_S))
            both = shaped & np.roll(shaped, 1)
            fibrillation = self._fibrillation.update(
                rr_s[new][both[new]], waves_uv[shaped[new]], knot
            )
        if fibrillation:
            early[:] = False
        normal = (shaped & ~early)[new]
        ectopic = ((shaped & early) | (~shaped & quiet.any(axis=1)))[new]
        known = rr_s[~np.isnan(rr_s)]
        clean = quality.clean_waves(waves_uv, normal, float(median(known)) if len(known) else 1.0)
        normal &= clean.any(axis=1)
        time_s = (positions[new] + origin) / RATE_HZ
        beats = BeatMatrix(time_s, rr_s[new], next_rr_s[new], normal, ectopic, clean, waves_uv)
        return beats, fibrillation

    def _place_knot(self, signal_uv: Floats, positions: Floats, match: Match) -> int:
        firsts = np.rint(positions).astype(np.intp)[:, None] + np.arange(-50, 11)
        usual_uv = median(np.nan_to_num(np.diff(signal_uv[:, firsts])).transpose(1, 0, 2))
        slope = np.sqrt(match.template.weights @ usual_uv**2)
        unrest = np.convolve(slope, np.ones(6) / 6, mode="valid")[:42] / max(slope.max(), 1e-9)
        offsets = np.arange(42) - 47
        cost = unrest - 0.0025 * offsets
        best = int(cost.argmin())
        if self._knot is None or cost[self._knot + 47] > cost[best] + 0.02:
            self._knot = best - 47
        return self._knot

    def _rhythm(self, beats, count, fibrillation, duration_s) -> Rhythm:
        states = Counter(v.signal for v in self._vitals)
        ectopic = int(beats.ectopic.sum())
        known = beats.normal | beats.ectopic
        intervals_s = beats.rr_s[known & np.roll(known, 1) & ~np.isnan(beats.rr_s)]
        reason: Reason | None = None
        if len(intervals_s) < 5 or known.mean() < 0.5 or beats.normal.sum() < 3:
            reason = "noisy" if len(beats) >= 8 else "too_few_beats"
            for state in ("noisy", "lead_off", "no_data"):
                if states[state] > duration_s / 3:
                    reason = state
            if any(v.ventricular for v in self._vitals):
                reason = "ventricular_rhythm"
            return Rhythm(beats=count, reason=reason)
        if any(v.ventricular for v in self._vitals):
            reason = "ventricular_rhythm"
        elif is_bigeminy(beats.ectopic):
            reason = "bigeminy"
        elif fibrillation:
            reason = "atrial_fibrillation"
        return Rhythm(
            60 / float(intervals_s.mean()),
            1000 * float(median(intervals_s)),
            count,
            ectopic,
            reason,
        )
