"""The one engine behind live monitoring, replay and analysis at full speed."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.analysis.beats import StretchBuilder
from monitor.analysis.frames import DECISION_DELAY_S, EPOCH_S, BeatMatrix, Floats, Seconds, Stretch
from monitor.analysis.front import Front
from monitor.analysis.qt import FORMULAS, QtMeter, VariabilityMeter
from monitor.analysis.results import AlternansIndex, Beat, BeatLabel, Epoch, Vitals
from monitor.analysis.twa import AlternansMeter
from monitor.analysis.vitals import VitalsTracker

_LOWEST_RATE_HZ = 99.0
"""100 Hz, less the drift of a device's clock."""

_LABELS: tuple[BeatLabel, ...] = ("noisy", "normal", "ectopic")


class Due(NamedTuple):
    """An epoch whose beats are found, and which is yet to be measured."""

    stretch: Stretch
    at_s: float


class Engine:
    """Turns one patient's ECG into `Vitals` every second and an `Epoch` every 30 s.

    Its memory is bounded, and its results do not depend on how the samples are chunked.

    Args:
        rate_hz: The sampling rate, from 100 Hz up.
        leads: A name for each lead.
        formula: The correction that gives `qtc_ms`.
        clock_start_s: Seconds after midnight at the first sample, for the alternans index.
    """

    def __init__(
        self,
        rate_hz: float,
        leads: Sequence[str],
        *,
        formula: str = "bazett",
        clock_start_s: float | None = None,
    ) -> None:
        if not _LOWEST_RATE_HZ <= rate_hz < np.inf:
            raise ValueError(
                f"ECG sampled at {rate_hz:g} Hz cannot be analysed. Use 100 Hz or more."
            )
        if isinstance(leads, str) or not leads:
            raise ValueError("Give the leads as a list with one name for each, such as ['II'].")
        if formula not in FORMULAS:
            raise ValueError(
                f"There is no formula {formula!r}. Choose from: {', '.join(FORMULAS)}."
            )
        self._leads = tuple(leads)
        self._front = Front(rate_hz, len(leads))
        self._vitals = VitalsTracker(len(leads))
        self._stretches = StretchBuilder(len(leads))
        self._qt = QtMeter(self._leads, formula)
        self._variability = VariabilityMeter()
        self._alternans = AlternansMeter(self._leads, clock_start_s)
        self._finished = False

    def feed(self, samples_uv: ArrayLike, start: int | None = None) -> list[Vitals | Epoch]:
        """Take the next samples and return what they complete, in order of time.

        Args:
            samples_uv: Microvolts, of shape (samples, leads); one lead may be flat. NaN is invalid.
            start: Index of the first sample, if there may be a gap before it.
        """
        if self._finished:
            raise ValueError("This engine has finished its recording. Make a new one.")
        if start is not None and start < self._front.position:
            raise ValueError(f"Sample {start} is past: the next is {self._front.position}.")
        return self._complete(self._follow(self._front.feed(self._as_columns(samples_uv), start)))

    def finish(self) -> list[Vitals | Epoch]:
        """End the recording and return what was still open. The last epoch may be shorter."""
        self._finished = True
        end_s = self._front.time_s
        steps = list(self._follow(self._front.finish(), end_s))
        if stretch := self._stretches.finish(end_s):
            steps.append(Due(stretch, end_s))
        return self._complete(steps)

    def alternans_index(self) -> AlternansIndex:
        """The index of average alternans of the night so far."""
        return self._alternans.index()

    def _as_columns(self, samples_uv: ArrayLike) -> Floats:
        columns = np.asarray(samples_uv, dtype=np.float64)
        if columns.ndim == 1 and (len(self._leads) == 1 or not columns.size):
            return columns.reshape(-1, len(self._leads))
        if columns.shape[1:] != (len(self._leads),):
            raise ValueError(
                f"Samples must have the shape (samples, {len(self._leads)}), not {columns.shape}."
            )
        return columns

    def _follow(self, blocks: Iterable[Seconds], end_s: float = np.inf) -> Iterator[Vitals | Due]:
        for seconds in blocks:
            self._observe(seconds)
            vitals = self._vitals.update(seconds)
            # The seconds at a recording's end lack the later signal that a judgement needs.
            yield from (second for second in vitals if second.at_s <= end_s)
            if stretch := self._stretches.add(seconds, vitals, end_s):
                yield Due(stretch, min(stretch.end_s + DECISION_DELAY_S, end_s))

    def _complete(self, steps: Iterable[Vitals | Due]) -> list[Vitals | Epoch]:
        return [self._measure(*step) if isinstance(step, Due) else step for step in steps]

    def _observe(self, seconds: Seconds) -> None:
        """For a subclass that wants the signal too."""

    def _measure(self, stretch: Stretch, at_s: float) -> Epoch:
        qt, average = self._qt.measure(stretch)
        twa, overlay = self._alternans.measure(stretch, average)
        return Epoch(
            seq=int(stretch.start_s) // EPOCH_S,
            start_s=stretch.start_s,
            end_s=stretch.end_s,
            at_s=at_s,
            rhythm=stretch.rhythm,
            qt=qt,
            qtv=self._variability.measure(stretch, average),
            twa=twa,
            quality=dict(zip(self._leads, stretch.quality.tolist(), strict=True)),
            beats=_labelled(stretch.beats),
            average=average,
            overlay=overlay,
        )


def _labelled(beats: BeatMatrix) -> tuple[Beat, ...]:
    kinds = (beats.normal + 2 * beats.ectopic).tolist()
    return tuple(map(Beat, beats.time_s.tolist(), (_LABELS[kind] for kind in kinds)))
