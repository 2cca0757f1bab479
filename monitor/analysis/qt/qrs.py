"""QRS onset and end: where the slope, followed outward from the steep part, dies away.

Departure from Kaya and Yilmaz: thresholds are shares of the beat's own steepest slope, not fixed
voltages, so they hold at any gain. They were fitted on the development records.
Positions are indices into the wave, with fractions.
"""

from dataclasses import dataclass

import numpy as np

from monitor.analysis.frames import WAVE_R, Floats
from monitor.analysis.qt.slopes import gaussian_taps, smooth, time_to_fade

_TAPS = gaussian_taps(0.0056)

_CORE = slice(WAVE_R - 20, WAVE_R + 35)
"""From 80 ms before the fiducial to 140 ms after, since that may be a pacing spike."""

_BACKGROUND = slice(WAVE_R - 50, WAVE_R + 80)
_BACKGROUND_FACTOR = 1.5
"""Thresholds stand this far above the lower quartile of the slopes around the complex."""

_LONGEST_FLANK = 40
"""160 ms: a delta wave, or the slurred end of a bundle branch block."""


@dataclass(frozen=True)
class _Flank:
    """How one side of the complex fades. Slopes are shares of the steepest."""

    steep: float
    high: float
    low: float
    pause: int
    """Samples for which the slope must stay low, since it also passes zero at each wave's tip."""


_ONSET = _Flank(steep=0.5, high=0.06, low=0.005, pause=2)
_END = _Flank(steep=0.3, high=0.08, low=0.03, pause=7)

_ONSET_LAG = 1.25
"""Samples by which the wave is under way when its slope reaches the thresholds."""


@dataclass(frozen=True)
class Qrs:
    onset: float
    end: float
    amplitude_uv: float


def find_qrs(wave_uv: Floats) -> Qrs | None:
    """None if the complex does not rise from a quieter PR segment."""
    steepness = np.abs(np.diff(smooth(wave_uv, _TAPS)))
    steepness /= steepness[_CORE].max()
    around = np.sort(steepness[_BACKGROUND])
    background = _BACKGROUND_FACTOR * float(around[len(around) // 4])
    first = _CORE.start + int((steepness[_CORE] > _ONSET.steep).argmax())
    last = _CORE.stop - 1 - int((steepness[_CORE][::-1] > _END.steep).argmax())
    lead_in = _flank_length(steepness[first::-1], _ONSET, background)
    if lead_in >= 0.8 * _LONGEST_FLANK or background > _END.steep:
        return None
    return Qrs(
        onset=first + 1 - lead_in - _ONSET_LAG,
        end=last + _flank_length(steepness[last:], _END, background),
        amplitude_uv=float(np.ptp(wave_uv[_CORE])),
    )


def _flank_length(outward: Floats, flank: _Flank, background: float) -> float:
    unrest = outward[np.arange(_LONGEST_FLANK)[:, None] + np.arange(flank.pause)].max(axis=1)
    low = max(flank.low + background, float(unrest.min()))
    return time_to_fade(unrest, low + flank.high - flank.low, low)
