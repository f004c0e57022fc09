"""Finds the columns of a tag file that give the unit and the type of each side's lengths."""

import re

from fishdb.formats.cells.headers import folded, match_score
from fishdb.formats.records.extra_columns import ADDED_IN
from fishdb.formats.records.headings import with_units_row, without_unit
from fishdb.formats.records.length_types import OF_TYPES, type_in_header
from fishdb.formats.records.unit_column import OF_ANYTHING, OF_LENGTH, UnitColumn
from fishdb.formats.tables.table_finder import Table
from fishdb.formats.tags.header_words import KIND, split_ordinal, split_side
from fishdb.formats.tags.tag_layout import TagLayout


def column_of_units(table: Table[TagLayout], side: str) -> UnitColumn | None:
    if (place := _place_in_download(table, "length_unit")) is not None:
        return UnitColumn(table, place, False)
    for pattern in (OF_LENGTH, OF_ANYTHING):
        if (place := _place_beside_lengths(table, side, pattern)) is not None:
            return UnitColumn(table, place, pattern is OF_LENGTH)
    return None


def place_of_types(table: Table[TagLayout], side: str) -> int | None:
    """Where a header names its type, a column of types may belong to other lengths."""
    if table.layout.is_export:
        return _place_in_download(table, "length_type")
    extras = table.layout.extras
    places = extras[side] + (extras["release"] if side.startswith("recapture") else [])
    headers = (without_unit(table.headers[at]) for at in places)
    names = (split_side(header)[1] or header for header in headers)
    heading = with_units_row(table)[table.layout.events[side]["length"]]
    if type_in_header(heading) and any(match_score(KIND.column("length"), n) for n in names):
        return None
    return _place_beside_lengths(table, side, OF_TYPES)


def _place_in_download(table: Table[TagLayout], header: str) -> int | None:
    is_there = table.layout.is_export and {ADDED_IN, header} <= set(table.headers)
    return table.headers.index(header) if is_there else None


def _place_beside_lengths(table: Table[TagLayout], side: str, name: re.Pattern[str]) -> int | None:
    """The position of a column of this name that describes a side's lengths.

    It is the side's own, else the first recapture's, else one for the whole row.
    """
    layout, found = table.layout, []
    if layout.is_export or "length" not in layout.events[side]:
        return None
    own = side
    if side == "event":
        own = split_side(table.headers[layout.events[side]["length"]])[0] or side
    ranks = [own, *["recapture"] * own.startswith("recapture"), None]
    for at in (at for places in layout.extras.values() for at in places):
        number, header = split_ordinal(table.headers[at])
        of, rest = split_side(header)
        of = f"recapture{number}" if number and number > 1 else of
        if of in ranks and name.fullmatch(rest or folded(header)):
            found.append((ranks.index(of), at))
    return min(found)[1] if found else None
