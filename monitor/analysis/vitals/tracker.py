"""Joins each second's signal and beats into its vitals."""

from collections import deque

import numpy as np

from monitor.analysis.frames import DECISION_DELAY_S, RATE_HZ, Seconds
from monitor.analysis.results import Vitals


class VitalsTracker:
    def __init__(self, lead_count: int) -> None:
        self._lead_count = lead_count
        self._beats_s: deque[float] = deque(maxlen=6)

    def update(self, seconds: Seconds) -> list[Vitals]:
        spans_uv = np.ptp(seconds.smooth_uv.reshape(self._lead_count, -1, RATE_HZ), axis=2)
        vitals = []
        for index, live in enumerate((spans_uv > 1).any(axis=0)):
            second = seconds.first_s + index
            at_s = float(second + 1 + DECISION_DELAY_S)
            beats = self._beats_s
            beats += [
                found.sample / RATE_HZ
                for found in seconds.detections
                if found.sample // RATE_HZ == second and found.strength > 4
            ]
            if not live or not beats:
                beats.clear()
                vitals.append(Vitals(at_s, "lead_off" if seconds.received[index] else "no_data"))
                continue
            rate = 60 * (len(beats) - 1) / (beats[-1] - beats[0]) if len(beats) > 2 else None
            vitals.append(Vitals(at_s, "ok", rate, second + 1 - beats[-1]))
        return vitals
