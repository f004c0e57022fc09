"""What every route works with: the archive, and the values in the address."""

import re
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from flask import current_app, request

from fishdb.api.data import DataMethods
from fishdb.api.history import HistoryMethods
from fishdb.api.runs import RunMethods
from fishdb.api.stocks import StockMethods
from fishdb.errors import InvalidInputError
from fishdb.store.browsing.query import Query
from fishdb.store.engine.database import Database
from fishdb.store.engine.query_rows import Rows
from fishdb.store.engine.valid_names import LARGEST_ID

T = TypeVar("T")


class ServedArchive(StockMethods[Rows], DataMethods[Rows], HistoryMethods[Rows], RunMethods[Rows]):
    """The API over a database that is already open."""

    def __init__(self, opened: Database) -> None:
        self._database, self._table = opened, lambda rows: rows


def database() -> Database:
    """The database of the archive that is being served, which cannot be written through it."""
    return current_app.extensions["fishdb"]


def writable() -> Database:
    """The same database, opened for writing. Only `fishdb open` has it."""
    return current_app.extensions["fishdb.writable"]


def archive() -> ServedArchive:
    """The API of the archive that is being served. It can write only for a form that was sent."""
    return ServedArchive(writable() if request.method == "POST" else database())


def read(reader: Any, *arguments: Any, **options: Any) -> Any:
    """Call a function of the store in a transaction of its own."""
    with database().reading() as connection:
        return reader(connection, *arguments, **options)


def all_rows(query: Query) -> Rows:
    """All the rows of a query."""
    with database().reading() as connection:
        rows = query.whole(connection)
        return Rows(rows.columns, list(rows.rows))


def _cache() -> dict[Hashable, tuple[Hashable, Any]]:
    return current_app.extensions.setdefault("fishdb.cache", {})


def is_cached(name: Hashable, state: Hashable) -> bool:
    """Whether `cached` would answer without working anything out."""
    return name in _cache() and _cache()[name][0] == state


def cached(name: Hashable, state: Hashable, work_out: Callable[[], T]) -> T:
    """The result of `work_out`, which is cached for as long as `state` stays the same."""
    kept = _cache()
    found = kept.get(name)
    if found is None or found[0] != state:
        found = kept[name] = (state, work_out())
    return found[1]


def text_argument(name: str) -> str:
    """A value that the address must have."""
    if not (text := request.args.get(name)):
        raise InvalidInputError(f"This address lacks its '{name}'.")
    return text


def number_argument(name: str, least: int = 0) -> int | None:
    """A whole number from the address, or None where the address has none."""
    text = request.args.get(name, "").strip()
    if not text:
        return None
    if not re.fullmatch(r"-?[0-9]{1,10}", text) or not least <= int(text) <= LARGEST_ID:
        raise InvalidInputError(f"'{name}' must be a whole number from {least}, not '{text}'.")
    return int(text)
