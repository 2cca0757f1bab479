"""Scoring kept as EDF+ or WFDB annotations."""

import re
import warnings
from datetime import date, datetime, time
from pathlib import Path

from streams.errors import InputError
from streams.sleep.scoring import EPOCH_S, Mark, Scoring

_WFDB_DEFAULT_RATE_HZ = 250.0


def read_edf_scoring(path: Path) -> Scoring:
    import edfio

    try:
        with warnings.catch_warnings():
            # A cut-off file is reported where its signal is read.
            warnings.simplefilter("ignore", UserWarning)
            is_bdf = path.suffix.lower() == ".bdf"
            edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
            marks = [Mark(each.onset, each.duration, each.text) for each in edf.annotations]
    except (ValueError, IndexError, ZeroDivisionError) as error:
        raise InputError(
            f"The annotations of {path} cannot be read ({error}). "
            "Export the scoring again, as EDF+ or CSV."
        ) from error
    try:
        clock = edf.starttime
    except (ValueError, IndexError):
        return Scoring(marks)
    try:
        return Scoring(marks, clock, (edf.startdate,))
    except ValueError:
        # The date is anonymized or malformed, and the time of day still aligns the night.
        return Scoring(marks, clock)


def read_wfdb_scoring(path: Path) -> Scoring:
    """Each note is one epoch's stage and then its events."""
    import wfdb

    rate_hz, clock, dates = _record_line(path.with_suffix(".hea"))
    try:
        notes = wfdb.rdann(str(path.resolve().with_suffix("")), path.suffix[1:])
    except (ValueError, IndexError) as error:
        raise InputError(
            f"{path} is not a WFDB annotation file ({error}). Export the scoring again."
        ) from error
    marks = [
        Mark(int(sample) / (notes.fs or rate_hz), EPOCH_S, text.strip("\0 "))
        for sample, text in zip(notes.sample, notes.aux_note, strict=True)
        if text
    ]
    return Scoring(marks, clock, dates)


def _record_line(header: Path) -> tuple[float, time | None, tuple[date, ...]]:
    """The rate and the start, read here because wfdb refuses a two-digit year."""
    lines = header.read_text("latin-1").splitlines() if header.is_file() else []
    fields = next((line.split() for line in lines if line.strip()[:1] not in ("", "#")), [])
    _, _, rate, _, clock, day = [*fields, *[""] * 6][:6]
    rate_hz = re.match(r"\d+\.?\d*", rate)
    start = _parsed(clock, "%H:%M:%S", "%H:%M:%S.%f", "%M:%S")
    midnight = _parsed(day, "%d/%m/%Y", "%d/%m/%y")
    return (
        (float(rate_hz[0]) if rate_hz else 0.0) or _WFDB_DEFAULT_RATE_HZ,
        start.time() if start else None,
        (midnight.date(),) if midnight else (),
    )


def _parsed(text: str, *patterns: str) -> datetime | None:
    for pattern in patterns:
        try:
            return datetime.strptime(text, pattern)
        except ValueError:
            continue
    return None
