"""A table that is ready to show, on a page or in a terminal."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    """A row shorter than the header ends in a remark that spans the remaining columns."""
    note: str = ""
    text_columns: int = 1
    """How many columns, from the left, hold words and not numbers."""
    marked: Collection[int] = ()
    """The rows that stand out, counted from 0."""
