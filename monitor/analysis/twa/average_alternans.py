"""The index of average alternans (Martín-Yebra et al., equations 2 to 6), kept up through a night.

Each segment's alternans waveform is detrended (2). The first principal component of them all
(3, 4) gives each a sign (5), and the index is the mean size of their signed average (6).

Departures from the paper:
- The paper has the whole recording before it. Here a segment's sign is open until `OPEN_SEGMENTS`
  more have come, and then it joins a running sum, so that memory and time stay bounded.
- One principal component, the night's, serves every interval and band of heart rate.
- The detrended waveforms are averaged, where equation 5 is written with the raw ones.
"""

from typing import Any

import numpy as np

from monitor.analysis.frames import BeatMatrix, Floats
from monitor.analysis.results import AlternansIndex
from monitor.analysis.twa.window import ST_T_SAMPLES, WINDOW_BEATS

SEGMENT_STEP_BEATS = WINDOW_BEATS // 2

LARGEST_RATE_SPAN_BPM = 20.0
LEAST_CLEAN_SHARE = 0.8
"""The paper does not spell out its stability rule; these two stand for it."""

OPEN_SEGMENTS = 32
"""About half an hour, by when the principal component has settled."""

CLOCK_INTERVALS = ("00-06", "06-12", "12-18", "18-24")
CLOCK_INTERVAL_S = 6 * 3600
RATE_BANDS_BPM = {"60-70": (60, 70), "70-80": (70, 80), "80-90": (80, 90)}
GROUPS = ("night", *CLOCK_INTERVALS, *RATE_BANDS_BPM)


def is_stable(beats: BeatMatrix, lead: int) -> bool:
    """Whether a segment may count towards the index."""
    clean = beats.clean[:, lead]
    rr_s = beats.rr_s[1:][clean[1:] & clean[:-1] & np.isfinite(beats.rr_s[1:])]
    if clean.mean() < LEAST_CLEAN_SHARE or not len(rr_s):
        return False
    return bool(60 / rr_s.min() - 60 / rr_s.max() <= LARGEST_RATE_SPAN_BPM)


class AverageAlternans:
    """The stable segments of a night, by group."""

    def __init__(self) -> None:
        self._correlation = np.zeros((ST_T_SAMPLES, ST_T_SAMPLES))
        self._dominant = np.zeros(ST_T_SAMPLES)
        self._open_uv = np.zeros((0, ST_T_SAMPLES))
        self._open_groups = np.zeros((0, len(GROUPS)))
        self._settled_uv = np.zeros((len(GROUPS), ST_T_SAMPLES))
        self._counts = np.zeros(len(GROUPS))
        self.index = self._average()

    def add(self, waveform_uv: Floats, hr_bpm: float, clock_s: float | None) -> None:
        """`clock_s` counts from a local midnight, and is None where the clock is unknown."""
        detrended_uv = waveform_uv - np.linspace(waveform_uv[0], waveform_uv[-1], ST_T_SAMPLES)
        groups = _membership(hr_bpm, clock_s)
        self._open_uv = np.vstack([self._open_uv, detrended_uv])
        self._open_groups = np.vstack([self._open_groups, groups])
        self._counts += groups
        self._correlation += np.outer(detrended_uv, detrended_uv)
        self._follow_dominant_waveform()
        if len(self._open_uv) > OPEN_SEGMENTS:
            self._settled_uv += np.outer(self._open_groups[0], self._aligned_uv()[0])
            self._open_uv, self._open_groups = self._open_uv[1:], self._open_groups[1:]
        self.index = self._average()

    def snapshot(self) -> dict[str, Any]:
        return {
            "correlation": self._correlation.tolist(),
            "dominant": self._dominant.tolist(),
            "open_uv": self._open_uv.tolist(),
            "open_groups": self._open_groups.tolist(),
            "settled_uv": self._settled_uv.tolist(),
            "counts": self._counts.tolist(),
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._correlation = np.array(snapshot["correlation"])
        self._dominant = np.array(snapshot["dominant"])
        self._open_uv = np.reshape(snapshot["open_uv"], (-1, ST_T_SAMPLES))
        self._open_groups = np.reshape(snapshot["open_groups"], (-1, len(GROUPS)))
        self._settled_uv = np.array(snapshot["settled_uv"])
        self._counts = np.array(snapshot["counts"])
        self.index = self._average()

    def _follow_dominant_waveform(self) -> None:
        """An eigenvector's sign is arbitrary, so keep the one that the settled sums were given."""
        dominant = np.linalg.eigh(self._correlation)[1][:, -1]
        self._dominant = -dominant if dominant @ self._settled_uv[0] < 0 else dominant

    def _aligned_uv(self) -> Floats:
        return self._open_uv * np.where(self._open_uv @ self._dominant < 0, -1.0, 1.0)[:, None]

    def _average(self) -> AlternansIndex:
        sums_uv = np.abs(self._settled_uv + self._open_groups.T @ self._aligned_uv()).mean(axis=1)
        index_uv = {
            group: float(sum_uv / count) if count else None
            for group, sum_uv, count in zip(GROUPS, sums_uv, self._counts, strict=True)
        }
        return AlternansIndex(
            night_uv=index_uv["night"],
            by_clock_uv={name: index_uv[name] for name in CLOCK_INTERVALS},
            by_rate_uv={name: index_uv[name] for name in RATE_BANDS_BPM},
        )


def _membership(hr_bpm: float, clock_s: float | None) -> Floats:
    """One for each of `GROUPS` that a segment belongs to, else zero."""
    names = {"night"} | {name for name, (low, top) in RATE_BANDS_BPM.items() if low <= hr_bpm < top}
    if clock_s is not None:
        names.add(CLOCK_INTERVALS[int(clock_s // CLOCK_INTERVAL_S) % len(CLOCK_INTERVALS)])
    return np.array([group in names for group in GROUPS], dtype=float)
