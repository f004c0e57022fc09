"""The log, one revision, and the files that were kept."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from flask import Blueprint, Response, request

from fishdb.errors import NotFoundError
from fishdb.kinds import KINDS
from fishdb.store.browsing import contents
from fishdb.store.data import changes, kept_files, revisions
from fishdb.store.engine.query_rows import Rows
from fishdb.web import addresses, data_cells, downloads, serving
from fishdb.web.tables import Cell, Row, Table, page_or_download

routes = Blueprint("revisions", __name__)


@routes.get("/revisions")
def log() -> Response:
    return page_or_download(
        "tables.html", "History", tables=[data_cells.history_table("Revisions", 50)]
    )


@contextmanager
def _changes(number: int) -> Iterator[Rows]:
    with (
        serving.database().reading() as connection,
        closing(changes.of_revision(connection, number)) as rows,  # type: ignore[type-var]
    ):
        yield Rows(changes.COLUMNS, rows)


def _row_link(number: int, row: Row) -> Cell:
    """A changed row's key, linked to its history unless the key holds free text."""
    kind = KINDS[row["kind"]]
    if not row["key"] or any(c.type == "text" and not c.choices for c in kind.columns if c.is_key):
        return Cell(row["key"], style="tight")
    key = dict(part.split("=") for part in row["key"].split(", "))
    address = addresses.cell(row["stock"], kind.name, row["dataset"], number, **key)
    return Cell(row["key"], address, "tight")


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
            "key": partial(_row_link, number),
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
