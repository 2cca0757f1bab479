"""A stand-in for hardware: it paces any source, and can serve it over LSL."""

import math
import time
from collections.abc import Callable

import numpy as np

from streams.errors import InputError
from streams.source import Chunk, SignalInfo, Source


class Device:
    """Hands out each sample when it is due, and never waits: poll it.

    The first `head_start_s` of signal are due at once, and the clock starts when they have been
    read. While nothing is due, and through a gap, a read gives an empty chunk at the present time.
    """

    def __init__(
        self,
        source: Source,
        speed: float = 1.0,
        *,
        head_start_s: float = 0.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        if not speed > 0:
            raise InputError(f"The speed is {speed:g}, but must be above 0. Real time is 1.")
        self._source = source
        self._samples_per_s = speed * source.info.rate_hz
        self._head_start = round(head_start_s * source.info.rate_hz)
        self._clock = clock
        self._started_s: float | None = None
        self._position = 0
        self._held = Chunk(0, np.empty((0, len(source.info.leads))))

    @property
    def info(self) -> SignalInfo:
        return self._source.info

    @property
    def problem(self) -> str | None:
        return self._source.problem

    def read(self) -> Chunk | None:
        if self._position >= self._held.stop:
            if (chunk := self._source.read()) is None:
                return None
            self._held = chunk
        held = self._held
        stop = int(min(self._due(), held.stop))
        start = min(max(self._position, held.start), stop)
        self._position = stop
        first = max(start - held.start, 0)
        return Chunk(start, held.samples_uv[first : first + stop - start])

    def close(self) -> None:
        self._source.close()

    def _due(self) -> float:
        """How many samples the hardware would have taken by now."""
        if math.isinf(self._samples_per_s):
            return math.inf
        if self._position < self._head_start:
            return self._head_start
        if self._started_s is None:
            self._started_s = self._clock()
        return self._head_start + (self._clock() - self._started_s) * self._samples_per_s
