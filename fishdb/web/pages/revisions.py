"""The log, one revision, and the files that were kept."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import starmap
from typing import Any

from flask import Blueprint, Response, request

from fishdb.errors import NotFoundError
from fishdb.store.browsing import contents
from fishdb.store.data import changes, kept_files, revisions
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine.query_rows import Rows
from fishdb.web import data_cells, downloads, serving
from fishdb.web.tables import Cell, Table, page_or_download

routes = Blueprint("revisions", __name__)


@routes.get("/revisions")
def log() -> Response:
    return page_or_download(
        "tables.html", "History", tables=[data_cells.history_table("Revisions", 50)]
    )


@contextmanager
def _changes(number: int) -> Iterator[Rows]:
    """A revision's changes. On the page, each row's key leads to its history."""

    def linked(version: DatasetVersion, cell: changes.ChangedCell) -> list[Any]:
        row = dict(zip(changes.COLUMNS, changes.listed(version, cell), strict=True))
        if cell.row is not None and "download" not in request.args:
            address = data_cells.row_address(version, cell.row, number)
            row["key"] = Cell(row["key"] or "all", address, "tight")
        return list(row.values())

    with (
        serving.database().reading() as connection,
        closing(changes.cells_of_revision(connection, number)) as found,  # type: ignore[type-var]
    ):
        yield Rows(changes.COLUMNS, starmap(linked, found))


@routes.get("/revisions/<int:number>")
def revision(number: int) -> Response:
    serving.read(revisions.exactly, number)
    (found,) = serving.all_rows(contents.revision(number)).dicts()
    notes = serving.all_rows(contents.revision_notes(number)).rows
    cells = Table(
        "changes",
        "Changes, cell by cell",
        partial(_changes, number),
        data_cells.headers("dataset", "change", "key", "column", "old", "new", key="Row"),
        {
            "dataset": lambda row: Cell(f"{row['kind']}: {row['dataset']}", style="tight"),
            "old": lambda row: data_cells.all_digits(row["old"]),
            "new": lambda row: data_cells.all_digits(row["new"]),
        },
        page_rows=50,
    )
    files = data_cells.files_table(
        "Original files",
        contents.revision_files(number),
        "sha256",
        empty="No file was kept with this revision.",
    )
    return page_or_download(
        "tables.html",
        f"Revision {number}",
        subtitle=found["message"],
        trail=[("History", "/revisions")],
        notices=[message for level, message in notes if level == "warning"],
        facts=[
            ("When", data_cells.time_cell(found["created_at"])),
            ("Who", found["author"]),
            ("Database role", found["database_role"]),
            ("File", found["file_name"]),
            *(("Note", message) for level, message in notes if level != "warning"),
        ],
        tables=[data_cells.history_table("Datasets", revision=number), files, cells],
    )


@routes.get("/files/<sha256>")
def kept_file(sha256: str) -> Response:
    """Download a kept file. The same bytes may have come under several names."""
    kept = [use for use in serving.read(kept_files.uses, sha256=sha256) if use.is_kept]
    if not kept:
        raise NotFoundError("The archive does not keep this file.")
    use = next((each for each in kept if each.name == request.args.get("name")), kept[0])
    return downloads.of_file(serving.read(kept_files.content, use), use.name)
