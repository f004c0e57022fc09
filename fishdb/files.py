"""Writes a file so that it is whole or absent."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fishdb.errors import InvalidInputError


@contextmanager
def written_whole(target: Path) -> Iterator[Path]:
    """Give a path to write to, which takes the target's place only if the block succeeds."""
    if target.is_dir():
        raise InvalidInputError(f"{target} is a folder. Name a file.")
    if target.is_char_device() or target.is_fifo():
        yield target
        return
    partial = target.with_name(f".{target.stem}.{os.getpid()}.partial{target.suffix}")
    try:
        if target.is_file():
            with target.open("rb") as existing:
                if existing.read(16) == b"SQLite format 3\0":
                    raise InvalidInputError(f"{target} is a database, and was not overwritten.")
        partial.touch()
        yield partial
        partial.replace(target)
    except OSError as error:
        raise InvalidInputError(f"{target} cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def made_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidInputError(f"{folder} cannot be made a folder: {error.strerror}.") from None
    return folder
