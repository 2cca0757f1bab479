"""One of the few lines with which a report opens."""

from typing import NamedTuple


class Finding(NamedTuple):
    topic: str
    headline: str
    detail: str
    flagged: bool = False
