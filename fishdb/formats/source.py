"""A file that is being read."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from fishdb.errors import InvalidInputError, Place
from fishdb.messages import Message, Part

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class FileError(InvalidInputError):
    """An error about a whole file, whose name begins the sentence: 'a.csv is empty.'"""

    def __init__(self, file_name: str, *parts: Part) -> None:
        super().__init__(f"{file_name} ", *parts, place=Place(file_name))

    @property
    def message(self) -> Message:
        return self.cause


@dataclass(frozen=True)
class Source:
    """A file on disk, with its size and time of change from before the first byte was read."""

    path: Path
    name: str
    size: int = 0
    modified: int = 0

    def start(self, size: int) -> bytes:
        with self.path.open("rb") as file:
            return file.read(size)

    @property
    def is_workbook(self) -> bool:
        return self.start(4) in WORKBOOK_MARKS

    def sha256(self) -> str:
        return self._digest

    @cached_property
    def _digest(self) -> str:
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def blocks(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as file:
                while block := file.read(1 << 20):
                    yield block
        except OSError as error:
            raise FileError(self.name, f"cannot be read: {error.strerror}.") from None

    def require_unchanged(self) -> None:
        """Refuses a file that changed between the passes for its rows, hash and kept copy."""
        with suppress(OSError):
            now = self.path.stat()
            if (now.st_size, now.st_mtime_ns) == (self.size, self.modified):
                return
        raise FileError(self.name, "was changed while it was read. Import it again.")
