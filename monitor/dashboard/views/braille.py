"""A canvas of braille dots, two across and four down in each cell."""

from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from rich.style import Style
from rich.text import Span, Text

from monitor.dashboard.views.lines import Block

Values = NDArray[np.float64]
Range = tuple[float, float]

_BLANK = 0x2800
_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]], dtype=np.uint8)


class Canvas:
    """A cell has one colour, that of the last thing drawn in it."""

    def __init__(self, width: int, height: int, x_range: Range, y_range: Range) -> None:
        self.width, self.height = max(1, width), max(1, height)
        self.x_range, self.y_range = x_range, y_range
        self._bits = np.zeros((self.height, self.width), dtype=np.uint8)
        self._pens = np.zeros((self.height, self.width), dtype=np.uint8)
        self._styles = [Style()]

    def column_of(self, x: float) -> int:
        return int(self._across(np.array([x]))[0]) // 2

    def row_of(self, y: float) -> int:
        return int(self._down(np.array([y]))[0]) // 4

    def curve(self, x: Values, y: Values, style: Style, *, dotted: bool = False) -> None:
        """Join the points, leaving a gap at each NaN."""
        seen = np.isfinite(y) & (x >= self.x_range[0]) & (x <= self.x_range[1])
        across, down = self._across(x[seen]), self._down(y[seen])
        joined = np.diff(np.flatnonzero(seen), append=-1) == 1
        run = np.diff(across, append=0) * joined
        rise = np.diff(down, append=0) * joined
        steps = np.maximum(np.maximum(np.abs(run), np.abs(rise)), 1)
        point = np.repeat(np.arange(len(steps)), steps)
        share = (np.arange(len(point)) - (np.cumsum(steps) - steps)[point]) / steps[point]
        across = across[point] + np.rint(run[point] * share).astype(np.intp)
        down = down[point] + np.rint(rise[point] * share).astype(np.intp)
        inked = across % 2 == 0 if dotted else slice(None)
        self._ink(across[inked], down[inked], style)

    def level(self, y: float, style: Style) -> None:
        """A dotted horizontal line, if it falls on the canvas, that gives way to other colours."""
        if self.y_range[0] <= y <= self.y_range[1]:
            across = np.arange(0, 2 * self.width, 4)
            is_free = np.array([True, *(each == style for each in self._styles[1:])])
            across = across[is_free[self._pens[self.row_of(y), across // 2]]]
            self._ink(across, self._down(np.full(len(across), y)), style)

    def upright(self, x: float, style: Style) -> None:
        """A dotted vertical line, if it falls on the canvas."""
        if self.x_range[0] <= x <= self.x_range[1]:
            down = np.arange(0, 4 * self.height, 2)
            self._ink(self._across(np.full(len(down), x)), down, style)

    def lines(self) -> Block:
        return [
            self._line(bits, pens)
            for bits, pens in zip(self._bits.tolist(), self._pens.tolist(), strict=True)
        ]

    def _line(self, bits: list[int], pens: list[int]) -> Text:
        spans, start = [], 0
        for pen, cells in groupby(pens):
            stop = start + len(list(cells))
            if pen:
                spans.append(Span(start, stop, self._styles[pen]))
            start = stop
        return Text("".join(chr(_BLANK + cell) if cell else " " for cell in bits), spans=spans)

    def _across(self, x: Values) -> NDArray[np.intp]:
        return _dots(x, self.x_range, 2 * self.width)

    def _down(self, y: Values) -> NDArray[np.intp]:
        return 4 * self.height - 1 - _dots(y, self.y_range, 4 * self.height)

    def _ink(self, across: NDArray[np.intp], down: NDArray[np.intp], style: Style) -> None:
        cells = down // 4, across // 2
        np.bitwise_or.at(self._bits, cells, _DOT_BITS[down % 4, across % 2])
        self._pens[cells] = len(self._styles)
        self._styles.append(style)


def _dots(values: Values, bounds: Range, count: int) -> NDArray[np.intp]:
    return np.rint(np.interp(values, bounds, (0, count - 1))).astype(np.intp)
