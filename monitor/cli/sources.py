"""Turns the user's SOURCE into an open source."""

import itertools
import re
from collections.abc import Sequence
from pathlib import PurePath

from streams.source import Source

_LONGEST_NAME = 48


def open_source(
    spec: str, leads: Sequence[str] = (), unit: str | None = None, *, wait_s: float = 2.0
) -> Source:
    """Open a file path, `lsl:NAME` or `sim:SCENARIO`. Only LSL comes paced."""
    if spec.startswith("lsl:"):
        from streams.lsl.inlet import open_inlet

        return open_inlet(spec.removeprefix("lsl:"), leads, unit, wait_s=wait_s)
    if spec.startswith("sim:"):
        from simulators.scenarios import open_scenario

        return open_scenario(spec.removeprefix("sim:"), leads)
    from streams.files import open_file

    return open_file(spec, leads, unit)


def bed_names(specs: Sequence[str]) -> list[str]:
    """A different name for each source, taken from its file, stream or scenario."""
    names: list[str] = []
    for spec in specs:
        given = spec[4:] if spec.startswith(("lsl:", "sim:")) else PurePath(spec).stem
        stem = name = re.sub(r"[^\w.-]+", "-", given).strip("-.")[:_LONGEST_NAME] or "bed"
        repeats = itertools.count(2)
        while name in names:
            name = f"{stem}-{next(repeats)}"
        names.append(name)
    return names
