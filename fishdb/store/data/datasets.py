"""Finds datasets, and their attributes as they stood at any revision."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import sqlalchemy as sa

from fishdb.errors import DatabaseError, NotFoundError, listed, unknown
from fishdb.kinds import KINDS, Kind
from fishdb.messages import Command, Remedy
from fishdb.store.data import stocks
from fishdb.store.engine.schema import dataset, dataset_version, stock

DEFAULT_NAME = "default"


@dataclass(frozen=True)
class DatasetVersion:
    """A dataset as one revision left it. `name` is today's; `attributes` are those set."""

    dataset_id: int
    stock: str
    kind: Kind
    name: str
    name_then: str
    revision: int
    is_retired: bool
    row_count: int
    sha256: str
    attributes: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.kind.name} '{self.name}' of {self.stock}"


def versions(
    connection: sa.Connection, *conditions: sa.ColumnElement[bool]
) -> list[DatasetVersion]:
    """The versions that meet these conditions, by dataset and then oldest first."""
    query = (
        sa.select(dataset_version, stock.c.code, dataset.c.kind, dataset.c.name.label("today"))
        .select_from(dataset_version.join(dataset).join(stock))
        .where(*conditions)
        .order_by(dataset.c.id, dataset_version.c.added_in)
    )
    found = []
    for row in connection.execute(query).mappings():
        kind = KINDS[row["kind"]]
        attributes = {a.name: row[a.name] for a in kind.attributes if row[a.name] is not None}
        found.append(
            DatasetVersion(
                dataset_id=row["dataset_id"],
                stock=row["code"],
                kind=kind,
                name=row["today"],
                name_then=row["name"],
                revision=row["added_in"],
                is_retired=row["is_retired"],
                row_count=row["row_count"],
                sha256=row["sha256"],
                attributes=attributes,
            )
        )
    return found


def history(connection: sa.Connection, dataset_id: int) -> list[DatasetVersion]:
    """Every version of one dataset, oldest first."""
    return versions(connection, dataset.c.id == dataset_id)


def histories(connection: sa.Connection, code: str, kind: Kind) -> dict[str, list[DatasetVersion]]:
    """Every version of a stock's datasets of one kind, by name. Retired ones are there too."""
    is_own = dataset.c.stock_id == stocks.find(connection, code)
    found = versions(connection, is_own, dataset.c.kind == kind.name)
    return {name: list(own) for name, own in groupby(found, lambda version: version.name)}


def _in_force(at: int | None) -> sa.ColumnElement[bool]:
    removed_in = dataset_version.c.removed_in
    if at is None:
        return removed_in.is_(None)
    return (dataset_version.c.added_in <= at) & (removed_in.is_(None) | (removed_in > at))


def of_stock(connection: sa.Connection, code: str, at: int | None = None) -> list[DatasetVersion]:
    """A stock's datasets at a revision, retired ones too."""
    return versions(connection, dataset.c.stock_id == stocks.find(connection, code), _in_force(at))


def in_use(connection: sa.Connection) -> list[DatasetVersion]:
    """The current version of every dataset that is not retired."""
    return versions(connection, _in_force(None), ~dataset_version.c.is_retired)


def by_id(connection: sa.Connection, dataset_id: int, at: int | None) -> DatasetVersion | None:
    return next(iter(versions(connection, dataset.c.id == dataset_id, _in_force(at))), None)


def required(connection: sa.Connection, dataset_id: int | None, at: int | None) -> DatasetVersion:
    """The version that a run read. Only in a damaged archive is it missing."""
    version = by_id(connection, dataset_id or 0, at)
    if version is None:
        raise DatabaseError("A run's input is gone from the archive. 'fishdb check' tells more.")
    return version


def changed_in(connection: sa.Connection, revision: int) -> list[DatasetVersion]:
    """The versions that one revision wrote."""
    return versions(connection, dataset_version.c.added_in == revision)


def find(
    connection: sa.Connection, code: str, kind: Kind, name: str | None, at: int | None = None
) -> DatasetVersion:
    """A stock's dataset by name. With no name, `default` or else its only one of that kind."""
    of_kind = {d.name: d for d in of_stock(connection, code, at) if d.kind is kind}
    live = [d.name for d in of_kind.values() if not d.is_retired]
    when = "" if at is None else f" at revision {at}"
    if name is None and DEFAULT_NAME not in live and len(live) > 1:
        several = f"{code} has several {kind.name} datasets. Name one with "
        raise NotFoundError(several, Remedy(dataset=...), f": {listed(live)}.")
    if name is None:
        name = live[0] if len(live) == 1 else DEFAULT_NAME
    if name in live:
        return of_kind[name]
    if name in of_kind:
        revision = of_kind[name].revision
        raise NotFoundError(
            f"The {of_kind[name]} was retired in revision {revision}. Read it with ",
            Remedy(at=revision - 1),
            ", or bring it back with '",
            Command("revert", revision),
            "'.",
        )
    if not live:
        raise NotFoundError(f"{code} has no {kind.name} dataset{when}.")
    raise NotFoundError(unknown(f"{kind.name} dataset of {code}{when}", name, live))
