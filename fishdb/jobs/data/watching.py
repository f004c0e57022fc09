"""Watches an import for its preview: the first cells that change, and the rows with no value."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishdb.formats.account import NO_VALUE, SheetAccount, left_out
from fishdb.kinds import Kind
from fishdb.store.data import frames
from fishdb.store.data.dataset_writer import DatasetChange, DatasetWriter
from fishdb.store.data.hashing import hash_rows
from fishdb.store.data.merge import are_complete
from fishdb.store.data.revisions import NewRevision

SAMPLE_ROWS = 20


class ChangedCell(NamedTuple):
    """One value of the row with this `key`, such as 'year=1994, age=2'. None is no value.

    A row that is all key, as a bare tag event is, has no `column`.
    """

    key: str
    column: str | None
    old: Any
    new: Any


@dataclass
class DatasetSample:
    """A dataset's counts, and the cells of the first rows that are added, revised and removed."""

    change: DatasetChange
    is_new: bool
    added: list[ChangedCell] = field(default_factory=list)
    revised: list[ChangedCell] = field(default_factory=list)
    removed: list[ChangedCell] = field(default_factory=list)


class SamplingWriter(DatasetWriter):
    """A writer that keeps a sample of what it writes."""

    def __init__(
        self, revision: NewRevision, stock: str, kind: Kind, name: str, replacing: bool = False
    ) -> None:
        super().__init__(revision, stock, kind, name, replacing)
        self.sample = DatasetSample(self.change, not self.before or self.before.is_retired)
        self._outgoing: pd.DataFrame | None = None

    def remove(self, stored: pd.DataFrame) -> None:
        super().remove(stored)
        self._outgoing = stored.head(SAMPLE_ROWS)

    def insert(self, frame: pd.DataFrame, total: np.ndarray | None = None) -> None:
        """Rows that follow a `remove` are the new versions of those removed."""
        super().insert(frame, total)
        old, self._outgoing = self._outgoing, None
        if old is None:
            self.sample.added += self._cells(None, frame.head(_room(self.change.added)))
        else:
            room = _room(self.change.revised)
            self.sample.revised += self._cells(old.head(room), frame.head(room))

    def retire_rows(
        self,
        ids: Sequence[int] | np.ndarray,
        only: Callable[[pd.DataFrame], np.ndarray] | None = None,
    ) -> list[int]:
        room = _room(self.change.retired)
        retired = super().retire_rows(ids, only)
        self._outgoing = None
        if first := sorted(retired)[:room]:
            rows = frames.read_by_id(self.connection, self.kind, first)
            self.sample.removed += self._cells(rows, None)
        return retired

    def _cells(self, old: pd.DataFrame | None, new: pd.DataFrame | None) -> list[ChangedCell]:
        before, after = ([] if rows is None else _records(rows) for rows in (old, new))
        cells = []
        for was, now in zip(before or [{}] * len(after), after or [{}] * len(before), strict=True):
            key = self.kind.describe_key(now or was)
            own = [
                ChangedCell(key, c.name, was.get(c.name), now.get(c.name))
                for c in self.kind.values
                if was.get(c.name, c.default) != now.get(c.name, c.default)
            ]
            cells += own if own or (was and now) else [ChangedCell(key, None, None, None)]
        return cells


def _room(count: int) -> int:
    return max(SAMPLE_ROWS - count, 0)


def _records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [frames.plain_values(rows[name]) for name in rows] if len(rows) else []
    return [dict(zip(rows.columns, row, strict=True)) for row in zip(*columns, strict=True)]


class ImportWatcher:
    """Gathers, while an import runs, what its preview shows."""

    def __init__(self) -> None:
        self.account = SheetAccount(is_kept=True)
        self.samples: list[DatasetSample] = []

    def writer(
        self, revision: NewRevision, stock: str, kind: Kind, name: str, replacing: bool = False
    ) -> DatasetWriter:
        writer = SamplingWriter(revision, stock, kind, name, replacing)
        self.samples.append(writer.sample)
        return writer

    def watched(
        self, chunks: Iterable[pd.DataFrame], writer: DatasetWriter, *, replacing: bool
    ) -> Iterator[pd.DataFrame]:
        """The chunks. The lines that the merge finds no value on are marked as left out."""
        for chunk in chunks:
            missing = writer.change.missing
            yield chunk
            if writer.change.missing > missing:
                rows = frames.with_defaults(writer.kind, chunk)
                is_used = are_complete(writer.kind, rows)
                if not replacing:
                    is_used = is_used | writer.live.look_up(hash_rows(writer.kind, rows))[1]
                self.account.mark(rows.index.difference(rows.index[is_used]), left_out(NO_VALUE))
