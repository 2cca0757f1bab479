"""Decides which detections are heartbeats. The detector adapts, so it finds some in anything."""

import math
from collections import deque
from enum import Enum, auto

from monitor.analysis.vitals.complexes import Complex, UsualComplex
from monitor.analysis.vitals.rate import RateMeter, Trust
from monitor.analysis.vitals.tachycardia import FAST_INTERVAL_S, TachycardiaWatch

_ABOVE_NOISE = 4.0
_FAR_ABOVE_NOISE = 10.0
"""Strengths of a detection. Peaks of pure noise reach about 3."""

_ALIKE = 0.8
_SAME = 0.9
"""Correlations between complexes."""

_FULL_SIZE = 0.5
_P_WAVE_SIZE = 0.3
"""Steepest slopes, as shares of the usual complex's."""

_STEEPEST_P_WAVE_UV = 150.0
"""A tall P wave, of 250 µV, changes by about 100 µV in 16 ms."""

_SMALLEST_QRS_UV = 25.0
"""The slope of a QRS of about 60 µV."""

_STEADY = 0.1
"""Successive intervals of a steady rhythm differ by less than this share."""

_LONGEST_TAUGHT_INTERVAL_S = 3.5
"""Artefacts that recur more slowly, such as a recorder's card writes, are no sign of a patient."""

_ORGANISED_BEATS = 5
_ORGANISED_INTERVALS_S = (0.4, 1.0)
"""Slower than flutter, yet fast enough for wide complexes and T waves to leave no rest."""


class _Verdict(Enum):
    BEAT = auto()
    DOUBTFUL = auto()
    NOTHING = auto()


class Pulse:
    """What the detections so far say about the heart."""

    def __init__(self, lead_count: int) -> None:
        self.usual = UsualComplex(lead_count)
        self.rate = RateMeter()
        self.tachycardia = TachycardiaWatch()
        self.last_beat_s = -math.inf
        self.last_doubt_s = -math.inf
        self._found_s = (-math.inf, -math.inf)
        self._beats: deque[Complex] = deque(maxlen=_ORGANISED_BEATS + 1)

    def take(self, found: Complex, may_learn: bool) -> bool:
        """Return whether the detection counts as a beat."""
        verdict = self._judge(found)
        self._found_s = (self._found_s[1], found.time_s)
        if verdict is _Verdict.DOUBTFUL:
            self.last_doubt_s = found.time_s
            self.rate.interrupt()
        if verdict is not _Verdict.BEAT:
            return False
        interval_s = found.time_s - self.last_beat_s
        self.last_beat_s = found.time_s
        self._beats.append(found)
        self.rate.add(found.time_s, self._trust(found))
        self.tachycardia.add(found, interval_s, self.usual)
        if interval_s > _LONGEST_TAUGHT_INTERVAL_S:
            self.usual.interrupt()
        elif may_learn and self._is_exemplary(found, interval_s):
            self.usual.teach(found)
        return True

    def is_organised(self, now_s: float) -> bool:
        """Whether the latest beats are the patient's own, at a rate that can carry a pulse."""
        shortest_s, longest_s = _ORGANISED_INTERVALS_S
        if len(self._beats) <= _ORGANISED_BEATS or now_s - self.last_beat_s > longest_s:
            return False
        interval_s = (self.last_beat_s - self._beats[0].time_s) / _ORGANISED_BEATS
        own = sum(self.usual.correlation(beat) >= _ALIKE for beat in self._beats)
        return shortest_s <= interval_s <= longest_s and own >= _ORGANISED_BEATS - 1

    def _judge(self, found: Complex) -> _Verdict:
        usual_uv, strong = self.usual.steepest_uv[found.lead], found.strength >= _ABOVE_NOISE
        if found.steepest_uv < _SMALLEST_QRS_UV or found.is_jolt:
            return _Verdict.NOTHING
        full_size = found.steepest_uv >= _FULL_SIZE * usual_uv
        if self._is_faint(found):
            own = (strong or full_size) and self.usual.correlation(found) >= _ALIKE
            return _Verdict.BEAT if own else _Verdict.NOTHING
        if full_size:
            known = strong or (self.usual.known and self._is_known(found))
            return _Verdict.BEAT if known else _Verdict.DOUBTFUL
        if not strong:
            return _Verdict.DOUBTFUL if self._keeps_time(found) else _Verdict.NOTHING
        known = found.strength >= _FAR_ABOVE_NOISE or self._is_known(found)
        return _Verdict.BEAT if known else _Verdict.DOUBTFUL

    def _is_faint(self, found: Complex) -> bool:
        """It could be a P wave in standstill, or a twitch in the lead with the smallest QRS."""
        if found.steepest_uv >= _STEEPEST_P_WAVE_UV:
            return False
        return found.steepest_uv < _P_WAVE_SIZE * max(self.usual.steepest_uv)

    def _keeps_time(self, found: Complex) -> bool:
        earlier_s, last_s = self._found_s
        return math.isclose(found.time_s - last_s, last_s - earlier_s, rel_tol=_STEADY)

    def _is_known(self, found: Complex) -> bool:
        return found.likeness >= _ALIKE or self.usual.correlation(found) >= _ALIKE

    def _trust(self, beat: Complex) -> Trust:
        if beat.likeness >= _SAME or self.usual.correlation(beat) >= _ALIKE:
            return Trust.CERTAIN
        likely = beat.likeness >= _ALIKE or beat.strength >= _FAR_ABOVE_NOISE
        return Trust.LIKELY if likely else Trust.POSSIBLE

    def _is_exemplary(self, beat: Complex, interval_s: float) -> bool:
        """A new shape is learnt only at a calm rate, so that a tachycardia never becomes usual."""
        if not self.usual.known:
            return beat.likeness >= _ALIKE
        if beat.repetition < _SAME or beat.strength < _ABOVE_NOISE:
            return False
        return interval_s >= FAST_INTERVAL_S or not self.usual.is_narrower_than(beat)
