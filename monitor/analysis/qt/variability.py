"""QT variability over the last 300 s (Viigimäe)."""

from collections import deque

import numpy as np

from monitor.analysis.frames import RATE_HZ, WAVE_R, BeatMatrix, Stretch
from monitor.analysis.results import AverageBeat, Qtv


class VariabilityMeter:
    def __init__(self) -> None:
        self._window: deque[BeatMatrix] = deque(maxlen=10)

    def measure(self, stretch: Stretch, average: AverageBeat | None) -> Qtv:
        self._window.append(stretch.beats)
        window_s = 30.0 * len(self._window)
        if stretch.rhythm.reason or window_s < 300:
            return Qtv(window_s=window_s, reason=stretch.rhythm.reason or "collecting")
        if not (average and average.t_peak_s and average.t_end_s and average.qrs_onset_s):
            return Qtv(window_s=window_s, reason="t_end_unclear")
        lead = average.lead
        span = slice(
            WAVE_R + int((average.t_peak_s - 0.06) * RATE_HZ),
            WAVE_R + int(average.t_end_s * RATE_HZ),
        )
        waves = np.concatenate([b.waves_uv[b.clean[:, lead], lead, span] for b in self._window])
        rr_s = np.concatenate([b.rr_s[b.clean[:, lead]] for b in self._window])
        whole = np.isfinite(waves).all(axis=1) & np.isfinite(rr_s)
        waves, rr_s = waves[whole], rr_s[whole]
        if len(waves) < 100 or rr_s.std() < 0.001:
            return Qtv(window_s=window_s, reason="too_few_beats")
        template = waves.mean(axis=0)
        basis = np.stack([template, -np.gradient(template) * RATE_HZ, np.ones_like(template)])
        qt_s = average.t_end_s - average.qrs_onset_s + (waves @ np.linalg.pinv(basis))[:, 1]
        qtvi = 2 * np.log10(qt_s.std() / qt_s.mean() / (rr_s.std() / rr_s.mean()))
        return Qtv(
            float(qtvi), float(1000 * qt_s.std()), float(1000 * rr_s.std()), window_s=window_s
        )
