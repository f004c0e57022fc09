"""Stocks: the things that datasets and runs belong to."""

from collections.abc import Mapping

import sqlalchemy as sa

from fishdb.errors import ConflictError, NotFoundError, unknown
from fishdb.store.engine.database import next_id
from fishdb.store.engine.schema import stock
from fishdb.store.engine.valid_names import checked_name


def codes(connection: sa.Connection) -> dict[str, int]:
    return dict(list(connection.exec_driver_sql("SELECT code, id FROM stored_stock")))


def find(connection: sa.Connection, code: str) -> int:
    known = codes(connection)
    if code not in known:
        hint = "" if known else f" Add it with 'fishdb stock add {code}'."
        raise NotFoundError(unknown("stock", code, known) + hint)
    return known[code]


def add(connection: sa.Connection, code: str, details: Mapping[str, str | None]) -> None:
    row = {"id": next_id(connection, stock.c.id), "code": _free_code(connection, code)}
    connection.execute(stock.insert(), row | {k: v or None for k, v in details.items()})


def edit(connection: sa.Connection, code: str, details: Mapping[str, str | None]) -> None:
    """None leaves a detail as it is, and an empty text clears it."""
    changes = {name: text or None for name, text in details.items() if text is not None}
    stock_id = find(connection, code)
    if changes:
        connection.execute(stock.update().where(stock.c.id == stock_id).values(changes))


def rename(connection: sa.Connection, code: str, new_code: str) -> None:
    edit(connection, code, {"code": _free_code(connection, new_code)})


def _free_code(connection: sa.Connection, code: str) -> str:
    if checked_name("stock code", code, "/@") in codes(connection):
        raise ConflictError(f"There is already a stock '{code}'.")
    return code
