"""Writes a file so that it is whole or absent."""

import filecmp
import hashlib
import os
import stat
import zipfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from fishdb.errors import InvalidInputError


@contextmanager
def written_whole(target: Path, protected: Collection[str] | None = None) -> Iterator[Path]:
    """Give a path to write to, which takes the target's place only if the block succeeds.

    With `protected`, a file that is read-only, or has one of those hashes, is not changed.
    """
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
        if protected is not None and (refusal := _refusal(target, protected)):
            if _are_alike(partial, target):
                return
            raise refusal
        if os.name == "nt" and target.is_file():  # where a read-only file cannot be replaced
            target.chmod(stat.S_IWRITE)
        partial.replace(target)
    except OSError as error:
        raise InvalidInputError(f"{target} cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_all(contents: Mapping[Path, bytes], protected: Collection[str] | None) -> None:
    """If one of the files is protected, none is written."""
    changing = {path: content for path, content in contents.items() if not holds(path, content)}
    for path in changing:
        if protected is not None and (refusal := _refusal(path, protected)):
            raise refusal
    for path, content in changing.items():
        made_folder(path.parent)
        with written_whole(path) as partial:
            partial.write_bytes(content)


def holds(path: Path, content: bytes) -> bool:
    try:
        return (
            path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
        )
    except OSError:
        return False


def _refusal(target: Path, protected: Collection[str]) -> InvalidInputError | None:
    if not os.path.isfile(target):
        return None
    if not (target.stat().st_mode & 0o222 and os.access(target, os.R_OK | os.W_OK)):
        cause = "is read-only"
    elif protected and _sha256(target) in protected:
        cause = "was imported, and the archive keeps no copy of it"
    else:
        return None
    return InvalidInputError(f"{target} {cause}. Name another file, or give --overwrite.")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _are_alike(new: Path, old: Path) -> bool:
    """Two workbooks may differ in the time at which they were made."""
    if filecmp.cmp(new, old, shallow=False):
        return True
    try:
        with zipfile.ZipFile(new) as ours, zipfile.ZipFile(old) as theirs:
            parts = [
                {p.filename: (p.CRC, p.file_size) for p in book.infolist()}
                | {"docProps/core.xml": None}
                for book in (ours, theirs)
            ]
    except zipfile.BadZipFile:
        return False
    return parts[0] == parts[1]


def made_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidInputError(f"{folder} cannot be made a folder: {error.strerror}.") from None
    return folder
