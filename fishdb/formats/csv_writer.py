"""Writes rows as CSV in which text stays text. Light enough for any command to import."""

import csv
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from fishdb.formats.texts import escaped


def write_csv(stream: TextIO, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    # With a plain newline as the ending, Python before 3.13 would not quote a carriage return.
    writer = csv.writer(_NewlineEndings(stream))
    writer.writerow(map(_cell, headers))
    writer.writerows([_cell(value) for value in row] for row in rows)


class _NewlineEndings:
    def __init__(self, stream: TextIO) -> None:
        self._write = stream.write

    def write(self, line: str) -> int:
        return self._write(line[:-2] + "\n")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return escaped(value)
    if isinstance(value, bool):
        return str(value).lower()
    return number_text(value) if isinstance(value, float) else value


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")
