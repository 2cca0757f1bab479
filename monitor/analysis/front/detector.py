"""Decides which candidates of one lead are beats."""

from collections import deque

import numpy as np

from monitor.analysis.frames import EPOCH_S, RATE_HZ, Floats
from monitor.analysis.front.candidates import LOOKAHEAD, Candidate, find_candidates

REFRACTORY = round(0.2 * RATE_HZ)

P = dict(base=0.3, due=0.14, noise=0.35, twave=0.55, strength=2.5, inter=1.0, like=0.85, pw=0.5)


def _median(values: deque[float]) -> float:
    return sorted(values)[len(values) // 2]


class LeadDetector:
    def __init__(self) -> None:
        self._usual_uv: Floats | None = None
        self._shapes_uv: list[Floats] = []
        self._heights_uv: deque[float] = deque(maxlen=8)
        self._sharps_uv: deque[float] = deque(maxlen=8)
        self._intervals: deque[float] = deque([RATE_HZ], maxlen=8)
        self._last: Candidate | None = None

    def detect(self, smooth_uv: Floats, first_s: int, count_s: int) -> list[Candidate]:
        peaks, shapes_uv = find_candidates(smooth_uv, first_s * RATE_HZ, self._usual_uv)
        stop = (first_s + count_s) * RATE_HZ
        found = []
        for index, peak in enumerate(peaks):
            if peak.sample >= stop:
                break
            later = [p for p in peaks[index + 1 : index + 4] if p.sample - peak.sample <= LOOKAHEAD]
            if self._is_beat(peak, later):
                self._accept(peak)
                found.append(index)
        self._shapes_uv.append(shapes_uv[found])
        if (first_s + count_s) % EPOCH_S == 0:
            shapes = np.concatenate(self._shapes_uv)
            self._shapes_uv.clear()
            if len(shapes) >= 8:
                self._usual_uv = np.median(shapes, axis=0)
        return [peaks[index] for index in found]

    def _accept(self, peak: Candidate) -> None:
        if self._last and peak.sample - self._last.sample < 3 * RATE_HZ:
            self._intervals.append(peak.sample - self._last.sample)
        self._heights_uv.append(peak.height_uv)
        self._sharps_uv.append(peak.sharp_uv)
        self._last = peak

    def _is_beat(self, peak: Candidate, later: list[Candidate]) -> bool:
        strength = peak.height_uv / peak.background_uv
        rival = max((p.height_uv for p in later), default=0.0)
        if self._last is None:
            return strength > 4 and peak.height_uv > 20 and peak.height_uv > 0.5 * rival
        since = peak.sample - self._last.sample
        if since < REFRACTORY:
            return False
        level, rr = _median(self._heights_uv), _median(self._intervals)
        size = peak.height_uv / level
        if since < 0.36 * RATE_HZ and peak.sharp_uv < P["twave"] * self._last.sharp_uv and size < 0.7:
            return False
        if size > P["base"] and strength > P["strength"]:
            return not (rival > 2 * peak.height_uv and since > 0.7 * rr)
        if since > 0.7 * rr and rival < peak.height_uv and strength > P["strength"]:
            return size > P["due"] or (peak.likeness > P["like"] and since > 2 * rr)
        return False
