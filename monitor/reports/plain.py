"""Tables as plain text, the same in a terminal and in a file."""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

from monitor.reports.table import Table
from streams.text import printable

_PROSE_WIDTH = 100
_LONGEST_TEXT = 2000


def table_text(table: Table) -> str:
    header, *rows = ([_safe(cell) for cell in row] for row in (table.header, *table.rows))
    aligned = [row if len(row) == len(header) else row[:-1] for row in (header, *rows)]
    widths = [
        max(cell_len(row[column]) for row in aligned if column < len(row))
        for column in range(len(header))
    ]
    rule = ["-" * width for width in widths]
    lines = [_line(row, widths, table.text_columns) for row in (header, rule, *rows)]
    lines = [f"{line} *" if row in table.marked else line for row, line in enumerate(lines, -2)]
    return "\n".join(filter(None, [_safe(table.title), *lines, paragraph(table.note)]))


def paragraph(text: str, indent: int = 0) -> str:
    return textwrap.fill(
        _safe(text), _PROSE_WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False
    )


def _line(row: Sequence[str], widths: Sequence[int], text_columns: int) -> str:
    cells = []
    for column, (cell, width) in enumerate(zip(row, widths, strict=False)):
        padding = " " * (width - cell_len(cell))
        is_remark = column == len(row) - 1 < len(widths) - 1
        cells.append(cell + padding if column < text_columns or is_remark else padding + cell)
    return "  ".join(cells).rstrip()


def _safe(text: str) -> str:
    """A minus sign becomes one that other programs read as such."""
    return printable(text, _LONGEST_TEXT).replace("−", "-")
