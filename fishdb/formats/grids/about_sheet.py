"""The last sheet of an exported workbook, which says what each of the others holds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from fishdb.csv_text import unescaped
from fishdb.errors import InvalidInputError, Place, unknown
from fishdb.formats.grids.grid import Cell, Grid, is_blank, text_of
from fishdb.kinds import KINDS, Kind

NAME = "about"
HEADERS = ["sheet", "stock", "kind", "dataset", "revision", "attributes"]
"""A column for each attribute follows these, but for workbooks of release 0.1."""


@dataclass(frozen=True)
class Entry:
    """One row of the sheet 'about': which dataset a sheet holds, and its attributes."""

    sheet: str
    kind: Kind
    dataset: str
    attributes: dict[str, str]
    warnings: list[str]


def is_about(grid: Grid) -> bool:
    """Whether a sheet is the one that describes an exported workbook."""
    headers = [text_of(cell) for _, cells in grid.head[:1] for cell in cells]
    return grid.sheet == NAME and headers[: len(HEADERS)] == HEADERS


def entries(grid: Grid) -> list[Entry]:
    header_line, headers = grid.head[0]
    found = []
    for lines, rows in grid.blocks(header_line + 1):
        for line, row in zip(lines, rows, strict=True):
            if not is_blank(row):
                cells = dict(zip(map(text_of, headers), map(_text, row), strict=False))
                try:
                    found.append(_entry(cells))
                except InvalidInputError as error:
                    raise InvalidInputError(error.message, place=Place(grid.name, line)) from None
    return found


def summary(attributes: Mapping[str, object]) -> str:
    """Attributes as one text, as in 'multiplier=1000; unit=t'."""
    return "; ".join(f"{name}={value}" for name, value in attributes.items())


def _text(cell: Cell) -> str:
    return unescaped(cell) if isinstance(cell, str) else repr(cell)


def _entry(cells: Mapping[str, str]) -> Entry:
    if cells["kind"] not in KINDS:
        raise InvalidInputError(unknown("kind", cells["kind"], KINDS))
    kind, text = KINDS[cells["kind"]], cells["attributes"].strip()
    attributes = {a.name: cells[a.name] for a in kind.attributes if cells.get(a.name)}
    warnings = []
    if not any(name and name not in HEADERS for name in cells):
        attributes = _from_summary(kind, text)
        warnings = [
            f"The sheet '{NAME}' gives {name} twice for '{cells['sheet']}'. Took {value}."
            for name, value in attributes.items()
            if f"; {text}".count(f"; {name}=") > 1
        ]
    converted = {name: kind.attribute(name).convert(value) for name, value in attributes.items()}
    if text and text.splitlines() not in map(
        str.splitlines, (summary(converted), summary(attributes))
    ):
        raise InvalidInputError(
            f"its attributes are '{text[:200]}', but its other columns say otherwise. "
            "Clear the cell under 'attributes', and the other columns will count."
        )
    return Entry(cells["sheet"], kind, cells["dataset"], attributes, warnings)


def _from_summary(kind: Kind, text: str) -> dict[str, str]:
    """The attributes in a text that `summary` wrote.

    Names come in the kind's order, which tells most of them from text that looks like one.
    """
    pattern = "".join(f"(?:; {a.name}=(?P<{a.name}>.*?))?" for a in kind.attributes)
    match = re.fullmatch(pattern, f"; {text}" if text else "", re.DOTALL)
    if match is None:
        raise InvalidInputError(f"'{text[:200]}' is not a list of {kind.name} attributes.")
    return {name: value for name, value in match.groupdict().items() if value is not None}
