"""A bed fed by a stream. A night begins with the first sample, and outlives restarts."""

import dataclasses
import logging
import time
from collections.abc import Callable
from datetime import datetime, timedelta

from monitor.config import BedConfig
from monitor.service.bed import Bed
from monitor.service.kept_night import KeptNight, signal_info
from monitor.service.live_feed import LiveFeed
from monitor.service.nights import RESUME_WITHIN_S, Nights
from streams.errors import InputError
from streams.source import Chunk, SignalInfo, Source

log = logging.getLogger(__name__)


class LiveBed(Bed):
    """Between patients, `current` is a waiting night that only carries technical alarms."""

    def __init__(self, config: BedConfig, nights: Nights, open_source: Callable[[], Source]):
        super().__init__(config, nights)
        self._live = LiveFeed(config.name, open_source)
        self._waiting_since_s: float | None = None
        self._heard_s = 0.0
        """The night's signal time at the last sample."""

    @property
    def problem(self) -> str | None:
        return self._live.problem

    def prepare(self) -> InputError | None:
        return self._live.try_now()

    def start(self, *, new_night: bool) -> None:
        if resumed := self.nights.take_up(resume=not new_night):
            self.current, self._heard_s = resumed
            self._position = round(resumed.at_s * resumed.night.setup.rate_hz)
            self._live.expect(signal_info(resumed.night.setup), resumed.at_s)

    def stop(self) -> None:
        """The night stays open, because the monitor may only be restarting."""
        with self._guarded():
            if self.current:
                self.current.stop_recording()
                self.current.save_checkpoint()
            if self.current and self._waiting_since_s is None:
                log.info(
                    "Bed %r: night %s is stored, and resumes if the bed is back within %d minutes.",
                    self.config.name,
                    self.current.journal.night_id,
                    RESUME_WITHIN_S // 60,
                )
        self._live.close()

    def _advance(self) -> None:
        if self.current is None:
            self.current = self.nights.begin_waiting()
            self._waiting_since_s = time.monotonic()
        chunk = self._live.read()
        if self._waiting_since_s is None:
            if chunk:
                self._watch(self.current, chunk)
        elif chunk and len(chunk.samples_uv) and self._live.info:
            self._watch(self._begin(self.current, self._live.info, chunk), chunk)
        else:
            self._wait(self.current, time.monotonic() - self._waiting_since_s)

    def _wait(self, waiting: KeptNight, waited_s: float) -> None:
        if self.problem or waited_s >= self.config.limits.no_data_delay_s:
            waiting.report_faults({"no_data": self.problem or "The stream sends no samples."})

    def _begin(self, waiting: KeptNight, info: SignalInfo, first: Chunk) -> KeptNight:
        if first.start or info.start_time is None:
            length = timedelta(seconds=len(first.samples_uv) / info.rate_hz)
            info = dataclasses.replace(info, start_time=datetime.now().astimezone() - length)
        self.current = self.nights.begin(info, self.nights.live_sleep(info))
        self._waiting_since_s = None
        self._night_start = self._position = first.start
        _end_alarms(waiting)
        return self.current

    def _watch(self, kept: KeptNight, chunk: Chunk) -> None:
        at_s = (chunk.stop - self._night_start) / kept.setup.rate_hz
        if len(chunk.samples_uv):
            self._heard_s = at_s
        if self._live.info:
            kept.learn(self._live.info)
        self._feed(kept, chunk)
        if at_s - self._heard_s > RESUME_WITHIN_S and not _has_urgent_alarm(kept):
            self._close_night(kept)
            self.current = None

    def _begin_anew(self) -> None:
        if self.current is None:
            return
        vitals = self.current.night.vitals
        if self._waiting_since_s is None:
            self._close_night(self.current)
        else:
            _end_alarms(self.current)
        self.current = None
        # Only a person may move a bed to another device, and this is how they do it.
        if self.problem or vitals is None or vitals.signal == "no_data":
            self._live.forget_device()


def _end_alarms(waiting: KeptNight) -> None:
    waiting.report_faults(dict.fromkeys(alarm.code for alarm in waiting.night.active_alarms))


def _has_urgent_alarm(kept: KeptNight) -> bool:
    """Closing the night would take a latched alarm off the screen before anyone has seen it."""
    return any(alarm.priority == "high" for alarm in kept.night.active_alarms)
