"""Lays a dataset out as rows of cells, long or wide, in a form that import reads back unchanged."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fishdb.errors import InvalidInputError
from fishdb.formats.contract import DatasetToWrite
from fishdb.formats.records.extra_columns import extra_header
from fishdb.formats.tables.table_layout import UPPER
from fishdb.messages import Message, Option, Remedy


@dataclass(frozen=True)
class Sheet:
    """A table to write, of text, numbers, dates or None. `notes` say what it leaves out."""

    name: str
    headers: Sequence[str]
    rows: Iterable[Sequence[Any]]
    notes: Sequence[str] = ()


def _plain(frame: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    columns = (
        cells.to_numpy("datetime64[D]")
        if cells.dtype.kind == "M"
        else cells.to_numpy(dtype=object, na_value=None)
        for _, cells in frame.items()
    )
    return zip(*(cells.tolist() for cells in columns), strict=True)


def _with_plus_marks(dataset: DatasetToWrite) -> pd.DataFrame:
    """A small dataset whole, with `4+` in its age column, and without its empty columns."""
    kind = dataset.kind
    rows = pd.concat(
        list(dataset.chunks()) or [pd.DataFrame(columns=kind.names)], ignore_index=True
    )
    if kind.axes.age:
        ages = rows[kind.axes.age].to_numpy(dtype=object, na_value=None)
        marked = zip(ages, rows.pop("is_plus"), strict=True)
        rows[kind.axes.age] = pd.Series(
            [f"{a}+" if plus else a for a, plus in marked], dtype=object
        )
    return rows[[n for n in rows if not kind.column(n).is_optional or rows[n].notna().any()]]


def long_sheet(dataset: DatasetToWrite, name: str) -> Sheet:
    """A dataset with one row for each stored row."""
    if dataset.kind.shape == "records" and "extra" in dataset.kind.names:
        return _sheet_of_fish(dataset, name)
    rows = _with_plus_marks(dataset)
    if (length := dataset.kind.axes.length) and (width := dataset.attributes.get("bin_width")):
        # This tells a reader that the lengths are lower edges, and how wide a class is.
        uppers = [float(f"{edge + width:.12g}") for edge in rows[length]]
        rows.insert(list(rows).index(length) + 1, UPPER.name, uppers)
    return Sheet(name, list(rows.columns), _plain(rows))


def _sheet_of_fish(dataset: DatasetToWrite, name: str) -> Sheet:
    """Tag events or sampled fish, with `extra` unpacked into columns.

    Every column of ours is written, so that no kept column can be taken for one of them.
    """
    kept: set[str] = set()
    for chunk in dataset.chunks():
        for text in chunk["extra"].dropna().unique():
            kept.update(json.loads(text))
    extras, names = sorted(kept), dataset.kind.names
    at = names.index("extra")

    def rows() -> Iterator[list[Any]]:
        for chunk in dataset.chunks():
            for row in _plain(chunk):
                cells = json.loads(row[at]) if row[at] else {}
                yield [*row[:at], *map(cells.get, extras), *row[at + 1 :]]

    headers = [extra_header(dataset.kind, each) for each in extras]
    return Sheet(name, [*names[:at], *headers, *names[at + 1 :]], rows())


def wide_sheet(dataset: DatasetToWrite, name: str, value: str | None = None) -> Sheet:
    """One column of a dataset's values, with ages, lengths or years of recapture across the top."""
    kind = dataset.kind
    rows = _with_plus_marks(dataset) if kind.shape == "grid" else pd.DataFrame()
    across = kind.years_across or kind.axes.age or kind.axes.length
    if across not in rows:
        raise InvalidInputError(
            f"This {kind.name} dataset has no ages to lay across. Leave out ", Option("wide"), "."
        )
    value = value or str(kind.main_value)
    if kind.column(value).is_key or value not in rows:
        raise InvalidInputError(f"This dataset has no values of {value} to fill a table with.")
    down = [column for column in kind.key if column in rows and column != across]
    yearly = [c.name for c in kind.values if c.is_yearly and c.name in rows and c.name != value]
    for column in yearly:
        is_constant = (rows.groupby(down, dropna=False)[column].nunique(dropna=False) == 1).all()
        if is_constant or column == kind.period_end:
            down.append(column)
    labels = sorted(set(rows[across]), key=lambda a: (float(str(a).rstrip("+")), "+" in str(a)))
    headers = list(map(str, labels))
    if across == kind.axes.length and (width := dataset.attributes.get("bin_width")):
        headers = [f"{edge:.12g}-<{edge + width:.12g}" for edge in labels]
    table: dict[tuple[Any, ...], dict[Any, Any]] = {}
    for *key, label, cell in _plain(rows[[*down, across, value]]):
        table.setdefault(tuple(key), {})[label] = cell
    others = [c for c in rows if c not in (*down, across, value)]
    notes = [
        Message("A wide table holds one column of values. ", Remedy(value=c), " gives another.")
        for c in others
    ]
    if not down:
        table, down = {(value,): table[()]}, [""]
    cells = [[*key, *map(found.get, labels)] for key, found in table.items()]
    return Sheet(name, [*down, *headers], cells, notes)
