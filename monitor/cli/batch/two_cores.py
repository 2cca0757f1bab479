"""The engine on two cores: a child process measures the epochs whose beats this one has found.

It is the same code in the same order, so the results are the same. They come one `feed` later,
which suits a recording and not a bed.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any, cast

from monitor.analysis.bedside import BedsideEngine
from monitor.analysis.engine import Due
from monitor.analysis.frames import EPOCH_S
from monitor.analysis.results import AlternansIndex, Epoch, Vitals

_SHORTEST_S = 1800
"""A shorter recording is done before the child has started."""

_PIPE_BYTES = 1 << 19
"""Holds a whole question about one lead, so that asking does not wait."""


@contextmanager
def quickest_engine(duration_s: float | None) -> Iterator[Callable[..., BedsideEngine]]:
    """What makes the engine for a source of this length."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    if duration_s is None or duration_s <= _SHORTEST_S or cores < 2:
        yield BedsideEngine
        return
    with closing(Child()) as child:
        yield partial(TwoCoreEngine, child)


class Child:
    """Answers one question at a time. It ends with its input, also if this process is killed."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            pipesize=_PIPE_BYTES,
            start_new_session=True,  # Ctrl-C is for the parent.
        )

    def ask(self, question: object) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # `answer` reports it.
            pickle.dump(question, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def answer(self) -> Any:
        assert self._process.stdout
        try:
            return pickle.load(self._process.stdout)
        except EOFError:
            status = self._process.wait()
            raise RuntimeError(f"The measuring process ended with status {status}.") from None

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()


class TwoCoreEngine(BedsideEngine):
    def __init__(
        self,
        child: Child,
        rate_hz: float,
        leads: Sequence[str],
        *,
        formula: str,
        clock_start_s: float | None,
    ) -> None:
        super().__init__(rate_hz, leads, formula=formula, clock_start_s=clock_start_s)
        self._front.step_s = EPOCH_S
        self._child = child
        self._waiting: list[Vitals | Due] = []
        child.ask((rate_hz, leads, formula, clock_start_s))
        child.ask([])

    def finish(self) -> list[Vitals | Epoch]:
        return super().finish() + self._complete(())

    def alternans_index(self) -> AlternansIndex:
        """Only after `finish`."""
        self._child.answer()
        self._child.ask(None)
        index = self._child.answer()
        self._child.ask([])
        return cast(AlternansIndex, index)

    def _complete(self, steps: Iterable[Vitals | Due]) -> list[Vitals | Epoch]:
        earlier, self._waiting = self._waiting, list(steps)
        epochs = iter(self._child.answer())
        self._child.ask([step for step in self._waiting if isinstance(step, Due)])
        return [next(epochs) if isinstance(step, Due) else step for step in earlier]


def _serve() -> None:
    questions, answers = sys.stdin.buffer, sys.stdout.buffer
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):  # The parent has gone.
        rate_hz, leads, formula, clock_start_s = pickle.load(questions)
        engine = BedsideEngine(rate_hz, leads, formula=formula, clock_start_s=clock_start_s)
        while True:
            dues = pickle.load(questions)
            answer = engine.alternans_index() if dues is None else engine.measure(dues)
            pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()


if __name__ == "__main__":
    _serve()
