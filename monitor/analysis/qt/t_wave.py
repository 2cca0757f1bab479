"""T peak and T end on the average beat.

The T wave ends with one of the limbs after the QRS. The limb that raises the least doubt is taken,
unless noise, a close rival or the next beat leaves it unsure.

Departure from Kaya and Yilmaz, who search around a point that the user has clicked.
Positions are indices into the wave, with fractions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.analysis.frames import RATE_HZ
from monitor.analysis.qt.average import Average
from monitor.analysis.qt.doubt import doubt, unfamiliarity
from monitor.analysis.qt.limbs import Limb
from monitor.analysis.qt.qrs import Qrs
from monitor.analysis.qt.repolarization import Repolarization, cut_repolarization
from monitor.analysis.results import Reason

_QT_RANGE_S = (0.2, 0.85)

_RIPPLE_SHARE = 0.05
"""A limb with less than this share of the steepest one's slope is no part of the T wave."""

_FLAT_UV = 15.0
_FLAT_SHARE = 0.02
"""An ST-T is flat if its range is below either; the share is of the QRS amplitude."""

_SPAN_TO_NOISE = 10.0
_LIMB_TO_NOISE = 4.0
"""With real noise added to clean records, a third of the QTs below either ratio were wrong."""

_LEAST_CONFIDENCE = 0.5

_RESTING_SHARE = 0.75
_RESTING_SHARE_NEAR_P = 0.45
"""How far from the baseline a T wave may end, as a share of the ST-T's range."""

_P_WAVE_UNDER_WAY = 42
"""At an ordinary PR interval the P wave has begun 168 ms before its QRS."""

_OVERSHOOT_SHARE = 0.25


@dataclass(frozen=True)
class TWave:
    peak: float
    end: float
    height_uv: float
    """Of its last limb."""
    confidence: float
    """The probability that no other limb ends it."""
    unprompted_end: float
    """The end that this epoch would have given without the earlier ones."""


def find_t_wave(
    average: Average, qrs: Qrs, rr_s: float, recent_ends: Sequence[float]
) -> TWave | Reason:
    """`recent_ends` are the `unprompted_end` of this lead's last epochs; they break ties."""
    st_t = cut_repolarization(average, qrs, rr_s)
    if st_t is None:
        return "t_end_unclear"
    if st_t.span_uv < max(_FLAT_UV, _FLAT_SHARE * qrs.amplitude_uv):
        return "flat_t_wave"
    if st_t.span_uv < _SPAN_TO_NOISE * average.noise_uv:
        return "noisy"
    doubts = {limb: doubt(limb, st_t) for limb in _candidates(st_t)}
    if not doubts:
        return "t_end_unclear"
    odds = {limb: math.exp(-doubts[limb] - unfamiliarity(limb, recent_ends)) for limb in doubts}
    last = max(odds, key=odds.__getitem__)
    confidence = odds[last] / sum(odds.values())
    if last.height_uv < _LIMB_TO_NOISE * average.noise_uv:
        return "noisy"
    if confidence < _LEAST_CONFIDENCE or not _comes_to_rest(last, st_t):
        return "t_end_unclear"
    unprompted = min(doubts, key=doubts.__getitem__)
    return TWave(_peak(last, st_t), _end(last, st_t), last.height_uv, confidence, unprompted.end)


def _candidates(st_t: Repolarization) -> list[Limb]:
    """The limbs that end in sight, at a possible QT, and are more than a ripple."""
    earliest, latest = (st_t.qrs.onset + qt_s * RATE_HZ for qt_s in _QT_RANGE_S)
    timely = [limb for limb in st_t.limbs if earliest < limb.end < min(latest, st_t.last_seen)]
    slopes_uv = [abs(limb.slope_uv) for limb in timely if limb.steepest < st_t.next_p]
    ripple_uv = _RIPPLE_SHARE * max(slopes_uv, default=0.0)
    return [limb for limb in timely if abs(limb.slope_uv) > ripple_uv]


def _comes_to_rest(limb: Limb, st_t: Repolarization) -> bool:
    """A limb that stops far from the baseline has been cut short by another wave."""
    share = _RESTING_SHARE_NEAR_P if limb.end > st_t.next_p else _RESTING_SHARE
    return abs(limb.to_uv) < share * st_t.span_uv


def _peak(limb: Limb, st_t: Repolarization) -> float:
    """The turn from which the limb comes, behind any shoulder."""
    backward_uv = st_t.wave_uv[limb.steepest + 1 - st_t.first :: -1]
    climb = (backward_uv[:-1] - backward_uv[1:]) * limb.slope_uv
    turn = int((climb <= 0).argmax())
    if not turn:
        return limb.start
    return limb.steepest + 1.5 - turn - float(climb[turn - 1] / (climb[turn - 1] - climb[turn]))


def _end(limb: Limb, st_t: Repolarization) -> float:
    """A limb that runs on through the baseline into the next P wave ends at the baseline."""
    crosses = limb.from_uv * limb.to_uv < 0 and abs(limb.to_uv) > _OVERSHOOT_SHARE * limb.height_uv
    if not crosses or limb.end < st_t.next_qrs - _P_WAVE_UNDER_WAY:
        return limb.end
    run_uv = st_t.wave_uv[limb.start - st_t.first : int(limb.end) - st_t.first]
    return limb.start + int(np.count_nonzero(run_uv * limb.from_uv > 0))
