"""The tables of Stock Synthesis's Report.sso."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from fishdb.formats.results.admb_files import Text, as_number
from fishdb.formats.results.ss3_derived import Line

HEADING = re.compile(r"(?m)^ *([^\s#]+) report:[0-9]+(.*)\n?")
ERAS = ("TIME", "FORE")


class Row(NamedTuple):
    """One row of a table: its line, the table's headers, and the cells under them."""

    line: Line
    headers: list[str]
    cells: dict[str, str]

    def value(self, column: str) -> float:
        return self.line.value(self.headers.index(column))

    def at_age(self, age_count: int | None = None) -> np.ndarray:
        """The values under the ages that end the header."""
        line, headers = self.line, self.headers
        first = headers.index("0") if "0" in headers else 0
        if headers[first:] != [str(age) for age in range(age_count or len(headers) - first)]:
            raise line.error("the ages that head this table do not count up from 0 to the oldest.")
        if len(line.cells) != len(headers):
            raise line.error(f"the row has {len(line.cells)} cells, and its header {len(headers)}.")
        return np.array([line.value(at) for at in range(first, len(headers))])


class Report:
    """The file's tables, each split into cells only when it is asked for."""

    def __init__(self, file: Text) -> None:
        self.file = file
        headings = list(HEADING.finditer(file.text))
        ends = [*(heading.start() for heading in headings), len(file.text)]
        self.top = file.text[: ends[0]]
        self.spans = {h[1]: (h.end(), end) for h, end in zip(headings, ends[1:], strict=True)}
        self.subtitles = {heading[1]: heading[2] for heading in headings}

    def text(self, name: str) -> str:
        start, end = self.spans.get(name, (0, 0))
        return self.file.text[start:end]

    def lines(self, name: str) -> Iterator[Line]:
        first = self.file.text.count("\n", 0, self.spans.get(name, (0, 0))[0]) + 1
        for number, text in enumerate(self.text(name).split("\n"), first):
            if (cells := text.split()) and not cells[0].startswith("#"):
                yield Line(self.file.name, number, cells)

    def setting(self, table: str, pattern: str) -> str:
        """The text after a label and its colon, in one table."""
        found = re.search(rf"(?m)^ *{pattern}:([^#\n]*)", self.text(table))
        return found[1].strip() if found else ""

    def definition(self, pattern: str) -> float:
        """A number from the table DEFINITIONS."""
        return as_number(self.setting("DEFINITIONS", pattern))

    def rows(self, name: str, *columns: str, eras: tuple[str, ...] = ERAS) -> Iterator[Row]:
        """Each row of the model's years and its forecast, in a table that starts at its header."""
        lines = self.lines(name)
        if (header := next(lines, None)) is None:
            return
        if missing := [column for column in ("Era", "Yr", *columns) if column not in header.cells]:
            raise header.error(f"{name} lacks the column {missing[0]}.")
        last = max(map(header.cells.index, ("Era", "Yr", *columns)))
        for line in lines:
            if len(line.cells) <= last:
                raise line.error(f"this row of {name} is too short.")
            row = Row(line, header.cells, dict(zip(header.cells, line.cells, strict=False)))
            if row.cells["Era"] in eras:
                yield row

    def block(self, name: str, *columns: str) -> Iterator[Row]:
        """The rows under a table's first header with these columns, as far as the next title."""
        lines = self.lines(name)
        header = next((line.cells for line in lines if set(columns) <= set(line.cells)), [])
        last = max(map(header.index, columns)) if header else 0
        for line in takewhile(lambda line: len(line.cells) > 1, lines):
            if len(line.cells) > last:
                yield Row(line, header, dict(zip(header, line.cells, strict=False)))

    def fleet_names(self) -> dict[str, str]:
        """Each fleet's name, by its number."""
        rows = self.block("DEFINITIONS", "Fleet", "Fleet_name")
        return {row.cells["Fleet"]: row.cells["Fleet_name"] for row in rows}
