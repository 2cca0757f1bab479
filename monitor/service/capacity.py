"""Refuses a ward that one process cannot hold, before any bed depends on it."""

import sys

from monitor.config import WardConfig
from streams.errors import InputError
from streams.recording.recorder import MOST_OPEN_FILES

MOST_BEDS = 128
"""Python analyses on one core, which this many live beds come close to filling."""

_FILES_A_BED = 32
"""An LSL inlet takes 11 and the journal, recording and lock 6; a search for a stream, the rest."""
_FILES_BESIDES = 64

_REMEDY = "Run several monitors against one broker, each with its share of the beds (--bed)"


def check_capacity(ward: WardConfig) -> None:
    beds = len(ward.beds)
    if beds > MOST_BEDS:
        raise InputError(f"One monitor holds {MOST_BEDS} beds, and {beds} are given. {_REMEDY}.")
    if ward.record and beds > MOST_OPEN_FILES:
        raise InputError(
            f"One monitor records {MOST_OPEN_FILES} beds, and {beds} are given. "
            f"{_REMEDY}, or use --no-record."
        )
    _allow_open_files(beds * _FILES_A_BED + _FILES_BESIDES)


def _allow_open_files(needed: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY and hard < needed:
        raise InputError(
            f"These beds need {needed} open files, and this process may have {hard}. {_REMEDY}, "
            "or raise the limit (ulimit -n, or LimitNOFILE in the systemd unit)."
        )
    if soft != resource.RLIM_INFINITY and soft < needed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
