"""A dataset at any revision: as a grid where it has ages or lengths, or else row by row."""

import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, request

from fishdb.kinds import SCALE_ATTRIBUTES
from fishdb.store.browsing import dataset_rows
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine.query_rows import Rows
from fishdb.web import addresses, data_cells, download_columns, downloads, serving
from fishdb.web.change_links import Change, ChangeLinks
from fishdb.web.chosen_dataset import ChosenDataset
from fishdb.web.tables import PAGE_ROWS, Cell, Row, Table, Unrounded, page_or_download

routes = Blueprint("datasets", __name__)
GRID_ROWS = 300

Key = tuple[Any, ...]


def _key(version: DatasetVersion, row: Row) -> Key:
    return tuple(row[name] for name in version.kind.key)


def _by_key(version: DatasetVersion) -> dict[Key, Row]:
    return {_key(version, row): row for row in serving.all_rows(dataset_rows.rows(version)).dicts()}


@dataclass(frozen=True)
class VersionComparison:
    """A dataset's rows, and those of the earlier version that changes are marked against."""

    version: DatasetVersion
    at: int | None
    now: dict[Key, Row]
    before: dict[Key, Row] | None

    def _old_and_new(self, row: Row) -> tuple[Row, Row]:
        key = _key(self.version, row)
        new = self.now.get(key, {})
        return new if self.before is None else self.before.get(key, {}), new

    def is_changed(self, row: Row, column: str) -> bool:
        """Whether a row's value differs, or has become or ceased to be that of a plus group."""
        old, new = self._old_and_new(row)
        is_regrouped = new.get(column) is not None and old.get("is_plus") != new.get("is_plus")
        return old.get(column) != new.get(column) or is_regrouped

    def cell(self, row: Row, column: str) -> Cell:
        """A row's value, marked if it has changed. The row may be one that has been removed."""
        old, new = self._old_and_new(row)
        was, value = old.get(column), new.get(column)
        address = data_cells.row_address(self.version, row, self.at)
        if not self.is_changed(row, column):
            return Cell(value, None if value is None else address)
        if value is None:
            return Cell("removed", address, "changed", f"was {data_cells.all_digits(was)}")
        hint = "added" if was is None else f"was {data_cells.all_digits(was)}"
        if was is not None and old.get("is_plus") != new.get("is_plus"):
            hint += ", as a plus group" if old["is_plus"] else ", of this age alone"
        # In full, as a correction may lie in the last digit.
        return Cell(
            Unrounded(value) if isinstance(value, float) else value, address, "changed", hint
        )

    def change(self, row: Row, column: str, page: int, *more: str) -> Change:
        """A changed cell, named by its row's key and any `more` words."""
        key = self.version.kind.describe_key(row).replace("=", " ").replace("_", " ")
        return Change(
            (_key(self.version, row), column), ", ".join(filter(None, [key, *more])), page
        )

    def linked_cell(self, links: ChangeLinks, column: str, row: Row) -> Cell:
        """The `cell`, with its link to the next change."""
        return links.with_next((_key(self.version, row), column), self.cell(row, column))

    @property
    def with_removed(self) -> list[Row]:
        """The rows, with those that only the earlier version has."""
        return list(((self.before or {}) | self.now).values())


def _grid_table(
    compared: VersionComparison, across: str, value: str, note: str
) -> tuple[Table, ChangeLinks]:
    """One column's values as a grid. A plus group has its own column, as it can vary by year."""
    kind, rows = compared.version.kind, compared.with_removed
    down = [n for n in kind.names if n != across and (n in kind.key or n == kind.period_end)]
    down = [name for name in down if any(row[name] is not None for row in rows)] or down[:1]

    def place(row: Row, names: Sequence[str]) -> Key:
        return tuple(
            part for n in names for part in (row[n], n == kind.axes.age and bool(row["is_plus"]))
        )

    def labels(key: Key) -> list[Any]:
        pairs = zip(key[::2], key[1::2], strict=True)
        return ["all" if part is None else f"{part}+" if plus else part for part, plus in pairs]

    def laid_out(some: Iterable[Row], cell: Callable[[Row], Any]) -> Rows:
        placed = {(place(row, down), place(row, [across])): cell(row) for row in some}
        lines = sorted({line for line, _ in placed}, key=data_cells.none_first)
        tops = sorted({top for _, top in placed}, key=data_cells.none_first)
        return Rows(
            [*down, *(str(labels(top)[0]).removesuffix(".0") for top in tops)],
            [[*labels(line), *(placed.get((line, top)) for top in tops)] for line in lines],
        )

    lines = laid_out(rows, lambda row: row).rows
    links = ChangeLinks(
        value,
        (
            compared.change(row, value, at // GRID_ROWS + 1)
            for at, line in enumerate(lines)
            for row in line[len(down) :]
            if row and compared.is_changed(row, value)
        ),
    )
    table = Table(
        value,
        kind.column(value).label + f" by {', '.join(down)} and {across}".replace("_", " "),
        laid_out(rows, partial(compared.linked_cell, links, value)),
        sql=str(dataset_rows.rows(compared.version)),
        note=f"{value}: {kind.column(value).description}. {note}",
        page_rows=GRID_ROWS,
        style="grid",
        download=laid_out(compared.now.values(), itemgetter(value)),
        added=download_columns.units(compared.version),
    )
    return table, links


def _rows_table(compared: VersionComparison, note: str) -> tuple[Table, ChangeLinks]:
    """A dataset row by row, with its changed values marked."""
    version = compared.version
    values = [column.name for column in version.kind.values]
    links = ChangeLinks(
        "rows",
        (
            compared.change(row, name, at // PAGE_ROWS + 1, name)
            for at, row in enumerate(compared.now.values())
            for name in values
            if compared.is_changed(row, name)
        ),
    )
    columns, cells = data_cells.row_layout(version, compared.at)
    cells |= {name: partial(compared.linked_cell, links, name) for name in values}
    for name, unit in download_columns.units_by_column(version).items():
        columns[name] += f" ({unit})" if unit else ""
    added = download_columns.units(version)
    if version.kind.shape == "points":
        columns |= {"unit": "unit", "added_in": columns.pop("added_in")}
        cells["unit"] = added["unit"]
    if removed := len(compared.with_removed) - len(compared.now):
        note += f" {removed:,} row(s) have been removed."
    query, total = dataset_rows.rows(version), version.row_count
    return Table("rows", "Rows", query, columns, cells, note=note, total=total, added=added), links


def _records_table(version: DatasetVersion, at: int | None, since: int | None) -> Table:
    """A dataset of single fish, a page at a time. Rows added after revision `since` are marked."""
    columns, cells = data_cells.row_layout(version, at)
    plain = cells["added_in"]
    cells["added_in"] = lambda row: (
        plain(row)._replace(style="changed", hint="added or changed")
        if since is not None and row["added_in"] > since
        else plain(row)
    )
    is_tags = version.kind.has_tag_histories
    return Table(
        "events" if is_tags else "rows",
        "Tag events" if is_tags else "Rows",
        dataset_rows.rows_by_index(version),
        columns,
        cells,
        sql=str(dataset_rows.rows(version)),
        note="A tag's number leads to that fish's history." if is_tags else "",
        total=version.row_count,
        added=download_columns.units_and_extras(version),
    )


def _table_links_and_layouts(
    chosen: ChosenDataset, earlier: DatasetVersion | None
) -> tuple[Table, ChangeLinks, list[tuple[str, str]]]:
    """The dataset's table, the links to its changes, and its layouts' names and addresses."""
    version, kind = chosen.version, chosen.version.kind
    if kind.shape == "records":
        table = _records_table(version, chosen.at, earlier.revision if earlier else None)
        return table, ChangeLinks(table.name, []), []
    compared = VersionComparison(
        version, chosen.at, _by_key(version), _by_key(earlier) if earlier else None
    )
    note = "A value leads to its history."
    if earlier:
        note += f" Those that differ from revision {earlier.revision} are marked."
    rows, across = compared.with_removed, kind.years_across or kind.axes.age or kind.axes.length
    if kind.axes.length:
        note = f"Each class is headed by its lower edge, and a blank one is empty. {note}"
    if not across or all(row[across] is None for row in rows):
        return *_rows_table(compared, note), []
    filled = [n for n in data_cells.value_columns(kind) if any(r[n] is not None for r in rows)]
    show = request.args.get("show") or filled[0]
    titles = {}
    for name in filled:
        changed = sum(compared.is_changed(row, name) for row in rows)
        titles[name] = f"{name} ({changed:,} changed)" if changed else name
    layouts = [
        (title, "" if name == show else addresses.here(show=name))
        for name, title in (titles | {"rows": "All columns"}).items()
    ]
    if show == "rows":
        return *_rows_table(compared, note), layouts
    value = kind.column(show).name if show not in (*kind.key, "is_plus") else filled[0]
    return *_grid_table(compared, across, value, note), layouts


def _exported(version: DatasetVersion) -> Response:
    """The workbook that `export` writes, which import reads back with its attributes."""
    with tempfile.TemporaryDirectory(prefix="fishdb-") as folder:
        path = Path(folder, "export.xlsx")
        serving.archive().export(
            version.kind.name, path, stock=version.stock, dataset=version.name, at=version.revision
        )
        name = downloads.file_name(data_cells.file_name_of(version), "xlsx")
        return downloads.of_file(path.read_bytes(), name)


def _unit_changes(earlier: DatasetVersion | None, version: DatasetVersion) -> list[str]:
    """Sentences on any new unit or multiplier, which changes every number but no cell."""
    return [
        f"Its {name} was {data_cells.all_digits(old) or 'not stated'} at revision "
        f"{earlier.revision}, and is {data_cells.all_digits(new) or 'not stated'} here."
        for name in SCALE_ATTRIBUTES
        if earlier
        and (old := earlier.attributes.get(name)) != (new := version.attributes.get(name))
    ]


@routes.get("/dataset")
def dataset() -> Response:
    chosen = ChosenDataset.by_address()
    version, since = chosen.version, serving.number_argument("since")
    if request.args.get("download") == "export.xlsx":
        return _exported(version)
    notices = chosen.notices
    if since is not None and since > (chosen.at or chosen.history[-1].revision):
        notices.append(
            f"Changes since revision {since} cannot be marked, as it is later than these data. "
            "Swap the two revisions to see them."
        )
        earlier = None
    else:
        earlier = chosen.as_of(version.revision - 1 if since is None else since)
    table, links, layouts = _table_links_and_layouts(chosen, earlier)
    attributes = {n: v for n, v in version.attributes.items() if (n, v) != ("multiplier", 1)}
    return page_or_download(
        "dataset.html",
        data_cells.title_of(version),
        subtitle=version.kind.description,
        file_name=data_cells.file_name_of(version),
        trail=chosen.trail[:-1],
        notices=[*notices, *_unit_changes(earlier, version)],
        facts=[
            ("Revision", Cell(version.revision, addresses.revision(version.revision))),
            ("Name then", None if version.name_then == version.name else version.name_then),
            ("Rows", f"{version.row_count:,}"),
            *((name.replace("_", " ").capitalize(), value) for name, value in attributes.items()),
        ],
        chosen=chosen,
        since=None if since is None or earlier is None else earlier.revision,
        layouts=layouts,
        links=links,
        tables=[
            table,
            data_cells.history_table(
                "History", 15, stock=version.stock, kind=version.kind.name, dataset=version.name
            ),
        ],
    )
