"""A table's cells as the typed rows of its kind."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishdb.formats.account import WHOLE_ROW
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.headers import UNNUMBERED_PLUS, age_label, fishing_year, option_name
from fishdb.formats.cells.unit_words import PERCENT
from fishdb.formats.grids.grid import Cell
from fishdb.formats.problems import quoted, warn
from fishdb.formats.tables import labels
from fishdb.formats.tables.header_units import HeaderUnits, UnitColumn
from fishdb.formats.tables.length_classes import LengthClasses
from fishdb.formats.tables.named_parts import PLAIN, named_keys
from fishdb.formats.tables.row_checks import PLACE
from fishdb.formats.tables.table_cells import TableCells
from fishdb.formats.tables.table_layout import SE, UPPER, without_unit
from fishdb.kinds import Column
from fishdb.messages import Remedy

PERCENT_ERROR = re.compile(r"(?i)(?<![a-z])pse(?![a-z])")
SMALLEST_USUAL_CV = 0.005


class Cells(NamedTuple):
    """A column's cells as the file has them, so that each is read, and faulted, once.
    `take` gives the cell for each row of the result, and `places` the file's columns."""

    cells: np.ndarray
    lines: np.ndarray
    take: np.ndarray
    places: list[int]


class TypedRows:
    """Turns a long or wide table's cells into rows with the types and units of its kind."""

    def __init__(self, cells: TableCells, unit_column: UnitColumn | None) -> None:
        table = self._table = cells.table
        self._kind, self._lines, self._matrix = cells.kind, cells.lines, cells.matrix
        self._columns: dict[str, Cells] = {}
        self._notes: list[str] = []
        self._cells, self._unit_column = cells, unit_column
        self.attributes: dict[str, Any] = {}
        self.reader = ColumnReader(table.grid, table.options, table.problems, self._cells_of_type)
        self._header_units = HeaderUnits(cells, self.reader, unit_column)

    def notes(self) -> list[str]:
        return [*self._notes, *self.reader.notes.sentences()]

    def frame(self, spread: list[int], groups: np.ndarray) -> pd.DataFrame:
        """The typed rows, whose column `row` is each one's position in `matrix`.

        Rows with the same number in `groups` share a plus group.
        """
        rows = np.repeat(np.arange(len(self._lines)), max(len(spread), 1))
        self._gather(spread, rows)
        self._mend_labels(groups)
        values = self._lower_edges()
        for name, (cells, own_lines, take, places) in self._columns.items():
            column = self._column(name)
            if name in (*values, UPPER.name):
                continue
            if column.type == "number":
                typed = self._header_units.converted(column, cells, own_lines, places)
            else:
                typed = self.reader.convert(column, cells, own_lines)
            values[name] = typed.array[take]
            for first, at in enumerate(places):
                own = slice(first, None, len(places))
                self._table.options.account.mark_missing(typed.iloc[own], cells[own], [at])
        in_order = {name: values[name] for name in self._columns if name in values}
        frame = pd.DataFrame(in_order, index=self._lines[rows])
        frame = frame.astype({name: object for name in frame if self._column(name).type == "text"})
        if ages := self._columns.get(str(self._kind.axes.age)):
            codes = self._table.options.code.get(str(self._kind.axes.age), {})
            is_plus = np.array([_is_plus(text, codes.get(text)) for text in ages.cells], bool)
            if is_plus.any():
                frame["is_plus"] = is_plus[ages.take] | frame.get("is_plus", False)
        frame = self._with_cv(frame) if SE.name in frame else frame
        return frame.assign(row=rows, **{PLACE: np.resize(spread or [WHOLE_ROW], len(rows))})

    def _column(self, name: str) -> Column:
        return {SE.name: SE, UPPER.name: UPPER}.get(name) or self._kind.column(name)

    def _lower_edges(self) -> dict[str, Any]:
        """The column of classes of length, if the kind has one."""
        name = str(self._kind.axes.length)
        if not (own := self._columns.get(name)):
            return {}
        classes = LengthClasses(self._cells, own.cells, own.lines, self._unit_column)
        self._columns[name] = own._replace(cells=classes.firsts)
        upper = self._columns.get(UPPER.name)
        uppers = self.reader.convert(UPPER, upper.cells, upper.lines) if upper else None
        edges = classes.lower_edges(self.reader, uppers)
        self.attributes = classes.attributes
        return {name: edges.array[own.take]}

    def _gather(self, spread: list[int], rows: np.ndarray) -> None:
        lines, matrix = self._lines, self._matrix
        layout, headers = self._table.layout, list(map(without_unit, self._table.headers))
        for name, at in layout.places.items():
            self._columns[name] = Cells(matrix[:, at], lines, rows, [at])
        if layout.across:
            # A period's two years are both wanted.
            texts = [
                headers[at] if fishing_year(headers[at]) else str(layout.spread[at])
                for at in spread
            ]
            self._columns[layout.across] = Cells(
                np.array(texts, dtype=object),
                np.full(len(spread), self._table.line),
                np.tile(np.arange(len(spread)), len(lines)),
                [],
            )
            self._columns[str(layout.value)] = Cells(
                matrix[:, spread].ravel(), lines[rows], np.arange(len(rows)), spread
            )
            if self._column(layout.across).holds:
                self._notes += labels.spelling_notes(
                    headers[at] for at in spread if not fishing_year(headers[at])
                )
            self._notes += [
                f"{quoted(headers[at])} was read as {layout.spread[at]}."
                for at in spread
                if UNNUMBERED_PLUS.fullmatch(headers[at])
            ]
        for name, text in self._table.options.constant.items():
            cell = np.array([text], dtype=object)
            self._columns[name] = Cells(cell, lines[:1], np.zeros(len(rows), int), [])

    def _mend_labels(self, groups: np.ndarray) -> None:
        kind, table = self._kind, self._table
        for name, column in list(self._columns.items()):
            if name in named_keys(kind):
                plain = [c.translate(PLAIN) if isinstance(c, str) else c for c in column.cells]
                self._columns[name] = column._replace(cells=np.array(plain, dtype=object))
            if name != kind.axes.age and self._column(name).holds != "year":
                continue
            texts = labels.texts_of(column.cells)
            is_coded = np.isin(texts, list(table.options.code.get(name, ())))
            if name == kind.axes.age and column.places:
                texts = np.where(is_coded, texts, labels.numbered_ages(texts, groups))
            elif column.places and not is_coded.any():
                may_be_exported = table.grid.form == "a data frame" or (
                    table.headers[column.places[0]] == name
                    and not (kind.years_across and table.layout.across == kind.years_across)
                )
                texts = labels.full_years(texts, self._notes, may_be_exported=may_be_exported)
            if name == kind.axes.year and kind.period_end and kind.period_end not in self._columns:
                texts, last = labels.period_ends(texts, self._notes)
                self._columns[kind.period_end] = column._replace(cells=last)
            self._notes += labels.spelling_notes(texts[~is_coded])
            self._columns[name] = column._replace(cells=texts)

    def _cells_of_type(self, type_: str) -> Iterator[Cell]:
        for name, column in self._columns.items():
            if self._column(name).type == type_:
                for cell in pd.unique(column.cells):
                    yield cell.removesuffix("%") if isinstance(cell, str) else cell

    def _with_cv(self, frame: pd.DataFrame) -> pd.DataFrame:
        header = self._table.headers[self._table.layout.places[SE.name]]
        errors = frame.pop(SE.name)
        amounts = (self._kind.main_value, *self._kind.needs_one_of)
        of = next((name for name in amounts if name in frame), None)
        if of is None:
            cause = f"{quoted(header)} gives a cv only beside the values that it belongs to."
            raise self._table.refusal(f"{cause} Add their column.")
        if "log" in header.lower() or "ln" in header.lower():
            cv, how = np.sqrt(np.expm1(errors**2)), "as the standard error of a logarithm"
        elif PERCENT.search(header) or PERCENT_ERROR.search(header):
            cv, how = errors / 100, "as a percentage"
        else:
            # The error is in the file's unit, so it is set against the value as written.
            written = frame[of] / self._header_units.factors.get(of, 1)
            cv, how = errors / written.where(written > 0), f"divided by {of}"
        self._notes.append(f"Each cv is derived from {quoted(header)}, {how}.")
        if cv[cv > 0].median() < SMALLEST_USUAL_CV:
            name = option_name(self._table.written, self._table.layout.places[SE.name])
            warn(
                self._notes,
                f"The cv that {quoted(header)} gives is only about {cv[cv > 0].median():.1g}. If "
                "that column is itself a cv, read it as one, with ",
                Remedy(map={SE.name: "", "cv": name}),
                ". If it is in per cent, also give ",
                Remedy(unit={"cv": "percent"}),
                ".",
            )
        return frame.assign(cv=cv)


def _is_plus(text: str, coded: str | None) -> bool:
    """Whether an age is a plus group, as the file writes it or as `code` translates it."""
    ages = (age_label(text), age_label(coded or ""))
    return any(age and age.is_plus for age in ages) or bool(UNNUMBERED_PLUS.fullmatch(text))
