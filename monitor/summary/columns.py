"""A night's epochs as compact columns, so that days of them take little memory."""

import math
import sys
from array import array
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from monitor.messages.epoch import EpochMessage

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_FIELDS = {
    "start_s": attrgetter("start_s"),
    "end_s": attrgetter("end_s"),
    "hr_bpm": attrgetter("rhythm.hr_bpm"),
    "rr_ms": attrgetter("rhythm.rr_ms"),
    "qt_ms": attrgetter("qt.qt_ms"),
    "qtc_ms": attrgetter("qt.qtc_ms"),
    "tpe_ms": attrgetter("qt.tpe_ms"),
    "qtvi": attrgetter("qtv.qtvi"),
    "qtvi_tangent": attrgetter("qtv.qtvi_tangent"),
    "sdqt_ms": attrgetter("qtv.sdqt_ms"),
    "sdqt_tangent_ms": attrgetter("qtv.sdqt_tangent_ms"),
    "sdnn_ms": attrgetter("qtv.sdnn_ms"),
    "t_amplitude_uv": attrgetter("qtv.t_amplitude_uv"),
    "twa_uv": attrgetter("twa.amplitude_uv"),
    "mma_uv": attrgetter("twa.mma_uv"),
    "significant": attrgetter("twa.significant"),
    "hramf_uv": attrgetter("twa.hramf_uv"),
    "hramf_suitable": attrgetter("twa.hramf_suitable"),
    "window_rr_ms": attrgetter("twa.rr_ms"),
}


class Columns:
    """A missing number is NaN."""

    def __init__(self) -> None:
        self._numbers = {name: array("f") for name in _FIELDS}
        self._formulas: dict[str, array[float]] = {}
        self._event_sets: dict[tuple[str, ...], tuple[str, ...]] = {}
        self._hours = array("f")
        self.stages: list[str] = []
        """Empty text where the epoch is unscored."""
        self.events: list[tuple[str, ...]] = []

    def __len__(self) -> int:
        return len(self.stages)

    def __getitem__(self, name: str) -> Floats:
        return np.array(self._numbers[name], dtype=float)

    def append(self, epoch: EpochMessage) -> None:
        for name, read in _FIELDS.items():
            self._numbers[name].append(_or_nan(read(epoch)))
        self._append_formulas(epoch.qt.qtc or {})
        self._hours.append(epoch.time.hour if epoch.time else math.nan)
        self.events.append(self._event_sets.setdefault(epoch.events, epoch.events))
        self.stages.append(sys.intern(epoch.stage or ""))

    @property
    def duration_s(self) -> Floats:
        return self["end_s"] - self["start_s"]

    @property
    def clock_hour(self) -> Floats:
        return np.array(self._hours, dtype=float)

    @property
    def qtc_by_formula_ms(self) -> dict[str, Floats]:
        return {name: np.array(values, dtype=float) for name, values in self._formulas.items()}

    def _append_formulas(self, qtc_ms: dict[str, float | None]) -> None:
        for name in qtc_ms:
            if name not in self._formulas:
                self._formulas[name] = array("f", [math.nan]) * len(self)
        for name, values in self._formulas.items():
            values.append(_or_nan(qtc_ms.get(name)))


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value
