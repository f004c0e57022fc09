"""A run as a notebook shows it."""

from matplotlib.figure import Figure

from fishdb.errors import NotFoundError, unknown
from fishdb.report.figures import choosing
from fishdb.report.figures.drawing import file_bytes
from fishdb.report.pages import run_pages
from fishdb.report.pages.blocks import Page
from fishdb.report.pages.html import render
from fishdb.report.shown_run import ShownRun
from fishdb.store import listings
from fishdb.store.engine.database import Database


def figure(database: Database, run_id: int, name: str | None) -> Figure:
    with database.reading() as connection:
        charts = choosing.of_run(ShownRun.find(connection, run_id))
    found = {chart.name: chart for chart in reversed(charts)}
    if not found:
        raise NotFoundError(f"Run {run_id} has no estimates to plot.")
    if name is not None and name not in found:
        raise NotFoundError(unknown("figure", name, found))
    drawn = found[name or list(found)[-1]].figure()
    # A figure made without pyplot shows in a notebook only if it says how.
    drawn._repr_png_ = lambda: file_bytes(drawn, "png")  # type: ignore[attr-defined]
    return drawn


def html(database: Database, run_id: int) -> str:
    with database.reading() as connection:
        run = ShownRun.find(connection, run_id)
        warnings = run_pages.warnings_of(run, listings.stale_reasons(connection))
        blocks = [warnings, *choosing.of_run(run)[:1], *run_pages.provenance(run)]
    return render(Page(run.record.reference, run_pages.description(run), [], blocks), "cell.html")
