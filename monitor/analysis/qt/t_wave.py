"""T peak and T end on the average beat.

The T wave ends with one of the limbs after the QRS, and the difficulty is to tell which: a notch,
a U wave and the next P wave have limbs too. Each limb is doubted for the ways in which it is unlike
the end of repolarization, and the least doubted is taken. Only slopes and proportions count, so
polarity and gain do not matter.

Departure from Kaya and Yilmaz, who search around a point that the user has clicked. The weights
are log odds, fitted on the development records and on simulated beats with a long QT.
Positions are indices into the wave, with fractions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.analysis.frames import RATE_HZ, Floats
from monitor.analysis.qt.average import Average
from monitor.analysis.qt.limbs import Limb, find_limbs
from monitor.analysis.qt.qrs import Qrs
from monitor.analysis.qt.slopes import gaussian_taps, smooth
from monitor.analysis.results import Reason

TAPS = gaussian_taps(0.014)
"""Leaves a T wave its shape, and little of the noise."""

_QT_RANGE_S = (0.2, 0.85)
_SHORTEST_ST_T = 20
_S_WAVE_TAIL = 8
"""A limb that is steepest within 32 ms of the QRS end belongs to the QRS."""

_P_WAVE_LEAD = 55
"""The next P wave may begin 220 ms before its QRS."""
_P_ON_T = 42
_OVERSHOOT = 0.25

_TYPICAL_QT_S = 0.42
_TYPICAL_EXPONENT = 0.4
_NARROW_QRS_S = 0.11
"""Half of any width beyond this adds to QT (Bogossian's rule)."""
_QT_SPREAD = 0.15
"""Of log QT. The doubt grows only slowly beyond it, so that a clear long QT is believed."""

_UNTIMELY = 1.5
_OFF_BASELINE = 4.5
_LESSER_REPEAT = 2.9
_UNFINISHED = 3.0
_NO_PEAK = 1.5
_UNFAMILIAR = 4.0

_SAME_END = 8.0
"""Ends within 32 ms of each other are the same end."""

_FAINTEST_SLOPE = 0.05
_FLAT_UV = 15.0
_FLAT_SHARE = 0.02
_NOISE_FACTOR = 3.0
_MOST_DOUBT = 7.0
_LEAST_CONFIDENCE = 0.5


@dataclass(frozen=True)
class TWave:
    peak: float
    end: float
    height_uv: float
    """Of the last limb."""
    confidence: float
    """The probability that no other limb ends the T wave."""
    unprompted_end: float
    """The end that this epoch would have given without the earlier ones."""


@dataclass(frozen=True, eq=False)
class _Repolarization:
    """The smoothed wave from the QRS end to the next QRS, above the level of the PR segment."""

    first: int
    wave_uv: Floats
    limbs: list[Limb]
    span_uv: float
    """Its range before the next P wave, baseline included."""
    qrs: Qrs
    next_qrs: float
    rr_s: float


def find_t_wave(
    average: Average, qrs: Qrs, rr_s: float, recent_ends: Sequence[float] = ()
) -> TWave | Reason:
    """`recent_ends` are the `unprompted_end` of this lead's last epochs; they break ties."""
    st_t = _repolarization(average, qrs, rr_s)
    if st_t is None:
        return "t_end_unclear"
    if st_t.span_uv < max(_FLAT_UV, _FLAT_SHARE * qrs.amplitude_uv):
        return "flat_t_wave"
    doubts = {limb: _doubt(limb, st_t) for limb in _candidates(st_t)}
    if not doubts:
        return "t_end_unclear"
    odds = {
        limb: math.exp(-doubt - _UNFAMILIAR * _novelty(limb, recent_ends))
        for limb, doubt in doubts.items()
    }
    last = max(odds, key=odds.__getitem__)
    agreeing = sum(odd for limb, odd in odds.items() if abs(limb.end - last.end) < _SAME_END)
    confidence = agreeing / sum(odds.values())
    if st_t.span_uv < _NOISE_FACTOR * average.noise_uv:
        return "noisy"
    if doubts[last] > _MOST_DOUBT or confidence < _LEAST_CONFIDENCE:
        return "t_end_unclear"
    unprompted = min(doubts, key=doubts.__getitem__)
    return TWave(_peak(last, st_t), _end(last, st_t), last.height_uv, confidence, unprompted.end)


def _repolarization(average: Average, qrs: Qrs, rr_s: float) -> _Repolarization | None:
    onset, first = int(qrs.onset), int(qrs.end) + 1
    wave_uv = average.wave_uv[first : onset + int(average.shortest_cycle) - 2]
    if len(wave_uv) < _SHORTEST_ST_T:
        return None
    wave_uv = smooth(wave_uv, TAPS) - average.wave_uv[onset - 4 : onset].sum() / 4
    limbs = [limb for limb in find_limbs(wave_uv, first) if limb.steepest > first + _S_WAVE_TAIL]
    next_qrs = qrs.onset + average.usual_cycle
    stop = max(
        next_qrs - _P_WAVE_LEAD, onset + _typical_qt_s(rr_s) * RATE_HZ, first + _SHORTEST_ST_T
    )
    before_p_uv = wave_uv[_S_WAVE_TAIL // 2 : int(stop) - first]
    span_uv = float(max(before_p_uv.max(), 0) - min(before_p_uv.min(), 0))
    return _Repolarization(first, wave_uv, limbs, span_uv, qrs, next_qrs, rr_s)


def _typical_qt_s(rr_s: float) -> float:
    return _TYPICAL_QT_S * math.pow(rr_s, _TYPICAL_EXPONENT)


def _candidates(st_t: _Repolarization) -> list[Limb]:
    """The limbs that end in sight, at a possible QT, and are more than a ripple."""
    earliest, latest = (st_t.qrs.onset + qt_s * RATE_HZ for qt_s in _QT_RANGE_S)
    latest = min(latest, st_t.first + len(st_t.wave_uv) - 4)
    timely = [limb for limb in st_t.limbs if earliest < limb.end < latest]
    before_p = [limb for limb in timely if limb.steepest < st_t.next_qrs - _P_WAVE_LEAD]
    steepest_uv = max((abs(limb.slope_uv) for limb in before_p), default=0.0)
    return [limb for limb in timely if abs(limb.slope_uv) > _FAINTEST_SLOPE * steepest_uv]


def _doubt(limb: Limb, st_t: _Repolarization) -> float:
    place = st_t.limbs.index(limb)
    earlier, later = st_t.limbs[:place], st_t.limbs[place + 1 :]
    return (
        _UNTIMELY * _untimeliness(limb, st_t)
        + _OFF_BASELINE * abs(limb.to_uv) / st_t.span_uv
        + _LESSER_REPEAT * _shortfall(limb, earlier)
        + _UNFINISHED * _remainder_uv(later, st_t) / st_t.span_uv
        + _NO_PEAK * (1 - _peakedness(limb, earlier))
    )


def _untimeliness(limb: Limb, st_t: _Repolarization) -> float:
    """How unusual the QT would be for this rate and QRS width."""
    qrs = st_t.qrs
    widening_s = max((qrs.end - qrs.onset) / RATE_HZ - _NARROW_QRS_S, 0) / 2
    qt_s = (limb.end - qrs.onset) / RATE_HZ - widening_s
    return math.log1p((math.log(qt_s / _typical_qt_s(st_t.rr_s)) / _QT_SPREAD) ** 2)


def _shortfall(limb: Limb, earlier: list[Limb]) -> float:
    """A U wave repeats the T wave, smaller; the second hump of a notched T is about as large."""
    alike_uv = [other.height_uv for other in earlier if other.slope_uv * limb.slope_uv > 0]
    return math.log(max([limb.height_uv, *alike_uv]) / limb.height_uv)


def _remainder_uv(later: list[Limb], st_t: _Repolarization) -> float:
    """Once the T wave is over, little happens until the next P wave."""
    p_wave = st_t.next_qrs - _P_WAVE_LEAD + 10
    return max((other.height_uv for other in later if other.steepest < p_wave), default=0.0)


def _peakedness(limb: Limb, earlier: list[Limb]) -> float:
    """The last limb comes down from a peak, so one of the opposite slope leads up to it."""
    return min(max(-earlier[-1].slope_uv / limb.slope_uv, 0), 1) if earlier else 0.0


def _novelty(limb: Limb, recent_ends: Sequence[float]) -> float:
    """The share of recent epochs that ended elsewhere."""
    elsewhere = sum(abs(limb.end - end) > _SAME_END for end in recent_ends)
    return elsewhere / max(len(recent_ends), 3)


def _peak(limb: Limb, st_t: _Repolarization) -> float:
    """The turn from which the limb comes, behind any shoulder."""
    backward_uv = st_t.wave_uv[limb.steepest + 1 - st_t.first :: -1]
    climb = np.diff(backward_uv) * -limb.slope_uv
    turn = int((climb <= 0).argmax())
    if not turn:
        return limb.start
    return limb.steepest + 1.5 - turn - float(climb[turn - 1] / (climb[turn - 1] - climb[turn]))


def _end(limb: Limb, st_t: _Repolarization) -> float:
    """A limb that runs on through the baseline into the next P wave ends at the baseline."""
    overshoot_uv = math.copysign(1, limb.slope_uv) * limb.to_uv
    if limb.end < st_t.next_qrs - _P_ON_T or overshoot_uv < _OVERSHOOT * limb.height_uv:
        return limb.end
    if limb.from_uv * limb.to_uv > 0:
        return limb.end
    run_uv = st_t.wave_uv[limb.start - st_t.first : int(limb.end) + 1 - st_t.first]
    return limb.start + int(np.count_nonzero(run_uv * limb.slope_uv < 0))
