"""The heart-rate adaptive match filter (Burattini et al., section 2.2), on its own scale.

It reads the sinusoid at half the heart rate that alternans adds to the ECG: a tenth or so of the
odd-to-even difference, and less below 70 a minute, where the 0.5 Hz high-pass takes its share.

Departures from the paper, which a test shows to leave the reading as it is:
- The signal is decimated to 25 Hz, which stands in for the 45 Hz low-pass. Only the baseline
  points are read at the full rate.
- A Butterworth filter run both ways is applied as what it amounts to, its squared gain, in the
  frequency domain. That is as stable as second-order sections and needs no design per window.
"""

import numpy as np
from numpy.typing import NDArray

from monitor.analysis.beats.baseline import baseline
from monitor.analysis.frames import RATE_HZ, BeatMatrix, Flags, Floats
from monitor.analysis.twa.series import median
from monitor.analysis.twa.window import StT

ORDER = 6
HIGH_PASS_HZ = 0.5
BAND_WIDTH_HZ = 0.12
BASELINE_POINT_S = 0.07
"""Before R."""
LARGEST_RR_SD_SHARE = 0.1
MOST_REPLACED_BEATS = 10

DECIMATION = 10
SLOW_RATE_HZ = RATE_HZ / DECIMATION

BEAT_START_SHARE = 0.3
"""Of RR, before R: where one beat gives way to the next."""

SETTLING_S = 20.0
"""Zeros added to the window, so that the filter's ringing does not wrap around."""

MARGIN_S = 0.2
"""Of signal before the window's first R, to hold its baseline point."""


def match_filter_uv(
    signal_uv: Floats, start_s: float, beats: BeatMatrix, lead: int, st_t: StT
) -> float | None:
    """The sinusoid's mean amplitude over the window, or None if the window is not suitable.

    `signal_uv` is the lead's continuous signal from `start_s` on.
    """
    first = max(round((beats.time_s[0] - MARGIN_S - start_s) * RATE_HZ), 0)
    samples_uv = signal_uv[first : round((beats.time_s[-1] - start_s) * RATE_HZ)]
    if not _is_suitable(beats, lead) or np.isnan(samples_uv.sum()):
        return None
    beat_s = beats.time_s - start_s - first / RATE_HZ
    rr_s = float(beat_s[-1] - beat_s[0]) / (len(beat_s) - 1)
    time_s, ecg_uv = _preprocess(samples_uv, beat_s)
    ecg_uv = _replace_with_median_beat(time_s, ecg_uv, beat_s, beats.clean[:, lead], rr_s)
    sinusoid_uv = _band_pass(ecg_uv, centre_hz=1 / (2 * rr_s))
    return _amplitude_on_st_t(time_s, sinusoid_uv, beat_s, st_t)


def _is_suitable(beats: BeatMatrix, lead: int) -> bool:
    rr_s = beats.rr_s[1:]
    steady = rr_s.std(ddof=1) <= LARGEST_RR_SD_SHARE * rr_s.mean()
    return bool(steady and np.count_nonzero(~beats.clean[:, lead]) <= MOST_REPLACED_BEATS)


def _preprocess(samples_uv: Floats, beat_s: Floats) -> tuple[Floats, Floats]:
    """High-pass, then take off a cubic spline through the baseline points."""
    time_s, ecg_uv = _decimate(samples_uv)
    line_uv = np.linspace(ecg_uv[0], ecg_uv[-1], len(ecg_uv))
    spectrum, frequency_hz = _spectrum(ecg_uv - line_uv)
    spectrum /= 1 + (frequency_hz / HIGH_PASS_HZ) ** (2 * ORDER)
    drift_uv = line_uv + np.fft.irfft(spectrum)[: len(ecg_uv)]

    point_s = beat_s[beat_s > time_s[0] + BASELINE_POINT_S] - BASELINE_POINT_S
    point_s = point_s[point_s < time_s[-1]]
    point_uv = np.interp(point_s * RATE_HZ, np.arange(len(samples_uv)), samples_uv)
    point_uv -= np.interp(point_s, time_s, drift_uv)
    spline_uv = baseline((point_s - time_s[0]) * SLOW_RATE_HZ, point_uv, len(time_s))
    inside = slice(*np.searchsorted(time_s, point_s[[0, -1]]))
    return time_s[inside], (ecg_uv - drift_uv - spline_uv)[inside]


def _decimate(samples_uv: Floats) -> tuple[Floats, Floats]:
    """With a triangular kernel, whose double zeros fall on what would alias into the band."""
    rows_uv = samples_uv[: len(samples_uv) // DECIMATION * DECIMATION].reshape(-1, DECIMATION)
    rising = np.arange(DECIMATION) / DECIMATION**2
    slow_uv = rows_uv[:-1] @ rising + rows_uv[1:] @ (1 / DECIMATION - rising)
    return np.arange(1, len(rows_uv)) / SLOW_RATE_HZ, slow_uv


def _replace_with_median_beat(
    time_s: Floats, ecg_uv: Floats, beat_s: Floats, clean: Flags, rr_s: float
) -> Floats:
    if clean.all():
        return ecg_uv
    lag_s = np.arange(0, rr_s, 1 / SLOW_RATE_HZ) - BEAT_START_SHARE * rr_s
    median_uv = median(np.interp(beat_s[clean, None] + lag_s, time_s, ecg_uv))
    owner = np.searchsorted(beat_s[1:] + lag_s[0], time_s)
    return np.where(clean[owner], ecg_uv, np.interp(time_s - beat_s[owner], lag_s, median_uv))


def _band_pass(ecg_uv: Floats, centre_hz: float) -> Floats:
    spectrum, frequency_hz = _spectrum(ecg_uv - ecg_uv.mean())
    edges_product_hz2 = centre_hz**2 - (BAND_WIDTH_HZ / 2) ** 2
    detuning = (frequency_hz[1:] - edges_product_hz2 / frequency_hz[1:]) / BAND_WIDTH_HZ
    spectrum[1:] /= 1 + np.square(detuning) ** (ORDER // 2)
    return np.fft.irfft(spectrum)[: len(ecg_uv)]


def _spectrum(ecg_uv: Floats) -> tuple[NDArray[np.complex128], Floats]:
    length = 512 * int(np.ceil((len(ecg_uv) + SETTLING_S * SLOW_RATE_HZ) / 512))
    return np.fft.rfft(ecg_uv, length), np.arange(length // 2 + 1) * (SLOW_RATE_HZ / length)


def _amplitude_on_st_t(time_s: Floats, sinusoid_uv: Floats, beat_s: Floats, st_t: StT) -> float:
    """A beat whose extreme falls outside the ST-T counts as zero."""
    slope = np.diff(sinusoid_uv)
    turns = np.flatnonzero(slope[:-1] * slope[1:] < 0)
    turn_s = time_s[turns] + (0.5 + slope[turns] / (slope[turns] - slope[turns + 1])) / SLOW_RATE_HZ
    after_r_s = turn_s - beat_s[np.searchsorted(beat_s, turn_s) - 1]
    on_st_t = (st_t.start_s <= after_r_s) & (after_r_s <= st_t.end_s)
    return float(np.abs(sinusoid_uv[turns[on_st_t] + 1]).sum() / (len(beat_s) - 1))
