"""The data's history."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from fishdb import store
from fishdb.api.base import OpenArchive, TableT
from fishdb.jobs.outcomes import Change
from fishdb.requests import data as requests
from fishdb.store.engine.query_rows import Rows


class HistoryMethods(OpenArchive[TableT]):
    def log(self, *, stock: str | None = None) -> TableT:
        """The revisions, newest first."""
        return self._list(store.listings.list_revisions, requests.LogRequest(stock).stock)

    def changes(self, revision: int) -> TableT:
        """What a revision did, cell by cell."""
        with self._database.reading() as connection:
            number = store.revisions.exactly(connection, requests.ChangesRequest(revision).revision)

        def rows() -> Iterator[Sequence[Any]]:
            with self._database.reading() as connection:
                yield from store.changes.of_revision(connection, number)

        return self._table(Rows(store.changes.COLUMNS, rows()))

    def revert(
        self, revision: int, *, message: str | None = None, expect_revision: int | None = None
    ) -> Change:
        """Undo a revision, as a new one."""
        from fishdb.jobs.data import editing

        return editing.undo(self._database, requests.RevertRequest.of(locals()))

    def check(self, *, stock: str | None = None) -> TableT:
        """Faults in the archive's integrity, and notes on odd data."""
        from fishdb.jobs.data.checking import check

        return self._table(check(self._database, requests.CheckRequest(stock)))
