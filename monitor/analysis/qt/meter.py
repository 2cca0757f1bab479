"""QT, Tp-e and QTc of each epoch."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from monitor.analysis.frames import RATE_HZ, WAVE_R, Stretch
from monitor.analysis.qt.correction import FORMULAS, RateCorrection
from monitor.analysis.results import AverageBeat, Qt


class QtMeter:
    def __init__(self, leads: Sequence[str], formula: str) -> None:
        if formula not in FORMULAS:
            raise ValueError(f"{formula!r} is no QTc formula. Choose from: {', '.join(FORMULAS)}.")
        self._leads = leads
        self._formula = formula
        self._correction = RateCorrection()

    def measure(self, stretch: Stretch) -> tuple[Qt, AverageBeat | None]:
        rhythm, beats = stretch.rhythm, stretch.beats
        if rhythm.reason in ("no_data", "lead_off", "noisy", "ventricular_rhythm"):
            return Qt(reason=rhythm.reason), None
        lead = int(beats.clean.sum(axis=0).argmax())
        waves = beats.waves_uv[beats.clean[:, lead], lead]
        waves = waves[np.isfinite(waves).all(axis=1)]
        if len(waves) < 5 or rhythm.rr_ms is None:
            return Qt(reason="too_few_beats"), None
        wave, rr_s = waves.mean(axis=0), rhythm.rr_ms / 1000
        slope = np.gradient(wave)
        steep = np.abs(slope[WAVE_R - 25 : WAVE_R + 25])
        onset = WAVE_R - 25 + int((steep > 0.05 * steep.max()).argmax())
        first, last = WAVE_R + 30, WAVE_R + max(40, min(180, int(0.6 * rr_s * RATE_HZ)))
        peak = first + int(np.abs(wave[first:last]).argmax())
        if abs(wave[peak]) < 40:
            return Qt(reason="flat_t_wave"), AverageBeat(lead, wave)
        limb = wave[peak : peak + 45] * np.sign(wave[peak])
        end = peak + int((np.linspace(limb[0], limb[-1], len(limb)) - limb).argmax())
        qt_s = (end - onset) / RATE_HZ
        self._correction.learn(qt_s, rr_s)
        qtc = {k: v and 1000 * v for k, v in self._correction.correct(qt_s, rr_s).items()}
        onset_s, peak_s, end_s = ((mark - WAVE_R) / RATE_HZ for mark in (onset, peak, end))
        return (
            Qt(
                1000 * qt_s,
                1000 * (end_s - peak_s),
                qtc[self._formula],
                qtc,
                None,
                self._leads[lead],
            ),
            AverageBeat(lead, wave, onset_s, 0.05, peak_s, end_s),
        )

    def snapshot(self) -> dict[str, Any]:
        return {"version": 1, "correction": asdict(self._correction)}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._correction = RateCorrection(**snapshot["correction"])
