"""The night's QTc baseline."""

from dataclasses import dataclass, field
from statistics import median


@dataclass
class Baseline:
    """The median QTc of the first measured minutes, which need not be consecutive."""

    qtc_ms: float | None = None
    collected_ms: list[float] = field(default_factory=list)
    collected_s: float = 0.0

    def add(self, qtc_ms: float | None, span_s: float, needed_s: float) -> None:
        if qtc_ms is None or self.qtc_ms is not None:
            return
        self.collected_ms.append(float(qtc_ms))
        self.collected_s += span_s
        if self.collected_s >= needed_s:
            self.qtc_ms = median(self.collected_ms)
