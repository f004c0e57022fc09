"""A dataset's rows at a revision, one row's history, and the search for a tagged fish."""

import json
from collections import Counter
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
from fishdb.store.engine.query_rows import Rows, quoted, select
from fishdb.store.listings import year_span_sql

TAG_COLUMNS = ("tag", "second_tag", "new_tag")
NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"
MANY_ROWS = 20_000
"""More than a page can read without a wait."""
MOST_LINKS = 20
"""How often a fish's tags are followed to further tags. Each step reads the whole dataset."""

Form = dict[str, Any]
"""A row as it stood from the revision `added_in` until `removed_in`."""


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
    """A dataset's rows as they are stored, which is quicker to page through than `rows`."""
    kind = version.kind
    order = ", ".join(schema.key_expression(c) for c in kind.columns if c.is_key)
    return Query(
        f"SELECT {quoted(kind.names)}, added_in FROM stored_{kind.view} WHERE dataset_id = "
        f"{version.dataset_id:d} AND {in_force(version.revision)} ORDER BY {order}"
    )


def _unordered(version: DatasetVersion) -> str:
    """The FROM and WHERE of a query that reads all of a version's rows, in any order."""
    # The sum keeps SQLite from its index, whose order would have it jump about a large table.
    dataset = "dataset_id + 0" if version.row_count > MANY_ROWS else "dataset_id"
    return f"""FROM stored_{version.kind.view}
        WHERE {dataset} = {version.dataset_id:d} AND {in_force(version.revision)}"""


def extra_names(connection: sa.Connection, version: DatasetVersion) -> list[str]:
    """The names of the file's other columns, which a dataset keeps in `extra`."""
    query = Query(f"SELECT extra {_unordered(version)} AND extra IS NOT NULL")
    return sorted({name for (text,) in query.whole(connection).rows for name in json.loads(text)})


def row_history(version: DatasetVersion, key: Mapping[str, Any]) -> Query:
    """Every form that the row of this key has had, oldest first."""
    return _forms(version, {name: key[name] for name in version.kind.key})


def history_on_any_date(version: DatasetVersion, key: Mapping[str, Any]) -> Query:
    """The `row_history` of all keys that differ from this in a date, or in its count of repeats."""
    columns = map(version.kind.column, version.kind.key)
    steady = [c.name for c in columns if c.type != "date" and c.default is None]
    return _forms(version, {name: key[name] for name in steady})


def _forms(version: DatasetVersion, values: Mapping[str, Any]) -> Query:
    same = " AND ".join(
        f'"{name}" IS NULL' if value is None else f'"{name}" = :{name}'
        for name, value in values.items()
    )
    columns = [*_with_multiplier(version.kind), "added_in", "removed_in"]
    return _from_history(version, columns, f"{same}\nORDER BY added_in", **values)


def trail(kind: Kind, forms: Sequence[Form], key: Mapping[str, Any]) -> list[Form]:
    """One row's forms, out of `history_on_any_date`: those of its key, and of its other dates.

    A date was corrected where one revision removed a row and added it under another date. Where it
    did so to several, only a row whose values are the same is followed.
    """

    key_of = kind.describe_key

    def likeness(form: Form) -> list[Any]:
        return [form[c.name] for c in kind.values if c.name != "date_precision"]

    def followers(form: Form) -> list[Form]:
        if (revision := form["removed_in"]) is None:
            return []
        ended = {key_of(f): f for f in forms if f["removed_in"] == revision}
        begun = {key_of(f): f for f in forms if f["added_in"] == revision}
        if key_of(form) in begun:
            return [begun[key_of(form)]]
        gone = [f for name, f in ended.items() if name not in begun]
        come = [f for name, f in begun.items() if name not in ended]
        if len(gone) > 1 or len(come) > 1:
            gone, come = ([f for f in fs if likeness(f) == likeness(form)] for fs in (gone, come))
        return come if len(gone) == len(come) == 1 else []

    steps = [(form, later) for form in forms for later in followers(form)]
    own = [form for form in forms if key_of(form) == key_of(key)]
    while linked := [f for step in steps if (step[0] in own) != (step[1] in own) for f in step]:
        own += linked
    return [form for form in forms if form in own]


def _folded(tag: str) -> str:
    return tag.replace(" ", "").replace(NO_BREAK_SPACE, "").lower()


def find_tag(connection: sa.Connection, tag: str) -> Rows:
    """Where today's data name a tag, whatever its case or spaces, and in how many events."""
    wanted, found = _folded(tag), []
    # The databases agree only on the case of plain letters. Python decides on the rest.
    pattern = "".join(each if each.isascii() and each.isalnum() else "_" for each in wanted)
    alike = " OR ".join(
        f"({name} IS NOT NULL AND lower(replace(replace({name}, ' ', ''), :space, '')) LIKE :tag)"
        for name in TAG_COLUMNS
    )
    for version in datasets.in_use(connection):
        if version.kind.has_tag_histories:
            query = f"SELECT {quoted(TAG_COLUMNS)} {_unordered(version)} AND ({alike})"
            rows = select(connection, query, {"tag": pattern, "space": NO_BREAK_SPACE}).rows
            named = Counter(t for row in rows for t in set(row) if t and _folded(t) == wanted)
            found += [(version.stock, version.name, *counted) for counted in named.items()]
    return Rows(("stock", "dataset", "tag", "events"), sorted(found))


def _naming(tags: Sequence[str], columns: Sequence[str]) -> tuple[str, dict[str, str]]:
    values = {f"tag{at}": tag for at, tag in enumerate(tags)}
    among = ", ".join(f":{name}" for name in values)
    return " OR ".join(f"{column} IN ({among})" for column in columns), values


def tags_of_fish(connection: sa.Connection, version: DatasetVersion, tag: str) -> list[str]:
    """This tag, and those that second tags and replacements link to it."""
    query = f"SELECT DISTINCT {quoted(TAG_COLUMNS)} {_unordered(version)}"
    tags = {tag}
    for _ in range(MOST_LINKS):
        named, values = _naming(sorted(tags), TAG_COLUMNS)
        found = select(connection, f"{query} AND ({named})", values).rows
        if not (new := {each for row in found for each in row if each} - tags):
            break
        tags |= new
    return sorted(tags)


def events_of(version: DatasetVersion, tags: Sequence[str]) -> Query:
    """The releases and recaptures of the tags that `tags_of_fish` gave, in order of time.

    On a fish's first day its release comes first. On a later day it follows the recapture.
    """
    named, values = _naming(tags, ["tag"])
    order = """"date" NULLS LAST, occurrence,
    (event = 'release') <> ("date" = min("date") OVER ()), tag"""
    rest = f"{in_force(version.revision)}\n    AND ({named})\nORDER BY {order}"
    return _from_history(version, [*version.kind.names, "added_in"], rest, **values)


def coverage(connection: sa.Connection, version: DatasetVersion) -> tuple[set[int], set[str]]:
    """The years that have rows, and the ages, with + for a plus group."""
    kind = version.kind
    first, last = year_span_sql(kind)
    age = f"{kind.axes.age}, is_plus" if kind.axes.age else "NULL, NULL"
    query = f"SELECT DISTINCT {first}, {last}, {age} {_unordered(version)}"
    found = connection.exec_driver_sql(query).all()
    years = {y for a, b, *_ in found if a is not None for y in range(a, b + 1)}
    return years, {f"{a}{'+' if plus else ''}" for *_, a, plus in found if a is not None}
