"""The errors that a user can act on. Each has a cause, a place and its remedies."""

import re
from collections.abc import Iterable, Sized
from difflib import get_close_matches
from typing import NamedTuple

from fishdb.messages import Message, Option, Remedy, joined

MAX_LISTED = 20


class Place(NamedTuple):
    """Where an error's cause lies: in a file, on one of its lines, or in an option's value."""

    file: str | None = None
    line: int | None = None
    option: str | None = None

    def __str__(self) -> str:
        line = "" if self.line is None else f", line {self.line}"
        return f"{self.file}{line}: " if self.file else ""


class FishdbError(Exception):
    """The base of every error that fishdb raises on purpose.

    Its arguments are the parts of its `cause`, as for a `Message`.
    """

    def __init__(self, *parts: str | Option | Remedy, place: Place | None = None) -> None:
        self.cause, self.place = Message(*parts), place or Place()
        super().__init__(str(self.message))

    @property
    def message(self) -> Message:
        """The place and the cause, as the command line prints them."""
        return str(self.place) + self.cause

    @property
    def remedies(self) -> list[Remedy]:
        return self.cause.remedies


class NotFoundError(FishdbError):
    """No stock, dataset, run, revision or estimator has that name."""


class InvalidInputError(FishdbError):
    """A file, value or option cannot be used. Nothing was changed."""


class ConflictError(FishdbError):
    """The change clashes with what the archive holds. Nothing was changed."""


class DatabaseError(FishdbError):
    """The database cannot be reached, read or written."""


class SchemaVersionError(DatabaseError):
    """The database is not an archive of the format that this release writes."""


class RunFailedError(FishdbError):
    """A fit failed. The run is stored with its error, as `run_id`."""

    def __init__(self, message: str, run_id: int | None = None) -> None:
        super().__init__(message)
        self.run_id = run_id


def unknown(what: str, name: object, choices: Iterable[str]) -> str:
    """Word the message for a wrong name, with the nearest valid one."""
    valid = sorted(choices)
    by_folded = {choice.casefold(): choice for choice in valid}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1)
    if nearest:
        return f"Unknown {what} '{name}'. Did you mean '{by_folded[nearest[0]]}'?"
    if not valid:
        return f"Unknown {what} '{name}'. There are none."
    return f"Unknown {what} '{name}'. Choose from: {listed(valid)}."


def listed(items: Iterable[object], separator: str = ", ", total: int | None = None) -> str:
    """Join the first few items and count the rest. `total` counts items that were not passed."""
    texts = [item if isinstance(item, str | Option | Remedy) else str(item) for item in items]
    shown = texts[:MAX_LISTED]
    hidden = (len(texts) if total is None else total) - len(shown)
    return joined(separator, [*shown, f"and {hidden:,} more"] if hidden > 0 else shown)


def counted(items: Sized | int, one: str, several: str | None = None) -> str:
    """`several` is for words that take more than a final s, as in "row has" and "rows have"."""
    number = items if isinstance(items, int) else len(items)
    return f"{number:,} {one if number == 1 else several or one + 's'}"


def without_passwords(text: str) -> str:
    """Mask whatever could be a database password, also in an address that is mistyped."""
    text = re.sub(r"(?i)((?:://|postgres\w*[:/]+)[^\s:/]*:)(?!/)[^\n]*@", r"\1***@", text)
    return re.sub(r"(?i)(password\s*=\s*)('[^']*'|[^\s&]+)", r"\1***", text)
