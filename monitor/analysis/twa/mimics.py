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

from monitor.analysis.frames import RATE_HZ, WAVE_R, WAVE_TIMES_S, Flags, Floats
from monitor.analysis.results import Reason
from monitor.analysis.twa.courses import by_beat
from monitor.analysis.twa.series import ALTERNATION, TINY, beat_to_beat, mean_beat_uv, to_blocks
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
"""Enough where another sign points the same way: for the P wave beside the QRS, and for wander
that bends the ST-T as it was seen to alternate."""

PANTING_RR_S = 0.6
"""At any faster heart rate, half of it is over 50 breaths a minute."""

QT_CHANGE_PER_RR_CHANGE = 0.25
"""Bazett's slope at 80 a minute: the most that a T wave follows one interval."""

LEAST_SCATTER_UV = 1.0
"""Of the ST-T about its regression on RR. A signal without noise must not make it look exact."""

LARGEST_SHIFT = 3.0
"""In ST-T samples, some 40 ms. Noise on a flat T wave would read as any shift at all."""

_RR = 3
"""Its place among the witnesses."""

WANDER_MARGIN = 1.5
ROCKING_MARGIN = 3.0
"""Rocking blurs the mean T wave, whose bend therefore understates a single beat's."""


@dataclass(frozen=True, eq=False)
class LeadBeats:
    """One lead of the window."""

    waves_uv: Floats
    rr_s: Floats
    usable: Flags
    usual_st_t_uv: Floats
    changes_uv: Floats
    """Of the ST-T, from `series.beat_to_beat`."""


@dataclass(frozen=True, eq=False)
class Mimicry:
    """The mimics' part in one lead's even-minus-odd difference."""

    scaling_uv: Floats
    """What the scaling of the whole beat adds along the ST-T, to be taken off."""
    breathing_uv: float
    """How much more breathing could add or hide. It turns the heart's axis, so the T wave may
    swing twice as far as the QRS, or not at all."""
    timing_uv: float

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


def measure_mimicry(
    lead: LeadBeats, course: Floats, waveform_uv: Floats, st_t: StT, rr_s: float
) -> Mimicry:
    """What mimics can add to the `waveform_uv` that was found along `course`."""
    slope_uv = np.diff(lead.usual_st_t_uv)
    changes = beat_to_beat(_witnesses(lead, slope_uv, st_t, rr_s)[:, None], lead.usable[:, None])
    p_gain, qrs_gain, wander, rr, rocking = _alternations(changes[:, 0], lead.usable, course)

    scaling_uv = _breathing_swing(p_gain, qrs_gain, rr_s) * lead.usual_st_t_uv
    bends_alike = wander.difference * float((waveform_uv - scaling_uv).sum()) > 0
    wander_uv = abs(wander.beyond(SUSPECT_ERRORS if bends_alike else EVIDENT_ERRORS))
    moved_uv = 0.0
    if rr.beyond(EVIDENT_ERRORS):
        bazett_uv_per_s = QT_CHANGE_PER_RR_CHANGE * np.abs(slope_uv).max() / st_t.step_s
        own_uv_per_s = _response_to_rr(lead, changes[:, 0, _RR], course)
        moved_uv = abs(rr.difference) * min(bazett_uv_per_s, own_uv_per_s)
    rocked_uv = abs(rocking.difference) / 2 * np.abs(np.diff(slope_uv)).max()
    return Mimicry(
        scaling_uv,
        breathing_uv=float(np.abs(scaling_uv).max() + WANDER_MARGIN * wander_uv),
        timing_uv=float(moved_uv + ROCKING_MARGIN * rocked_uv),
    )


def _witnesses(lead: LeadBeats, slope_uv: Floats, st_t: StT, rr_s: float) -> Floats:
    """Per beat: the size of the P wave and of the QRS, wander, RR, and the T wave's rocking."""
    earliest = WAVE_R - round(min(rr_s - st_t.end_s, LONGEST_DIASTOLE_S) * RATE_HZ) + 1
    diastole = slice(earliest, WAVE_R - QRS_REACH + 1)
    qrs_uv = lead.waves_uv[:, WAVE_R - QRS_REACH : WAVE_R + QRS_REACH + 1]
    # What a wave at half the heart rate leaves before the QRS, if its arch over the ST-T is 1.
    arch = np.sin(np.pi / rr_s * (WAVE_TIMES_S[diastole] + BASELINE_POINT_S))
    changes_uv = lead.changes_uv[: len(lead.usable)]
    shift = _amount_of(slope_uv, changes_uv[:, 1:] + changes_uv[:, :-1]) / 2
    return np.array(
        [
            _gain(lead.waves_uv[:, diastole], lead.usable),
            _gain(qrs_uv, lead.usable),
            _amount_of(arch, lead.waves_uv[:, diastole]),
            np.where(np.isnan(lead.rr_s), rr_s, lead.rr_s),
            np.minimum(shift**2, LARGEST_SHIFT**2),
        ]
    ).T


def _response_to_rr(lead: LeadBeats, rr_changes_s: Floats, course: Floats) -> float:
    """The most that this heart's ST-T may change, in µV, for each second of change in RR.

    It is read from the changes that do not alternate, and is huge where there are none.
    """
    pattern = ALTERNATION * by_beat(course) * (rr_changes_s != 0)
    rr_s = rr_changes_s - pattern * _amount_of(pattern, rr_changes_s)
    st_t_uv = lead.changes_uv - np.outer(pattern, _amount_of(pattern, lead.changes_uv.T))
    response = _amount_of(rr_s, st_t_uv.T)
    scatter_uv = (st_t_uv - np.outer(rr_s, response)).std(axis=0) + LEAST_SCATTER_UV
    error = scatter_uv / np.sqrt(rr_s @ rr_s + TINY)
    return float((np.abs(response) + EVIDENT_ERRORS * error).max())


def _breathing_swing(p_gain: Alternation, qrs_gain: Alternation, rr_s: float) -> float:
    """The QRS shows it best, but at high rates can alternate by itself, as the P wave does not."""
    if rr_s < PANTING_RR_S:
        return min(p_gain.beyond(SUSPECT_ERRORS), qrs_gain.beyond(EVIDENT_ERRORS), key=abs)
    return qrs_gain.beyond(EVIDENT_ERRORS)


def _gain(parts_uv: Floats, usable: Flags) -> Floats:
    """Each beat's size against the mean beat's, whatever its baseline."""
    usual_uv = mean_beat_uv(parts_uv, usable)
    return _amount_of(usual_uv - usual_uv.sum() / len(usual_uv), parts_uv)


def _amount_of(shape: Floats, parts_uv: Floats) -> Floats:
    amount: Floats = parts_uv @ shape / (shape @ shape + TINY)
    return amount


def _alternations(changes: Floats, usable: Flags, course: Floats) -> list[Alternation]:
    blocks = (to_blocks(changes) * course[:, None])[course != 0]
    blocks *= len(usable) / np.count_nonzero(usable)
    count = len(blocks)
    differences = blocks.sum(axis=0) / count
    errors = np.sqrt(np.square(blocks - differences).sum(axis=0) / (count * (count - 1)))
    return list(map(Alternation, differences.tolist(), errors.tolist()))
