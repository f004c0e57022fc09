"""How the pages on data write a time, a span of years, a dataset's row and a revision."""

import json
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any

from fishdb.csv_text import number_text
from fishdb.kinds import SCALE_ATTRIBUTES, Kind
from fishdb.store.browsing import contents, dataset_rows
from fishdb.store.data.datasets import DatasetVersion
from fishdb.web import addresses
from fishdb.web.tables import Cell, Row, Table, link

DATE_LENGTHS = {"year": 4, "month": 7}


def time_cell(text: str) -> Cell:
    return Cell(f"{text[:10]} {text[11:16]} UTC", style="moment")


def exact(value: Any) -> Any:
    """A number with all its digits, as a correction may lie in the last."""
    return number_text(value) if isinstance(value, float) else value


def prose(column: str) -> Callable[[Row], Cell]:
    """For a table's `cells`: a column of running text, which may wrap."""
    return lambda row: Cell(row[column], style="prose")


def year_ranges(years: Iterable[int]) -> str:
    """Years as ranges, as in '1982–1990, 1993'."""
    steps = groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0])
    runs = [[year for _, year in run] for _, run in steps]
    return ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def kept_file(row: Row) -> Cell:
    """A file's name, which leads to its download if the archive keeps it."""
    address = addresses.kept_file(row["sha256"], row["name"])
    return Cell(row["name"], address if row["is_kept"] else None)


def title_of(version: DatasetVersion) -> str:
    return f"{version.kind.name}: {version.name}"


def scales_of(version: DatasetVersion) -> dict[str, Any]:
    """A dataset's multiplier and units, without which its numbers cannot be read."""
    return {
        name: value
        for name, value in version.attributes.items()
        if name in SCALE_ATTRIBUTES and value not in (None, 1)
    }


def file_name_of(version: DatasetVersion) -> str:
    scales = [f"{name} {exact(value)}" for name, value in scales_of(version).items()]
    return " ".join([version.stock, title_of(version), f"revision {version.revision}", *scales])


def period_end(kind: Kind) -> str | None:
    """The column that ends a row's period of years, if the kind has one."""
    return next((name for name in kind.in_order if name not in kind.key), None)


def value_columns(kind: Kind) -> list[str]:
    """The columns that hold a row's measurements."""
    return [column.name for column in kind.values if column.name != period_end(kind)]


def row_address(version: DatasetVersion, row: Row, at: int | None) -> str:
    key = {name: row[name] for name in version.kind.key}
    return addresses.cell(version.stock, version.kind.name, version.name, at, **key)


def known_date(row: Row) -> str | None:
    """As much of a row's date as was recorded. A partly known one is stored as its middle."""
    return row["date"] and str(row["date"])[: DATE_LENGTHS.get(row["date_precision"])]


def _extra(row: Row) -> Cell:
    pairs = json.loads(row["extra"] or "{}").items()
    return Cell("; ".join(f"{name}: {text}" for name, text in pairs), style="wide")


def row_layout(version: DatasetVersion, at: int | None) -> tuple[dict[str, str], dict[str, Any]]:
    """The `columns` and `cells` of a table of a dataset's rows."""
    kind = version.kind
    columns = {n: n for n in kind.names if n not in ("is_plus", "date_precision")}
    cells: dict[str, Any] = {
        "added_in": link("added_in", addresses.revision),
        "history": lambda row: Cell("History", row_address(version, row, at)),
    }
    if age := kind.axes.age:
        cells[age] = lambda row: f"{row[age]}+" if row["is_plus"] else row[age]
    if "tag" in kind.key:
        for name in dataset_rows.TAG_COLUMNS:
            cells[name] = link(name, lambda t: addresses.fish(version.stock, version.name, t, at))
        cells["date"] = lambda row: Cell(known_date(row), style="tight")
        cells["occurrence"] = lambda row: row["occurrence"] if row["occurrence"] > 1 else None
        cells["extra"] = _extra
    return {"history": "Row", **columns, "added_in": "Since revision"}, cells


def history_table(title: str, page_rows: int = 100, **filters: Any) -> Table:
    """The revisions of the archive, a stock or a dataset. What all rows share is left out."""
    columns = {
        "revision": "Revision",
        "created_at": "When",
        "author": "Who",
        "message": "Why",
        "stock": "Stock",
        "dataset": "Dataset",
        "added": "Added",
        "revised": "Revised",
        "retired": "Removed",
    }
    of_revision = ("created_at", "author", "message") if "revision" in filters else ()
    for name in (*filters, *of_revision):
        columns.pop(name, None)
    return Table(
        "history",
        title,
        contents.dataset_changes(**filters),
        columns,
        {
            "revision": link("revision", addresses.revision),
            "created_at": lambda row: time_cell(row["created_at"]),
            "message": prose("message"),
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
