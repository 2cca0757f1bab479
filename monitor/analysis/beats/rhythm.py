"""Heart rate, and the rhythms in which repolarization cannot be followed from beat to beat."""

import numpy as np

from monitor.analysis.beats.arrays import detrend, median
from monitor.analysis.frames import WAVE_R, Flags, Floats

_REMEMBERED_INTERVALS = 64
_FEWEST_INTERVALS = 16

_IRREGULAR = 0.06
_CHAOTIC = 0.12
_P_WAVE_LIKENESS = 0.6

_BIGEMINY_SHARE = 0.6
"""Of all beats: those that differ in kind from both neighbours."""


class FibrillationDetector:
    """Atrial fibrillation: intervals that follow no pattern, and no P wave."""

    def __init__(self) -> None:
        self._intervals_s: Floats = np.empty(0)
        self.debug = None

    def update(self, intervals_s: Floats, waves_uv: Floats, onset: int) -> bool:
        """Take the epoch's intervals between beats of the dominant shape, and those beats."""
        fresh_s = intervals_s[~np.isnan(intervals_s)]
        keep = max(_REMEMBERED_INTERVALS, len(fresh_s))
        self._intervals_s = rr = np.concatenate([self._intervals_s, fresh_s])[-keep:]
        self.debug = None
        if len(rr) < _FEWEST_INTERVALS or len(waves_uv) < 4:
            return False
        # Each lag forgives one pattern: a slow swing, alternation, and every third beat early.
        scatter = min(float(median(np.abs(rr[lag:] - rr[:-lag]))) for lag in (1, 2, 3, 4))
        irregularity = scatter / float(median(rr))
        self.debug = (irregularity, _p_wave_likeness(waves_uv, onset))
        if irregularity < _IRREGULAR:
            return False
        return _p_wave_likeness(waves_uv, onset) < _P_WAVE_LIKENESS


def _p_wave_likeness(waves_uv: Floats, onset: int) -> float:
    """How well the 200 ms before the QRS repeat from beat to beat, in the best lead."""
    spans_uv = np.nan_to_num(detrend(waves_uv[:, :, WAVE_R + onset - 50 : WAVE_R + onset]))
    spans_uv = np.cumsum(spans_uv, axis=2)
    spans_uv = detrend(spans_uv[..., 6:] - spans_uv[..., :-6])
    others_uv = spans_uv.sum(axis=0) - spans_uv
    norms = np.linalg.norm(spans_uv, axis=2) * np.linalg.norm(others_uv, axis=2)
    return float(median((spans_uv * others_uv).sum(axis=2) / np.maximum(norms, 1e-9)).max())


def is_bigeminy(ectopic: Flags) -> bool:
    changes = ectopic[1:] != ectopic[:-1]
    return len(ectopic) >= 8 and bool((changes[1:] & changes[:-1]).mean() >= _BIGEMINY_SHARE)
