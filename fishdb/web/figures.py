"""Figures and reports, drawn when asked for. Figures are kept until the archive changes."""

import threading
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from flask import Response, request

from fishdb.errors import NotFoundError
from fishdb.store.browsing import runs
from fishdb.store.engine.database import Database
from fishdb.web import downloads, serving

if TYPE_CHECKING:
    from fishdb.report.pages.blocks import Page

KEPT_PAGES, KEPT_FIGURES = 4, 128
MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png", "pdf": "application/pdf"}
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
"""An SVG carries its own styles. It may still run no script, and fetch nothing."""

_READING = threading.Lock()  # a page's figures are asked for together, and one reading serves all


@lru_cache(KEPT_PAGES)
def _page(database: Database, _state: Any, run_ids: tuple[int, ...]) -> "Page":
    from fishdb.report.pages.named_figures import page_of_runs

    with database.reading() as connection:
        return page_of_runs(connection, run_ids)


@lru_cache(KEPT_FIGURES)
def _figure(
    database: Database, state: Any, run_ids: tuple[int, ...], name: str, form: str
) -> bytes:
    from fishdb.report.pages.named_figures import drawn

    with _READING:
        page = _page(database, state, run_ids)
    return drawn(page, name, form)


def figure_response(run_ids: tuple[int, ...], name: str, form: str) -> Response:
    """One figure of the page of some runs. An SVG is shown, and the other forms are saved."""
    if form not in MEDIA_TYPES:
        raise NotFoundError(f"A figure comes as {', '.join(MEDIA_TYPES)}, not as '{form}'.")
    content = _figure(serving.database(), serving.read(runs.archive_state), run_ids, name, form)
    response = Response(content, mimetype=MEDIA_TYPES[form])
    response.headers["Content-Security-Policy"] = POLICY
    if form != "svg":
        file_name = f"run-{'-'.join(map(str, run_ids[:5]))}-{name}.{form}"
        response.headers.set("Content-Disposition", "attachment", filename=file_name)
    response.add_etag()
    response.make_conditional(request)
    return response


def report_response(run_ids: tuple[int, ...]) -> Response:
    """The HTML file that `report` writes for some runs, as a download."""
    from fishdb.report.pages.html import render

    with _READING:
        page = _page(serving.database(), serving.read(runs.archive_state), run_ids)
    name = f"run-{'-'.join(map(str, run_ids[:5]))}-report.html"
    return downloads.of_file(render(page).encode(), name)
