"""Heart rate over the last few seconds."""

from collections import deque
from enum import IntEnum

_WINDOW_S = 3.4
"""Two intervals at 35 a minute. No longer, because a rate past its limit must sound in 10 s."""

_SHORTEST_S = 2.5
"""Less than this, after a start or an interruption, gives no rate yet."""

_LONGEST_INTERVAL_S = 6.0
"""A longer one is a standstill that has ended."""

_OVERDUE_S = 2.0
"""A rate is dropped once the next beat is this late."""

_PAUSE_FACTOR = 1.6
"""A lone interval this much longer than all others is a pause or a missed beat, not the rate."""

_REGULAR_FACTOR = 1.25
_REGULAR_COUNT = 4
"""Artefacts do not keep time over that many intervals."""

_TRUSTED_SHARE = 0.7
"""Of the beats in an irregular window. It allows for ectopic beats of many shapes."""

_SUSPICIOUS_BPM = 120.0
"""Artefacts between real beats make a high rate, so from here the beats must be certain."""


class Trust(IntEnum):
    """How sure it is that a beat is no artefact."""

    POSSIBLE = 0
    LIKELY = 1
    CERTAIN = 2


class RateMeter:
    def __init__(self) -> None:
        self._intervals: deque[tuple[float, Trust]] = deque(maxlen=32)
        self._last_beat_s: float | None = None
        self._measured_s = 0.0
        self._bpm: float | None = None
        self._outdated = False

    def add(self, time_s: float, trust: Trust) -> None:
        if self._last_beat_s is not None and time_s - self._last_beat_s <= _LONGEST_INTERVAL_S:
            if self._last_beat_s - self._measured_s > _WINDOW_S:
                self._intervals.clear()
            self._intervals.append((time_s - self._last_beat_s, trust))
            self._measured_s = time_s
            self._outdated = True
        self._last_beat_s = time_s

    def interrupt(self) -> None:
        """A beat may have been hidden, so the running interval does not count."""
        self._last_beat_s = None

    def bpm(self, now_s: float) -> float | None:
        if self._outdated:
            self._bpm, self._outdated = self._measure(), False
        fresh = self._bpm and now_s - self._measured_s <= 60 / self._bpm + _OVERDUE_S
        return self._bpm if fresh else None

    def _measure(self) -> float | None:
        intervals_s, trusts, total_s = [], [], 0.0
        for interval_s, trust in reversed(self._intervals):
            intervals_s.append(interval_s)
            trusts.append(trust)
            total_s += interval_s
            if total_s >= _WINDOW_S and len(intervals_s) > 1:
                break
        if len(intervals_s) < 2 or total_s < _SHORTEST_S:
            return None
        intervals_s.sort()
        if intervals_s[-1] > _PAUSE_FACTOR * intervals_s[-2]:
            total_s -= intervals_s.pop()
        bpm = 60 * len(intervals_s) / total_s
        return bpm if _is_regular(intervals_s) or _is_trusted(trusts, bpm) else None


def _is_regular(sorted_s: list[float]) -> bool:
    return len(sorted_s) >= _REGULAR_COUNT and sorted_s[-1] <= _REGULAR_FACTOR * sorted_s[0]


def _is_trusted(trusts: list[Trust], bpm: float) -> bool:
    needed = Trust.CERTAIN if bpm > _SUSPICIOUS_BPM else Trust.LIKELY
    return sum(trust >= needed for trust in trusts) >= _TRUSTED_SHARE * len(trusts)
