"""A tag file's cells as typed columns, for one side: "event", "release" or "recapture"."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from string import digits

import numpy as np
import pandas as pd

from fishdb.formats.account import Mark, stored
from fishdb.formats.cells import dates
from fishdb.formats.cells.cell_values import TAG_COLUMNS
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.headers import folded, map_remedy, option_name
from fishdb.formats.grids.grid import Cell, per_cell, text_of
from fishdb.formats.problems import Problems
from fishdb.formats.records import headings
from fishdb.formats.records.extra_columns import extra_names, with_extras
from fishdb.formats.records.length_types import LengthTypes
from fishdb.formats.records.record_dates import OutlyingDates, at_middles, joined_dates
from fishdb.formats.tables.body import TableBody
from fishdb.formats.tables.table_finder import Table
from fishdb.formats.tags import header_words
from fishdb.formats.tags.beside_lengths import column_of_units, place_of_types
from fishdb.formats.tags.header_words import KIND
from fishdb.formats.tags.tag_checks import UNKNOWN_TAG, YES, digits_of, placeholders
from fishdb.formats.tags.tag_counts import TagCounts
from fishdb.formats.tags.tag_layout import OF_RECAPTURE, TagLayout
from fishdb.formats.tags.time_order import SECONDS
from fishdb.messages import Message, Remedy, WarningMessage

HEMISPHERE_HEADERS = {
    "latitude": "ns|lat(?:itude)?(?:ns|hem|hemisphere|dir)",
    "longitude": "ew|long?(?:itude)?(?:ew|hem|hemisphere|dir)",
}
TIME_HEADERS = "(?:event)?time(?:ofday)?"
UNDATED_RELEASE = "a release's date is missing. Fill it in: a month (2016-05) or a year will do."


class EventColumns:
    """Reads the columns of a tag file, for one side of a row at a time.

    A side is the columns of one event. It is "event" where a row is an event, and "release",
    "recapture", "recapture2" and so on where a row is a fish.
    """

    def __init__(self, table: Table[TagLayout]) -> None:
        options, problems = table.options, table.problems
        self.table, self.layout, self.options = table, table.layout, options
        self.counts = TagCounts()
        self.outlying_dates = OutlyingDates(options.code.get("date", {}))
        places = self.layout.events.get("event", {})
        headers = {name: option_name(table.written, at) for name, at in places.items()}
        self.reader = ColumnReader(
            table.grid,
            options,
            problems,
            self._scan,
            headers=headers,
            trusts_tags=self.layout.is_export,
        )
        self.extra_names = extra_names(table.headers, chain(*self.layout.extras.values()))
        self._headings = headings.with_units_row(table)
        self._length_units = {side: self._length_unit(side) for side in self.layout.events}
        self._unit_columns = {side: column_of_units(table, side) for side in self.layout.events}
        self._pass_on_recapture_unit()
        # The dataset's attributes are wanted before the first row is read.
        for unit in filter(None, self._length_units.values()):
            self.reader.units.factor_to_stored("length", unit)
        self._adopt_a_row_unit()
        self._warn_of_a_lone_unit()
        lengths = {
            side: own["length"] for side, own in self.layout.events.items() if "length" in own
        }
        types = {side: place_of_types(table, side) for side in lengths}
        self.length_types = LengthTypes(
            table, lengths, types, self.body(Problems("")), self.reader.notes
        )

    def body(self, problems: Problems) -> TableBody:
        """A new pass over the file's rows."""
        first = next(iter(self.layout.events.values()))
        return TableBody(self.table, first.get("date", first.get("tag", 0)), problems)

    def typed(self, side: str, lines: np.ndarray, matrix: np.ndarray) -> pd.DataFrame:
        """One side's values, with a row for each row of `matrix`."""
        cells = self._cells(side, matrix)
        values: dict[str, pd.Series] = {}
        are_dates_read = False
        for name in [name for name in cells if name != "extra"]:
            column = KIND.column(name)
            if name == "tag" or name == "date":
                column = replace(column, is_optional=True)
            unit = self._length_units[side] if name == "length" else None
            known_problems = self.table.problems.count
            by_row = self._unit_columns[side] if name == "length" else None
            values[name] = self.reader.convert(column, cells[name], lines, None if by_row else unit)
            if by_row:
                values[name] = by_row.converted(values[name], matrix, unit, self.reader)
            elif name == "date":
                are_dates_read = self.table.problems.count == known_problems
            elif name in HEMISPHERE_HEADERS and name in self.layout.events[side]:
                values[name] = self._signed(side, name, values[name], matrix)
        if not self.layout.is_export:
            self._clear_placeholders(values)
            self._respell_numbers(values)
        if "tag" in values and self.has_unknown_tags:
            values["tag"] = values["tag"].where(values["tag"] != UNKNOWN_TAG, None)
        if are_dates_read and not (side.startswith("recapture") or self.options.first_is_release):
            self._refuse_undated_releases(values)
        values |= self._date_details(side, values, cells["date"], matrix)
        self.outlying_dates.add(cells["date"], values["date"])
        for name in self.layout.events[side].keys() & values.keys() & cells.keys():
            self.options.account.mark_missing(values[name], cells[name], self.places(side, name))
        return pd.DataFrame(values, copy=False)

    def places(self, side: str, *names: str) -> list[int]:
        """The positions of a side's columns, or of those named. A date may take three."""
        own = self.layout.events[side]
        parts = self.layout.date_parts
        return [at for name in names or own for at in parts.get(own[name], [own[name]])]

    def marks(self) -> dict[int, Mark]:
        """What each column fills."""
        marks = dict.fromkeys(self.extra_names, stored("extra"))
        for side, own in self.layout.events.items():
            for name in own:
                fills = name if side == "event" else f"{side}_{name}"
                marks |= dict.fromkeys(self.places(side, name), stored(fills))
        return marks

    def cells_of(self, side: str, name: str, matrix: np.ndarray) -> np.ndarray:
        """The cells of one of a side's columns, which are blank if the file lacks it."""
        at = self.layout.events[side].get(name)
        if at is None:
            return np.full(len(matrix), "", dtype=object)
        parts = self.layout.date_parts.get(at)
        return joined_dates(matrix[:, parts]) if parts else matrix[:, at]

    def _clear_placeholders(self, values: dict[str, pd.Series]) -> None:
        """Blanks words such as 'none' among tags. A first tag goes only beside a second."""
        for name in (name for name in ("new_tag", "second_tag", "tag") if name in values):
            tags = values[name]
            if name == "tag":
                if "second_tag" not in values:
                    return
                tags = tags.where(values["second_tag"].notna(), None)
            for word in placeholders(tags, self.options.code.get(name, {}).values()):
                rows = tags == word
                values[name] = values[name].where(~rows, None)
                self.reader.notes.count_missing(word, int(rows.sum()))
                if word.lower() in YES:
                    self.reader.notes.warn(
                        f"{name} {word!r} is no tag number, and was left out. Write the "
                        "number there, so that the fish can be followed under it."
                    )

    @property
    def has_unknown_tags(self) -> bool:
        """Whether the user says that fish with no number were tagged all the same."""
        return UNKNOWN_TAG in self.options.code.get("tag", {}).values()

    def _respell_numbers(self, values: dict[str, pd.Series]) -> None:
        """Reads 100001.0 as 100001, in a file that shows them to be one tag."""
        for name in (name for name in TAG_COLUMNS if name in values):
            joined = "".join(filter(None, values[name].tolist()))
            if (".0" in joined or "," in joined) and (twin := self._tag_spelt_both_ways):
                tags = [tag and digits_of(tag) for tag in values[name]]
                values[name] = pd.Series(tags, index=values[name].index, dtype=object)
                self.reader.notes.add(f"Tags such as {twin} were read as whole numbers.")

    @cached_property
    def _tag_spelt_both_ways(self) -> str | None:
        """A tag such as 100001.0, if the file also has 100001."""
        sides = self.layout.events.values()
        places = [own[name] for own in sides for name in TAG_COLUMNS if name in own]
        chunks = self.body(Problems("")).chunks()
        tags = {text_of(cell) for _, matrix in chunks for cell in matrix[:, places].ravel()}
        respelt = (tag for tag in tags if digits_of(tag) != tag)
        return min((tag for tag in respelt if digits_of(tag) in tags), default=None)

    def _refuse_undated_releases(self, values: dict[str, pd.Series]) -> None:
        rows = values["date"].isna()
        if rows.any() and "event" in values:
            rows &= values["event"] == "release"
        self.table.problems.add_each(rows.index[rows], UNDATED_RELEASE)

    def _date_details(
        self, side: str, values: dict[str, pd.Series], cells: np.ndarray, matrix: np.ndarray
    ) -> dict[str, pd.Series]:
        """What the dates say beside their day: how well it is known, and the time."""
        order, days, details = self.reader.date_order, values["date"], {}
        codes = self.options.code.get("date", {})

        def each(read: Callable[[str], object], cells: np.ndarray, dtype: type) -> pd.Series:
            found = per_cell(cells, lambda text: read(codes.get(text, text)), dtype)
            return pd.Series(found, index=days.index, dtype=dtype)

        if order.precisions or "date_precision" in values:
            precisions = each(lambda t: order.precisions.get(dates.without_time(t)), cells, object)
            if "date_precision" in values:
                precisions = precisions.where(precisions.notna(), values["date_precision"])
                details["date"] = at_middles(days, precisions)
            details["date_precision"] = precisions.where(days.notna() & precisions.notna(), None)
        clock = self._kept_place(side, TIME_HEADERS)
        if "occurrence" not in values and (order.has_times or clock is not None):
            seconds = each(dates.seconds_of_day, cells, float)
            if clock is not None:
                seconds = each(dates.seconds_of_day, matrix[:, clock], float).fillna(seconds)
            details[SECONDS] = seconds
        return details

    def _kept_place(self, side: str, pattern: str) -> int | None:
        """The position of a column that is kept in `extra` but bears on ours, such as a time."""
        places = self.layout.events[side]
        prefix = header_words.split_side(self.table.headers[places.get("date", 0)])[0]
        for at in [] if self.layout.is_export else self.layout.extras[side]:
            own, rest = header_words.split_side(self.table.headers[at])
            is_ours = own in (None, prefix) or side != "event"
            if is_ours and re.fullmatch(pattern, rest or folded(self.table.headers[at])):
                return at
        return None

    def _signed(self, side: str, name: str, degrees: pd.Series, matrix: np.ndarray) -> pd.Series:
        """Degrees made negative where the header, or a column of its own, says south or west."""
        place = self.layout.events[side][name]
        header = self.table.headers[place]
        letters = self._kept_place(side, HEMISPHERE_HEADERS[name])
        where = "south" if name == "latitude" else "west"
        if letters is not None:
            rows = per_cell(matrix[:, letters], lambda t: t.lower() in (where, where[0]), bool)
        elif header_words.is_south_or_west(name, self._headings[place]):
            rows = np.array([not re.search("[NEne]", text_of(c)) for c in matrix[:, place]], bool)
        else:
            return degrees
        if (rows & (degrees > 0)).any():
            self.reader.notes.add(f"{header} is in degrees {where}, stored as negative.")
            if any(text_of(cell).startswith("-") for cell in matrix[rows & degrees.notna(), place]):
                self.reader.notes.warn(
                    f"{header!r} holds both signs, and all were taken as {where}."
                )
        turned = -degrees.abs() + 0.0
        return degrees.where(~rows, turned.where(turned >= -180, turned + 360))

    def completed(
        self, events: pd.DataFrame, side: str, matrix: np.ndarray, places: list[int]
    ) -> pd.DataFrame:
        """The events with lengths of one type, and the cells at `places` packed into `extra`."""
        events = self.length_types.made_alike(events, side, matrix)
        names = {at: self.extra_names[at] for at in places}
        packed = self.layout.events[side].get("extra")
        return with_extras(events, matrix, names, packed, self.options.account)

    def _cells(self, side: str, matrix: np.ndarray) -> dict[str, np.ndarray]:
        """The side's own columns, and the constants that belong to it."""
        cells = {name: self.cells_of(side, name, matrix) for name in self.layout.events[side]}
        event = side.rstrip(digits)
        for name, text in self.options.constant.items():
            is_for_side = side == "event" or (name in OF_RECAPTURE) == (event == "recapture")
            if name in KIND.names and is_for_side:
                cells[name] = np.full(len(matrix), text, dtype=object)
            elif name.startswith((f"{side}_", f"{event}_")):
                cells[name.partition("_")[2]] = np.full(len(matrix), text, dtype=object)
        return cells

    def _length_unit(self, side: str) -> str | None:
        place = self.layout.events[side].get("length")
        if place is None:
            return None
        header, given = self._headings[place], self.options.unit
        unit = given.get(f"{side}_length") or given.get(f"{side.rstrip(digits)}_length")
        if unit := unit or given.get("length") or headings.length_unit(header):
            return unit
        name = "length" if side == "event" else f"{side}_length"
        if headings.FEET.search(header):
            raise self.table.refusal(
                f"{header!r} is in feet, which fishdb does not convert. Give its lengths in mm, "
                "cm, m or inches, or keep the column in extra with ",
                map_remedy(name, ""),
                " instead.",
            )
        if unknown_words := headings.unknown_unit(header):
            self.reader.notes.warn(
                f"{header!r} says {unknown_words!r}, which is no unit that fishdb knows, so "
                "its lengths are stored as they stand. Name their unit as in ",
                Remedy(unit={name: "cm"}),
                ".",
            )
        return None

    def _pass_on_recapture_unit(self) -> None:
        """Gives later recaptures that name no unit of length that of the first."""
        unit = self._length_units.get("recapture")
        for side, places in self.layout.events.items():
            if not (unit and side[-1].isdigit() and "length" in places):
                continue
            header = self._headings[places["length"]]
            has_own = self._length_units[side] or self._unit_columns[side]
            if not has_own and not headings.unknown_unit(header):
                self._length_units[side] = unit
                text = Message(
                    f"{header!r} names no unit, and was taken to be in {unit} like the first "
                    "recapture's length. Say which with ",
                    Remedy(unit={f"{side}_length": unit}),
                    ", or another unit.",
                )
                is_usual = unit == self.options.stored_unit.get("length")
                self.reader.notes.add(text if is_usual else WarningMessage(text))

    def _adopt_a_row_unit(self) -> None:
        columns = list(filter(None, self._unit_columns.values()))
        if columns and "length" not in self.options.stored_unit:
            for _, matrix in self.body(Problems("")).chunks():
                if unit := next(filter(None, (c.first_unit(matrix) for c in columns)), None):
                    self.reader.units.factor_to_stored("length", unit)
                    return

    def _warn_of_a_lone_unit(self) -> None:
        unit = next(filter(None, self._length_units.values()), None)
        for side, places in self.layout.events.items():
            has_unit = self._length_units[side] or self._unit_columns[side]
            is_bare = "length" in places and not has_unit
            if is_bare and unit and "length" not in self.options.stored_unit:
                self.reader.notes.warn(
                    f"{self.table.headers[places['length']]!r} names no unit, and was taken to "
                    f"be in {unit} like the other lengths. Say which with ",
                    Remedy(unit={f"{side}_length": unit}),
                    ", or another unit.",
                )

    def _scan(self, type_: str) -> Iterator[Cell]:
        """The distinct cells of the columns of one type, from a pass of its own over the file."""
        places = [
            at
            for columns in self.layout.events.values()
            for name, at in columns.items()
            if KIND.column(name).type == type_ and at not in self.layout.date_parts
        ]
        yield from (v for k, v in self.options.constant.items() if type_ == "date" and "date" in k)
        for _, matrix in self.body(Problems("")).chunks():
            yield from pd.unique(matrix[:, places].ravel())
