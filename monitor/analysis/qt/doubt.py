"""How unlike the end of a T wave a limb is.

A notch, a U wave and the next P wave have limbs too. Each way in which they give themselves away
adds to a limb's doubt, in log odds. Only proportions count, so polarity and gain do not matter.

The first five weights were fitted by logistic regression on the development records and on
simulated beats with a QTc of up to 660 ms, then rounded. The last two are set by judgement.
"""

import math
from collections.abc import Sequence

from monitor.analysis.frames import RATE_HZ
from monitor.analysis.qt.limbs import Limb
from monitor.analysis.qt.repolarization import Repolarization

_UNTIMELY = 1.5
_OFF_BASELINE = 4.5
_LESSER_REPEAT = 3.3
_UNFINISHED = 2.7
_NO_PEAK = 1.5
_ATRIAL = 3.0
_UNFAMILIAR = 4.0

_NARROW_QRS_S = 0.11
"""About half of any width beyond this adds to QT."""

_QT_SPREAD = 0.15
"""Of log QT. The doubt grows only slowly beyond it, so that a clear long QT is believed."""

_P_WAVE_RISE = 10
"""A P wave is steepest 40 ms after it begins."""

_SAME_END = 8
"""Ends within 32 ms of each other are the same end."""

_FEWEST_WITNESSES = 3
"""Fewer recent epochs than this count for proportionately less."""


def doubt(limb: Limb, st_t: Repolarization) -> float:
    place = st_t.limbs.index(limb)
    earlier, later = st_t.limbs[:place], st_t.limbs[place + 1 :]
    return (
        _UNTIMELY * _untimeliness(limb, st_t)
        + _OFF_BASELINE * abs(limb.to_uv) / st_t.span_uv
        + _LESSER_REPEAT * _shortfall(limb, earlier)
        + _UNFINISHED * _remainder_uv(later, st_t) / st_t.span_uv
        + _NO_PEAK * (1 - _peakedness(limb, earlier))
        + _ATRIAL * _rises_into_p(limb, st_t)
    )


def unfamiliarity(limb: Limb, recent_ends: Sequence[float]) -> float:
    """The doubt from recent epochs that ended elsewhere, which keeps a close call from flipping."""
    elsewhere = sum(abs(limb.end - end) > _SAME_END for end in recent_ends)
    return _UNFAMILIAR * elsewhere / max(len(recent_ends), _FEWEST_WITNESSES)


def _untimeliness(limb: Limb, st_t: Repolarization) -> float:
    """How unusual the QT would be for this rate and QRS width."""
    qrs = st_t.qrs
    widening_s = max((qrs.end - qrs.onset) / RATE_HZ - _NARROW_QRS_S, 0) / 2
    qt_s = (limb.end - qrs.onset) / RATE_HZ - widening_s
    return math.log1p((math.log(qt_s / st_t.typical_qt_s) / _QT_SPREAD) ** 2)


def _shortfall(limb: Limb, earlier: list[Limb]) -> float:
    """A U wave repeats the T wave, smaller; the second hump of a notched T is about as large."""
    alike_uv = [other.height_uv for other in earlier if other.slope_uv * limb.slope_uv > 0]
    return math.log(max([limb.height_uv, *alike_uv]) / limb.height_uv)


def _remainder_uv(later: list[Limb], st_t: Repolarization) -> float:
    """Once the T wave is over, little happens until the next P wave."""
    p_wave = st_t.next_p + _P_WAVE_RISE
    return max((other.height_uv for other in later if other.steepest < p_wave), default=0.0)


def _peakedness(limb: Limb, earlier: list[Limb]) -> float:
    """The last limb comes down from a peak, so one of the opposite slope leads up to it."""
    return min(max(-earlier[-1].slope_uv / limb.slope_uv, 0), 1) if earlier else 0.0


def _rises_into_p(limb: Limb, st_t: Repolarization) -> bool:
    """A limb that leaves the baseline just before the next QRS is the start of its P wave."""
    return limb.steepest > st_t.next_p and abs(limb.to_uv) > abs(limb.from_uv)
