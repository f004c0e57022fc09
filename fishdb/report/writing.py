"""Writes a report to a file, and its figures to a folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import sqlalchemy as sa
from matplotlib.figure import Figure

from fishdb.errors import InvalidInputError, NotFoundError, unknown
from fishdb.files import made_folder, written_whole
from fishdb.report.figures.drawing import Chart, file_bytes
from fishdb.report.pages.archive_page import archive_page
from fishdb.report.pages.blocks import Page, Section
from fishdb.report.pages.html import render
from fishdb.report.pages.named_figures import page_of_runs, plain_name
from fishdb.report.shown_run import ShownRun
from fishdb.store import listings
from fishdb.store.data import kept_files
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location

FIGURE_FORMATS = ("png", "svg", "pdf")


def write(
    database: Database,
    references: Sequence[int | str],
    output: Path,
    batch: int | None = None,
    figures: Path | None = None,
    figure_format: str = "png",
    overwrite: bool = False,
) -> list[Path]:
    """Write the report of some runs, a batch or the archive. Give the files written."""
    if figure_format not in FIGURE_FORMATS:
        raise InvalidInputError(unknown("figure format", figure_format, FIGURE_FORMATS))
    protected = kept_files.protected(database, overwrite)
    written = [output]

    def write_figure(number: int, chart: Chart, figure: Figure) -> None:
        if figures:
            written.append(
                made_folder(figures) / f"{number:02}-{plain_name(chart)}.{figure_format}"
            )
            with written_whole(written[-1], protected) as partial:
                partial.write_bytes(file_bytes(figure, figure_format))

    with written_whole(output, protected) as partial:
        with database.reading() as connection:
            page = _page(connection, database.location, references, batch)
        # Drawing takes a while, and a SQLite reader would keep writers waiting.
        partial.write_text(render(page, on_figure=write_figure), encoding="utf-8")
    return written


def _page(
    connection: sa.Connection, where: Location, references: Sequence[int | str], batch: int | None
) -> Page:
    if batch is not None:
        found = list(listings.list_runs(connection, batch_id=batch).dicts())
        if not found:
            raise NotFoundError(
                f"There is no batch {batch}. 'fishdb runs' lists each run's batch_id."
            )
        last = found[-1]
        if last["origin"] == "peel" and ShownRun.find(connection, last["run_id"]).is_diagnosis:
            found = [last]  # its page shows the batch's other runs
        references = [*references, *{run["label"]: run["run_id"] for run in found}.values()]
    if references:
        return page_of_runs(connection, references)
    name = where.path.name if where.path else str(where.url and where.url.database)
    return archive_page(connection, name)


def write_archive(database: Database, output: Path, first_sections: Sequence[Section]) -> None:
    """Write the archive's report, with some sections before its own."""
    with written_whole(output, kept_files.protected(database, False)) as unfinished:
        with database.reading() as connection:
            page = _page(connection, database.location, (), None)
        page = replace(page, sections=[*first_sections, *page.sections])
        unfinished.write_text(render(page), encoding="utf-8")
