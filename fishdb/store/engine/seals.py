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

from fishdb.store.engine import bulk, portable, schema
from fishdb.store.engine.database import is_sqlite

UNMATCHED = "unmatched"
"""Stands for the hash of what was gone or altered already when it came to be sealed."""


class Part(NamedTuple):
    """A table's share of a subject. `changing` columns are checked by what they follow from."""

    table: sa.Table
    key: str
    changing: tuple[str, ...] = ()


class Subject(NamedTuple):
    name: str
    parts: tuple[Part, ...]


REVISION = Subject(
    "revision",
    (
        Part(schema.revision, "id"),
        Part(schema.revision_note, "revision"),
        Part(schema.file_use, "revision"),
        Part(schema.dataset_version, "added_in", changing=("removed_in",)),
    ),
)
RUN = Subject(
    "run",
    (
        Part(schema.run, "id", changing=("mark",)),
        Part(schema.run_quantity, "run_id"),
        Part(schema.run_wildcard, "run_id"),
        # The run's own hash covers the code and the message, but not the level or the remedies.
        Part(schema.run_warning, "run_id", changing=("code", "message")),
        Part(schema.file_use, "run_id"),
    ),
)
MARK = Subject("mark", (Part(schema.run_mark, "id"),))
STOCK_CHANGE = Subject("stock change", (Part(schema.stock_change, "id"),))
DATASET = Subject("dataset", (Part(schema.dataset, "id", changing=("name",)),))
QUANTITY = Subject("quantity", (Part(schema.quantity, "estimator || ' ' || quantity"),))
SUBJECTS = (STOCK_CHANGE, DATASET, REVISION, RUN, MARK, QUANTITY)


class Seal(NamedTuple):
    subject: str
    key: str
    sha256: str
    database_role: str | None = None


def digests(
    connection: sa.Connection, subject: Subject, only: int | str | None = None
) -> dict[str, str]:
    """The hash of each of the subject's keys, as its rows are now."""
    lines: dict[str, list[str]] = defaultdict(list)
    placeholder = "?" if is_sqlite(connection) else "%s"
    for table, key, changing in subject.parts:
        columns = [column for column in table.columns if column.name not in changing]
        cells = ", ".join(portable.selected(connection, column) for column in columns)
        query = f"SELECT {key}, {cells} FROM {table.name} WHERE {key} " + (
            "IS NOT NULL" if only is None else f"= {placeholder}"
        )
        for found, *row in connection.exec_driver_sql(query, () if only is None else (only,)):
            filled = sorted(
                (column.name, portable.spelled(cell))
                for column, cell in zip(columns, row, strict=True)
                if cell is not None
            )
            # A subject whose own row was deleted is gone, whatever parts were left behind.
            if table is subject.parts[0].table or str(found) in lines:
                lines[str(found)].append(ascii([table.name, filled]))
    return {key: sha256("\n".join(sorted(own)).encode()).hexdigest() for key, own in lines.items()}


def seal(connection: sa.Connection, subject: Subject, key: int | str) -> None:
    """Vouch for a subject's rows as they are now."""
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
    query = "SELECT id, chain FROM stored_seal ORDER BY id DESC LIMIT 1"
    number, chain = connection.exec_driver_sql(query).first() or (0, "")
    rows = []
    for each in seals:
        number += 1
        chain = _link(chain, number, each)
        rows.append((number, *each, chain))
    bulk.insert_rows(connection, schema.seal, ("id", *Seal._fields, "chain"), rows)


def _link(chain: str, number: int, seal: Seal) -> str:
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
        if chain != _link(before, number, each):
            broken.append(number)
        before = chain
    return broken


def is_intact(connection: sa.Connection, subject: Subject, key: int | str) -> bool:
    table = schema.seal
    query = sa.select(table.c.sha256).filter_by(subject=subject.name, key=str(key))
    sealed = connection.scalar(query.order_by(table.c.id.desc()).limit(1))
    return sealed is not None and sealed == digests(connection, subject, key).get(str(key))
