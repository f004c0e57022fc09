"""A dataset's rows at a revision, one row's history, and one fish's."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from fishdb.errors import NotFoundError, unknown
from fishdb.kinds import Kind
from fishdb.store.browsing.query import Query
from fishdb.store.data import datasets
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.frames import in_force
from fishdb.store.engine import schema
from fishdb.store.engine.query_rows import quoted, select
from fishdb.store.listings import year_span_sql

TAG_COLUMNS = ("tag", "second_tag", "new_tag")
MANY_ROWS = 20_000
"""More than a page can read without a wait."""
MOST_LINKS = 20
"""How often a fish's tags are followed to further tags. Each step reads the whole dataset."""


def history(connection: sa.Connection, stock: str, kind: Kind, name: str) -> list[DatasetVersion]:
    """Every version of a dataset, oldest first, even if it is retired."""
    found = datasets.histories(connection, stock, kind)
    if name not in found:
        raise NotFoundError(unknown(f"{kind.name} dataset of {stock}", name, found))
    return found[name]


def _with_multiplier(kind: Kind) -> list[str]:
    return kind.names + ["multiplier"] * kind.has_multiplier


def _from_history(version: DatasetVersion, columns: Sequence[str], rest: str, **more: Any) -> Query:
    return Query(
        f"SELECT {quoted(columns)}\nFROM {version.kind.view}_history\n"
        f"WHERE stock = :stock AND dataset = :dataset\n    AND {rest}",
        {"stock": version.stock, "dataset": version.name, **more},
    )


def rows(version: DatasetVersion) -> Query:
    """A dataset's rows at one version, in the order of their key."""
    kind = version.kind
    order = ", ".join(f'"{name}" NULLS FIRST' for name in kind.key)
    columns = [*_with_multiplier(kind), "added_in"]
    return _from_history(version, columns, f"{in_force(version.revision)}\nORDER BY {order}")


def rows_by_index(version: DatasetVersion) -> Query:
    """The same as `rows`, but quick to page through. For a kind with no multiplier."""
    kind = version.kind
    order = ", ".join(schema.key_expression(c) for c in kind.columns if c.is_key)
    return Query(
        f"SELECT {quoted(kind.names)}, added_in FROM stored_{kind.view} WHERE dataset_id = "
        f"{version.dataset_id:d} AND {in_force(version.revision)} ORDER BY {order}"
    )


def row_history(version: DatasetVersion, key: Mapping[str, Any]) -> Query:
    """Every form that the row of this key has had, oldest first."""
    same = " AND ".join(
        f'"{name}" IS NULL' if key[name] is None else f'"{name}" = :{name}'
        for name in version.kind.key
    )
    columns = [*_with_multiplier(version.kind), "added_in", "removed_in"]
    return _from_history(version, columns, f"{same}\nORDER BY added_in", **key)


def _naming(tags: Sequence[str]) -> tuple[str, dict[str, str]]:
    values = {f"tag{at}": tag for at, tag in enumerate(tags)}
    among = ", ".join(f":{name}" for name in values)
    return " OR ".join(f"{column} IN ({among})" for column in TAG_COLUMNS), values


def tags_of_fish(connection: sa.Connection, version: DatasetVersion, tag: str) -> list[str]:
    """This tag, and those that second tags and replacements link to it."""
    query = f"""SELECT DISTINCT {quoted(TAG_COLUMNS)} FROM stored_tag_events
        WHERE dataset_id = {version.dataset_id:d} AND {in_force(version.revision)}"""
    tags = {tag}
    for _ in range(MOST_LINKS):
        named, values = _naming(sorted(tags))
        found = select(connection, f"{query} AND ({named})", values).rows
        if not (new := {each for row in found for each in row if each} - tags):
            break
        tags |= new
    return sorted(tags)


def events_of(version: DatasetVersion, tags: Sequence[str]) -> Query:
    """The releases and recaptures of these tags, in order of time.

    On a fish's first day its release comes first. On a later day it follows the recapture.
    """
    named, values = _naming(tags)
    order = """"date" NULLS LAST, occurrence,
    (event = 'release') <> ("date" = min("date") OVER ()), tag"""
    rest = f"{in_force(version.revision)}\n    AND ({named})\nORDER BY {order}"
    return _from_history(version, [*version.kind.names, "added_in"], rest, **values)


def coverage(connection: sa.Connection, version: DatasetVersion) -> tuple[set[int], set[str]]:
    """The years that have rows, and the ages, with + for a plus group."""
    kind = version.kind
    first, last = year_span_sql(kind)
    age = f"{kind.axes.age}, is_plus" if kind.axes.age else "NULL, NULL"
    # The sum keeps SQLite from its index, whose order would have it jump about a large table.
    dataset = "dataset_id + 0" if version.row_count > MANY_ROWS else "dataset_id"
    query = f"""SELECT DISTINCT {first}, {last}, {age} FROM stored_{kind.view}
        WHERE {dataset} = {version.dataset_id:d} AND {in_force(version.revision)}"""
    found = connection.exec_driver_sql(query).all()
    years = {y for a, b, *_ in found if a is not None for y in range(a, b + 1)}
    return years, {f"{a}{'+' if plus else ''}" for *_, a, plus in found if a is not None}
