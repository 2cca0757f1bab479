"""Keeps a night's ECG recorded for as long as the disk allows, and again once it does."""

import logging
import time
from pathlib import Path

from streams.recording.recorder import Recorder
from streams.source import Chunk, SignalInfo

log = logging.getLogger(__name__)

_RETRY_S = 10.0


class Recording:
    def __init__(self, folder: Path, info: SignalInfo) -> None:
        self.problem: str | None = None
        self._folder = folder
        self._info = info
        self._recorder: Recorder | None = None
        self._retry_at_s = 0.0

    def write(self, chunk: Chunk) -> None:
        try:
            if self._recorder is None and time.monotonic() >= self._retry_at_s:
                self._recorder = Recorder(self._folder, self._info, chunk.start)
            if self._recorder:
                self._recorder.write(chunk)
                if self._recorder.has_written:
                    self.problem = None
        except Exception as error:  # noqa: BLE001 - raised as an alarm; the analysis goes on
            self.problem = _cause(error)
            self._retry_at_s = time.monotonic() + _RETRY_S
            self.close()

    def close(self) -> None:
        recorder, self._recorder = self._recorder, None
        try:
            if recorder:
                recorder.close()
        except Exception as error:  # noqa: BLE001 - the night must still be closed
            log.error("The end of the ECG in %s is not stored: %s.", self._folder, _cause(error))


def _cause(error: Exception) -> str:
    return error.strerror or str(error) if isinstance(error, OSError) else repr(error)
