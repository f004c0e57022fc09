"""Warns of implausible values among the rows that one import or edit writes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from fishdb.errors import MAX_LISTED, counted, listed
from fishdb.kinds import DTYPES, Kind
from fishdb.kinds import plausibility as rules
from fishdb.store.data import datasets, frames
from fishdb.store.data.checks import plausibility
from fishdb.store.data.dataset_writer import DatasetWriter
from fishdb.store.engine.database import next_id
from fishdb.store.engine.schema import ROWS

SAMPLE_ROWS = 2000
"""How many stored records show what is usual."""

MOST_WARNINGS = 5


class WrittenRows:
    """The rows that a `DatasetWriter` adds or revises, with their lines in the file.

    Make it before the writer changes any row, and ask it after `finish`.
    """

    def __init__(self, writer: DatasetWriter, has_lines: bool = True) -> None:
        self.writer, self.kind, self.has_lines = writer, writer.kind, has_lines
        self.first_id = next_id(writer.connection, ROWS[self.kind.name].c.id)
        self._lines: list[np.ndarray] = [np.empty(0, np.int32)]
        self._count = 0
        self._records: list[pd.DataFrame] = []

    def add(self, rows: pd.DataFrame) -> None:
        """Note rows, indexed by line, in the order in which they are inserted."""
        self._count += len(rows)
        self._lines.append(rows.index.to_numpy(np.int32))
        if self.kind.shape == "records" and len(rows):
            self._records.append(_checked_columns(self.kind, rows))

    def _is_written(self, ids: pd.Index) -> np.ndarray:
        return (ids >= self.first_id) & (ids < self.first_id + self._count)

    def with_lines(self, ids: pd.Index, texts: list[str]) -> list[str]:
        """Each text, with the line of its row where this change has one."""
        lines = np.concatenate(self._lines)
        return [
            f"line {lines[each - self.first_id]} ({text})"
            if is_written and self.has_lines
            else text
            for each, is_written, text in zip(ids, self._is_written(ids), texts, strict=True)
        ]

    def warnings(self) -> list[str]:
        """A warning for each rule that the written rows break. Older rows give none."""
        has_new_unit = "unit" in self.writer.change.attributes
        if not (self._count or has_new_unit):
            return []
        found = list(self._among_records() if self._records else self._in_table(has_new_unit))
        texts = [self._warning(breach, ids) for breach, ids in found[:MOST_WARNINGS]]
        if len(found) > MOST_WARNINGS:
            more = counted(len(found) - MOST_WARNINGS, "more warning")
            texts[-1] += f" 'fishdb check' lists {more}."
        return texts

    def _in_table(self, has_new_unit: bool) -> Iterator[tuple[plausibility.Breach, pd.Index]]:
        writer = self.writer
        stored = datasets.find(writer.connection, writer.change.stock, self.kind, writer.name)
        rows = frames.read_where(writer.connection, self.kind, stored.dataset_id, frames.LIVE)
        for breach in plausibility.breaches(self.kind, rows, writer.attributes):
            ids = breach.rows[self._is_written(breach.rows)]
            is_of_unit = has_new_unit and isinstance(breach.rule, rules.AtMostKilograms)
            if len(ids):
                yield breach, ids
            elif is_of_unit or self._is_written(pd.Index(breach.compared_with)).any():
                yield breach, breach.rows

    def _among_records(self) -> Iterator[tuple[plausibility.Breach, pd.Index]]:
        """The breaches among single records, which are compared with a sample of the stored."""
        writer = self.writer
        rows = pd.concat(self._records, ignore_index=True)
        self._records.clear()
        rows.index += self.first_id
        usual = None
        # The stored ids lie in the order of their hashes, which is as good as random.
        table, sample = ROWS[self.kind.name], writer.live.ids[:SAMPLE_ROWS].tolist()
        live = sa.select(table.c.id).where(table.c.id.in_(sample), table.c.removed_in.is_(None))
        if ids := list(writer.connection.scalars(live)):
            stored = frames.read_by_id(writer.connection, self.kind, ids)
            usual = _checked_columns(self.kind, stored)
        for breach in plausibility.breaches(self.kind, rows, writer.attributes, usual):
            yield breach, breach.rows

    def _warning(self, breach: plausibility.Breach, ids: pd.Index) -> str:
        shown = frames.read_by_id(self.writer.connection, self.kind, ids[:MAX_LISTED])
        texts = [breach.place(self.kind, row) for row in shown.to_dict("records")]
        places = listed(self.with_lines(shown.index, texts), "; ", len(ids))
        return f"In {self.writer}, {breach.finding}: {places}. {breach.rule.hint}"


def _checked_columns(kind: Kind, rows: pd.DataFrame) -> pd.DataFrame:
    """What a kind's rules read, in few bytes a row."""
    names = {rule.column for rule in kind.plausible}
    names |= {rule.among for rule in kind.plausible if isinstance(rule, rules.NearItsLike)}
    checked: dict[str, Any] = {}
    for column in map(kind.column, sorted(names)):
        cells = rows.get(column.name, pd.Series(None, rows.index, DTYPES[column.type]))
        if column.choices:
            checked[column.name] = pd.Categorical(cells, column.choices).codes
        elif column.type == "date":
            checked[column.name] = cells.to_numpy()
        else:
            checked[column.name] = cells.to_numpy(np.float32, na_value=np.nan)
    return pd.DataFrame(checked, copy=True)
