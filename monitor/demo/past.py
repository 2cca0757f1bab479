"""Holds the station back for a moment, while the monitor works through the night so far."""

import asyncio
import json
import time
from collections import Counter

from rich.console import Console
from rich.progress import BarColumn, Progress

from monitor.demo.stories import NOW_S, STORIES

_LONGEST_WAIT_S = 8.0
"""After this a slow machine shows the rest of the past in fast motion."""
_POLL_S = 0.1


class Past:
    def __init__(self) -> None:
        self._deadline = time.monotonic() + _LONGEST_WAIT_S
        self._analysed_s = Counter({story.bed: 0 for story in STORIES})

    def hear(self, message_json: str) -> None:
        message = json.loads(message_json)
        if message["type"] == "epoch":
            self._analysed_s[message["bed"]] = min(NOW_S, round(message["end_s"]))

    async def wait(self) -> None:
        console = Console(stderr=True)
        with Progress(
            "Simulating the night so far",
            BarColumn(),
            console=console,
            transient=True,
            disable=not console.is_terminal,
        ) as progress:
            task = progress.add_task("", total=NOW_S * len(STORIES))
            while not progress.finished and time.monotonic() < self._deadline:
                progress.update(task, completed=self._analysed_s.total())
                await asyncio.sleep(_POLL_S)
