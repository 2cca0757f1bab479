"""What makes the ST-T alternate without being T-wave alternans, and how much it can explain.

True alternans is confined to repolarization. Breathing at half the heart rate also scales the QRS
and moves the baseline between beats, and an alternating RR moves the T wave through QT's
dependence on rate. Each is measured where true alternans is absent, along the same course.
"""

from dataclasses import dataclass

import numpy as np

from monitor.analysis.frames import RATE_HZ, WAVE_R, BeatMatrix, Flags, Floats
from monitor.analysis.results import Reason
from monitor.analysis.twa.series import ST_T_SAMPLES, beat_to_beat, to_blocks
from monitor.analysis.twa.window import StT

QRS = slice(WAVE_R - 12, WAVE_R + 13)
"""48 ms either side of R."""

BASELINE_POINT_S = 0.07
"""Before R, where every wave is pinned to zero."""

EARLIEST_DIASTOLE_S = 0.3
SHORTEST_DIASTOLE_S = 0.04

EVIDENT_ERRORS = 3.0
"""A mimic counts when its alternation is this many standard errors from zero."""

T_SWING_PER_QRS_SWING = 2.0
"""Breathing turns the heart's axis, which can change the T wave more than the QRS."""

QT_CHANGE_PER_RR_CHANGE = 0.25
"""Bazett's slope at 80 a minute. From one beat to the next, real hearts follow far less."""

WANDER_MARGIN = 1.5


@dataclass(frozen=True)
class Mimicry:
    """The most that the mimics could add to the odd-to-even difference, or take from it."""

    breathing_uv: float
    rr_uv: float

    @property
    def total_uv(self) -> float:
        return self.breathing_uv + self.rr_uv

    def reason(self) -> Reason:
        return "alternating_rr" if self.rr_uv > self.breathing_uv else "breathing_at_half_rate"


def measure_mimicry(
    beats: BeatMatrix,
    lead: int,
    usable: Flags,
    mean_st_t_uv: Floats,
    course: Floats,
    st_t: StT,
    rr_s: float,
) -> Mimicry:
    """In one lead, of which `usable` flags the beats."""
    waves_uv = beats.waves_uv[:, lead]
    witnesses = np.stack(
        [_qrs_gain(waves_uv, usable), _wander_uv(waves_uv, st_t, rr_s), beats.rr_s], axis=1
    )
    gain, wander_uv, rr_change_s = _evident_alternation(witnesses, usable, course)
    step_s = (st_t.end_s - st_t.start_s) / (ST_T_SAMPLES - 1)
    steepest_uv_per_s = np.abs(np.diff(mean_st_t_uv)).max() / step_s
    return Mimicry(
        breathing_uv=float(
            T_SWING_PER_QRS_SWING * gain * np.abs(mean_st_t_uv).max() + WANDER_MARGIN * wander_uv
        ),
        rr_uv=float(QT_CHANGE_PER_RR_CHANGE * rr_change_s * steepest_uv_per_s),
    )


def _qrs_gain(waves_uv: Floats, usable: Flags) -> Floats:
    template_uv = waves_uv[usable, QRS].mean(axis=0)
    template_uv -= template_uv.mean()
    gain: Floats = waves_uv[:, QRS] @ template_uv / max(template_uv @ template_uv, 1.0)
    return gain


def _wander_uv(waves_uv: Floats, st_t: StT, rr_s: float) -> Floats:
    """The height of the arch that a wave at half the heart rate leaves between baseline points.

    It is fitted between the last T wave and this beat's baseline point, where there is room.
    """
    earliest_s = min(rr_s - st_t.end_s, EARLIEST_DIASTOLE_S)
    if earliest_s - BASELINE_POINT_S < SHORTEST_DIASTOLE_S:
        return np.zeros(len(waves_uv))
    before = np.arange(round(BASELINE_POINT_S * RATE_HZ), round(earliest_s * RATE_HZ))
    arch = np.sin(np.pi * (before / RATE_HZ - BASELINE_POINT_S) / rr_s)
    height_uv: Floats = waves_uv[:, WAVE_R - before] @ arch / (arch @ arch)
    return height_uv


def _evident_alternation(witnesses: Floats, usable: Flags, course: Floats) -> Floats:
    """The size of each column's odd-to-even difference, or zero where noise could explain it."""
    known = usable[:, None] & np.isfinite(witnesses)
    blocks = to_blocks(beat_to_beat(witnesses[..., None], known))[..., 0]
    differences = (blocks * course[:, None])[course != 0]
    size = np.abs(differences.mean(axis=0))
    error = differences.std(axis=0, ddof=1) / np.sqrt(len(differences))
    return np.where(size > EVIDENT_ERRORS * error, size / usable.mean(), 0.0)
