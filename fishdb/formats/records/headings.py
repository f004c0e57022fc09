"""Finds the headings of a file of single fish, and the units of length that they name."""

import re
from collections.abc import Iterable, Iterator

from fishdb.formats.cells import units
from fishdb.formats.cells.headers import folded
from fishdb.formats.cells.unit_words import split_header
from fishdb.formats.grids.grid import Grid, text_of
from fishdb.formats.tables.table_finder import LayoutT, Table

FEET = re.compile(r"(?i)(?<![a-z])(ft|feet|foot)(?![a-z])|(?<!')['′]\)?$")
KINDS_OF_LENGTH = re.compile(
    r"(?i)[ftsp]l|[cl]j?fl|fork|total|standard|curved|straight|length|at|release|recapture|measured"
)


def words(header: str) -> list[str]:
    return re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", header)


def likely_grids(grids: Iterable[Grid]) -> Iterator[Grid]:
    """The grids, but not the one cut at spaces if another separator cuts the file evenly."""
    is_cut = False
    for grid in grids:
        if grid.separator != " " or not is_cut:
            yield grid
        widths = {len(row) for _, row in grid.head}
        is_cut |= len(widths) == 1 and min(widths) > 2


def with_units_row(table: Table[LayoutT]) -> list[str]:
    """Each header, followed by its cell in any row of bracketed units under it."""
    below = next(row for line, row in table.grid.head if line == table.first_body_line)
    texts = [*map(text_of, below), *[""] * len(table.headers)]
    if not all(re.fullmatch(r"[(\[].*[)\]]", text) for text in texts if text):
        return table.headers
    return [f"{header} {text}".strip() for header, text in zip(table.headers, texts, strict=False)]


def without_unit(header: str) -> str:
    """A header without its unit of length.

    Only a unit that stands apart is taken off, as reading more columns than before would
    rename untagged fish.
    """
    match = re.fullmatch(r"(.+?)[ _.(\[]+([A-Za-z]+)[)\].]?", header)
    return match[1] if match and units.is_unit_of("length", match[2]) else header


def length_unit(header: str) -> str | None:
    """The unit that the header of a column of lengths names, wherever in it that stands."""
    if unit := split_header(header, "length").unit:
        return unit
    named = [units.standard(word) for word in words(header) if word.lower() not in ("m", "in")]
    joined = re.fullmatch(r".*(?:length|len|[fts]l)([cm]m)", folded(header))
    known = (unit for unit in named if units.is_unit_of("length", unit))
    return next(known, joined[1] if joined else None)


def unknown_unit(header: str) -> str | None:
    """What a header of lengths says in brackets, unless it only says how fish were measured."""
    beside = split_header(header, "length").beside
    return None if all(map(KINDS_OF_LENGTH.fullmatch, re.findall(r"[\w%]+", beside))) else beside
