"""Signal quality, for each beat in each lead."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.analysis.beats.arrays import median
from monitor.analysis.frames import RATE_HZ, WAVE_R, Flags, Floats, Indices

_SMALLEST_QRS_UV = 60.0
"""Peak to peak. A lead that shows less is off, or lies across the heart's axis."""

_NEAR = 75
"""Noise is judged within 300 ms of a beat."""

_NOISY_SHARE = 0.06
"""Of the QRS amplitude: the median bend of the trace at which its shape is no longer evidence."""

_OUTLIER_FACTOR = 3.0
_HARMLESS_UV = 40.0
_HARMLESS_SHARE = 0.05
_SPOILT_UV = 150.0
_SPOILT_SHARE = 0.3


def quiet_leads(signal_uv: Floats, marks: Indices, complexes_uv: Floats) -> Flags:
    """Per beat and lead: whether the complex stands clear of the noise around it."""
    around_uv = sliding_window_view(signal_uv, 2 * _NEAR + 1, axis=1)[:, marks - _NEAR, ::3]
    bends_uv = np.abs(around_uv[..., 2:] - 2 * around_uv[..., 1:-1] + around_uv[..., :-2])
    noise_uv = np.sort(bends_uv, axis=2)[..., bends_uv.shape[2] // 2].T
    amplitude_uv = np.ptp(complexes_uv, axis=2)
    quiet: Flags = (amplitude_uv > _SMALLEST_QRS_UV) & (
        noise_uv < _NOISY_SHARE * amplitude_uv + 20.0
    )
    return quiet


def clean_waves(waves_uv: Floats, normal: Flags, rr_s: float) -> Flags:
    """Per beat and lead: whether a normal beat follows its fellows from PR segment to T wave."""
    clean = np.zeros(waves_uv.shape[:2], dtype=bool)
    stop = WAVE_R + round(min(0.6, 0.6 * rr_s) * RATE_HZ)
    for lead in range(waves_uv.shape[1]):
        spans_uv = waves_uv[:, lead, WAVE_R - 24 : stop : 2]
        amplitudes_uv = np.ptp(spans_uv, axis=1)
        judged = normal & (amplitudes_uv > _SMALLEST_QRS_UV)
        if judged.sum() >= 3:
            clean[judged, lead] = _follow_their_median(spans_uv[judged])
    return clean


def _follow_their_median(spans_uv: Floats) -> Flags:
    usual_uv = median(spans_uv)
    amplitude_uv = np.ptp(usual_uv)
    if amplitude_uv < _SMALLEST_QRS_UV:
        return np.zeros(len(spans_uv), dtype=bool)
    errors_uv = np.sqrt(((spans_uv - usual_uv) ** 2).mean(axis=1))
    # With large alternans the median is one of the two beats. Judging by the 60th percentile
    # then takes the other as usual too.
    typical_uv = np.sort(errors_uv)[int(0.6 * len(errors_uv))]
    limit_uv = max(_OUTLIER_FACTOR * typical_uv, _HARMLESS_UV, _HARMLESS_SHARE * amplitude_uv)
    follows: Flags = errors_uv < min(limit_uv, max(_SPOILT_UV, _SPOILT_SHARE * amplitude_uv))
    return follows
