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


_ONSET = _Flank(steep=0.3, high=0.1, low=0.005, pause=3)
_END = _Flank(steep=0.3, high=0.08, low=0.03, pause=7)

_ONSET_LAG = 1.25
"""Samples by which the wave is under way when its slope reaches the thresholds."""

_PACED_WIDTH = 35
_SPIKE_SEARCH = 15
"""A paced complex lasts 140 ms or more, and the low-pass spreads its spike up to 60 ms ahead."""

_SPIKE_SHARE = 0.15
_SPIKE_SYMMETRY = 0.85
_SPIKE_SHARPNESS = 0.115
"""A tip's height over the samples 4 ms away, as a share of that over those 16 ms away. The
low-pass turns an impulse into 0.12; the heart's own waves are blunter."""


@dataclass(frozen=True)
class Qrs:
    onset: float
    end: float
    amplitude_uv: float
    baseline_uv: float
    """The level of the 16 ms before it."""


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
    onset = first + 1 - lead_in - _ONSET_LAG
    end = last + _flank_length(steepness[last:], _END, background)
    amplitude_uv = float(np.ptp(wave_uv[_CORE]))
    spike = _pacing_spike(wave_uv, int(onset), amplitude_uv) if end - onset > _PACED_WIDTH else None
    return Qrs(
        spike or onset, end, amplitude_uv, float(wave_uv[int(onset) - 4 : int(onset)].sum()) / 4
    )


def _pacing_spike(wave_uv: Floats, start: int, amplitude_uv: float) -> int | None:
    """The tip of an impulse that opens the complex, if there is one."""
    tip = start + 1 + int(np.abs(np.diff(wave_uv[start : start + _SPIKE_SEARCH + 1], 2)).argmax())
    near_uv, far_uv = (wave_uv[tip] - wave_uv[[tip - reach, tip + reach]] for reach in (1, 4))
    height_uv = far_uv.mean()
    if abs(height_uv) < _SPIKE_SHARE * amplitude_uv:
        return None
    sharp = near_uv.mean() / height_uv > _SPIKE_SHARPNESS
    return tip if sharp and (far_uv / height_uv).min() > _SPIKE_SYMMETRY else None


def _flank_length(outward: Floats, flank: _Flank, background: float) -> float:
    unrest = outward[np.arange(_LONGEST_FLANK)[:, None] + np.arange(flank.pause)].max(axis=1)
    low = max(flank.low + background, float(unrest.min()))
    return time_to_fade(unrest, low + flank.high - flank.low, low)
