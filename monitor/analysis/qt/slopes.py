"""Smoothing, and the rule by which every boundary is placed: where a slope dies away."""

import numpy as np

from monitor.analysis.frames import RATE_HZ, Floats


def gaussian_taps(sigma_s: float) -> Floats:
    """A Gaussian cannot ring, so it adds no wave of its own before a QRS or after a T wave."""
    sigma = sigma_s * RATE_HZ
    reach = round(3.5 * sigma)
    taps: Floats = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return taps / taps.sum()


def smooth(wave: Floats, taps: Floats) -> Floats:
    """Filter without delay, holding the wave level beyond its ends."""
    reach = len(taps) // 2
    held = np.concatenate([[wave[0]] * reach, wave, [wave[-1]] * reach])
    return np.correlate(held, taps, mode="valid")


def time_to_fade(steepness: Floats, high: float, low: float) -> float:
    """Samples until the steepness first falls to a threshold, averaged from `high` to `low`.

    One threshold would make the boundary jump whenever a small wave came to touch it.
    """
    lowest = np.minimum.accumulate(steepness)
    return float((np.minimum(np.maximum(lowest, low), high) - low).sum() / (high - low))
