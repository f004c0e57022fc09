"""Holds the files that a browser sent, from their preview until they are stored."""

import os
import secrets
import shutil
import tempfile
import threading
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from fishdb.errors import InvalidInputError, NotFoundError, Place
from fishdb.files import safe_names
from fishdb.formats import limits

FOLDER_NAME = "the upload"
"""What messages and the history call several files that are read as one folder."""
PASTED_NAME = "pasted-cells.txt"
MOST_HELD = 20
LONGEST_NAME_BYTES = 255
IN_FILE_FIELD = Place(option="file")


@dataclass(frozen=True)
class Upload:
    """The files of one form, alone in a folder and under the names that the user gave them."""

    id: str
    folder: Path
    names: tuple[str, ...]
    is_pasted: bool = False
    lock: threading.Lock = field(default_factory=threading.Lock)

    def own_name(self, name: str, option: str = "file") -> str:
        """The name of the file that the user means. Any name but one of these files' is refused."""
        for own in self.names:
            if own.lower() == name.lower():
                return own
        raise InvalidInputError(
            f"'{name}' is not among the files that you sent: {', '.join(self.names)}.",
            place=Place(option=option),
        )

    def path(self, name: str) -> Path:
        return self.folder / self.own_name(name)

    def without_folder(self, text: str) -> str:
        """A message without the place where the server holds these files."""
        return text.replace(f"{self.folder}{os.sep}", "").replace(str(self.folder), FOLDER_NAME)


def as_argument(name: str) -> str:
    """A file's name as a command takes it, where it could pass for a flag or a home folder."""
    return f"./{name}" if name.startswith(("-", "~")) else name


class Uploads:
    """A private temporary folder of uploads, which is removed when the server ends.

    outcomes: for each upload that was stored, the address of the page that said so.
    """

    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="fishdb-uploads-")
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self.outcomes: dict[str, str] = {}
        self._held: dict[str, Upload] = {}

    def add(self, files: Sequence[tuple[str, IO[bytes]]], is_pasted: bool = False) -> Upload:
        """Keep these named streams as one upload. The oldest makes way once there are many."""
        names = tuple(_usable_name(name) for name, _ in files)
        folded = [name.lower() for name in names]
        for name in (name for name in names if folded.count(name.lower()) > 1):
            raise InvalidInputError(f"Two of the files are named {name}.", place=IN_FILE_FIELD)
        key = secrets.token_hex(16)
        upload = Upload(key, Path(self._folder, key, FOLDER_NAME), names, is_pasted)
        try:
            upload.folder.mkdir(parents=True)
            for name, (_, stream) in zip(names, files, strict=True):
                _save(stream, upload.folder / name)
        except (OSError, InvalidInputError) as error:
            self.remove(upload)
            if isinstance(error, InvalidInputError):
                raise
            cause = f"The files cannot be put in the temporary folder: {error.strerror}."
            raise InvalidInputError(cause, place=IN_FILE_FIELD) from None
        self._held[key] = upload
        for old in list(self._held.values())[:-MOST_HELD]:
            self.remove(old)
        return upload

    def find(self, key: str) -> Upload:
        if (upload := self._held.get(key)) is None:
            raise NotFoundError(
                "The files of that preview are no longer held. Choose them again.",
                place=IN_FILE_FIELD,
            )
        return upload

    def remove(self, upload: Upload) -> None:
        self._held.pop(upload.id, None)
        shutil.rmtree(upload.folder.parent, ignore_errors=True)


def _usable_name(given: str) -> str:
    """The name without any folder, and changed only if this computer could hold no such file."""
    name = Path(given).name
    is_usable = name.strip(". ") and name.isprintable() and len(name.encode()) <= LONGEST_NAME_BYTES
    return name if is_usable and os.name != "nt" else safe_names([name])[0].name


def _save(stream: IO[bytes], path: Path) -> None:
    with path.open("xb") as copy:
        while block := stream.read(1 << 20):
            copy.write(block)
            if copy.tell() > limits.TEXT_BYTES:
                raise InvalidInputError(
                    f"{path.name} is larger than 2 GB, the limit. Split it.", place=IN_FILE_FIELD
                )
