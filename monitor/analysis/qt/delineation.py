"""From the network's probabilities to marks on one lead's average beat, or a reason for none.

Departure from Kaya and Yilmaz, who step out from a point that the user has clicked by fixed
voltages. Positions are indices into the wave, with fractions.
"""

from dataclasses import dataclass

import numpy as np

from monitor.analysis.frames import RATE_HZ, Floats
from monitor.analysis.qt.average import Average
from monitor.analysis.qt.network import FIRST, POSITIONS, Boundaries
from monitor.analysis.qt.smoothing import gaussian_taps, smooth
from monitor.analysis.results import Reason

_QT_RANGE_S = (0.18, 0.85)

_LEAST_CONFIDENCE = 0.65
"""On LUDB records held back from training, most marks below this were over 25 ms wrong."""

_FLAT_UV = 15.0
_FLAT_SHARE = 0.015
"""An ST-T is flat if its range is below either; the share is of the QRS amplitude."""

_LEAST_TO_NOISE = 6.0
"""The ST-T's range over the noise left in the average."""

_LOBE_SHARE = 0.3
"""A hump with less than this share of the T wave's height is no lobe of it."""

_SHORTEST_ST_T = 20
_S_WAVE_TAIL = 5

_T_TAPS = gaussian_taps(0.014)
"""Leaves a T wave its shape, and little of the noise."""

NEARBY: Floats = np.exp(-(((POSITIONS[:, None] - POSITIONS) / 10) ** 4))
"""How far two positions are the same mark: fully within 25 ms, and not at all beyond 55."""


@dataclass(frozen=True)
class Qrs:
    onset: float
    end: float


@dataclass(frozen=True)
class TWave:
    peak: float
    end: float
    height_uv: float
    confidence: float
    """The probability that it ends there and not with another wave."""


def find_qrs(located: Boundaries) -> Qrs | None:
    """None if the onset is in doubt."""
    onset, confidence = _choose(located.qrs_onset)
    if confidence < _LEAST_CONFIDENCE:
        return None
    return Qrs(onset, _choose(located.qrs_end)[0])


def find_t_wave(average: Average, qrs: Qrs, ends: Floats, support: Floats) -> TWave | Reason:
    """`support` is the odds that other evidence gives each end. It only picks among waves."""
    end, confidence = _choose(ends, support)
    first = int(qrs.end) + _S_WAVE_TAIL
    stop = max(int(end) + 1, first + _SHORTEST_ST_T)
    st_t_uv = smooth(average.wave_uv[first:stop], _T_TAPS)
    height_uv = float(st_t_uv.max() - st_t_uv.min())
    if height_uv < max(_FLAT_UV, _FLAT_SHARE * average.qrs_uv):
        return "flat_t_wave"
    if height_uv < _LEAST_TO_NOISE * average.noise_uv:
        return "noisy"
    shortest, longest = (qt_s * RATE_HZ for qt_s in _QT_RANGE_S)
    possible = shortest < end - qrs.onset < min(longest, average.shortest_cycle)
    if confidence < _LEAST_CONFIDENCE or not possible:
        return "t_end_unclear"
    return TWave(first + _last_peak(st_t_uv[: int(end) + 1 - first]), end, height_uv, confidence)


def _choose(probabilities: Floats, support: Floats | float = 1.0) -> tuple[float, float]:
    """The centre of the likeliest cluster, and its probability."""
    supported = probabilities * support
    clusters = NEARBY @ supported
    best = int(clusters.argmax())
    centre = float(best + FIRST)
    for _ in range(2):
        weights = probabilities * NEARBY[round(centre) - FIRST]
        centre = float(weights @ POSITIONS / weights.sum())
    return centre, float(clusters[best] / supported.sum())


def _last_peak(st_t_uv: Floats) -> float:
    """The tip of the last lobe, which in a notched or biphasic T wave is the second."""
    heights_uv = np.abs(st_t_uv - st_t_uv[-1])
    before, at, after = heights_uv[:-2], heights_uv[1:-1], heights_uv[2:]
    tips = np.flatnonzero((at > before) & (at >= after) & (at > _LOBE_SHARE * heights_uv.max()))
    if not len(tips):
        return float(heights_uv.argmax())
    tip = tips[-1]
    return float(tip + 1 + (before - after)[tip] / (2 * (before - 2 * at + after)[tip]))
