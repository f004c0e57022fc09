"""The one way in which a dataset changes: rows are added and retired under a new version."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from fishdb.errors import ConflictError, DatabaseError
from fishdb.kinds import Kind
from fishdb.store.data import datasets, frames, row_rules, stocks, verifying
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.hashing import NOT_CONTENT, RowHashes, content_hash, hash_rows
from fishdb.store.data.revisions import NewRevision
from fishdb.store.engine import seals
from fishdb.store.engine.bulk import CHUNK_ROWS, drop_indexes
from fishdb.store.engine.database import is_sqlite, next_id
from fishdb.store.engine.schema import ROWS, dataset, dataset_version
from fishdb.store.engine.valid_names import checked_name

BULK_ROWS = 10_000


@dataclass
class DatasetChange:
    """What a revision did to one dataset, in rows. `missing` rows had no value to store."""

    stock: str
    kind: str
    dataset: str
    added: int = 0
    revised: int = 0
    retired: int = 0
    unchanged: int = 0
    missing: int = 0
    attributes: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def default_attributes(kind: Kind) -> dict[str, Any]:
    return {a.name: a.default for a in kind.attributes if a.default is not None}


class LiveRows:
    """The hashes of a dataset's current rows, sorted by key. They take 24 bytes a row."""

    def __init__(self, connection: sa.Connection, version: DatasetVersion | None) -> None:
        self.total = np.zeros(2, np.uint64)
        keys, rows, ids = [np.empty(0, np.uint64)], [np.empty(0, np.uint64)], [np.empty(0, int)]
        if version:
            for chunk in frames.scan(connection, version, frames.LIVE):
                hashes = hash_rows(version.kind, chunk)
                self.total += hashes.total
                keys.append(hashes.keys)
                rows.append(hashes.rows[:, 1].copy())
                ids.append(chunk.index.to_numpy())
        self.keys = np.concatenate(keys)
        keys.clear()
        order = np.argsort(self.keys)
        self.keys = self.keys[order]
        self.rows = np.concatenate(rows)[order]
        rows.clear()
        self.ids = np.concatenate(ids)[order]

    def __len__(self) -> int:
        return len(self.ids)

    def look_up(self, hashes: RowHashes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each row: its place here, whether its key is stored, and whether the whole row is."""
        if not len(self):
            nowhere = np.zeros(len(hashes.keys), bool)
            return nowhere.astype(int), nowhere, nowhere
        places = np.searchsorted(self.keys, hashes.keys).clip(max=len(self) - 1)
        is_stored = self.keys[places] == hashes.keys
        return places, is_stored, is_stored & (self.rows[places] == hashes.rows[:, 1])


class DatasetWriter:
    """Changes one dataset within a revision. End with `finish`.

    replacing: all rows will be given anew, which alone may be done to a damaged dataset.
    """

    def __init__(
        self, revision: NewRevision, stock: str, kind: Kind, name: str, replacing: bool = False
    ) -> None:
        self.revision, self.connection, self.kind = revision, revision.connection, kind
        self.name = checked_name("dataset name", name)
        of_stock = datasets.of_stock(self.connection, stock)
        self._siblings = {d.name: d for d in of_stock if d.kind is kind}
        self.before = self._siblings.get(name)
        self.attributes = dict(self.before.attributes) if self.before else default_attributes(kind)
        self.is_retired = False
        self.change = DatasetChange(stock, kind.name, name)
        self.live = LiveRows(self.connection, self.before)
        self._total, self._row_count = self.live.total.copy(), len(self.live)
        self._dataset_id: int | None = None
        self._inserted = 0
        self._dropped: list[str] = []
        self._stated: set[str] = set()
        self.is_damaged = bool(self.before and self.before.sha256 != self._content_hash())
        if self.before and self.is_damaged:
            history = datasets.history(self.connection, self.before.dataset_id)
            remedy = verifying.remedy(verifying.contents(self.connection, history))
            if not replacing or remedy != verifying.REPLACE:
                cause = f"The {self.before} was changed outside fishdb"
                raise DatabaseError(f"{cause}, so nothing can be built on it. ", remedy)

    def __str__(self) -> str:
        return f"{self.kind.name} '{self.name}'"

    @property
    def has_written_rows(self) -> bool:
        return self._dataset_id is not None

    def _content_hash(self) -> str:
        return content_hash(self.kind, self.attributes, self._total, self._row_count)

    def warn_of_kept_attributes(self) -> None:
        """Warn where new rows inherit the attributes of a retired or damaged dataset."""
        # What was changed outside may be an attribute, and now look like its default.
        defaults = {} if self.is_damaged else default_attributes(self.kind)
        kept = ", ".join(
            f"{name}={value}"
            for name, value in self.attributes.items()
            if name not in (*self._stated, *NOT_CONTENT) and value != defaults.get(name)
        )
        keeps = f" It keeps {kept}: if that is wrong, use 'fishdb dataset set'." if kept else ""
        if self.is_damaged:
            both = " Releases and recaptures both went: import any other file of them again."
            self.change.warnings.append(
                f"The {self.before} had been changed outside fishdb, and was replaced."
                f"{both if 'event' in self.kind.names else ''}{keeps}"
            )
        elif kept and self.before and self.before.is_retired:
            self.change.warnings.append(f"The {self.before} was retired, and is back.{keeps}")

    def set_attributes(self, attributes: Mapping[str, Any]) -> None:
        """Check and set attributes. None clears one, or restores its default."""
        self._stated.update(attributes)
        for name, given in attributes.items():
            column = self.kind.attribute(name)
            value = column.default if (value := column.convert(given)) is None else value
            if value != self.attributes.get(name):
                self.change.attributes[name] = self.attributes[name] = value
        self.attributes = {k: v for k, v in self.attributes.items() if v is not None}

    def rename(self, name: str) -> None:
        if name != self.name and name in self._siblings:
            state = "retired " if self._siblings[name].is_retired else ""
            raise ConflictError(f"There is already a {state}{self._siblings[name]}.")
        self.name = self.change.dataset = checked_name("dataset name", name)

    def insert(self, frame: pd.DataFrame, total: np.ndarray | None = None) -> None:
        """Add rows. `total` is the sum of their hashes, where the caller has it already."""
        if len(frame):
            dataset_id = self._open()
            # Other kinds are small, and `finish` reads them back through their index.
            if not (self.kind.axes.age or "multiplier" in self.attributes):
                self._drop_indexes_if_quicker(len(frame))
            frames.insert(self.connection, self.kind, frame, dataset_id, self.revision.open())
            self._total += hash_rows(self.kind, frame).total if total is None else total
            self._row_count += len(frame)

    def _drop_indexes_if_quicker(self, rows: int) -> None:
        """Once the new rows are a good share of the table, it is quicker to index them all anew."""
        table, self._inserted = ROWS[self.kind.name], self._inserted + rows
        may_drop = self._inserted >= BULK_ROWS and not self._dropped and is_sqlite(self.connection)
        if may_drop and 4 * self._inserted > next_id(self.connection, table.c.id):
            self._dropped = drop_indexes(self.connection, table)

    def remove(self, stored: pd.DataFrame) -> None:
        """Retire rows as they were read, indexed by id."""
        if len(stored):
            self._open()
            frames.remove(self.connection, self.kind, list(stored.index), self.revision.open())
            self._total -= hash_rows(self.kind, stored).total
            self._row_count -= len(stored)

    def retire_rows(
        self,
        ids: Sequence[int] | np.ndarray,
        only: Callable[[pd.DataFrame], np.ndarray] | None = None,
    ) -> list[int]:
        """Retire rows by id, or just those of them that `only` picks. Gives the ids retired."""
        retired: list[int] = []
        for start in range(0, len(ids), CHUNK_ROWS):
            stored = frames.read_by_id(self.connection, self.kind, ids[start : start + CHUNK_ROWS])
            stored = stored[only(stored)] if only else stored
            self.remove(stored)
            retired.extend(stored.index)
        self.change.retired += len(retired)
        return retired

    def finish(self, lines: Mapping[str, int] | None = None) -> DatasetChange:
        """Check the result as a whole, and write its version. `lines` places keys in a file."""
        row_rules.check_age_order(self.attributes)
        for statement in self._dropped:
            self.connection.exec_driver_sql(statement)
        sha256 = self._content_hash()
        state = {"name": self.name, "is_retired": self.is_retired, "sha256": sha256}
        is_same = (
            self.before
            and self.attributes == self.before.attributes
            and all(getattr(self.before, name) == value for name, value in state.items())
        )
        # A repair gives the old hash back, but has opened a version that must be filled in.
        if is_same and self._dataset_id is None:
            return self.change
        dataset_id = self._open()
        if self.kind.axes.age:
            rows = frames.read_where(self.connection, self.kind, dataset_id, frames.LIVE)
            row_rules.check_rows(self.kind, rows, lines or {})
        if "multiplier" in self.change.attributes:
            self._rewrite_older_rows(dataset_id)
        counts = {name: getattr(self.change, name) for name in ("added", "revised", "retired")}
        self._update_version(row_count=self._row_count, **state, **counts, **self.attributes)
        self.connection.execute(dataset.update().filter_by(id=dataset_id).values(name=self.name))
        return self.change

    def _update_version(self, **values: Any) -> None:
        """Set cells of the dataset's newest version."""
        newest = dataset_version.update().filter_by(dataset_id=self._dataset_id, removed_in=None)
        self.connection.execute(newest.values(values))

    def _rewrite_older_rows(self, dataset_id: int) -> None:
        """Write older rows again, so that history shows each beside its multiplier."""
        older = f"{frames.LIVE} AND added_in < {self.revision.open():d}"
        stored = frames.read_where(self.connection, self.kind, dataset_id, older)
        self.remove(stored)
        self.insert(stored)

    def _open(self) -> int:
        """Begin the dataset's new version, to which rows refer, and return the dataset's id."""
        if self._dataset_id is not None:
            return self._dataset_id
        number = self.revision.open()
        if self.before:
            self._dataset_id = self.before.dataset_id
            self._update_version(removed_in=number)
        else:
            self._dataset_id = next_id(self.connection, dataset.c.id)
            stock_id = stocks.find(self.connection, self.change.stock)
            new = dataset.insert().values(id=self._dataset_id, stock_id=stock_id)
            self.connection.execute(new.values(kind=self.kind.name, name=self.name))
            seals.seal(self.connection, seals.DATASET, self._dataset_id)
        version = dataset_version.insert().values(dataset_id=self._dataset_id, added_in=number)
        empty = version.values(row_count=0, added=0, revised=0, retired=0, sha256="")
        self.connection.execute(empty.values(name=self.name, is_retired=False))
        return self._dataset_id
