"""A dataset's rows at a revision, one row's history, and one fish's."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from fishdb.errors import NotFoundError, unknown
from fishdb.kinds import Kind
from fishdb.store.browsing.query import Query
from fishdb.store.data import datasets, frames, stocks
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine import schema
from fishdb.store.engine.query_rows import select

TAG_COLUMNS = ("tag", "second_tag", "new_tag")
MANY_ROWS = 20_000
"""More than a page can read without a wait."""
MOST_LINKS = 20
"""How often a fish's tags are followed to further tags. Each step reads the whole dataset."""


def history(connection: sa.Connection, stock: str, kind: Kind, name: str) -> list[DatasetVersion]:
    """Every version, oldest first, also of a dataset that is retired."""
    found = datasets.versions(
        connection,
        schema.dataset.c.stock_id == stocks.find(connection, stock),
        schema.dataset.c.kind == kind.name,
    )
    if named := [version for version in found if version.name == name]:
        return named
    raise NotFoundError(unknown(f"{kind.name} dataset of {stock}", name, {v.name for v in found}))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _with_multiplier(kind: Kind) -> list[str]:
    return [*kind.names, *(a.name for a in kind.attributes if a.name == "multiplier")]


def _from_history(version: DatasetVersion, columns: Sequence[str], rest: str, **more: Any) -> Query:
    return Query(
        f"SELECT {_listed(columns)}\nFROM {version.kind.view}_history\n"
        f"WHERE stock = :stock AND dataset = :dataset\n    AND {rest}",
        {"stock": version.stock, "dataset": version.name, **more},
    )


def _in_force(version: DatasetVersion) -> str:
    at = version.revision
    return f"added_in <= {at:d} AND (removed_in IS NULL OR removed_in > {at:d})"


def rows(version: DatasetVersion) -> Query:
    kind = version.kind
    order = ", ".join(f'"{name}" NULLS FIRST' for name in kind.key)
    columns = [*_with_multiplier(kind), "added_in"]
    return _from_history(version, columns, f"{_in_force(version)}\nORDER BY {order}")


def rows_by_index(version: DatasetVersion) -> Query:
    """As `rows`, for a kind with no multiplier. Through a view, each page would sort them all."""
    kind = version.kind
    order = ", ".join(schema.key_expression(c) for c in kind.columns if c.is_key)
    return Query(
        f"SELECT {_listed(kind.names)}, added_in FROM stored_{kind.view} "
        f"WHERE dataset_id = {version.dataset_id:d} AND {_in_force(version)} ORDER BY {order}"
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
    query = f"""SELECT DISTINCT {_listed(TAG_COLUMNS)} FROM stored_tag_events
        WHERE dataset_id = {version.dataset_id:d} AND {_in_force(version)}"""
    tags = {tag}
    for _ in range(MOST_LINKS):
        named, values = _naming(sorted(tags))
        found = select(connection, f"{query} AND ({named})", values).rows
        if not (new := {each for row in found for each in row if each} - tags):
            break
        tags |= new
    return sorted(tags)


def events_of(version: DatasetVersion, tags: Sequence[str]) -> Query:
    """On a fish's first day its release comes first. On a later day it follows the recapture."""
    named, values = _naming(tags)
    order = """"date" NULLS LAST, occurrence,
    (event = 'release') <> ("date" = min("date") OVER ()), tag"""
    rest = f"{_in_force(version)}\n    AND ({named})\nORDER BY {order}"
    return _from_history(version, [*version.kind.names, "added_in"], rest, **values)


def coverage(connection: sa.Connection, version: DatasetVersion) -> tuple[set[int], set[str]]:
    """The years that have rows, and the ages, with + for a plus group."""
    kind = version.kind
    of_date = 'substr(CAST("date" AS TEXT), 1, 4)' if "date" in kind.names else "NULL"
    first, last = kind.in_order or (kind.axes.year or of_date,) * 2
    age = f"{kind.axes.age}, is_plus" if kind.axes.age else "NULL, NULL"
    # The sum keeps SQLite from its index, whose order would have it jump about a large table.
    dataset = "dataset_id + 0" if version.row_count > MANY_ROWS else "dataset_id"
    query = f"""SELECT DISTINCT {first}, {last}, {age} FROM stored_{kind.view}
        WHERE {dataset} = {version.dataset_id:d} AND {frames.in_force(version.revision)}"""
    found = connection.exec_driver_sql(query).all()
    years = {y for a, b, *_ in found if a is not None for y in range(int(a), int(b) + 1)}
    return years, {f"{a}{'+' if plus else ''}" for *_, a, plus in found if a is not None}
