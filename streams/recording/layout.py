"""How a night's ECG is laid out in EDF+.

A killed writer leaves no annotations, so everything needed to read the night back is in the header
and the samples. There is one signal for each lead, and after them one slow signal for each lead's
DC offset, which stays 0 unless the ECG would not fit into 16 bits.
"""

import re
from pathlib import Path

FORMAT_VERSION = 1
EQUIPMENT = "repolwatch"

STEP_UV = 0.5
"""Rounding to this adds 0.14 µV of noise, far below any amplifier's."""
OFFSET_STEP_UV = 1000.0

MISSING = -32768
"""The digital value of a sample that the device never delivered."""
INVALID = -32767
"""The digital value of a sample that the device delivered as not a number."""
LOWEST, HIGHEST = -32766, 32766

_PART = re.compile(r"ecg-(\d+)\.edf")


def parts(folder: Path) -> tuple[Path, ...]:
    """A night's files in order. The writer cannot append to a file, so each restart adds one."""
    return tuple(sorted((p for p in folder.glob("*.edf") if _PART.fullmatch(p.name)), key=_number))


def next_part(folder: Path) -> Path:
    return folder / f"ecg-{max(map(_number, parts(folder)), default=0) + 1}.edf"


def _number(part: Path) -> int:
    return int(part.stem.removeprefix("ecg-"))
