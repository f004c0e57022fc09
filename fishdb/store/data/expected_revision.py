"""Refuses a change to data that are no longer as its author saw them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice, takewhile
from typing import Any

import pandas as pd
import sqlalchemy as sa

from fishdb.csv_text import number_text
from fishdb.errors import MAX_LISTED, ConflictError, listed
from fishdb.messages import Remedy
from fishdb.store.data import changes, datasets, revisions
from fishdb.store.data.changes import CellChange
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.hashing import NOT_CONTENT, hash_rows
from fishdb.store.engine import schema


class OutOfDateError(ConflictError):
    """The data have changed since the expected revision. Nothing was changed.

    differences: the first changes, in words. later: the revisions since, with who and why.
    """

    differences: list[str]
    later: list[str]


def require_same_dataset(connection: sa.Connection, now: DatasetVersion, expected: int) -> None:
    """Refuse if any of a dataset's rows or attributes differ from those at revision `expected`."""
    then = _as_expected(connection, now, expected)
    if then != now:
        _refuse(connection, now, expected, changes.between(connection, then, now))


def require_same_rows(
    connection: sa.Connection,
    now: DatasetVersion,
    expected: int,
    rows_at: Callable[[DatasetVersion], pd.DataFrame],
) -> None:
    """Refuse if some rows, or the attributes that give them meaning, differ from those expected.

    `rows_at` gives those rows as they stood in a version of the dataset.
    """
    then, kind = _as_expected(connection, now, expected), now.kind
    if then == now:
        return
    old, new = rows_at(then), rows_at(now)
    found: Iterable[CellChange] = changes.between(connection, then, now)
    if (hash_rows(kind, old).total == hash_rows(kind, new).total).all():
        found = takewhile(lambda change: change[0] == "attribute", found)  # which come first
    keys = {kind.describe_key(row) for rows in (old, new) for row in rows.to_dict("records")}

    def matters(change: CellChange) -> bool:
        what, key, name, _, _ = change
        return name not in NOT_CONTENT if what == "attribute" else key in keys

    _refuse(connection, now, expected, filter(matters, found))


def _as_expected(connection: sa.Connection, now: DatasetVersion, expected: int) -> DatasetVersion:
    then = datasets.by_id(connection, now.dataset_id, revisions.resolve(connection, expected))
    if then is None:
        raise _error(connection, now, expected, ["the dataset was added"])
    return then


def _refuse(
    connection: sa.Connection, now: DatasetVersion, expected: int, found: Iterable[CellChange]
) -> None:
    if differences := [_described(*change) for change in islice(found, MAX_LISTED + 1)]:
        differences[MAX_LISTED:] = ["and more"] * (len(differences) > MAX_LISTED)
        raise _error(connection, now, expected, differences)


def _error(
    connection: sa.Connection, now: DatasetVersion, expected: int, differences: list[str]
) -> OutOfDateError:
    later = list(_later_revisions(connection, now, expected))
    error = OutOfDateError(
        f"The {now} has changed since revision {expected}, so nothing was written:\n  ",
        "\n  ".join(differences),
        f"\nIt was changed in {listed(later, '; ')}. If your change still holds, give ",
        Remedy(expect_revision=now.revision),
        ".",
    )
    error.differences, error.later = differences, later
    return error


def _later_revisions(connection: sa.Connection, now: DatasetVersion, since: int) -> Iterator[str]:
    revision, version = schema.revision.c, schema.dataset_version.c
    query = (
        sa.select(revision.id, revision.author, revision.message)
        .join(schema.dataset_version, version.added_in == revision.id)
        .where(version.dataset_id == now.dataset_id, revision.id > since)
        .order_by(revision.id.desc())
    )
    for number, author, message in connection.execute(query).all():
        yield f"revision {number} by {author} ({message})"


def _described(what: str, key: str | None, name: str | None, old: Any, new: Any) -> str:
    if what == "attribute":
        return f"{name} was {_shown(old)}, and is now {_shown(new)}"
    row = key or "the row"
    if what == "revised":
        return f"{row}: {name} was {_shown(old)}, and is now {_shown(new)}"
    verb, value = ("added", new) if what == "added" else ("removed", old)
    return f"{row} was {verb}" + (f", with {name} {_shown(value)}" if name else "")


def _shown(value: Any) -> str:
    if value is None:
        return "blank"
    return number_text(value) if isinstance(value, float) else str(value)
