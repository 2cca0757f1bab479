"""A live LSL stream as a source, whose signal time keeps running while the device is silent."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streams.amplitude import AmplitudeCheck
from streams.errors import InputError
from streams.lsl.connection import Connection, StreamLostError
from streams.lsl.device import DeviceLink
from streams.lsl.discovery import REFRESH_S, Sighting, sightings
from streams.lsl.timeline import Timeline
from streams.montage import Montage
from streams.source import Chunk, Source
from streams.text import listing, printable

logger = logging.getLogger(__name__)

OPEN_TIMEOUT_S = 3.0
ALL_ANSWERS_S = 0.3  # streams that answer the same query do so within this of each other
SILENCE_S = 3.0  # longer than the pause between any device's bursts
IN_FLIGHT_S = 1.5  # a silent device's time runs this far behind, for samples still on their way
LAST_CHANCE_S = 0.2  # if it was this process that stood still, its backlog arrives within this
BACKLOG_S = 1.0  # the same for the backlog of a stalled network
CLOCK_STEP_S = 60.0  # a gap this much longer than the real wait is the sender's clock being set


class StreamNotFoundError(InputError):
    """No stream of that name answers, though one may later."""


def open_inlet(
    name: str, leads: Sequence[str] = (), unit: str | None = None, *, wait_s: float
) -> Source:
    """Connect to the one stream called `name`, waiting up to `wait_s` for it to appear."""
    deadline = time.monotonic() + wait_s
    while True:
        try:
            connection, gone_uids = _connect(name)
            montage = connection.description.choose(f"lsl:{printable(name)}", leads, unit)
            connection.start()
            return Inlet(DeviceLink(connection, gone_uids), montage)
        except StreamLostError:
            if time.monotonic() >= deadline:
                raise _not_found(name) from None
            time.sleep(REFRESH_S)


def _connect(name: str) -> tuple[Connection, set[str]]:
    """The connection, and the uids of the streams of this name that are listed but gone."""
    if found := _matches(name):
        newest_at = max(sighting.first_seen_at for sighting in found)
        time.sleep(max(0.0, newest_at + ALL_ANSWERS_S - time.monotonic()))
    connections, gone_uids = [], set()
    for sighting in _matches(name):
        try:
            connections.append(Connection(sighting, OPEN_TIMEOUT_S))
        except StreamLostError:
            gone_uids.add(sighting.description.uid)
    if not connections:
        raise StreamLostError
    # Some programs give their markers the same name as their signal.
    connections = [c for c in connections if not c.description.unfit_reason] or connections[:1]
    if len(connections) > 1:
        each = [
            f"source id '{c.description.source_id}' on {c.description.host}" for c in connections
        ]
        raise InputError(
            f"{len(connections)} LSL streams are called {printable(name)}: {listing(each)}. Give "
            "each device its own stream name, or choose one as lsl:NAME@SOURCE_ID or lsl:NAME@HOST."
        )
    return connections[0], gone_uids


def _matches(name: str) -> list[Sighting]:
    return [sighting for sighting in sightings() if sighting.description.answers_to(name)]


def _not_found(name: str) -> StreamNotFoundError:
    if _matches(name):
        return StreamNotFoundError(
            f"The LSL stream {printable(name)} is announced but does not answer. Check that its "
            "program is running and that no firewall blocks TCP ports 16572 to 17083."
        )
    names = sorted({sighting.description.name for sighting in sightings()})
    return StreamNotFoundError(
        f"No LSL stream is called {printable(name)}. Found: {listing(names[:8]) or 'none'}"
        f"{' and more' if names[8:] else ''}. Start the device's program; if it runs on another "
        "machine, add --lsl-network or --lsl-peer HOST."
    )


class Inlet:
    def __init__(
        self, link: DeviceLink, montage: Montage, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.info = link.description.signal_info(montage)
        self.problem: str | None = None
        self._link, self._montage, self._clock = link, montage, clock
        self._amplitude = AmplitudeCheck(self.info.rate_hz, self.info.leads)
        self._rate_was_reported = False
        self._closed = False
        self._timeline, self._timeline_uid = self._new_timeline(), link.description.uid
        self._offset = 0
        """What turns a position on the timeline into signal time."""
        self._ready: deque[Chunk] = deque()
        self._reached = 0
        """Signal time so far, in samples."""
        self._last_stop = 0
        """Where the last real samples ended."""
        self._heard_at = self._placed_at = self._resumed_at = clock()

    def read(self) -> Chunk | None:
        if self._closed:
            return None
        if not self._ready:
            self._receive()
        if self._ready:
            return self._ready.popleft()
        return Chunk(self._reached, np.empty((0, len(self.info.leads))))

    def close(self) -> None:
        self._closed = True
        self._link.close()

    def _receive(self) -> None:
        overdue = self._clock() - self._heard_at > SILENCE_S
        pulled = self._link.pull(LAST_CHANCE_S if overdue and not self.problem else 0.0)
        if pulled is not None:
            self._take(*pulled)
        elif overdue or not self._link.is_connected:
            self._place(self._timeline.flush())
            self._link.search()
            self._set_problem(self._link.why_silent)
            if overdue:
                silent_s = self._clock() - self._heard_at - IN_FLIGHT_S
                self._reached = max(self._reached, self._last_stop + self._samples(silent_s))

    def _take(self, numbers: NDArray[Any], stamps_s: NDArray[np.float64]) -> None:
        now, description = self._clock(), self._link.description
        if description.uid != self._timeline_uid:
            # A restarted sender's timestamps need not continue, so our own clock sizes the gap.
            self._timeline, self._timeline_uid = self._new_timeline(), description.uid
            lost = self._samples(now - self._heard_at) - len(stamps_s)
            self._offset = max(self._last_stop + max(lost, 1), self._reached)
        if self.problem:
            self._resumed_at = now
        self._set_problem(None)
        self._heard_at = now
        samples_uv = description.to_microvolts(self._montage, numbers)
        self._place(self._timeline.add(samples_uv, stamps_s))
        self._report_doubts(samples_uv)

    def _place(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            self._undo_clock_step(chunk)
            overlap = self._reached - (chunk.start + self._offset)
            if overlap > 0 and not self._is_backlog():
                self._offset += overlap
                overlap = 0
            # Signal time never runs backwards, so what was already given up as a gap stays one.
            if len(samples_uv := chunk.samples_uv[max(overlap, 0) :]):
                self._reached = self._last_stop = chunk.stop + self._offset
                self._ready.append(Chunk(self._reached - len(samples_uv), samples_uv))
        if chunks:
            self._placed_at = self._clock()

    def _is_backlog(self) -> bool:
        """Whether late samples may yet catch up. A replay is never cut, but moved later."""
        just_resumed = self._clock() - self._resumed_at < BACKLOG_S
        return just_resumed and not self._link.description.is_ours

    def _undo_clock_step(self, chunk: Chunk) -> None:
        gap = chunk.start + self._offset - self._last_stop
        waited_s = self._clock() - self._placed_at
        if gap > self._samples(waited_s + CLOCK_STEP_S) and not self._link.description.is_ours:
            logger.warning("The clock of the LSL stream %s jumped.", self._link.description.name)
            self._offset -= gap - max(self._reached - self._last_stop, 1)

    def _report_doubts(self, samples_uv: NDArray[np.float64]) -> None:
        doubts = self._amplitude.add(samples_uv)
        if not self._rate_was_reported and (warning := self._timeline.rate_warning):
            self._rate_was_reported = True
            doubts.append(warning)
        for doubt in doubts:
            logger.warning("lsl:%s: %s", self._link.description.name, doubt)

    def _set_problem(self, problem: str | None) -> None:
        if problem != self.problem:
            logger.info("%s", problem or f"The LSL stream {self._link.description.name} is back.")
        self.problem = problem

    def _new_timeline(self) -> Timeline:
        exact = self._link.description.is_ours
        return Timeline(self.info.rate_hz, len(self.info.leads), exact=exact)

    def _samples(self, duration_s: float) -> int:
        return round(duration_s * self.info.rate_hz)
