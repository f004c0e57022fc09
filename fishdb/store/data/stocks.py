"""Stocks, the things that datasets and runs belong to, and the log of what was done to them."""

from collections.abc import Mapping
from dataclasses import dataclass

import sqlalchemy as sa

from fishdb.errors import ConflictError, NotFoundError, unknown
from fishdb.messages import Command, Message, Remedy
from fishdb.store.engine import seals
from fishdb.store.engine.database import next_id
from fishdb.store.engine.query_rows import now
from fishdb.store.engine.schema import stock, stock_change
from fishdb.store.engine.valid_names import checked_name

DETAILS = ("name", "species", "region", "notes")
SETTING_ACTIONS = ("added", "found", "edited", "renamed")
"""The log's entries that set a code or a detail. An upgrade notes what it `found`."""


def codes(connection: sa.Connection) -> dict[str, int]:
    """Each stock's id, by its code."""
    return dict(list(connection.exec_driver_sql("SELECT code, id FROM stored_stock")))


def _former_codes(connection: sa.Connection) -> dict[str, str]:
    """Each code that a stock once had, with the code that it has now."""
    query = sa.select(stock_change.c.old_value, stock.c.code).join_from(stock_change, stock)
    renamed = query.where(stock_change.c.action == "renamed").order_by(stock_change.c.id)
    return dict(list(connection.execute(renamed)))


def find(connection: sa.Connection, code: str) -> int:
    """The id of the stock with this code."""
    known = codes(connection)
    if code in known:
        return known[code]
    if today := _former_codes(connection).get(code):
        raise NotFoundError(f"The stock '{code}' was renamed to '{today}'. Use that code.")
    hint = "" if known else Message(" Add it with '", Command("stock add", code), "'.")
    raise NotFoundError(unknown("stock", code, known), hint)


def is_active(connection: sa.Connection, code: str) -> bool:
    find(connection, code)
    query = sa.text("SELECT is_active FROM stocks WHERE stock = :code")
    return bool(connection.scalar(query, {"code": code}))


@dataclass(frozen=True)
class StockWriter:
    """Makes each change to a stock, and logs it."""

    connection: sa.Connection
    author: str
    reason: str | None = None

    def add(self, code: str, details: Mapping[str, str | None], anyway: bool = False) -> None:
        self._require_free(code, anyway)
        stock_id = next_id(self.connection, stock.c.id)
        values = {"code": code} | {name: text for name, text in details.items() if text}
        self.connection.execute(stock.insert().values(id=stock_id, **values))
        for name, text in values.items():
            self.log(stock_id, "added", name, new=text)

    def edit(self, code: str, details: Mapping[str, str | None], action: str = "edited") -> None:
        """Change a stock's details. None leaves one as it is, and an empty text clears it."""
        stock_id = find(self.connection, code)
        stored = self.connection.execute(stock.select().filter_by(id=stock_id)).mappings().one()
        for name, text in details.items():
            if text is not None and (new := text or None) != stored[name]:
                self.connection.execute(stock.update().filter_by(id=stock_id).values({name: new}))
                self.log(stock_id, action, name, stored[name], new)

    def rename(self, code: str, new_code: str, anyway: bool = False) -> None:
        find(self.connection, code)
        self._require_free(new_code, anyway, own=code)
        self.edit(code, {"code": new_code}, "renamed")

    def set_active(self, code: str, active: bool) -> None:
        if is_active(self.connection, code) == active:
            raise ConflictError(f"The stock {code} is {'not' if active else 'already'} retired.")
        self.log(find(self.connection, code), "restored" if active else "retired")

    def log(
        self,
        stock_id: int,
        action: str,
        detail: str | None = None,
        old: str | None = None,
        new: str | None = None,
    ) -> None:
        number = next_id(self.connection, stock_change.c.id)
        self.connection.execute(
            stock_change.insert().values(
                id=number,
                stock_id=stock_id,
                action=action,
                detail=detail,
                old_value=old,
                new_value=new,
                reason=self.reason or None,
                author=self.author,
                changed_at=now(),
            )
        )
        seals.seal(self.connection, seals.STOCK_CHANGE, number)

    def log_as_found(self) -> None:
        """Begin the log of an archive that had none."""
        for row in self.connection.execute(stock.select().order_by(stock.c.id)).mappings().all():
            for name in ("code", *DETAILS):
                if row[name] is not None:
                    self.log(row["id"], "found", name, new=row[name])

    def _require_free(self, code: str, anyway: bool, own: str | None = None) -> None:
        known = codes(self.connection)
        if checked_name("stock code", code, "/@") in known:
            raise ConflictError(f"There is already a stock '{code}'.")
        alike = {other: other for other in known} | {
            old: today for old, today in _former_codes(self.connection).items() if old not in known
        }
        for other, today in alike.items():
            if other.casefold() == code.casefold() and today != own and not anyway:
                state = "is there already" if other == today else f"was renamed to '{today}'"
                raise ConflictError(
                    f"The stock '{other}' {state}. Use that code, or if '{code}' is another "
                    "stock, add ",
                    Remedy(anyway=True),
                    ".",
                )
