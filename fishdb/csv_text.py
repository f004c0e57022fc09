"""CSV in which text stays text: no spreadsheet runs it, and no import takes it for missing."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

MISSING_WORDS = frozenset(
    ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", ".", "-", "--", "–", "—"]
)
PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def _needs_escape(text: str) -> bool:
    core = text.lstrip("'")
    is_formula = core.startswith(("=", "+", "-", "@", "\t", "\r"))
    return bool(core) and (
        core in MISSING_WORDS or (is_formula and not PLAIN_NUMBER.fullmatch(core))
    )


def escaped(text: str) -> str:
    """Text with an apostrophe before it, if it would be taken for a formula or for missing."""
    return f"'{text}" if _needs_escape(text) else text


def unescaped(text: str) -> str:
    """Text without the apostrophe that `escaped` put before it."""
    return text[1:] if text.startswith("'") and _needs_escape(text) else text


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
