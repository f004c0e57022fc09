"""What a revision did, cell by cell."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Any, NamedTuple

import sqlalchemy as sa

from fishdb.kinds import Kind
from fishdb.store.data import datasets, frames
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine import bulk
from fishdb.store.engine.schema import ROWS, key_expression

COLUMNS = ("stock", "kind", "dataset", "change", "key", "column", "old", "new")
CellChange = tuple[str, str | None, str | None, Any, Any]
FIRST_ROWS = 1_000
MANY_ROWS = 20_000


class ChangedCell(NamedTuple):
    """One changed cell, with its row. A changed attribute has no row."""

    change: str
    row: Mapping[str, Any] | None
    column: str | None
    old: Any
    new: Any

    def described(self, kind: Kind) -> CellChange:
        """With the row's key as text, in the row's place."""
        key = None if self.row is None else kind.describe_key(self.row)
        return self.change, key, self.column, self.old, self.new


def cells_of_revision(
    connection: sa.Connection, revision: int
) -> Iterator[tuple[DatasetVersion, ChangedCell]]:
    """Each cell and attribute that a revision changed, with its dataset."""
    for after in datasets.changed_in(connection, revision):
        before = datasets.by_id(connection, after.dataset_id, revision - 1)
        for cell in _differences(connection, before, after):
            yield after, cell


def listed(version: DatasetVersion, cell: ChangedCell) -> tuple[Any, ...]:
    """A changed cell as a row of `COLUMNS`."""
    return (version.stock, version.kind.name, version.name, *cell.described(version.kind))


def of_revision(connection: sa.Connection, revision: int) -> Iterator[tuple[Any, ...]]:
    """A row of `COLUMNS` for each cell and attribute that a revision changed."""
    return (listed(*found) for found in cells_of_revision(connection, revision))


def settings(version: DatasetVersion | None) -> dict[str, Any]:
    """A dataset's name, its attributes and whether it is retired, at one version."""
    if version is None:
        return {}
    return {"name": version.name_then, "is_retired": version.is_retired, **version.attributes}


def between(
    connection: sa.Connection, old: DatasetVersion | None, new: DatasetVersion
) -> Iterator[CellChange]:
    """How two versions of one dataset differ, or two datasets of one kind."""
    return (cell.described(new.kind) for cell in _differences(connection, old, new))


def _differences(
    connection: sa.Connection, old: DatasetVersion | None, new: DatasetVersion
) -> Iterator[ChangedCell]:
    before, after = settings(old), settings(new)
    for name in after | before:
        is_birth = old is None and name in ("name", "is_retired")
        if before.get(name) != after.get(name) and not is_birth:
            yield ChangedCell("attribute", None, name, before.get(name), after.get(name))
    for row, earlier in _paired(connection, new, old):
        yield from _cells(new.kind, earlier, row)
    if old:
        for row, _ in _paired(connection, old, new, unmatched=True):
            yield from _cells(new.kind, row, {})


def _paired(
    connection: sa.Connection,
    version: DatasetVersion,
    other: DatasetVersion | None,
    unmatched: bool = False,
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """A version's rows that the other does not share, each with the other's row of that key."""

    def belongs(alias: str, of: DatasetVersion | None, dataset: str = "dataset_id") -> str:
        if of is None:
            return "1 = 0"
        stood = frames.in_force(of.revision, f"{alias}.")
        return f"{alias}.{dataset} = {of.dataset_id:d} AND {stood}"

    kind, table = version.kind, ROWS[version.kind.name].name
    same_key = " AND ".join(
        f"{key_expression(c, 'b.')} = {key_expression(c, 'a.')}" for c in kind.columns if c.is_key
    )
    selected = ", ".join(f'{alias}."{name}"' for alias in "ab" for name in kind.names)
    # To find that 1 = 0 joins nothing, SQLite would scan the table once for each row.
    partner = belongs("b", other) if other else "b.id = NULL"
    # To find a few rows among many, SQLite is quicker without its index. The sum keeps it off.
    is_few = other and abs(version.row_count - other.row_count) < MANY_ROWS < version.row_count
    own = belongs("a", version, "dataset_id + 0" if is_few else "dataset_id")
    query = f"""SELECT {selected}, b.id
        FROM {table} a LEFT JOIN {table} b ON {partner} AND {same_key}
        WHERE {own} AND NOT ({belongs("a", other)})
        {"AND b.id IS NULL" if unmatched else ""} {frames.order_by(connection, kind, "a.")}"""
    names = kind.names
    for row in _first_rows_first(connection, query):
        match = () if row[-1] is None else row[len(names) :]
        yield dict(zip(names, row, strict=False)), dict(zip(names, match, strict=False))


def _first_rows_first(connection: sa.Connection, query: str) -> Iterator[tuple[Any, ...]]:
    """An ordered query's rows. Who reads only the first does not wait for all to be sorted."""
    first = list(chain.from_iterable(bulk.fetch(connection, f"{query} LIMIT {FIRST_ROWS}")))
    yield from first
    if len(first) == FIRST_ROWS:
        yield from islice(chain.from_iterable(bulk.fetch(connection, query)), FIRST_ROWS, None)


def _cells(kind: Kind, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[ChangedCell]:
    change = "revised" if old and new else "added" if new else "retired"
    row = new or old
    names = [c.name for c in kind.values if old.get(c.name) != new.get(c.name)]
    for name in names:
        yield ChangedCell(change, row, name, old.get(name), new.get(name))
    if old and new and old.get("is_plus") != new.get("is_plus"):
        yield ChangedCell(change, row, "is_plus", bool(old["is_plus"]), bool(new["is_plus"]))
    if not names and change != "revised":
        yield ChangedCell(change, row, None, None, None)
