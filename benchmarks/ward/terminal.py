"""The station on a pseudo-terminal, with someone at its keys."""

import contextlib
import os
import subprocess
import termios
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.rig.processes import PATIENCE_S, Process

_ROWS_AND_COLUMNS = (50, 180)
_HELP_KEY, _ONLY_ON_HELP = b"?", b"Heart rate over the last few beats"
_ALARMING = b"Monitor lost"
_SEAM = 100
"""Bytes kept from one read to the next, for words that are split between them."""


class TerminalStation(Process):
    def __init__(self, command: Sequence[object], stem: Path) -> None:
        super().__init__(command, stem, {**os.environ, "TERM": "xterm-256color"})
        self.lost_a_monitor = False
        self._help_shown = threading.Event()

    def start(self) -> None:
        self._keyboard, screen = os.openpty()
        termios.tcsetwinsize(screen, _ROWS_AND_COLUMNS)
        self._child = subprocess.Popen(
            self.command, stdin=screen, stdout=screen, stderr=screen, env=self._env
        )
        os.close(screen)
        threading.Thread(target=self._watch, daemon=True).start()

    def answer_s(self) -> float:
        """From the key for help until help is drawn. The ward is then shown again."""
        self._help_shown.clear()
        pressed_s = time.monotonic()
        os.write(self._keyboard, _HELP_KEY)
        if not self._help_shown.wait(PATIENCE_S):
            raise TimeoutError("The station does not answer its keys.")
        answered_s = time.monotonic()
        os.write(self._keyboard, _HELP_KEY)
        return answered_s - pressed_s

    def _watch(self) -> None:
        drawn = b""
        with contextlib.suppress(OSError):  # This is how a terminal ends.
            while more := os.read(self._keyboard, 65536):
                drawn = drawn[-_SEAM:] + more
                self.lost_a_monitor |= _ALARMING in drawn
                if _ONLY_ON_HELP in drawn:
                    self._help_shown.set()
                    drawn = b""
        os.close(self._keyboard)
