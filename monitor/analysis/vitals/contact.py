"""Whether the leads are on the patient."""

from collections.abc import Sequence

from monitor.analysis.vitals.lines import JOLT_UV, Line

_CONSTANT_UV = 0.05
"""Far below the noise of any amplifier. A saturated or invalid lead is constant too."""

_SMALLEST_HUM_UV = 30.0
_HUM_OVER_SIGNAL = 4.0
"""White noise alone gives about 1."""
_HUM_OVER_USUAL = 3.0
"""Hum that was there while the heart beat says nothing about the lead once the heart stops."""
_HUM_MEMORY = 0.9

_JOLT_OVER_USUAL = 2.0
_JOLT_OVER_MEAN = 6.0
"""A jolt is steeper than the patient's complexes, and than the rest of its second."""

_SLIDE_UV = 300.0
_SLIDE_S = 2
"""After the jolt of an electrode that comes off, the amplifier slides back, by that much in each
of that many seconds, to a line as quiet as asystole."""

_THROW_UV = 2000.0
_LONGEST_BLOCK_S = 4
"""An amplifier that is driven this far within a second passes no ECG while it slides back. No
longer than that is excused in one pause, so that asystole still sounds within 10 s."""


class Contact:
    def __init__(self, lead_count: int) -> None:
        self.leads_on: list[int] = []
        """Those that were not constant, invalid, hum alone or thrown about in the latest second."""
        self._usual_hum_uv = [0.0] * lead_count
        self._slid_s: dict[int, int] = {}

    def update(self, lines: Sequence[Line], beating: bool, usual_uv: Sequence[float]) -> bool:
        """Take a second, and return whether every lead that is on has just been torn off."""
        self.leads_on = []
        for lead, line in enumerate(lines):
            if line.steepest_uv > JOLT_UV or lead in self._slid_s:
                self._follow_jolt(lead, line, beating, usual_uv[lead])
                if not beating and _is_thrown(line, usual_uv[lead]):
                    continue
            dead = line.steepest_uv <= _CONSTANT_UV or (line.broken and not beating)
            if not dead and not self._only_hums(lead, line, beating):
                self.leads_on.append(lead)
        return bool(self._slid_s and self.leads_on) and all(
            self._slid_s.get(lead, 0) >= _SLIDE_S for lead in self.leads_on
        )

    def _only_hums(self, lead: int, line: Line, beating: bool) -> bool:
        usual_uv = self._usual_hum_uv[lead]
        if beating:
            self._usual_hum_uv[lead] = line.hum_uv + _HUM_MEMORY * (usual_uv - line.hum_uv)
            return False
        return line.hum_uv > max(
            _SMALLEST_HUM_UV, _HUM_OVER_SIGNAL * line.mean_slope_uv, _HUM_OVER_USUAL * usual_uv
        )

    def _follow_jolt(self, lead: int, line: Line, beating: bool, usual_uv: float) -> None:
        if line.steepest_uv > max(JOLT_UV, _JOLT_OVER_USUAL * usual_uv):
            self._slid_s[lead] = 0
        elif beating or line.steepest_uv > usual_uv or not abs(line.drift_uv) > _SLIDE_UV:
            self._slid_s.pop(lead, None)
        elif lead in self._slid_s:
            self._slid_s[lead] += 1


def _is_thrown(line: Line, usual_uv: float) -> bool:
    return line.steepest_uv > max(
        JOLT_UV, _JOLT_OVER_USUAL * usual_uv, _JOLT_OVER_MEAN * line.mean_slope_uv
    )


class Blocking:
    """Follows amplifiers that an overload has left deaf for a few seconds."""

    def __init__(self) -> None:
        self._throws_uv: dict[int, float] = {}
        self._excused_s = 0

    def update(self, lines: Sequence[Line], beating: bool) -> bool:
        """Take a second, and return whether every lead was blocked in it."""
        for lead, line in enumerate(lines):
            if abs(line.drift_uv) > _THROW_UV:
                self._throws_uv.setdefault(lead, line.drift_uv)
            elif lead in self._throws_uv and not self._slides_back(lead, line):
                del self._throws_uv[lead]
        if beating:
            self._excused_s = 0
        elif len(self._throws_uv) == len(lines):
            self._excused_s += 1
            return self._excused_s <= _LONGEST_BLOCK_S
        return False

    def _slides_back(self, lead: int, line: Line) -> bool:
        return abs(line.drift_uv) > _SLIDE_UV and line.drift_uv * self._throws_uv[lead] < 0
