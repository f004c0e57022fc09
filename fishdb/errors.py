"""The errors that a user can act on. Each carries one plain message."""

import re
from collections.abc import Iterable, Sized
from difflib import get_close_matches

MAX_LISTED = 20


class FishdbError(Exception):
    """The base of every error that fishdb raises on purpose."""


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
    texts = [str(item) for item in items]
    shown = texts[:MAX_LISTED]
    hidden = (len(texts) if total is None else total) - len(shown)
    return separator.join([*shown, f"and {hidden:,} more"] if hidden > 0 else shown)


def counted(items: Sized | int, one: str, several: str | None = None) -> str:
    """`several` is for words that take more than a final s, as in "row has" and "rows have"."""
    number = items if isinstance(items, int) else len(items)
    return f"{number:,} {one if number == 1 else several or one + 's'}"


def without_passwords(text: str) -> str:
    """Mask whatever could be a database password, also in an address that is mistyped."""
    text = re.sub(r"(?i)((?:://|postgres\w*[:/]+)[^\s:/]*:)(?!/)[^\n]*@", r"\1***@", text)
    return re.sub(r"(?i)(password\s*=\s*)('[^']*'|[^\s&]+)", r"\1***", text)
