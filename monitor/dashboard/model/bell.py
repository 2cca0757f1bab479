"""When to ring: more often, and more strokes, the higher the priority."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from monitor.dashboard.model.alarm import RANK, Alarm
from monitor.messages.alarm import Priority

PAUSE_S = 120.0
"""The usual audio pause of bedside monitors."""
_STROKE_GAP_S = 0.24
"""Terminals merge strokes that come any faster."""


class _Peal(NamedTuple):
    strokes: int
    every_s: float


_PEALS: dict[Priority, _Peal] = {
    "high": _Peal(3, 4.0),
    "medium": _Peal(2, 15.0),
    "low": _Peal(1, 60.0),
}


class Bell:
    def __init__(self) -> None:
        self._paused_until = self._peal_began = self._struck = -float("inf")
        self._strokes_left = 0
        self._known: set[Hashable] = set()

    def paused_for_s(self, now: float) -> float:
        return max(0.0, self._paused_until - now)

    def toggle_pause(self, now: float) -> None:
        self._paused_until = now if self.paused_for_s(now) else now + PAUSE_S

    def strikes(self, alarms: Sequence[Alarm], now: float) -> bool:
        """Say whether to strike now. A new high-priority alarm ends a pause."""
        calling = {(alarm.key, alarm.priority): alarm.priority for alarm in alarms if alarm.calling}
        new = {priority for key, priority in calling.items() if key not in self._known}
        self._known = set(calling)
        if "high" in new:
            self._paused_until = now
        if not calling or self.paused_for_s(now):
            self._strokes_left = 0
            return False
        highest = min(calling.values(), key=RANK.__getitem__)
        if highest in new or now - self._peal_began >= _PEALS[highest].every_s:
            self._peal_began, self._strokes_left = now, _PEALS[highest].strokes
        if not self._strokes_left or now - self._struck < _STROKE_GAP_S:
            return False
        self._strokes_left -= 1
        self._struck = now
        return True
