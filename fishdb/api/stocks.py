"""Stocks, and the log of what was done to them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from fishdb import store
from fishdb.api.base import OpenArchive, TableT
from fishdb.requests import stocks as requests

if TYPE_CHECKING:
    from fishdb.store.data.stocks import StockWriter


class StockMethods(OpenArchive[TableT]):
    @contextmanager
    def _stock_writer(self, reason: str | None = None) -> Iterator[StockWriter]:
        with self._database.writing() as connection:
            yield store.stocks.StockWriter(connection, self._database.author, reason)

    def stocks(self, *, retired: bool = False) -> TableT:
        """The stocks; with `retired`, those too."""
        return self._list(store.listings.list_stocks, requests.ListStocksRequest(retired).retired)

    def stock_changes(self, *, stock: str | None = None) -> TableT:
        """Who added, edited, renamed, retired or purged what, newest first."""
        return self._list(store.listings.list_stock_changes, requests.StockLogRequest(stock).stock)

    def add_stock(
        self,
        code: str,
        *,
        name: str | None = None,
        species: str | None = None,
        region: str | None = None,
        notes: str | None = None,
        anyway: bool = False,
    ) -> None:
        """Add a stock. `anyway` allows a code that is easily taken for another stock's."""
        request = requests.AddStockRequest.of(locals())
        with self._stock_writer() as writer:
            writer.add(request.code, request.details, request.anyway)

    def edit_stock(
        self,
        code: str,
        *,
        name: str | None = None,
        species: str | None = None,
        region: str | None = None,
        notes: str | None = None,
    ) -> None:
        """Change a stock's details. An empty text clears one."""
        request = requests.EditStockRequest.of(locals())
        with self._stock_writer() as writer:
            writer.edit(request.code, request.details)

    def rename_stock(self, code: str, new_code: str, *, anyway: bool = False) -> None:
        """Change a stock's code. Its data and runs follow."""
        request = requests.RenameStockRequest.of(locals())
        with self._stock_writer() as writer:
            writer.rename(request.code, request.new_code, request.anyway)

    def stock_status(self, *, stock: str | None = None) -> TableT:
        """Each stock's newest accepted assessment against its reference points."""
        return self._list(
            store.listings.list_stock_status, requests.StockStatusRequest(stock).stock
        )

    def retire_stock(self, code: str, *, message: str | None = None) -> None:
        """Hide a stock from lists, `status` and `refresh`. Nothing of it is lost."""
        request = requests.RetireStockRequest.of(locals())
        with self._stock_writer(request.message) as writer:
            writer.set_active(request.code, False)

    def restore_stock(self, code: str, *, message: str | None = None) -> None:
        """Bring a retired stock back."""
        request = requests.RestoreStockRequest.of(locals())
        with self._stock_writer(request.message) as writer:
            writer.set_active(request.code, True)
