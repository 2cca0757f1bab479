"""Recordings on disk: EDF, BDF, WFDB and XDF."""

from streams.files.opening import open_file

__all__ = ["open_file"]
