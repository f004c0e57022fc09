"""How a file's fish were measured. Unlike lengths need a stated line to convert them."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import InvalidInputError, counted
from fishdb.formats.account import left_out
from fishdb.formats.cells.cell_notes import CellNotes, code_remedy
from fishdb.formats.cells.headers import folded, map_remedy, option_name
from fishdb.formats.grids.grid import per_cell
from fishdb.formats.records.headings import with_units_row, words
from fishdb.formats.tables.body import TableBody
from fishdb.formats.tables.table_finder import LayoutT, Table
from fishdb.messages import Message, Option, Placeholder, Remedy, WarningMessage

NAMES = {"FL": "fork", "TL": "total", "SL": "standard"}
"""The types that a dataset can declare, by their abbreviations. A file may have others."""

IN_HEADER = re.compile(
    r"(?:^| |rel|rec|recap|release|recapture|length|len)"
    r"(curved ?fork|fork|total|standard|(?:c|lj|e)?fl|tl|sl|pcl)(?:len|length)?(?:[cm]m|in)?(?: |$)"
)
SPELLINGS = {"curvedfork": "CFL"} | {
    spelt: short for short, name in NAMES.items() for spelt in (name, name[0])
}
OF_TYPES = re.compile(
    "(?:length|len|measure|measurement)(?:type|code)(?:code)?|typeof(?:length|measurement)"
)
NUMBER = r"(?:\d+\.?\d*|\.\d+)"
LINE = re.compile(
    rf"(?:(?P<first>-?{NUMBER})\+)?(?:(?P<slope>{NUMBER})[*×·]?)?(?P<source>[A-Za-z]\w*)"
    rf"(?:/(?P<divisor>{NUMBER}))?(?P<last>[+-]{NUMBER})?"
)
UNSTATED = ""


class Line(NamedTuple):
    """A conversion to the type `target`: intercept + slope × length."""

    target: str
    intercept: float
    slope: float


class LengthTypes:
    """Finds each length's type, from its header or a column of types, and makes them all alike.

    places: the position of each column of lengths, by its side: a release, a recapture or any name.
    columns: for each side, the position of its column of types, if it has one.
    """

    def __init__(
        self,
        table: Table[LayoutT],
        places: Mapping[str, int],
        columns: Mapping[str, int | None],
        body: TableBody,
        notes: CellNotes,
    ) -> None:
        self._table: Table[Any] = table
        self._places, self._columns, self._notes = places, columns, notes
        headings = with_units_row(table)
        self._in_header = {side: type_in_header(headings[at]) for side, at in places.items()}
        self._lines, self._unread = _stated(table.options.code.get("length", {}))
        self._changed: Counter[str] = Counter()
        self._found = self._types_found(body)
        self._type = self._common_type()

    def attributes(self) -> dict[str, str]:
        return {"length_type": NAMES[self._type]} if self._type in NAMES else {}

    def made_alike(self, events: pd.DataFrame, side: str, matrix: np.ndarray) -> pd.DataFrame:
        """The events, with their lengths converted or left unread as the user said."""
        if side not in self._places or not (self._lines or self._unread):
            return events
        lengths, types = events["length"].to_numpy(copy=True), self._types(side, matrix)
        for source in self._found.keys() & {*self._lines, *self._unread}:
            rows = (types == source) & ~np.isnan(lengths)
            self._changed[source] += int(rows.sum())
            if line := self._lines.get(source):
                lengths[rows] = (line.intercept + line.slope * lengths[rows]).round(9)
                cause = f"the line makes its {_described(source)} zero or less."
                self._table.problems.add_each(events.index[rows & (lengths <= 0)], cause)
            else:
                lengths[rows] = np.nan
                unread = left_out(f"left unread, as {_described(source)}")
                self._table.options.account.mark(events.index[rows], unread, [self._places[side]])
        return events.assign(length=lengths)

    def sentences(self) -> list[str]:
        return [
            f"Converted {counted(count, 'length')} by {line.target} = {line.intercept:g} + "
            f"{line.slope:g} × {source}, in the dataset's unit."
            if (line := self._lines.get(source))
            else f"Left {counted(count, 'length')} unread, as {_described(source)}."
            for source, count in sorted(self._changed.items())
        ]

    def _types(self, side: str, matrix: np.ndarray) -> np.ndarray:
        at, usual = self._columns[side], self._in_header[side]
        if at is None:
            return np.full(len(matrix), usual, dtype=object)
        return per_cell(matrix[:, at], lambda text: _type_named(text) or usual, object)

    def _types_found(self, body: TableBody) -> dict[str, str]:
        """Each type that some length has, and the first side that has it."""
        found = {own: side for side, own in reversed(self._in_header.items())}
        if len(found) < 2 and all(at is None for at in self._columns.values()):
            return found
        found = {}
        for _, matrix in body.chunks():
            for side, at in self._places.items():
                rows = per_cell(matrix[:, at], lambda text: text not in MISSING_WORDS, bool)
                for own in pd.unique(self._types(side, matrix)[rows]):
                    found.setdefault(own, side)
        return found

    def _common_type(self) -> str:
        """The type in which all lengths are stored. Two are refused."""
        stored: dict[str, str] = {}
        for own in self._found:
            if own and own not in self._unread:
                stored.setdefault(self._lines[own].target if own in self._lines else own, own)
        if len(stored) > 1:
            first, second = sorted(stored, key=lambda own: own not in NAMES)[:2]
            raise self._question(first, stored[first], stored[second])
        common = next(iter(stored), UNSTATED)
        if UNSTATED in self._found and (common or self._lines):
            header = self._table.headers[self._places[self._found[UNSTATED]]]
            text = f"Lengths under {header!r} that name no type were stored as they stand"
            text += f", as {_described(common)}." if common else "."
            is_in_doubt = self._lines or len(self._found) > 2
            self._notes.add(WarningMessage(text) if is_in_doubt else text)
        return common

    def _question(self, target: str, first: str, second: str) -> InvalidInputError:
        side, headers = self._found[second], self._table.headers
        places = (self._columns[self._found[own]] for own in (first, second))
        one, other = (
            headers[self._places[self._found[own]] if at is None else at]
            for own, at in zip((first, second), places, strict=True)
        )
        cause = Message(
            f"{one!r} gives {_described(first)}, and {other!r} gives {_described(second)}. The "
            "two cannot be stored as one. To convert by a line, give ",
            code_remedy("length", target, Placeholder(f"C+D*{second}")),
            ", with your own numbers for C and D. To leave the second unread, give ",
        )
        if (at := self._columns[side]) is None:
            return self._table.refusal(cause, map_remedy(f"{side}_length", ""), ".")
        return self._table.refusal(
            cause,
            code_remedy("length", second, "NA"),
            f". If {other!r} does not say how fish were measured, give ",
            Remedy(ignore=option_name(self._table.written, at)),
            ".",
        )


def type_in_header(header: str) -> str:
    """The type that a header of lengths names, as in 'RelFL' or 'Length (TL, cm)'."""
    match = IN_HEADER.search(" ".join(words(header)).lower())
    return _type_named(match[1]) if match else UNSTATED


def _type_named(text: str) -> str:
    """A type's abbreviation. A word that we do not know is a type of its own."""
    word = re.sub("(?<=.)(?:length|len)$", "", folded(text))
    if text in MISSING_WORDS or word in ("", "u", "unk", "unknown"):
        return UNSTATED
    return SPELLINGS.get(word, word.upper() if word[0].isalpha() else f"TYPE{word.upper()}")


def _described(short: str) -> str:
    return f"{NAMES[short]} length ({short})" if short in NAMES else f"the measure {short}"


def _stated(codes: Mapping[str, str]) -> tuple[dict[str, Line], set[str]]:
    """Among the codes of lengths: each line by the type that it converts, and the unread types.

    Several lines to one type are separated by semicolons.
    """
    lines: dict[str, Line] = {}
    unread = set()
    for theirs, ours in codes.items():
        if not theirs[:1].isalpha() or not (own := _type_named(theirs)):
            continue
        if ours in MISSING_WORDS:
            unread.add(own)
        elif own in NAMES or re.search("[A-Za-z]{2}", ours):
            lines |= dict(_line(own, text) for text in ours.split(";"))
    return lines, unread


def _line(target: str, text: str) -> tuple[str, Line]:
    match = LINE.fullmatch(text.replace(" ", "").replace("−", "-"))
    if not match or not all(float(match[part] or 1) for part in ("slope", "divisor")):
        raise InvalidInputError(
            Option("code"),
            f" has {target}={text}, which is no line. Write it with numbers, as in ",
            code_remedy("length", "FL", "-0.5+0.92*TL"),
            ".",
        )
    intercept = float(match["first"] or 0) + float(match["last"] or 0)
    slope = float(match["slope"] or 1) / float(match["divisor"] or 1)
    return _type_named(match["source"]), Line(target, intercept, slope)
