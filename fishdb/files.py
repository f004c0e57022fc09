"""Writes a file so that it is whole or absent, under a name that any system accepts."""

import filecmp
import hashlib
import os
import re
import stat
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from fishdb.errors import InvalidInputError
from fishdb.messages import Remedy

WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?")
WINDOWS_SHARING_VIOLATION = 32
NAME_BYTES = 150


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
        if protected is not None and (error := _overwrite_error(target, protected)):
            if _are_alike(partial, target):
                return
            raise error
        if os.name == "nt" and target.is_file():  # where a read-only file cannot be replaced
            target.chmod(stat.S_IWRITE)
        partial.replace(target)
    except OSError as error:
        _require_closed(target)
        raise InvalidInputError(f"{target} cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_all(contents: Mapping[Path, bytes], protected: Collection[str] | None) -> None:
    """Write several files, or none if one of them is protected or open."""
    changing = {path: content for path, content in contents.items() if not holds(path, content)}
    for path in changing:
        if protected is not None and (error := _overwrite_error(path, protected)):
            raise error
        _require_closed(path)
    for path, content in changing.items():
        made_folder(path.parent)
        with written_whole(path) as partial:
            partial.write_bytes(content)


def holds(path: Path, content: bytes) -> bool:
    """Whether a file exists with exactly this content."""
    try:
        return (
            path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
        )
    except OSError:
        return False


def _require_closed(target: Path) -> None:
    """Refuse a file that a program holds open, which Windows then lets nobody replace."""
    if os.name != "nt":
        return
    try:
        target.rename(target)  # changes nothing, but names the cause where `replace` does not
    except OSError as error:
        if getattr(error, "winerror", None) == WINDOWS_SHARING_VIOLATION:
            raise InvalidInputError(
                f"{target} is open in another program, such as Excel. Close it, and try again."
            ) from None


def _overwrite_error(target: Path, protected: Collection[str]) -> InvalidInputError | None:
    if not os.path.isfile(target):
        return None
    if not (target.stat().st_mode & 0o222 and os.access(target, os.R_OK | os.W_OK)):
        cause = "is read-only"
    elif protected and _sha256(target) in protected:
        cause = "was imported, and the archive keeps no copy of it"
    else:
        return None
    return InvalidInputError(
        f"{target} {cause}. Name another file, or give ", Remedy(overwrite=True), "."
    )


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _are_alike(new: Path, old: Path) -> bool:
    """Whether two files are the same, but for the time at which a workbook was made."""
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
    """Make a folder if it is missing, and return it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidInputError(f"{folder} cannot be made a folder: {error.strerror}.") from None
    return folder


def safe_names(names: Iterable[str]) -> list[Path]:
    """Relative paths that Windows accepts, no two alike in any case, and no file also a folder."""
    wanted = [
        [_safe(part) for part in re.split(r"[/\\]", name) if part.strip(". ")] or ["file"]
        for name in names
    ]
    taken = {_folded(parts[:end]) for parts in wanted for end in range(1, len(parts))}
    paths = []
    for *folders, name in wanted:
        free, copy = name, 1
        while _folded([*folders, free]) in taken:
            copy += 1
            free = f"{Path(name).stem}-{copy}{Path(name).suffix}"
        taken.add(_folded([*folders, free]))
        paths.append(Path(*folders, free))
    return paths


def _folded(parts: Sequence[str]) -> str:
    return "/".join(parts).casefold()


def _safe(part: str) -> str:
    part = re.sub(r'[\x00-\x1f<>:"|?*]', "_", part)
    if len(part.encode()) > NAME_BYTES:
        part = part.encode()[:NAME_BYTES].decode(errors="ignore") + Path(part).suffix[:10]
    part = part.rstrip(". ")
    return f"_{part}" if WINDOWS_DEVICE.fullmatch(part) or not part else part
