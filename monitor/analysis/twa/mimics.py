"""What makes the ST-T alternate without being T-wave alternans, and how much it can explain.

- Breathing at half the heart rate scales the whole beat, and moves the baseline between beats.
- An alternating RR moves the T wave, since QT follows the rate.
- Breathing at a quarter of the rate rocks the T wave to either side of its usual place, which
  lowers the usual peak on every second beat.

Each has a witness, a number per beat that true alternans does not make alternate. The witnesses
are read along the course that the alternans took.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.analysis.frames import RATE_HZ, WAVE_R, Flags, Floats
from monitor.analysis.results import Reason
from monitor.analysis.twa.series import beat_to_beat, to_blocks
from monitor.analysis.twa.window import StT

QRS_REACH = 12
"""Samples either side of R: 48 ms."""

BASELINE_POINT_S = 0.07
"""Before R, about where every wave is pinned to zero."""

LONGEST_DIASTOLE_S = 0.3
"""Before R. Up to here the wave holds the P wave and the baseline before it."""

EVIDENT_ERRORS = 3.0
"""A witness counts when its alternation is this many standard errors from zero."""

SUSPECT_ERRORS = 2.0
"""For wander, whose witness is no better a measure of it than the ST-T itself is."""

PANTING_RR_S = 0.6
"""At any faster heart rate, half of it is over 50 breaths a minute."""

QT_CHANGE_PER_RR_CHANGE = 0.25
"""Bazett's slope at 80 a minute. From one beat to the next, real hearts follow far less."""

LARGEST_SHIFT = 3.0
"""In ST-T samples, some 40 ms. Noise on a flat T wave would read as any shift at all."""

WANDER_MARGIN = 1.5
ROCKING_MARGIN = 3.0
"""Rocking blurs the mean T wave, whose bend therefore understates a single beat's."""


@dataclass(frozen=True, eq=False)
class LeadBeats:
    """One lead of the window."""

    waves_uv: Floats
    st_t_uv: Floats
    rr_s: Floats
    usable: Flags

    def mean_wave_uv(self, chosen: Flags) -> Floats:
        return _mean(self.waves_uv, chosen)


@dataclass(frozen=True, eq=False)
class Mimicry:
    """The mimics' part in one lead's even-minus-odd difference."""

    scaling_uv: Floats
    """What the scaling of the whole beat adds along the ST-T, to be taken off."""
    breathing_uv: float
    """How much more breathing could add or hide. It turns the heart's axis, so the T wave may
    swing twice as far as the QRS, or not at all."""
    timing_uv: float
    wander_suspected: bool

    @property
    def doubt_uv(self) -> float:
        return self.breathing_uv + self.timing_uv

    @property
    def reason(self) -> Reason:
        return "alternating_rr" if self.timing_uv > self.breathing_uv else "breathing_at_half_rate"


class Alternation(NamedTuple):
    """A witness's even-minus-odd difference, and its standard error."""

    difference: float
    error: float

    def beyond(self, errors: float) -> float:
        """The difference, or zero if it lies within so many standard errors of zero."""
        return self.difference if abs(self.difference) > errors * self.error else 0.0


def measure_mimicry(lead: LeadBeats, course: Floats, st_t: StT, rr_s: float) -> Mimicry:
    usual_uv = _mean(lead.st_t_uv, lead.usable)
    slope_uv = np.diff(usual_uv)
    before_r = np.arange(QRS_REACH, round(min(rr_s - st_t.end_s, LONGEST_DIASTOLE_S) * RATE_HZ))
    diastole_uv = lead.waves_uv[:, WAVE_R - before_r]
    witnesses = [
        _gain(diastole_uv, lead.usable),
        _gain(lead.waves_uv[:, WAVE_R - QRS_REACH : WAVE_R + QRS_REACH + 1], lead.usable),
        _wander_uv(diastole_uv, before_r / RATE_HZ, rr_s),
        np.where(np.isnan(lead.rr_s), rr_s, lead.rr_s),
        _shift(lead, slope_uv) ** 2,
    ]
    p_gain, qrs_gain, wander, rr, rocking = _alternations(witnesses, lead.usable, course)

    scaling_uv = _breathing_swing(p_gain, qrs_gain, rr_s) * usual_uv
    moved_uv = (
        QT_CHANGE_PER_RR_CHANGE
        * abs(rr.beyond(EVIDENT_ERRORS))
        / st_t.step_s
        * np.abs(slope_uv).max()
    )
    rocked_uv = abs(rocking.difference) / 2 * np.abs(np.diff(slope_uv)).max()
    return Mimicry(
        scaling_uv,
        breathing_uv=float(
            np.abs(scaling_uv).max() + WANDER_MARGIN * abs(wander.beyond(EVIDENT_ERRORS))
        ),
        timing_uv=float(moved_uv + ROCKING_MARGIN * rocked_uv),
        wander_suspected=wander.beyond(SUSPECT_ERRORS) != 0,
    )


def _breathing_swing(p_gain: Alternation, qrs_gain: Alternation, rr_s: float) -> float:
    """The QRS shows it best, but at high rates can alternate by itself, as the P wave does not."""
    alone = abs(qrs_gain.difference - p_gain.difference) > EVIDENT_ERRORS * p_gain.error
    if rr_s < PANTING_RR_S and alone:
        return min(p_gain.beyond(EVIDENT_ERRORS), qrs_gain.beyond(EVIDENT_ERRORS), key=abs)
    return qrs_gain.beyond(EVIDENT_ERRORS)


def _gain(parts_uv: Floats, usable: Flags) -> Floats:
    """Each beat's size against the mean beat's, whatever its baseline."""
    usual_uv = _mean(parts_uv, usable)
    return _amount_of(usual_uv - usual_uv.mean(), parts_uv)


def _wander_uv(diastole_uv: Floats, before_r_s: Floats, rr_s: float) -> Floats:
    """The height of the arch that a wave at half the heart rate leaves between baseline points."""
    return _amount_of(np.sin(np.pi * (before_r_s - BASELINE_POINT_S) / rr_s), diastole_uv)


def _shift(lead: LeadBeats, slope_uv: Floats) -> Floats:
    """How many ST-T samples each T wave lies from those around it."""
    place = _amount_of(slope_uv, lead.st_t_uv[:, 1:] + lead.st_t_uv[:, :-1]) / 2
    shift = beat_to_beat(place[:, None, None], lead.usable[:, None])[: len(place), 0, 0]
    return np.clip(shift, -LARGEST_SHIFT, LARGEST_SHIFT)


def _amount_of(shape: Floats, parts_uv: Floats) -> Floats:
    amount: Floats = parts_uv @ shape / (shape @ shape + np.finfo(float).eps)
    return amount


def _mean(parts_uv: Floats, usable: Flags) -> Floats:
    mean_uv: Floats = parts_uv[usable].sum(axis=0) / np.count_nonzero(usable)
    return mean_uv


def _alternations(witnesses: list[Floats], usable: Flags, course: Floats) -> list[Alternation]:
    blocks = to_blocks(beat_to_beat(np.array(witnesses).T[:, None], usable[:, None]))[:, 0]
    differences = (blocks * course[:, None])[course != 0] / usable.mean()
    errors = differences.std(axis=0, ddof=1) / np.sqrt(len(differences))
    return list(map(Alternation, differences.mean(axis=0).tolist(), errors.tolist()))
