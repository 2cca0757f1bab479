"""Turns the signals that ask a program to end into an orderly stop."""

import asyncio
import contextlib
import signal
import threading
from collections.abc import Iterator

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


@contextlib.contextmanager
def stop_requests() -> Iterator[asyncio.Event]:
    """The first signal sets the event. A second Ctrl-C ends the process on the spot."""
    requested = asyncio.Event()
    loop = asyncio.get_running_loop()

    def request(number: int, _frame: object) -> None:
        if number == signal.SIGINT and requested.is_set():
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        loop.call_soon_threadsafe(requested.set)

    numbers = _SIGNALS if threading.current_thread() is threading.main_thread() else []
    earlier = {number: signal.signal(number, request) for number in numbers if _is_wanted(number)}
    try:
        yield requested
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _is_wanted(number: signal.Signals) -> bool:
    """Under `nohup`, a closed terminal must not end the monitor."""
    return number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
