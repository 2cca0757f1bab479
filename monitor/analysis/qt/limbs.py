"""Cuts a smooth wave into limbs: stretches that run one way, with one steepest point."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.analysis.frames import Floats
from monitor.analysis.qt.slopes import time_to_fade

_SHOULDER_SHARE = 0.6
"""A limb that eases to this share of its slope and then steepens again is two limbs."""

_FADE_HIGH = 0.6
_FADE_LOW = 0.2
_FOOT = 1
"""A limb ends `_FOOT` samples after its slope has faded through these shares of the steepest.
Fitted to the cardiologists' T ends in the development records."""

_SETTLING = 2.5
"""Samples after fading by which a smoothed limb has reached its final level."""

_STILL_UV = 1e-6
"""Per sample: a smaller slope is rounding error on a level line."""


class Limb(NamedTuple):
    """Positions are indices into the beat's wave."""

    start: int
    steepest: int
    end: float
    slope_uv: float
    """Per sample at its steepest, with sign."""
    from_uv: float
    to_uv: float

    @property
    def height_uv(self) -> float:
        return abs(self.to_uv - self.from_uv)


def find_limbs(wave_uv: Floats, first: int) -> list[Limb]:
    """The limbs of a wave whose first sample has the index `first`."""
    slopes_uv = wave_uv[1:] - wave_uv[:-1]
    steepness = np.abs(slopes_uv)
    limbs = []
    for start, steepest, stop in _runs(slopes_uv, steepness):
        slope_uv = slopes_uv.item(steepest)
        if (top := abs(slope_uv)) > _STILL_UV:
            fade = time_to_fade(steepness[steepest:stop], _FADE_HIGH * top, _FADE_LOW * top)
            settled = min(int(steepest + fade + _SETTLING), stop)
            marks = (first + start, first + steepest, first + steepest + fade + _FOOT)
            limbs.append(Limb(*marks, slope_uv, wave_uv.item(start), wave_uv.item(settled)))
    return limbs


def _runs(slopes_uv: Floats, steepness: Floats) -> list[tuple[int, int, int]]:
    """Start, steepest point and stop of each run between turns and shoulders."""
    onward = slopes_uv[:-1] * slopes_uv[1:] > 0
    eases = (steepness[1:-1] <= steepness[:-2]) & (steepness[1:-1] < steepness[2:]) & onward[1:]
    cuts = [0, *((~onward[:-1] | eases).nonzero()[0] + 1).tolist(), len(slopes_uv)]
    runs: list[tuple[int, int, int]] = []
    for start, stop in pairwise(cuts):
        steepest = start + int(steepness[start:stop].argmax())
        if runs and onward[start - 1]:
            gentler, steeper = sorted((runs[-1][1], steepest), key=steepness.item)
            if steepness[start] > _SHOULDER_SHARE * steepness[gentler]:
                runs[-1] = (runs[-1][0], steeper, stop)
                continue
        runs.append((start, steepest, stop))
    return runs
