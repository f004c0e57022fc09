"""Opens a file to read, from a path or from standard input."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from fishdb.formats import limits
from fishdb.formats.source import FileError, Source

COMPRESSED_MARKS = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"%PDF")


@contextmanager
def opened(file: str | os.PathLike[str]) -> Iterator[Source]:
    """Opens a path as a Source.

    `-` is standard input. A pipe is spooled to disk, as some files need a second pass.
    """
    path = Path(file).expanduser()
    if os.fspath(file) != "-" and not path.is_fifo():
        yield checked(path)
        return
    with tempfile.TemporaryDirectory(prefix="fishdb-") as folder:
        spool = Path(folder, "input")
        pipe = nullcontext(sys.stdin.buffer) if os.fspath(file) == "-" else path.open("rb")
        with pipe as stream, spool.open("wb") as copy:
            while copy.tell() <= limits.TEXT_BYTES and (block := stream.read(1 << 20)):
                copy.write(block)
        yield checked(spool, "standard input")


def checked(path: Path, name: str | None = None) -> Source:
    """A path as a Source, unless it is unreadable, empty, too large or compressed."""
    source = Source(path, name or os.fsencode(path.name).decode(errors="replace"))
    try:
        status, start = path.stat(), source.start(8)
    except OSError as error:
        raise FileError(str(path), f"cannot be read: {error.strerror}.") from None
    if status.st_size > limits.TEXT_BYTES:
        raise FileError(source.name, "is larger than 2 GB, the limit. Split it.")
    if not status.st_size:
        raise FileError(source.name, "is empty.")
    if start.startswith(COMPRESSED_MARKS):
        raise FileError(source.name, "is compressed, or a PDF. Save it as text first.")
    return replace(source, size=status.st_size, modified=status.st_mtime_ns)
