"""Cuts the wave after the QRS into limbs: stretches that run one way, with one steepest point."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.analysis.frames import Floats
from monitor.analysis.qt.slopes import time_to_fade

_SHOULDER = 0.6
"""A limb that eases to this share of its slope and then steepens again is two limbs."""

_FADE_HIGH = 0.7
_FADE_LOW = 0.1
"""Shares of the steepest slope between which a limb ends. Fitted to the cardiologists' T ends."""

_STILL_UV = 1e-6
"""Per sample: a smaller slope is rounding error on a level line."""

_SETTLING = 2.5
"""Samples after its end by which a smoothed limb has reached its final level."""


class Limb(NamedTuple):
    """Positions are indices into the wave."""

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
    """The limbs of a smooth wave whose first sample has the index `first`."""
    slope_uv = np.diff(wave_uv)
    steepness = np.abs(slope_uv)
    limbs = []
    for start, steepest, stop in _runs(slope_uv, steepness):
        top = steepness[steepest]
        if top < _STILL_UV:
            continue
        end = steepest + time_to_fade(steepness[steepest:stop], _FADE_HIGH * top, _FADE_LOW * top)
        from_uv, to_uv = float(wave_uv[start]), float(wave_uv[min(int(end + _SETTLING), stop)])
        limbs.append(
            Limb(
                first + start,
                first + steepest,
                first + end,
                float(slope_uv[steepest]),
                from_uv,
                to_uv,
            )
        )
    return limbs


def _runs(slope_uv: Floats, steepness: Floats) -> list[tuple[int, int, int]]:
    """Start, steepest point and stop of each run between turns and shoulders."""
    turns = slope_uv[1:-1] * slope_uv[:-2] <= 0
    eases = (steepness[1:-1] <= steepness[:-2]) & (steepness[1:-1] < steepness[2:])
    eases &= slope_uv[1:-1] * slope_uv[2:] > 0
    cuts = [0, *(np.flatnonzero(turns | eases) + 1).tolist(), len(slope_uv)]
    runs: list[tuple[int, int, int]] = []
    for start, stop in pairwise(cuts):
        steepest = start + int(steepness[start:stop].argmax())
        if runs and not turns[start - 1]:
            gentler, steeper = sorted((runs[-1][1], steepest), key=steepness.__getitem__)
            if steepness[start] > _SHOULDER * steepness[gentler]:
                start, steepest = runs.pop()[0], steeper
        runs.append((start, steepest, stop))
    return runs
