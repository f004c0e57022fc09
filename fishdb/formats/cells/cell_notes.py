"""What the user is told about cells: notes on how they were read, and why one cannot be."""

from collections import Counter
from collections.abc import Callable, Iterable

from fishdb.errors import InvalidInputError, listed
from fishdb.formats.grids.grid import Cell
from fishdb.formats.problems import quoted
from fishdb.messages import Part, Remedy, WarningMessage

CellsOfType = Callable[[str], Iterable[Cell]]
"""Gives every distinct cell in the file's columns of one type."""


class BadCell(InvalidInputError):
    """A cell cannot be read. The message ends a sentence that begins with the column and cell."""


def code_remedy(column: str, theirs: str, ours: str) -> Remedy:
    """The remedy that reads the text `theirs` in a column as `ours`."""
    return Remedy(code={column: {theirs: ours}})


class CellNotes:
    """Gathers notes on how cells were read, and counts the words taken as missing."""

    def __init__(self) -> None:
        self._missing: Counter[str] = Counter()
        self._notes: dict[str, None] = {}

    def add(self, text: str) -> None:
        """Adds a note, once, however many cells call for it."""
        self._notes[text] = None

    def warn(self, *parts: Part) -> None:
        self.add(WarningMessage(*parts))

    def count_missing(self, word: str, cells: int) -> None:
        self._missing[word] += cells

    def sentences(self) -> list[str]:
        found = [f"{quoted(word) if word else 'blank'} {n:,}×" for word, n in self._missing.items()]
        return [*self._notes, *([f"Taken as missing: {listed(found)}."] if found else [])]
