"""Notices a unit that is wrong by a factor of 1,000 or more.

Only stretches with the shape of an ECG are judged, so that loose electrodes, mains hum and a
converter's own noise say nothing about the unit.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

# Real complexes span about 0.1 to 10 mV, so a factor of 1,000 puts any of them outside these.
MIN_PLAUSIBLE_UV = 20.0
MAX_PLAUSIBLE_UV = 50_000.0
PIECE_S = 2.0  # holds a beat at any rate from 30 a minute
PIECES_PER_WINDOW = 4
WINDOWS_PER_VERDICT = 3
SLOPE_SPAN_S = 0.02  # about one stroke of a QRS complex, and a whole cycle of 50-Hz hum
MIN_SLOPE_KURTOSIS = 5.0  # noise has 3 and hum 1.5; QRS complexes give 10 or more
MAX_PIECE_RATIO = 2.0  # beats repeat at one size, and artefacts do not
MIN_LEVELS = 16  # fewer distinct values are a converter flickering


class AmplitudeCheck:
    """Judges each lead once, as soon as it has shown enough ECG."""

    def __init__(self, rate_hz: float, leads: Sequence[str]) -> None:
        self._leads = leads
        self._window_length = round(PIECE_S * rate_hz) * PIECES_PER_WINDOW
        self._slope_span = round(SLOPE_SPAN_S * rate_hz)
        self._waiting_uv = np.empty((0, len(leads)))
        self._heights_uv: dict[int, list[float]] = {column: [] for column in range(len(leads))}

    @property
    def finished(self) -> bool:
        return not self._heights_uv

    def add(self, samples_uv: NDArray[np.float64]) -> list[str]:
        """Return a sentence if these samples show that leads have an implausible size."""
        if self.finished:
            return []
        self._waiting_uv = np.concatenate([self._waiting_uv, samples_uv])
        while len(self._waiting_uv) >= self._window_length:
            window_uv, self._waiting_uv = np.split(self._waiting_uv, [self._window_length])
            for column, heights_uv in self._heights_uv.items():
                if len(heights_uv) < WINDOWS_PER_VERDICT:
                    heights_uv += self._beat_height(window_uv[:, column])
        return self._judge(WINDOWS_PER_VERDICT)

    def conclude(self) -> list[str]:
        """Judge the remaining leads on what little there was, at the end of a short recording."""
        return self._judge(1)

    def _judge(self, windows: int) -> list[str]:
        ready = [column for column, found in self._heights_uv.items() if len(found) >= windows]
        heights_uv = {self._leads[c]: float(np.median(self._heights_uv.pop(c))) for c in ready}
        wrong = {
            lead: height_uv
            for lead, height_uv in heights_uv.items()
            if not MIN_PLAUSIBLE_UV <= height_uv <= MAX_PLAUSIBLE_UV
        }
        if not wrong:
            return []
        return [
            f"In the stated unit the beats of {', '.join(wrong)} are "
            f"{max(wrong.values()) / 1000:.2g} mV high, where about 1 mV is usual, so the unit is "
            "probably wrong and every microvolt value false; give the true one with --unit."
        ]

    def _beat_height(self, window_uv: NDArray[np.float64]) -> list[float]:
        """The height of the window's beats, or nothing if it does not look like ECG."""
        heights_uv = np.ptp(window_uv.reshape(PIECES_PER_WINDOW, -1), axis=1)
        if not 0 < heights_uv.max() <= MAX_PIECE_RATIO * heights_uv.min():
            return []
        slopes = (window_uv[self._slope_span :] - window_uv[: -self._slope_span]) / heights_uv.max()
        power = slopes**2
        spiky = np.mean(power**2) > MIN_SLOPE_KURTOSIS * np.mean(power) ** 2
        if not spiky or len(np.unique(window_uv)) < MIN_LEVELS:
            return []
        return [float(np.median(heights_uv))]
