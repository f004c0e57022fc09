"""Where text that was purged may still be."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from fishdb.store.data import datasets, kept_files
from fishdb.store.engine import bulk, schema
from fishdb.store.integrity.text_search import Values, readings

FREE_TEXTS = {
    "a stock's details": ("stored_stock", "name", "species", "region", "notes"),
    "the stocks' log": ("stored_stock_change", "old_value", "new_value", "reason"),
    "a revision's message, author or file name": (
        "stored_revision",
        "message",
        "author",
        "file_name",
    ),
    "a revision's notes": ("stored_revision_note", "message"),
    "a dataset's name or attributes": ("stored_dataset_version", "name", "source", "notes"),
    "a run's label, author or parameters": ("stored_run", "label", "author", "parameters"),
    "a run's error": ("stored_run", "error"),
    "a run's warnings": ("stored_run_warning", "message"),
    "a mark's reason": ("stored_run_mark", "reason"),
}
SQLITE_HEADER = b"SQLite format 3\0"


def places_holding(connection: sa.Connection, values: Values) -> list[str]:
    def holds(table: str, *columns: str, condition: str = "1 = 1") -> bool:
        query = f"SELECT DISTINCT {', '.join(columns)} FROM {table} WHERE {condition}"
        return any(
            values.is_in("\n".join(str(cell) for row in chunk for cell in row if cell))
            for chunk in bulk.fetch(connection, query)
        )

    places = [place for place, where in FREE_TEXTS.items() if holds(*where)]
    is_tags = schema.dataset.c.kind == "tag-events"
    for number, name in {
        d.dataset_id: str(d) for d in datasets.versions(connection, is_tags)
    }.items():
        columns = ("extra", "fleet", "area", "tag_type")
        if holds("stored_tag_events", *columns, condition=f"dataset_id = {number:d}"):
            places.append(f"the {name}")
    return [*places, *_files_holding(connection, values)]


def _files_holding(connection: sa.Connection, values: Values) -> Iterator[str]:
    kept = kept_files.names_by_hash(connection)
    for digest, name in kept.items():
        if any(map(values.is_in, readings(kept_files.intact_content(connection, digest) or b""))):
            yield f"the kept file {name}"


def archives_beside(path: Path | None) -> list[Path]:
    """Other SQLite files in the archive's folder, such as the backup that an upgrade left."""
    found = []
    for other in sorted(path.parent.glob("*")) if path else ():
        with suppress(OSError):
            if other.is_file() and not other.samefile(str(path)):
                with other.open("rb") as file:
                    if file.read(len(SQLITE_HEADER)) == SQLITE_HEADER:
                        found.append(other)
    return found
