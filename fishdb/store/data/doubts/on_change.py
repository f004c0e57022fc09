"""Warns of the implausible values that one import or edit brings, and of no older ones."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import sqlalchemy as sa

from fishdb.errors import MAX_LISTED, counted, listed
from fishdb.kinds import plausibility as rules
from fishdb.store.data import datasets, frames
from fishdb.store.data.dataset_writer import DatasetWriter
from fishdb.store.data.doubts import judging
from fishdb.store.engine.database import next_id
from fishdb.store.engine.schema import ROWS

SAMPLE_ROWS = 2000
"""How many stored tag events show what is usual."""

MOST_WARNINGS = 5


class Brought:
    """The rows that a writer adds or revises. Make it first, and ask it after `finish`."""

    def __init__(self, writer: DatasetWriter, has_lines: bool = True) -> None:
        self.writer, self.kind, self.has_lines = writer, writer.kind, has_lines
        self.first_id = next_id(writer.connection, ROWS[self.kind.name].c.id)
        self._is_large = self.kind.main_value is None
        self._lines: list[np.ndarray] = [np.empty(0, np.int32)]
        self._count = 0
        self._judged: list[pd.DataFrame] = []

    def add(self, rows: pd.DataFrame) -> None:
        """Rows indexed by line, in the order of their insertion, in which their ids count on."""
        if len(rows):
            self._count += len(rows)
            if self.has_lines:
                self._lines.append(rows.index.to_numpy(np.int32))
            if self._is_large:
                self._judged.append(_slim(rows))

    def _is_ours(self, ids: pd.Index) -> np.ndarray:
        return (ids >= self.first_id) & (ids < self.first_id + self._count)

    def placed(self, ids: pd.Index, texts: list[str]) -> list[str]:
        """Each text, with the line of its row where this change has one."""
        lines = np.concatenate(self._lines)
        return [
            f"line {lines[each - self.first_id]} ({text})" if is_ours and self.has_lines else text
            for each, is_ours, text in zip(ids, self._is_ours(ids), texts, strict=True)
        ]

    def warnings(self) -> list[str]:
        has_new_unit = "unit" in self.writer.change.attributes
        if not (self._count or has_new_unit):
            return []
        found = list(self._among_events() if self._is_large else self._in_table(has_new_unit))
        texts = [self._worded(doubt, ids) for doubt, ids in found[:MOST_WARNINGS]]
        if len(found) > MOST_WARNINGS:
            texts[-1] += (
                f" 'fishdb check' lists {counted(len(found) - MOST_WARNINGS, 'more doubt')}."
            )
        return texts

    def _in_table(self, has_new_unit: bool) -> Iterator[tuple[judging.Doubt, pd.Index]]:
        writer = self.writer
        stored = datasets.find(writer.connection, writer.change.stock, self.kind, writer.name)
        rows = frames.read_where(writer.connection, self.kind, stored.dataset_id, frames.LIVE)
        for doubt in judging.doubts(self.kind, rows, writer.attributes):
            ids = doubt.rows[self._is_ours(doubt.rows)]
            is_of_unit = has_new_unit and isinstance(doubt.rule, rules.AtMostKilograms)
            is_beside = doubt.beside is not None and self._is_ours(doubt.beside).any()
            if len(ids):
                yield doubt, ids
            elif is_of_unit or is_beside:
                yield doubt, doubt.rows

    def _among_events(self) -> Iterator[tuple[judging.Doubt, pd.Index]]:
        """They may be millions, so they are held against a sample of the stored ones."""
        writer = self.writer
        rows = pd.concat(self._judged, ignore_index=True)
        self._judged.clear()
        rows.index += self.first_id
        usual = None
        # The stored ids lie in the order of their hashes, which is as good as random.
        table, sample = ROWS[self.kind.name], writer.live.ids[:SAMPLE_ROWS].tolist()
        live = sa.select(table.c.id).where(table.c.id.in_(sample), table.c.removed_in.is_(None))
        if ids := list(writer.connection.scalars(live)):
            usual = _slim(frames.read_by_id(writer.connection, self.kind, ids))
        for doubt in judging.doubts(self.kind, rows, writer.attributes, usual):
            yield doubt, doubt.rows

    def _worded(self, doubt: judging.Doubt, ids: pd.Index) -> str:
        shown = frames.read_by_id(self.writer.connection, self.kind, list(ids[:MAX_LISTED]))
        texts = [doubt.place(self.kind, row) for row in shown.to_dict("records")]
        places = listed(self.placed(shown.index, texts), "; ", len(ids))
        dataset = f"{self.kind.name} '{self.writer.name}'"
        return f"In {dataset}, {doubt.finding}: {places}. {doubt.rule.hint}"


def _slim(events: pd.DataFrame) -> pd.DataFrame:
    """What the rules for tag events read, in 13 bytes a row."""
    is_release = events["event"].to_numpy() == "release"
    lengths = events["length"].to_numpy(np.float32) if "length" in events else np.float32("nan")
    dates = events["date"].to_numpy() if "date" in events else np.datetime64("NaT", "s")
    return pd.DataFrame({"event": is_release, "date": dates, "length": lengths}, copy=True)
