"""Hashes of who did what and when, each chained to the one before. Part of the archive's format.

A seal covers the rows of one subject, such as a revision. Seals are only ever added: where fishdb
itself changes a subject, the newest seal counts. Empty cells add nothing, so that a column can be
added to a table without breaking any seal.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from hashlib import sha256
from typing import NamedTuple

import sqlalchemy as sa

from fishdb.store.engine import bulk, schema
from fishdb.store.engine.database import is_sqlite

UNMATCHED = "unmatched"
"""Stands for the hash of what was gone or altered already when it came to be sealed."""


class SealedTable(NamedTuple):
    """The rows of one table that a seal covers. `unsealed` columns are checked in other ways."""

    table: sa.Table
    key: str
    unsealed: tuple[str, ...] = ()


class Subject(NamedTuple):
    """A sort of record that is sealed, such as a run, with the tables that hold it."""

    name: str
    tables: tuple[SealedTable, ...]


REVISION = Subject(
    "revision",
    (
        SealedTable(schema.revision, "id"),
        SealedTable(schema.revision_note, "revision"),
        SealedTable(schema.file_use, "revision"),
        SealedTable(schema.dataset_version, "added_in", unsealed=("removed_in",)),
    ),
)
RUN = Subject(
    "run",
    (
        SealedTable(schema.run, "id", unsealed=("mark",)),
        SealedTable(schema.run_quantity, "run_id"),
        SealedTable(schema.run_wildcard, "run_id"),
        SealedTable(schema.run_population, "run_id"),
        SealedTable(schema.run_benchmark, "run_id"),
        # The run's own hash covers the code and the message, but not the level or the remedies.
        SealedTable(schema.run_warning, "run_id", unsealed=("code", "message")),
        SealedTable(schema.file_use, "run_id"),
    ),
)
MARK = Subject("mark", (SealedTable(schema.run_mark, "id"),))
STOCK_CHANGE = Subject("stock change", (SealedTable(schema.stock_change, "id"),))
DATASET = Subject("dataset", (SealedTable(schema.dataset, "id", unsealed=("name",)),))
QUANTITY = Subject("quantity", (SealedTable(schema.quantity, "estimator || ' ' || quantity"),))
SUBJECTS = (STOCK_CHANGE, DATASET, REVISION, RUN, MARK, QUANTITY)


class Seal(NamedTuple):
    """The hash of one record, such as run 7, and the PostgreSQL role that wrote it."""

    subject: str
    key: str
    sha256: str
    database_role: str | None = None


def digests(
    connection: sa.Connection, subject: Subject, only: int | str | None = None
) -> dict[str, str]:
    """The hash of each record of a subject as it is now, by key."""
    lines: dict[str, list[str]] = defaultdict(list)
    placeholder = "?" if is_sqlite(connection) else "%s"
    for table, key, unsealed in subject.tables:
        columns = [column for column in table.columns if column.name not in unsealed]
        cells = ", ".join(bulk.portable_column(connection, column) for column in columns)
        query = f"SELECT {key}, {cells} FROM {table.name} WHERE {key} " + (
            "IS NOT NULL" if only is None else f"= {placeholder}"
        )
        for found, *row in connection.exec_driver_sql(query, () if only is None else (only,)):
            filled = sorted(
                # Adding 0.0 gives flags, whole numbers and -0.0 one spelling.
                (column.name, cell + 0.0 if isinstance(cell, int | float) else cell)
                for column, cell in zip(columns, row, strict=True)
                if cell is not None
            )
            # A subject whose own row was deleted is gone, whatever other rows were left behind.
            if table is subject.tables[0].table or str(found) in lines:
                lines[str(found)].append(ascii([table.name, filled]))
    return {key: sha256("\n".join(sorted(own)).encode()).hexdigest() for key, own in lines.items()}


def seal(connection: sa.Connection, subject: Subject, key: int | str) -> None:
    """Add a seal for one record as it is now."""
    role = None if is_sqlite(connection) else connection.scalar(sa.text("SELECT session_user"))
    append(
        connection,
        [Seal(subject.name, str(key), digests(connection, subject, key)[str(key)], role)],
    )


def seal_all(connection: sa.Connection, instead: Mapping[tuple[str, str], Seal]) -> None:
    """Seal rows that have no seals yet. `instead` holds seals to use in place of fresh ones."""
    fresh = {
        (subject.name, key): Seal(subject.name, key, digest)
        for subject in SUBJECTS
        for key, digest in digests(connection, subject).items()
    }
    append(connection, (fresh | dict(instead)).values())


def append(connection: sa.Connection, seals: Iterable[Seal]) -> None:
    """Store seals at the end of the chain."""
    query = "SELECT id, chain FROM stored_seal ORDER BY id DESC LIMIT 1"
    number, chain = connection.exec_driver_sql(query).first() or (0, "")
    rows = []
    for each in seals:
        number += 1
        chain = _chain_hash(chain, number, each)
        rows.append((number, *each, chain))
    bulk.insert_rows(connection, schema.seal, ("id", *Seal._fields, "chain"), rows)


def _chain_hash(chain: str, number: int, seal: Seal) -> str:
    return sha256(ascii([chain, number, *seal]).encode()).hexdigest()


def _stored(connection: sa.Connection) -> Iterator[tuple[int, Seal, str]]:
    query = 'SELECT id, subject, "key", sha256, database_role, chain FROM stored_seal ORDER BY id'
    for chunk in bulk.fetch(connection, query):
        for number, *cells, chain in chunk:
            yield number, Seal(*cells), chain


def newest(connection: sa.Connection) -> dict[tuple[str, str], Seal]:
    """Each key's last hash, with the role that first sealed it."""
    found: dict[tuple[str, str], Seal] = {}
    for _, each, _ in _stored(connection):
        place = (each.subject, each.key)
        found[place] = found.get(place, each)._replace(sha256=each.sha256)
    return found


def broken_links(connection: sa.Connection) -> list[int]:
    """The seals that were altered, or that follow one which was removed."""
    broken, before = [], ""
    for number, each, chain in _stored(connection):
        if chain != _chain_hash(before, number, each):
            broken.append(number)
        before = chain
    return broken


def is_intact(connection: sa.Connection, subject: Subject, key: int | str) -> bool:
    """Whether a record matches its newest seal."""
    table = schema.seal
    query = sa.select(table.c.sha256).filter_by(subject=subject.name, key=str(key))
    sealed = connection.scalar(query.order_by(table.c.id.desc()).limit(1))
    return sealed is not None and sealed == digests(connection, subject, key).get(str(key))
