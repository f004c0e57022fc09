"""Opening and closing an archive."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, Self, TypeAlias, TypeVar

from fishdb.api.python_wording import worded_for_python
from fishdb.requests.archives import ArchiveRequest
from fishdb.requests.base import File
from fishdb.store.engine import migrate
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.store.engine.query_rows import Rows

if TYPE_CHECKING:
    from fishdb.run import Run

RunName: TypeAlias = "int | str | Run"
TableT = TypeVar("TableT")


class OpenArchive(Generic[TableT]):
    """An open archive, to which each subclass adds the methods of one subject.

    `table` turns the rows of any listing into what the caller wants to be given.
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member) and not name.startswith("_"):
                setattr(cls, name, worded_for_python(member))

    @worded_for_python
    def __init__(
        self, db: File | None, table: Callable[[Rows], TableT], author: str | None = None
    ) -> None:
        request = ArchiveRequest(db, author)
        self._database, self._table = Database(Location.parse(request.db), request.author), table
        try:
            migrate.require_current(self._database)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Close its connections. Leaving a `with` block does this."""
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<fishdb archive at {self.location}>"

    @property
    def location(self) -> str:
        """The path or URL, without any password."""
        return str(self._database.location)

    def _list(self, listing: Callable[..., Rows], *arguments: Any, **filters: Any) -> TableT:
        with self._database.reading() as connection:
            return self._table(listing(connection, *arguments, **filters))
