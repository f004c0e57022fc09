"""The one table of the site. It pages, downloads all its rows, and shows its SQL."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice
from numbers import Real
from operator import itemgetter
from typing import Any, NamedTuple

from flask import Response, make_response, render_template, request

from fishdb.errors import NotFoundError
from fishdb.rounding import FormattedNumber
from fishdb.store.browsing.query import Query
from fishdb.store.engine.query_rows import Rows
from fishdb.web import addresses, downloads, serving

PAGE_ROWS = 100
LONG_TEXT = 28
"""Text of more letters than this wraps, even in a column whose short values do not."""

Row = dict[str, Any]
CellMakers = dict[str, Callable[[Row], Any]]
Source = Rows | Query | Callable[[], AbstractContextManager[Rows]]


class Cell(NamedTuple):
    """A value with a link, a CSS class, or a hint that shows on hover and is read aloud."""

    value: Any
    link: str | None = None
    style: str = ""
    hint: str = ""

    @property
    def is_long(self) -> bool:
        return is_long(self.value)


class Unrounded(float):
    """A number that the page does not round."""


class TablePage(NamedTuple):
    """One page of a table. `first` counts from 1."""

    headers: list[str]
    is_number: list[bool]
    rows: list[list[Cell]]
    first: int
    previous: str | None
    next: str | None

    def header_style(self, column: int) -> str:
        styles = {"number": self.is_number[column], "wraps": is_long(self.headers[column])}
        return " ".join(style for style, holds in styles.items() if holds)


@dataclass(frozen=True)
class Table:
    """A table on a page. Its download has the source's own columns and values.

    name: unique on its page; it names the anchor, the page number and the download.
    source: rows at hand, a query, or a function that opens a stream of rows. If it holds
        Cells, give their plain values as `download`.
    columns: those to show, with their headers; by default all. They are left out where empty.
    cells: for a column, a function from the row to a value or a Cell. It may be a new column.
    download: rows to download in place of the source's, where those are rounded or cut short.
    added: columns that a download gains, for what the page says around its numbers: a unit, a
        multiplier, a warning. Each is a value, or a function of the row.
    last_columns: columns of the source that a download puts after those added.
    """

    name: str
    title: str
    source: Source
    columns: Mapping[str, str] | None = None
    cells: Mapping[str, Callable[[Row], Any]] = field(default_factory=dict)
    sql: str | None = None
    empty: str = "There are none."
    note: str = ""
    total: int | None = None
    page_rows: int = PAGE_ROWS
    style: str = ""
    download: Rows | None = None
    added: Mapping[str, Any] = field(default_factory=dict)
    last_columns: Sequence[str] = ()

    @property
    def query(self) -> str | None:
        """The SQL to show under the table, if it has any."""
        return self.sql or (str(self.source) if isinstance(self.source, Query) else None)

    @contextmanager
    def opened(self) -> Iterator[Rows]:
        """All the source's rows, which may be a stream."""
        if isinstance(self.source, Query):
            with serving.database().reading() as connection:
                yield self.source.whole(connection)
        else:
            with self.source() if callable(self.source) else nullcontext(self.source) as rows:
                yield rows

    @contextmanager
    def to_download(self) -> Iterator[Rows]:
        """The rows of the table's download, with the columns that it adds."""
        with nullcontext(self.download) if self.download else self.opened() as whole:
            more = {name: v for name, v in self.added.items() if name not in whole.columns}
            more |= {name: itemgetter(name) for name in self.last_columns}
            kept = len(whole.columns) - len(self.last_columns)

            def extended(row: Sequence[Any]) -> list[Any]:
                named = dict(zip(whole.columns, row, strict=True))
                return [*row[:kept], *(v(named) if callable(v) else v for v in more.values())]

            yield Rows([*whole.columns[:kept], *more], map(extended, whole.rows)) if more else whole

    def _some_rows(self, offset: int, limit: int) -> Rows:
        if isinstance(self.source, Query):
            return serving.read(self.source.page, offset, limit)
        with self.opened() as whole:
            return Rows(whole.columns, list(islice(whole.rows, offset, offset + limit)))

    def _page_address(self, number: int) -> str:
        changed = {f"{self.name}_page": number if number > 1 else None}
        return f"{addresses.here(**changed)}#{self.name}"

    def current_page(self) -> TablePage:
        """The page of the table that the address asks for."""
        number = serving.number_argument(f"{self.name}_page", least=1) or 1
        offset = (number - 1) * self.page_rows
        part = self._some_rows(offset, self.page_rows + 1)
        found = list(part.rows)
        headers, columns = self._headers_and_columns(part.columns, found[: self.page_rows])
        return TablePage(
            headers=headers,
            is_number=[any(is_number(cell.value) for cell in column) for column in columns],
            rows=[list(row) for row in zip(*columns, strict=True)],
            first=offset + 1,
            previous=self._page_address(number - 1 if found else 1) if number > 1 else None,
            next=self._page_address(number + 1) if len(found) > self.page_rows else None,
        )

    def _headers_and_columns(
        self, names: Sequence[str], rows: Sequence[Sequence[Any]]
    ) -> tuple[list[str], list[list[Cell]]]:
        named = list(Rows(names, rows).dicts())

        def column(name: str, at: int | None = None) -> list[Cell]:
            if name in self.cells:
                values = [self.cells[name](row) for row in named]
            else:  # by place, as a user's query may give two columns one name
                values = [row[names.index(name) if at is None else at] for row in rows]
            return [value if isinstance(value, Cell) else Cell(value) for value in values]

        if self.columns is None:
            return list(names), [column(name, at) for at, name in enumerate(names)]
        shown = {name: column(name) for name in self.columns}
        filled = [n for n, cells in shown.items() if any(c.value not in (None, "") for c in cells)]
        return [self.columns[name] for name in filled], [shown[name] for name in filled]


def is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal | FormattedNumber) and not isinstance(value, bool)


def is_long(value: Any) -> bool:
    return type(value) is str and len(value) > LONG_TEXT


def link(column: str, address: Callable[[Any], str]) -> Callable[[Row], Cell]:
    """For `cells`: a column whose value leads to its own page, as a run's number does."""
    return lambda row: Cell(row[column], None if row[column] is None else address(row[column]))


def _tables_in(values: Iterable[Any]) -> Iterator[Table]:
    """The tables among a template's values, at any depth."""
    for value in values:
        if isinstance(value, Table):
            yield value
        elif isinstance(value, list | tuple):
            yield from _tables_in(value)


def page_or_download(template: str, title: str, **context: Any) -> Response:
    """The page, or the download of one of the tables in its context, if the address asks for it."""
    if "download" not in request.args:
        return make_response(render_template(template, title=title, **context))
    name, _, suffix = request.args["download"].rpartition(".")
    for table in _tables_in(context.values()):
        if table.name == name and suffix in downloads.WRITERS:
            file_name = f"{context.get('file_name', title)} {name}"
            return downloads.of_table(table.to_download, file_name, name, suffix)
    raise NotFoundError(f"This page has no download '{request.args['download']}'.")
