"""Tells normal beats from ectopic and noisy ones, by shape and by timing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.analysis.beats.arrays import median
from monitor.analysis.beats.template import Match
from monitor.analysis.frames import Flags, Floats

NEIGHBOURS = 8
"""A beat's timing is judged against this many intervals before it."""

_EARLY = 0.85
_PAUSE = 1.2
_VERY_EARLY = 0.7

_TOLERATED_UNLIKENESS = (0.06, 0.2)
"""Bounds on one less the correlation. Between them it follows the scatter of the usual beats."""

_GAIN_RANGE = (0.5, 1.7)


def of_dominant_shape(match: Match, quiet: Flags) -> Flags:
    """Judged in the quiet leads, or in all where none is."""
    likeness, gain = match.likeness(quiet | ~quiet.any(axis=1, keepdims=True))
    near = likeness > 1 - _TOLERATED_UNLIKENESS[1]
    if not near.any():
        return near
    tolerance = np.clip(5 * median(1 - likeness[near]), *_TOLERATED_UNLIKENESS)
    gain = gain / median(gain[near])
    return (likeness > 1 - tolerance) & (gain > _GAIN_RANGE[0]) & (gain < _GAIN_RANGE[1])


def premature(intervals_s: Floats) -> Flags:
    """For each interval but the first `NEIGHBOURS` and the last: whether it ends early.

    Breathing and apnea shorten the interval over several beats. An ectopic beat does it at once,
    and a longer interval follows. An unknown interval is NaN, and makes no beat early.
    """
    windows = sliding_window_view(intervals_s, NEIGHBOURS + 2)
    before, own, after = windows[:, :-2], windows[:, -2], windows[:, -1]
    ordered = np.sort(before, axis=1)
    usual = (ordered[:, NEIGHBOURS // 2 - 1] + ordered[:, NEIGHBOURS // 2]) / 2
    usual = np.where(np.isnan(usual), before[:, -1], usual)
    sudden = own < _EARLY * np.minimum(before[:, -1], usual)
    return (sudden & (after > _PAUSE * own)) | (
        (own < _VERY_EARLY * usual) & (own < _VERY_EARLY * np.maximum(before[:, -1], before[:, -2]))
    )
