"""A tag file's cells as typed columns, for one side: "event", "release" or "recapture"."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from fishdb.formats.cells import units
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids.grid import Cell
from fishdb.formats.problems import Problems
from fishdb.formats.tables.body import Body
from fishdb.formats.tables.table_finder import Table
from fishdb.formats.tags.extra_columns import extra_names, joined_extras
from fishdb.formats.tags.tag_layout import KIND, OF_RECAPTURE, TagLayout


class EventColumns:
    def __init__(self, table: Table[TagLayout], options: ReadOptions, problems: Problems) -> None:
        self.table = table
        self.layout = table.layout
        self.options = options
        self.reader = ColumnReader(table.grid, options, problems, self._scan)
        self.extra_names = extra_names(table.headers, chain(*self.layout.extras.values()))
        self._length_units = {side: self._length_unit(side) for side in self.layout.events}
        # The dataset's attributes are wanted before the first row is read.
        for unit in filter(None, self._length_units.values()):
            self.reader.units.adopt("length", unit)

    def body(self, problems: Problems) -> Body:
        """A new pass over the file's rows."""
        first = next(iter(self.layout.events.values()))
        return Body(self.table, first.get("date", first.get("tag", 0)), problems)

    def typed(self, side: str, lines: np.ndarray, matrix: np.ndarray) -> pd.DataFrame:
        cells = self._cells(side, matrix)
        values = {}
        for name in [name for name in cells if name != "extra"]:
            column = KIND.column(name)
            if name == "tag" or (name, side) == ("date", "recapture"):
                column = replace(column, is_optional=True)
            unit = self._length_units[side] if name == "length" else None
            values[name] = self.reader.convert(column, cells[name], lines, unit)
        return pd.DataFrame(values, copy=False)

    def with_extras(
        self, events: pd.DataFrame, side: str, matrix: np.ndarray, places: list[int]
    ) -> pd.DataFrame:
        own = self.layout.events[side].get("extra")
        if not places and own is None:
            return events
        columns = {self.extra_names[at]: matrix[:, at] for at in places}
        texts = joined_extras(columns, None if own is None else matrix[:, own], len(events))
        return events.assign(extra=pd.Series(texts, index=events.index, dtype=object))

    def _cells(self, side: str, matrix: np.ndarray) -> dict[str, np.ndarray]:
        """The side's own columns, and the constants that belong to it."""
        cells = {name: matrix[:, at] for name, at in self.layout.events[side].items()}
        for name, text in self.options.constant.items():
            is_for_side = side == "event" or (name in OF_RECAPTURE) == (side == "recapture")
            if name.startswith(f"{side}_") or (name in KIND.names and is_for_side):
                cells[name.removeprefix(f"{side}_")] = np.full(len(matrix), text, dtype=object)
        return cells

    def _length_unit(self, side: str) -> str | None:
        place = self.layout.events[side].get("length")
        if place is None:
            return None
        given = self.options.unit.get(f"{side}_length") or self.options.unit.get("length")
        return given or units.split_header("length", self.table.headers[place])[1]

    def _scan(self, type_: str) -> Iterator[Cell]:
        """A pass of its own over the file, for what only a whole column can settle."""
        places = [
            at
            for columns in self.layout.events.values()
            for name, at in columns.items()
            if KIND.column(name).type == type_
        ]
        yield from (v for k, v in self.options.constant.items() if type_ == "date" and "date" in k)
        for _, matrix in self.body(Problems("")).chunks():
            yield from pd.unique(matrix[:, places].ravel())
