"""Turns a table's classes of length into lower edges and one width, or asks what they are."""

import re
from typing import Any

import numpy as np
import pandas as pd

from fishdb.errors import InvalidInputError, counted, listed, unknown
from fishdb.formats.cells import units
from fishdb.formats.cells.cell_notes import code_remedy
from fishdb.formats.cells.class_labels import ClassLabel, class_labels
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.unit_words import WORDS, split_header, unit_in
from fishdb.formats.problems import Example, quoted
from fishdb.formats.tables.annotations import texts_in
from fishdb.formats.tables.header_units import UnitColumn, unit_phrases
from fishdb.formats.tables.labels import texts_of
from fishdb.formats.tables.table_cells import TableCells
from fishdb.formats.tables.table_layout import UPPER
from fishdb.kinds import TYPE_ATTRIBUTES
from fishdb.kinds.declarations import BIN_WIDTH
from fishdb.messages import Message, Option, Placeholder, Remedy

CLASSES, WIDTH = "classes", "width"
"""The two codes of a length that answer this module's questions."""

LOWER, MIDPOINTS = "lower-edges", "midpoints"
IN_HEADER = {
    LOWER: re.compile(r"\b(lower|low|from|min)\b|\blower(edge|limit|bound|length)"),
    MIDPOINTS: re.compile(r"\bmid(point|length|dle)?s?\b"),
}
IN_TITLE = {
    LOWER: re.compile(r"\blower (class )?(edge|limit|bound)"),
    MIDPOINTS: re.compile(r"\bmid ?(point|length)s?\b"),
}
TYPES = {
    name: re.compile(rf"\b({name[0]}l|{name} ?length)s?\b")
    for name in TYPE_ATTRIBUTES["length"].choices
}
DIGITS = 9
"""Edges are rounded to so many decimals, so that 0.35 less 0.05 is the class from 0.3."""


def _named_in(patterns: dict[str, re.Pattern[str]], texts: list[str]) -> str | None:
    """The one name whose pattern is in these texts."""
    words = " ; ".join(" ".join(WORDS.findall(text)).lower() for text in texts)
    found = [name for name, pattern in patterns.items() if pattern.search(words)]
    return found[0] if len(found) == 1 else None


class LengthClasses:
    """The classes that these `labels` name, each on one of `lines`."""

    def __init__(
        self,
        cells: TableCells,
        labels: np.ndarray,
        lines: np.ndarray,
        unit_column: UnitColumn | None,
    ) -> None:
        self._table = table = cells.table
        self._column = cells.kind.column(str(cells.kind.axes.length))
        self._lines, self._codes = lines, table.options.code.get(self._column.name, {})
        self._texts = [self._codes.get(text, text) for text in texts_of(labels)]
        known = class_labels(set(self._texts))
        self._labels = [known[text] or ClassLabel(text) for text in self._texts]
        # A workbook's number stays one, as it has no decimal mark.
        self.firsts = np.array(
            [
                cell if isinstance(cell, float) and text == texts_of([cell])[0] else label.first
                for cell, text, label in zip(labels, self._texts, self._labels, strict=True)
            ],
            dtype=object,
        )
        own = (self._column.name, UPPER.name, *([cells.kind.axes.year] * bool(table.layout.across)))
        places = [at for name, at in table.layout.places.items() if name in own]
        self._headers = [table.headers[at] for at in places]
        self._titles = [
            text for row in texts_in(cells.annotations, "title", "note") for text in row
        ]
        unit_rows = texts_in(cells.annotations, "units")
        in_cells = [row[at] for row in unit_rows for at in places if at < len(row)]
        in_cells += unit_column.texts if unit_column else []
        self._units = {
            *(label.unit for label in self._labels),
            *(split_header(header, "length").unit for header in self._headers),
            *(unit_in(text, "length") for text in in_cells),
        } - {None}
        self.attributes: dict[str, Any] = {}

    def lower_edges(self, reader: ColumnReader, uppers: pd.Series | None) -> pd.Series:
        """Each label's lower edge, in the dataset's unit. `uppers` is a column of upper edges."""
        edges = reader.convert(self._column, self.firsts, self._lines)
        lasts = np.array([label.last for label in self._labels], dtype=object)
        is_range = any(lasts)
        if is_range:
            uppers = reader.convert(UPPER, lasts, self._lines)
        self._table.problems.raise_any()
        if edges.isna().any():
            raise self._table.problems.at(edges.index[edges.isna()][0], "the length is missing.")
        values = edges.to_numpy(float).round(DIGITS)
        tops = np.full(len(values), np.nan) if uppers is None else uppers.to_numpy(float)
        listing = LOWER if not np.isnan(tops).all() else self._listing()
        width = self._given_width() or self._width_of_ranges(values, tops)
        if not width and BIN_WIDTH.name in self._table.options.stated and listing == MIDPOINTS:
            raise self._table.refusal(
                "the width moves each midpoint to its edge, so give it in the file's unit with ",
                self._width_remedy(),
                ", in place of ",
                Option("attributes"),
                f" {BIN_WIDTH.name}.",
            )
        if not width and BIN_WIDTH.name not in self._table.options.stated:
            width = self._width_of_steps(values)
        if width:
            self._require_steps_of(width, values)
            values = (values - (width / 2 if listing == MIDPOINTS else 0)).round(DIGITS)
            cause = f"a class of width {width:g} around this midpoint would begin below 0."
            self._table.problems.add_each(self._lines[values < 0], cause)
        self._describe(reader, listing, values, width)
        if unit := self._unit(reader):
            values = reader.units.converted("length", values, unit)
            width = width and reader.units.converted("length", np.array([width]), unit)[0]
        of_type = _named_in(TYPES, self._headers) or _named_in(TYPES, self._titles)
        found = {BIN_WIDTH.name: width and float(width), TYPE_ATTRIBUTES["length"].name: of_type}
        self.attributes = {name: value for name, value in found.items() if value}
        return pd.Series(values, index=edges.index)

    def _listing(self) -> str:
        """Whether single numbers are lower edges or midpoints."""
        if (given := self._codes.get(CLASSES)) not in (None, LOWER, MIDPOINTS):
            raise InvalidInputError(unknown("way to list classes", str(given), (LOWER, MIDPOINTS)))
        said = given or _named_in(IN_HEADER, self._headers) or _named_in(IN_TITLE, self._titles)
        if said:
            return said
        raise self._table.refusal(
            f"the file does not say whether {listed(list(dict.fromkeys(self._texts))[:3])} and so "
            "on are the lower edges of the classes or their midpoints. Give ",
            code_remedy(self._column.name, CLASSES, LOWER),
            " or ",
            code_remedy(self._column.name, CLASSES, MIDPOINTS),
            ".",
        )

    def _given_width(self) -> float | None:
        width: float | None = BIN_WIDTH.convert(self._codes.get(WIDTH))
        return width

    def _width_remedy(self) -> Remedy:
        return code_remedy(self._column.name, WIDTH, Placeholder("WIDTH"))

    def _width_question(self, cause: str) -> InvalidInputError:
        return self._table.refusal(
            f"{cause}, so the width of a class is not clear. Give it in the file's unit, with ",
            self._width_remedy(),
            ".",
        )

    def _width_of_ranges(self, lowers: np.ndarray, uppers: np.ndarray) -> float | None:
        """20-25 and 25-30 are 5 wide, and so are 20-24 and 25-29, or 20-24.9 and 25-29.9."""
        is_closed = ~np.isnan(uppers)
        if not is_closed.any():
            return None
        spans = (uppers - lowers).round(DIGITS)
        span = float(pd.Series(spans).mode()[0])
        for at in np.flatnonzero(is_closed & ((spans != span) | (spans < 0)))[:1]:
            raise self._uneven(at, f"spans {spans[at]:g}, where most span {span:g}")
        upper_at = self._table.layout.places.get(UPPER.name)
        is_ours = upper_at is not None and self._table.headers[upper_at] == UPPER.name
        if span and (is_ours or any(label.is_exact for label in self._labels)):
            return span
        step = float(np.diff(np.unique(lowers)).round(DIGITS).min(initial=np.inf))
        last_digit = next(
            10.0**-n for n in range(DIGITS + 1) if n == DIGITS or round(span, n) == span
        )
        if step not in (span, round(span + last_digit, DIGITS)):
            raise self._width_question("no class begins where another ends")
        return step

    def _width_of_steps(self, values: np.ndarray) -> float:
        """The usual step between classes. A longer one passes over absent classes."""
        steps = pd.Series(np.diff(np.unique(values))).round(DIGITS)
        if len(steps) < 2:
            raise self._width_question("there are fewer than three classes")
        if steps.mode()[0] != steps.min():
            usual = f"most classes are {steps.mode()[0]:g} apart, but some only {steps.min():g}"
            raise self._width_question(usual)
        return float(steps.min())

    def _require_steps_of(self, width: float, values: np.ndarray) -> None:
        steps = (values - values.min()) / width
        for at in np.flatnonzero(np.abs(steps - steps.round()) > 1e-6)[:1]:
            raise self._uneven(at, f"is no whole number of steps of {width:g} from the first")

    def _uneven(self, at: int, how: str) -> InvalidInputError:
        return self._table.problems.at(
            int(self._lines[at]),
            f"the class {quoted(self._texts[at])} {how}. A dataset's classes have one width, so "
            "correct it, or pool the narrower classes in the file.",
        )

    def _unit(self, reader: ColumnReader) -> str | None:
        options, name = self._table.options, self._column.name
        if given := options.unit.get(name):
            return given
        in_titles = {unit_in(phrase, "length") for phrase in unit_phrases(self._titles)} - {None}
        found = sorted(map(str, self._units or in_titles))
        stored = options.stored_unit.get("length")
        if len(found) > 1 and self._units:
            raise self._table.refusal(
                f"the lengths are in {' and '.join(found)}. Bring them to one unit in the file."
            )
        # A title may speak of a mesh or a depth, so it converts nothing.
        if not self._units and len({*found, *map(units.standard, filter(None, [stored]))}) > 1:
            raise self._table.refusal(
                f"the title speaks of {' and '.join(found)}. Give the lengths' unit, as in ",
                Remedy(unit={name: Example(found[0], [*found, *filter(None, [stored])])}),
                ".",
            )
        if not found and not stored:
            usual = Example("cm", ("cm", "mm"))
            remedy = Remedy(unit={name: usual})
            reader.notes.add(Message("No unit of length is stated. Give it as in ", remedy, "."))
        return found[0] if found else None

    def _describe(
        self, reader: ColumnReader, listing: str, edges: np.ndarray, width: float | None
    ) -> None:
        how = "midpoints, and stored as lower edges" if listing == MIDPOINTS else "lower edges"
        wide = f" Each class is {width:g} wide." if width else ""
        absent = round(np.ptp(edges) / width) + 1 - len(set(edges)) if width else 0
        gaps = f" Absent, and so empty: {counted(absent, 'class', 'classes')}." if absent else ""
        reader.notes.add(f"The lengths were read as {how}.{wide}{gaps}")
        labels = zip(self._texts, self._labels, strict=True)
        for text in dict.fromkeys(text for text, label in labels if label.is_open):
            reader.notes.warn(
                f"The open class {quoted(text)} is stored as one of the usual width, so its fish "
                "count as shorter than they are."
            )
