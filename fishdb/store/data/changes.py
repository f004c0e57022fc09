"""What a revision did, cell by cell."""

from collections.abc import Iterator, Mapping
from typing import Any

import sqlalchemy as sa

from fishdb.kinds import Kind
from fishdb.store.data import datasets, frames
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine import bulk
from fishdb.store.engine.schema import ROWS, key_expression

COLUMNS = ("stock", "kind", "dataset", "change", "key", "column", "old", "new")
CellChange = tuple[str, str | None, str | None, Any, Any]


def of_revision(connection: sa.Connection, revision: int) -> Iterator[tuple[Any, ...]]:
    """A row of `COLUMNS` for each cell and attribute that a revision changed."""
    for after in datasets.changed_in(connection, revision):
        before = datasets.by_id(connection, after.dataset_id, revision - 1)
        for change in between(connection, before, after):
            yield (after.stock, after.kind.name, after.name, *change)


def settings(version: DatasetVersion | None) -> dict[str, Any]:
    """A dataset's name, its attributes and whether it is retired, at one version."""
    if version is None:
        return {}
    return {"name": version.name_then, "is_retired": version.is_retired, **version.attributes}


def between(
    connection: sa.Connection, old: DatasetVersion | None, new: DatasetVersion
) -> Iterator[CellChange]:
    """How two versions of one dataset differ, or two datasets of one kind."""
    before, after = settings(old), settings(new)
    for name in after | before:
        is_birth = old is None and name in ("name", "is_retired")
        if before.get(name) != after.get(name) and not is_birth:
            yield ("attribute", None, name, before.get(name), after.get(name))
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

    def belongs(alias: str, of: DatasetVersion | None) -> str:
        if of is None:
            return "1 = 0"
        stood = frames.in_force(of.revision, f"{alias}.")
        return f"{alias}.dataset_id = {of.dataset_id:d} AND {stood}"

    kind, table = version.kind, ROWS[version.kind.name].name
    same_key = " AND ".join(
        f"{key_expression(c, 'b.')} = {key_expression(c, 'a.')}" for c in kind.columns if c.is_key
    )
    selected = ", ".join(f'{alias}."{name}"' for alias in "ab" for name in kind.names)
    # To find that 1 = 0 joins nothing, SQLite would scan the table once for each row.
    partner = belongs("b", other) if other else "b.id = NULL"
    query = f"""SELECT {selected}, b.id
        FROM {table} a LEFT JOIN {table} b ON {partner} AND {same_key}
        WHERE {belongs("a", version)} AND NOT ({belongs("a", other)})
        {"AND b.id IS NULL" if unmatched else ""} {frames.order_by(connection, kind, "a.")}"""
    names = kind.names
    for chunk in bulk.fetch(connection, query):
        for row in chunk:
            match = () if row[-1] is None else row[len(names) :]
            yield dict(zip(names, row, strict=False)), dict(zip(names, match, strict=False))


def _cells(kind: Kind, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[CellChange]:
    change = "revised" if old and new else "added" if new else "retired"
    key = kind.describe_key(new or old)
    names = [c.name for c in kind.values if old.get(c.name) != new.get(c.name)]
    for name in names:
        yield (change, key, name, old.get(name), new.get(name))
    if old and new and old.get("is_plus") != new.get("is_plus"):
        yield (change, key, "is_plus", bool(old["is_plus"]), bool(new["is_plus"]))
    if not names and change != "revised":
        yield (change, key, None, None, None)
