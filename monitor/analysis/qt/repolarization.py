"""The part of the average beat in which the T wave is looked for.

Positions are indices into the beat's wave, with fractions.
"""

import math
from dataclasses import dataclass

from monitor.analysis.frames import RATE_HZ, Floats
from monitor.analysis.qt.average import Average
from monitor.analysis.qt.limbs import Limb, find_limbs
from monitor.analysis.qt.qrs import Qrs
from monitor.analysis.qt.slopes import gaussian_taps, smooth

_TAPS = gaussian_taps(0.014)
"""Leaves a T wave its shape, and little of the noise."""

_SHORTEST = 20
"""No ST-T is shorter than 80 ms."""

_S_WAVE_TAIL = 8
"""A limb that is steepest within 32 ms of the QRS end belongs to the QRS."""

_LONGEST_PR = 55
"""The next P wave may begin 220 ms before its QRS."""

_EDGE = 4
"""Within 16 ms of the cut, smoothing makes any limb seem to end."""

_TYPICAL_QT_S = 0.41
_TYPICAL_EXPONENT = 0.4
"""Between Fridericia's and Bazett's."""


@dataclass(frozen=True, eq=False)
class Repolarization:
    qrs: Qrs
    first: int
    wave_uv: Floats
    """Smoothed, from `first` to the next QRS, above the level of the PR segment."""
    limbs: list[Limb]
    span_uv: float
    """Its range before the next P wave, baseline included."""
    next_p: float
    """Where the next P wave may begin."""
    next_qrs: float
    typical_qt_s: float
    """At this heart rate."""

    @property
    def last_seen(self) -> int:
        return self.first + len(self.wave_uv) - _EDGE


def cut_repolarization(average: Average, qrs: Qrs, rr_s: float) -> Repolarization | None:
    """None if the next beat leaves no room for it."""
    first, stop = int(qrs.end) + 1, int(qrs.onset + average.shortest_cycle) - _EDGE // 2
    wave_uv = average.wave_uv[first:stop]
    if len(wave_uv) < _SHORTEST:
        return None
    wave_uv = smooth(wave_uv, _TAPS) - qrs.baseline_uv
    limbs = [limb for limb in find_limbs(wave_uv, first) if limb.steepest > first + _S_WAVE_TAIL]
    next_qrs = qrs.onset + average.usual_cycle
    next_p = next_qrs - _LONGEST_PR
    typical_qt_s = _TYPICAL_QT_S * math.pow(rr_s, _TYPICAL_EXPONENT)
    # At a fast rate the T wave runs on into the time that is set aside for the P wave.
    length = max(int(max(next_p, qrs.onset + typical_qt_s * RATE_HZ)) - first, _SHORTEST)
    st_t_uv = wave_uv[_S_WAVE_TAIL // 2 : length]
    span_uv = max(float(st_t_uv.max()), 0) - min(float(st_t_uv.min()), 0)
    return Repolarization(qrs, first, wave_uv, limbs, span_uv, next_p, next_qrs, typical_qt_s)
