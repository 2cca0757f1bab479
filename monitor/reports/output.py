"""Writes a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from streams.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which takes the place of `path` once it is complete."""
    try:
        if path.exists() and not path.is_file():
            yield path  # A pipe or a device is written to, and never replaced.
            return
        target = Path(os.path.realpath(path))
        with TemporaryDirectory(dir=target.parent, prefix=".repolwatch-") as folder:
            draft = Path(folder, "draft")
            yield draft
            draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error
