"""The engine as a monitored bed uses it: it can be resumed, and shows its latest signal."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from monitor.analysis.engine import Due, Engine
from monitor.analysis.frames import EPOCH_S, RATE_HZ, Detection, Floats, Seconds
from monitor.analysis.front import Front
from monitor.analysis.results import Epoch

_KEPT_S = 180
"""Reaches the strip behind an alarm, also where results come a whole `feed` late."""


class _Block(NamedTuple):
    first_s: int
    end_s: int
    smooth_uv: Floats
    detections: list[Detection]


class BedsideEngine(Engine):
    def __init__(
        self, rate_hz: float, leads: Sequence[str], *, formula: str, clock_start_s: float | None
    ) -> None:
        super().__init__(rate_hz, leads, formula=formula, clock_start_s=clock_start_s)
        self._rate_hz = rate_hz
        self._recent: list[_Block] = []

    @property
    def time_s(self) -> float:
        return self._front.time_s

    @property
    def position(self) -> int:
        """Index of the next sample."""
        return self._front.position

    def snapshot(self) -> dict[str, Any]:
        """What the measures have learnt of the night. Their rolling buffers fill again."""
        return {"qt": self._qt.snapshot(), "alternans": self._alternans.snapshot()}

    def restore(self, snapshot: Mapping[str, Any], next_seq: int) -> None:
        self._front = Front(self._rate_hz, len(self._leads), first_s=next_seq * EPOCH_S)
        self._qt.restore(snapshot["qt"])
        self._alternans.restore(snapshot["alternans"])

    def measure(self, dues: Sequence[Due]) -> list[Epoch]:
        """Measure the epochs whose beats another engine has found."""
        return [self._measure(*due) for due in dues]

    def clearest_lead(self, from_s: float, to_s: float) -> int | None:
        """The lead that showed most of this span's beats best."""
        votes = Counter(
            detection.lead
            for block in self._blocks(from_s, to_s)
            for detection in block.detections
            if from_s <= detection.sample / RATE_HZ < to_s
        )
        return votes.most_common(1)[0][0] if votes else None

    def signal(self, lead: int, from_s: float, to_s: float) -> tuple[float, Floats]:
        """The start and samples of as much of this span as is kept, low-passed."""
        blocks = self._blocks(from_s, to_s)
        if not blocks:
            return from_s, np.empty(0)
        origin_s = blocks[0].first_s
        first = max(round((from_s - origin_s) * RATE_HZ), 0)
        samples_uv = np.concatenate([block.smooth_uv[lead] for block in blocks])
        return origin_s + first / RATE_HZ, samples_uv[first : round((to_s - origin_s) * RATE_HZ)]

    def _blocks(self, from_s: float, to_s: float) -> list[_Block]:
        first = bisect_right(self._recent, from_s, key=lambda block: block.end_s)
        return [block for block in self._recent[first:] if block.first_s < to_s]

    def _observe(self, seconds: Seconds) -> None:
        end_s = seconds.first_s + len(seconds.received)
        # A copy, because a live second is a view that would keep its filter margins alive too.
        smooth_uv = seconds.smooth_uv.copy()
        self._recent.append(_Block(seconds.first_s, end_s, smooth_uv, seconds.detections))
        while self._recent[0].first_s < seconds.first_s - _KEPT_S:
            del self._recent[0]
