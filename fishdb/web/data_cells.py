"""How the pages on data write a time, a span of years, a dataset's row and a revision."""

import json
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import groupby
from typing import Any

from fishdb.csv_text import number_text
from fishdb.kinds import SCALE_ATTRIBUTES, Kind
from fishdb.store.browsing import contents, dataset_rows
from fishdb.store.browsing.query import Query
from fishdb.store.data.datasets import DatasetVersion
from fishdb.web import addresses
from fishdb.web.tables import Cell, CellMakers, Row, Table, link

DATE_LENGTHS = {"year": 4, "month": 7}
HEADERS = {
    "run_id": "Run",
    "author": "Who",
    **dict.fromkeys(("created_at", "started_at", "changed_at", "marked_at"), "When"),
    **dict.fromkeys(("message", "reason"), "Why"),
    **dict.fromkeys(("is_active", "is_retired"), "State"),
    **dict.fromkeys(("old", "old_value"), "From"),
    **dict.fromkeys(("new", "new_value"), "To"),
    "is_kept": "Kept",
    "row_count": "Rows",
    "se": "SE",
    "sha256": "SHA-256",
}


def headers(*names: str, **own: str) -> dict[str, str]:
    """A table's `columns`. A header is the one given here, the usual one, or the column's name."""
    return {name: HEADERS.get(name, name.replace("_", " ").capitalize()) for name in names} | own


def time_cell(text: str) -> Cell:
    """A stored time, to the minute."""
    return Cell(f"{text[:10]} {text[11:16]} UTC", style="moment")


def all_digits(value: Any) -> Any:
    """A number with all its digits, as a correction may lie in the last."""
    return number_text(value) if isinstance(value, float) else value


def styled(style: str, *columns: str) -> CellMakers:
    """A table's `cells` for columns with a CSS class, such as "prose" (wraps) or "tight"."""
    return {column: partial(_styled_cell, style, column) for column in columns}


def _styled_cell(style: str, column: str, row: Row) -> Cell:
    return Cell(row[column], style=style)


USUAL_CELLS: CellMakers = {
    "run_id": link("run_id", addresses.run),
    "revision": link("revision", addresses.revision),
    "added_in": link("added_in", addresses.revision),
    "stock": link("stock", addresses.stock),
    "created_at": lambda row: time_cell(row["created_at"]),
    **styled("prose", "message", "source"),
}
"""The `cells` of the columns that many tables have."""


def age_cells(column: str | None) -> CellMakers:
    """A table's `cells` for its column of ages, if it has one. A plus group reads '6+'."""
    return {column: lambda r: f"{r[column]}+" if r["is_plus"] else r[column]} if column else {}


def none_first(parts: Iterable[Any]) -> list[tuple[bool, Any]]:
    """A key for sorting tuples in which some parts are None."""
    return [(part is not None, part) for part in parts]


def year_ranges(years: Iterable[int]) -> str:
    """Years as ranges, as in '1982–1990, 1993'."""
    steps = groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0])
    runs = [[year for _, year in run] for _, run in steps]
    return ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def files_table(title: str, files: Query, *more: str, **options: Any) -> Table:
    """A table of files, with any `more` columns. The name of a kept file leads to its download."""

    def name(row: Row) -> Cell:
        address = addresses.kept_file(row["sha256"], row["name"])
        return Cell(row["name"], address if row["is_kept"] else None)

    columns = headers("name", "bytes", "is_kept", *more, name="File")
    return Table("files", title, files, columns, {"name": name}, **options)


def title_of(version: DatasetVersion) -> str:
    """A dataset's kind and name, as a page's title."""
    return f"{version.kind.name}: {version.name}"


def scales_of(version: DatasetVersion) -> dict[str, Any]:
    """A dataset's multiplier and units, without which its numbers cannot be read."""
    return {
        name: value
        for name, value in version.attributes.items()
        if name in SCALE_ATTRIBUTES and value not in (None, 1)
    }


def file_name_of(version: DatasetVersion) -> str:
    """The start of the name of a dataset's download, which states any units that all rows share."""
    shared = {} if version.kind.shape == "points" else scales_of(version)
    scales = [f"{name} {all_digits(value)}" for name, value in shared.items()]
    return " ".join([version.stock, title_of(version), f"revision {version.revision}", *scales])


def value_columns(kind: Kind) -> list[str]:
    """The columns that hold a row's measurements."""
    return [column.name for column in kind.values if column.name != kind.period_end]


def row_address(version: DatasetVersion, row: Mapping[str, Any], at: int | None) -> str:
    """The address of a row's history."""
    key = {name: row[name] for name in version.kind.key}
    return addresses.cell(version.stock, version.kind.name, version.name, at, **key)


def known_date(row: Row) -> str | None:
    """As much of a row's date as was recorded. A partly known one is stored as its middle."""
    return row["date"] and str(row["date"])[: DATE_LENGTHS.get(row["date_precision"])]


def _extra_cell(row: Row) -> Cell:
    """A row's further columns, which are stored as JSON, as one text."""
    pairs = json.loads(row["extra"] or "{}").items()
    return Cell("; ".join(f"{name}: {text}" for name, text in pairs), style="wide")


def row_layout(version: DatasetVersion, at: int | None) -> tuple[dict[str, str], CellMakers]:
    """The `columns` and `cells` of a table of a dataset's rows."""
    kind = version.kind
    columns = {n: n for n in kind.names if n not in ("is_plus", "date_precision")}
    cells = {"added_in": USUAL_CELLS["added_in"]} | age_cells(kind.axes.age)
    cells["history"] = lambda row: Cell("History", row_address(version, row, at))
    if "extra" in kind.names:
        cells["extra"] = _extra_cell
    if kind.has_tag_histories:
        for name in dataset_rows.TAG_COLUMNS:
            cells[name] = link(name, lambda t: addresses.fish(version.stock, version.name, t, at))
        cells["date"] = lambda row: Cell(known_date(row), style="tight")
        cells["occurrence"] = lambda row: row["occurrence"] if row["occurrence"] > 1 else None
    return {"history": "Row", **columns, "added_in": "Since revision"}, cells


def history_table(title: str, page_rows: int = 100, **filters: Any) -> Table:
    """The revisions of the archive, a stock or a dataset. What all rows share is left out."""
    of_revision = ("created_at", "author", "message") * ("revision" not in filters)
    names = ("revision", *of_revision, "stock", "dataset", "added", "revised")
    return Table(
        "history",
        title,
        contents.dataset_changes(**filters),
        headers(*(name for name in names if name not in filters), retired="Removed"),
        {
            **USUAL_CELLS,
            "stock": lambda row: Cell(row["stock"], addresses.stock(row["stock"]), "name"),
            "dataset": lambda row: Cell(
                f"{row['kind']}: {row['dataset']}",
                addresses.dataset(row["stock"], row["kind"], row["dataset"], row["revision"]),
                "name",
            ),
        },
        empty="No data have been imported.",
        page_rows=page_rows,
    )
