"""A sample sheet's cells as typed rows of fish."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from fishdb.formats.cells import dates
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.headers import any_header, map_remedy, option_name
from fishdb.formats.grids.grid import Cell, per_cell
from fishdb.formats.problems import OneOf, Problems, quoted
from fishdb.formats.records.extra_columns import extra_names, with_extras
from fishdb.formats.records.record_dates import OutlyingDates, joined_dates
from fishdb.formats.records.repeat_counter import RepeatCounter
from fishdb.formats.samples.measurements import Measurements
from fishdb.formats.samples.questions import PlusAges, Sexes
from fishdb.formats.samples.sheet_columns import KIND, SheetColumns
from fishdb.formats.tables.body import TableBody
from fishdb.formats.tables.table_finder import Table
from fishdb.kinds import Column
from fishdb.messages import Message

WHOLE = re.compile(r"[0-9]+\.0")
JOINER = "_"
"""Joins a name that is made of several columns. Excel would make 3/12 a date."""


class FishRows:
    """Reads the rows of a sample sheet. A fish that the sheet does not name has no `fish` yet."""

    def __init__(self, table: Table[SheetColumns]) -> None:
        self._table, self._options, self._problems = table, table.options, table.problems
        self.places = dict(table.layout.places)
        self.reader = ColumnReader(table.grid, table.options, table.problems, self._scan)
        self.measurements = Measurements(table, self.reader, self.body(Problems("")))
        self.sexes, self.plus_ages = Sexes(table), PlusAges(table)
        self.outlying_dates = OutlyingDates(table.options.code.get("date", {}))
        kept = (at for at in table.layout.extras if at not in table.ignored)
        self.extra_names = extra_names(table.headers, kept)
        self._names = RepeatCounter()
        self._has_repeated_name = False
        self._years_of_dates = pd.Series(dtype="Int64")

    def body(self, problems: Problems) -> TableBody:
        """A new pass over the file's rows."""
        names = ("year", "date", "length", "weight", "age")
        anchor = next(self.places[name][0] for name in names if name in self.places)
        return TableBody(self._table, anchor, problems)

    def typed(self, lines: np.ndarray, matrix: np.ndarray) -> pd.DataFrame:
        values = self.measurements.typed(lines, matrix)
        known_problems = self._problems.count
        for name in KIND.names:
            is_given = name in self.places or name in self._options.constant
            if is_given and name not in values and name != "extra":
                values[name] = self._column(name, lines, matrix)
        self._settle_years(values, is_checked=self._problems.count == known_problems)
        if "count" in values and values["count"].isna().any():
            self.reader.notes.add("A row with no count stands for one fish.")
            values["count"] = values["count"].fillna(1)
        if "fish" in values and self._needs_sample_in_names:
            values["fish"] = _joined([values["sample"], values["fish"]]).where(
                values["fish"].notna(), None
            )
        rows = pd.DataFrame({n: values[n] for n in KIND.names if n in values}, copy=False)
        if "fish" in rows and not self._has_repeated_name:
            self._refuse_repeated_names(rows)
        packed = self.places.get("extra", [None])[0]
        return with_extras(rows, matrix, self.extra_names, packed, self._options.account)

    def _column(self, name: str, lines: np.ndarray, matrix: np.ndarray) -> pd.Series:
        column, places = replace(KIND.column(name), is_optional=True), self.places.get(name, [])
        if not places:
            cells = np.full(len(lines), self._options.constant[name], dtype=object)
        elif len(places) == 1:
            cells = matrix[:, places[0]]
        elif name == "date":
            cells = joined_dates(matrix[:, places])
        else:
            return _joined([self._typed(column, matrix[:, at], lines) for at in places])
        if name == "sex":
            values = self.sexes.typed(cells, lines)
        elif name == "age":
            values = self._typed(column, self.plus_ages.as_numbers(cells, lines), lines)
        else:
            values = self._typed(column, cells, lines)
        if name == "date":
            self.outlying_dates.add(cells, values)
            self._years_of_dates = values.dt.year.astype("Int64")
            values = self._without_bare_years(values, cells)
        if len(places) == 1:
            self._options.account.mark_missing(values, cells, places)
        return values

    def _typed(self, column: Column, cells: np.ndarray, lines: np.ndarray) -> pd.Series:
        """A column's values. A stage or a haul that a program wrote as 2.0 is 2."""
        values = self.reader.convert(column, cells, lines)
        if column.type != "text" or self._table.layout.is_export:
            return values
        respelt = {text: text[:-2] for text in values.dropna().unique() if WHOLE.fullmatch(text)}
        if not respelt:
            return values
        return pd.Series([respelt.get(text, text) for text in values], lines, dtype=object)

    def _without_bare_years(self, days: pd.Series, cells: np.ndarray) -> pd.Series:
        """A year alone is no date, as growth would take its middle for the time of capture."""
        precisions, codes = self.reader.date_order.precisions, self._options.code.get("date", {})
        if not precisions:
            return days
        known = per_cell(
            cells, lambda t: precisions.get(dates.without_time(codes.get(t, t))), object
        )
        if (known == "month").any():
            self.reader.notes.add("A month with no day is stored as the middle of that month.")
        return days.where(known != "year")

    def _settle_years(self, values: dict[str, pd.Series], *, is_checked: bool) -> None:
        """Takes a blank year from the date. A fishing year may differ from its dates' by one."""
        if "date" in values:
            of_dates = self._years_of_dates
            values["year"] = values.get("year", of_dates).fillna(of_dates)
            apart = (values["year"] - of_dates).abs().fillna(0)
            if (apart > 1).any() and not self._table.layout.is_export:
                line = apart.index[apart > 1][0]
                raise self._problems.at(
                    int(line),
                    f"the year is {values['year'][line]}, but the date is in {of_dates[line]}. If "
                    "the dates are not those of capture, name another column, or give ",
                    map_remedy("date", ""),
                    ".",
                )
            if (apart == 1).any():
                self.reader.notes.add("Some dates lie in the year before or after their year.")
        if is_checked:
            blank = values["year"].index[values["year"].isna()]
            self._problems.add_each(blank, "year is missing, but every fish needs one.")

    @cached_property
    def _needs_sample_in_names(self) -> bool:
        """Whether the sheet's numbers for fish start again, in samples that it names."""
        if "fish" in self._options.map or self._table.layout.is_export:
            return False
        if "sample" not in self.places or "fish" not in self.places:
            return False
        names, dated = RepeatCounter(), self.places.get("year") or self.places.get("date", [])
        for lines, matrix in self.body(Problems("")).chunks():
            quiet = ColumnReader(self._table.grid, self._options, Problems(""), self._scan)
            column = replace(KIND.column("fish"), is_optional=True)
            keys = quiet.convert(column, matrix[:, self.places["fish"][0]], lines).to_frame("fish")
            if dated:
                name = "year" if "year" in self.places or len(dated) > 1 else "date"
                times = quiet.convert(KIND.column(name), matrix[:, dated[0]], lines)
                keys["year"] = times if name == "year" else times.dt.year
            if (names.number(keys[keys["fish"].notna()]) > 1).any():
                self.reader.notes.add(
                    f"The numbers of fish start again, so each is named SAMPLE{JOINER}NUMBER."
                )
                return True
        return False

    def _refuse_repeated_names(self, rows: pd.DataFrame) -> None:
        named = rows.loc[rows["fish"].notna() & rows["year"].notna(), ["year", "fish"]]
        repeats = named[self._names.number(named) > 1]
        if not len(repeats):
            return
        self._has_repeated_name = True
        headers, places = self._table.written, self.places.get("fish", [])
        own = "+".join(option_name(headers, at) for at in places)
        others = any_header(headers, self.extra_names)
        if "sample" in self.places or "fish" in self._options.map:
            both = OneOf(f"HEADER+{own}", (f"{header}+{own}" for header in others.choices))
            advice = Message("If numbers start again in each haul, give ", map_remedy("fish", both))
        else:
            advice = Message("If numbers start again in each sample, name its column with ")
            advice += Message(map_remedy("sample", others))
        year, fish = repeats.iloc[0]
        self._problems.add(
            int(repeats.index[0]),
            f"fish {quoted(fish)} comes twice in {year}. ",
            advice,
            ". To take every row as another fish, and keep the numbers in extra, give ",
            map_remedy("fish", ""),
            ".",
        )

    def _scan(self, type_: str) -> Iterator[Cell]:
        """The distinct cells of the columns of one type, from a pass of its own over the file."""
        places = [
            own[0]
            for name, own in self.places.items()
            if KIND.column(name).type == type_ and len(own) == 1
        ]
        if type_ == "number" and (other := self._table.layout.other_weight) is not None:
            places.append(other)
        if type_ == "date" and "date" in self._options.constant:
            yield self._options.constant["date"]
        for _, matrix in self.body(Problems("")).chunks():
            yield from pd.unique(matrix[:, places].ravel())


def _joined(parts: list[pd.Series]) -> pd.Series:
    """Texts joined into one name, which is missing where they all are."""
    names = [
        JOINER.join(text or "" for text in row) if any(row) else None
        for row in zip(*parts, strict=True)
    ]
    return pd.Series(names, index=parts[0].index, dtype=object)
