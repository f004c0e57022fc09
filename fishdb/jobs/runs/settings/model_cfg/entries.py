"""The layout of `model.cfg`: each `$name` is followed by its rows of values."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from fishdb.errors import InvalidInputError, Place, counted
from fishdb.formats.problems import quoted
from fishdb.formats.stocks.positional import number_of

ABSENT = -1
LARGEST = 100_000


@dataclass
class Entry:
    """`rows` holds each line's number and words."""

    file_name: str
    name: str
    line: int
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    def refusal(self, cause: str, row: int | None = None) -> InvalidInputError:
        line = self.line if row is None or not self.rows else self.rows[row][0]
        return InvalidInputError(f"{self.name} ", cause, place=Place(self.file_name, line))

    @property
    def words(self) -> list[str]:
        return [word for _, words in self.rows for word in words]

    def _wholes(self, row: int) -> list[int]:
        """NA, and any negative number, means that there is no such parameter."""
        values = []
        for word in self.rows[row][1]:
            value = number_of(word)
            if value is not None and math.isnan(value):
                value = ABSENT
            if value is None or value % 1 or abs(value) > LARGEST:
                raise self.refusal(f"has {quoted(word)} where a whole number should be.", row)
            values.append(max(int(value), ABSENT))
        return values

    def vector(self, count: int | None = None) -> list[int]:
        values = [value for row in range(len(self.rows)) for value in self._wholes(row)]
        if count is not None and len(values) != count:
            raise self.refusal(f"has {counted(len(values), 'value')}, but needs {count}.", 0)
        return values

    def matrix(self, rows: int, columns: int) -> list[list[int]]:
        if len(self.rows) != rows:
            raise self.refusal(f"has {counted(len(self.rows), 'row')}, but needs {rows}.")
        for row, (_, words) in enumerate(self.rows):
            if len(words) != columns:
                found = counted(len(words), "value")
                raise self.refusal(f"has {found} in this row, but needs {columns}.", row)
        return [self._wholes(row) for row in range(rows)]

    def by_fleet(self, fleets: int) -> list[str]:
        """One value may stand for all."""
        if len(self.words) not in (1, fleets):
            found = counted(len(self.words), "value")
            raise self.refusal(f"has {found}, but there are {fleets} fleets.", 0)
        return self.words * (fleets // len(self.words))


def _text(line: str) -> str:
    return line.partition("#")[0].strip()


def looks_like_model_cfg(lines: Sequence[str]) -> bool:
    return next(filter(None, map(_text, lines)), "").startswith("$")


def _words(text: str) -> list[str]:
    return [word.strip("\"'") for word in text.split()]


def read_entries(file_name: str, lines: Sequence[str]) -> dict[str, Entry]:
    """Text after a name is a comment, as in SAM, unless it is values and no row follows."""
    entries: dict[str, Entry] = {}
    beside: dict[str, str] = {}
    for number, text in enumerate(map(_text, lines), 1):
        if text.startswith("$"):
            if not (found := re.fullmatch(r"\$([\w.]{1,60})(?![\w.])(.*)", text)):
                raise InvalidInputError(f"{file_name}, line {number}: a name must follow the $.")
            entry = Entry(file_name, found[1], number)
            if entry.name in entries:
                raise entry.refusal(f"was already given on line {entries[entry.name].line}.")
            entries[entry.name], beside[entry.name] = entry, found[2]
        elif text:
            entry.rows.append((number, _words(text)))
    for name, text in beside.items():
        words = _words(text)
        are_values = all(word.isupper() or number_of(word) is not None for word in words)
        if words and are_values and not entries[name].rows:
            entries[name].rows.append((entries[name].line, words))
    return entries
