"""What the user is told of how a file's cells were read."""

from collections import Counter

from fishdb.errors import listed
from fishdb.formats.problems import quoted


class CellNotes:
    def __init__(self) -> None:
        self._missing: Counter[str] = Counter()
        self._notes: dict[str, None] = {}

    def add(self, text: str) -> None:
        """A note is given once, however many cells call for it."""
        self._notes[text] = None

    def count_missing(self, word: str, cells: int) -> None:
        self._missing[word] += cells

    def sentences(self) -> list[str]:
        found = [f"{quoted(word) if word else 'blank'} {n:,}×" for word, n in self._missing.items()]
        return [*self._notes, *([f"Taken as missing: {listed(found)}."] if found else [])]
