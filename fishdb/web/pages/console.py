"""The read-only SQL console, with the views and the cookbook's questions at hand."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from flask import Blueprint, Response, make_response, render_template, request

from fishdb.errors import InvalidInputError, unknown
from fishdb.resources import shipped_folder
from fishdb.store.browsing import runs
from fishdb.store.engine import readonly_sql
from fishdb.store.engine.query_rows import Rows
from fishdb.web import serving, tables
from fishdb.web.tables import Cell, Table

routes = Blueprint("console", __name__)

PAGE_SECONDS, DOWNLOAD_SECONDS = 10.0, 30.0
SHOWN_CHARACTERS = 1_000
QUESTION = re.compile(r"^\*\*(.+?)\*\*(.*?)^```sql\n(.*?)\n```", re.DOTALL | re.MULTILINE)


class Question(NamedTuple):
    """A question of the cookbook, and the SQL that answers it."""

    text: str
    query: str


@cache
def cookbook() -> list[Question]:
    """The questions of the manual's page on SQL. What it says of each becomes a comment."""
    page = (shipped_folder("docs") / "sql.md").read_text(encoding="utf-8")
    questions = []
    for text, about, query in QUESTION.findall(page):
        plain = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", about).replace("`", "")
        comments = [f"-- {line}" for line in (text, *plain.strip().splitlines())]
        questions.append(Question(text, "\n".join([*comments, query])))
    return questions


def _shortened(value: Any) -> Any:
    """A query's value as the page shows it, with long text cut short."""
    if value is None or tables.is_number(value) or isinstance(value, bool):
        return value
    text = value.hex() if isinstance(value, bytes) else str(value)
    if len(text) <= SHOWN_CHARACTERS:
        return Cell(text, style="tight" if len(text) <= 80 else "long")
    return Cell(f"{text[:SHOWN_CHARACTERS]}…", None, "long", "cut short; the download has it all")


def _answer_table(query: str, stock: str | None) -> Table:
    is_download = "download" in request.args

    @contextmanager
    def opened() -> Iterator[Rows]:
        seconds = DOWNLOAD_SECONDS if is_download else PAGE_SECONDS
        with readonly_sql.limited_query(serving.database(), query, seconds, stock=stock) as found:
            shortened = (list(map(_shortened, row)) for row in found.rows)
            yield found if is_download else Rows(found.columns, shortened)

    return Table("answer", "Answer", opened, empty="The query gives no rows.")


@routes.get("/sql")
def console() -> Response:
    query = request.args.get("query", "").replace("\r\n", "\n")
    listed = serving.archive().stocks(retired=True).dicts()
    stocks = [row["stock"] for row in sorted(listed, key=lambda row: not row["is_active"])]
    stock = request.args.get("stock") or next(iter(stocks), None)
    context = {
        "stocks": stocks,
        "stock": stock,
        "subtitle": f"One SELECT, which only reads, for at most {PAGE_SECONDS:g} seconds.",
        "query": query,
        "questions": cookbook(),
        "views": serving.read(runs.view_columns),
    }
    try:
        if stock and stock not in stocks:
            raise InvalidInputError(unknown("stock", stock, stocks))
        answer = _answer_table(query, stock) if query.strip() else None
        return tables.page_or_download("console.html", "SQL", answer=answer, error=None, **context)
    except InvalidInputError as error:
        page = render_template("console.html", title="SQL", answer=None, error=error, **context)
        return make_response(page, 400)
