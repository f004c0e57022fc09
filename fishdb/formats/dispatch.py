"""The way in: picks the reader for a file, and checks the options against the kind.

A reader that a plain table does not need is imported when it is picked, to keep imports quick.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from fishdb.errors import InvalidInputError, listed, unknown
from fishdb.formats import carried
from fishdb.formats.contract import DatasetInFile, Reading, ReadOptions, prefixed
from fishdb.formats.grids import about_sheet, sources
from fishdb.formats.grids.file_grids import grids_of
from fishdb.formats.grids.grid import Grid, frame_grid
from fishdb.formats.source import Source
from fishdb.formats.stocks.lowestoft_tables import looks_like_table
from fishdb.formats.tables.table_finder import NoHeader
from fishdb.formats.tables.table_reader import read_tables
from fishdb.kinds import KINDS, SCALE_ATTRIBUTES, UNIT_ATTRIBUTES, Kind
from fishdb.messages import WarningMessage
from fishdb.option_table import OPTIONS

if TYPE_CHECKING:
    from fishdb.formats.grids.workbooks import Workbook

STOCK_FORMATS = ("lowestoft", "asap", "ss3")
"""Formats whose files fill several datasets. Each is a module in `stocks`, with a `read_stock`."""

TAG_EVENTS, POINTS = KINDS["tag-events"], KINDS["reference-points"]


@contextmanager
def read(
    kind_name: str, file: str | os.PathLike[str] | pd.DataFrame, options: ReadOptions
) -> Iterator[Reading]:
    """The chunks of a large file can be read only inside the block."""
    if kind_name not in (valid := [*KINDS, *STOCK_FORMATS, "all"]):
        raise InvalidInputError(unknown("kind", kind_name, valid))
    if kind_name not in KINDS:
        if kind_name == "all":
            _refuse_table_options("'export all'", options)
        else:
            _refuse_table_options(kind_name, options, but="map" if kind_name == "lowestoft" else "")
    if isinstance(file, pd.DataFrame) and kind_name in KINDS:
        yield _read_frame(KINDS[kind_name], file, options)
    elif not isinstance(file, str | os.PathLike):
        raise InvalidInputError(
            f"{kind_name} is a format of files, not of data frames."
            if isinstance(file, pd.DataFrame)
            else f"Give a file's name or a data frame, not a {type(file).__name__}."
        )
    elif kind_name == "lowestoft" and Path(file).is_dir():
        from fishdb.formats.stocks import lowestoft

        yield lowestoft.read_folder(Path(file), options)
    else:
        with sources.opened(file) as source, _read_source(kind_name, source, options) as reading:
            reading.sources = reading.sources or [source]
            reading.may_be_kept = not options.ignore
            reading.is_whole &= not (
                options.where or options.skip or options.range or options.ignore
            )
            yield reading


@contextmanager
def _read_source(kind_name: str, source: Source, options: ReadOptions) -> Iterator[Reading]:
    if kind_name in STOCK_FORMATS:
        yield import_module(f"fishdb.formats.stocks.{kind_name}").read_stock(source, options)
        return
    reading = Reading(source.name, source.sha256(), [])
    if source.is_workbook:
        from fishdb.formats.grids.workbooks import opened_workbook

        with opened_workbook(source, options) as workbook:
            if kind_name == "all":
                _read_every_sheet(workbook, options, reading)
            else:
                with _naming_hidden_sheets(source, workbook, reading):
                    _read_one_sheet(KINDS[kind_name], workbook, options, reading)
                first = reading.datasets[0]
                grid = next(grid for grid in workbook.grids if grid.sheet == first.sheet)
                first.chunks = _then_noting(first.chunks, None, grid, [], reading)
            read = {dataset.sheet for dataset in reading.datasets}
            reading.is_whole = (
                all(dataset.is_whole for dataset in reading.datasets)
                and not workbook.has_unread_data
                and not any(grid.head for grid in workbook.grids if grid.sheet not in read)
            )
            yield reading
        return
    if kind_name == "all":
        raise _no_export(source.name)
    with grids_of(source, options, reading.notes) as grids:
        if not options.range and looks_like_table(source, options):
            from fishdb.formats.stocks import lowestoft

            _refuse_table_options("Lowestoft", options, but="value")
            found = [lowestoft.read_as_kind(KINDS[kind_name], source, options, reading.notes)]
        else:
            found = _read_grids(KINDS[kind_name], grids, options, reading.notes)
        reading.datasets, reading.is_whole = found, all(dataset.is_whole for dataset in found)
        yield reading


@contextmanager
def _naming_hidden_sheets(source: Source, workbook: Workbook, reading: Reading) -> Iterator[None]:
    try:
        yield
    except NoHeader as miss:
        if not workbook.hidden:
            raise
        cause = str(miss) if workbook.grids else f"{source.name} shows no sheet."
        raise InvalidInputError(f"{cause} {workbook.hidden_note}") from None
    if workbook.hidden:
        reading.notes.append(workbook.hidden_note)


def _read_frame(kind: Kind, frame: pd.DataFrame, options: ReadOptions) -> Reading:
    if options.range:
        raise InvalidInputError("--range does not apply to a data frame. Take a slice of it.")
    reading = Reading(None, None, [])
    attributes = carried.fitting(kind, frame.attrs, options, reading.notes)
    reading.datasets = _read_carrying(kind, frame_grid(frame), attributes, options, reading.notes)
    return reading


def _read_one_sheet(kind: Kind, workbook: Workbook, options: ReadOptions, reading: Reading) -> None:
    if not workbook.about:
        reading.datasets = _read_grids(kind, workbook.grids, options, reading.notes)
        return
    # What a sheet carries bears on how it is read, so a first reading only finds the sheet.
    sheet = _read_grids(kind, workbook.grids, options, [])[0].sheet
    grid = next(grid for grid in workbook.grids if grid.sheet == sheet)
    entries = [entry for entry in workbook.about if entry.sheet == grid.sheet]
    if not entries and len(workbook.about) == 1 and workbook.about[0].sheet not in workbook.names:
        entries = workbook.about  # its one sheet was renamed
    if entries:
        reading.notes += map(WarningMessage, entries[0].doubts)
    else:
        reading.notes.append(
            WarningMessage(
                f"The sheet 'about' does not list '{grid.sheet}', so no multiplier, unit or other "
                "attribute was taken from it."
            )
        )
    given = entries[0].attributes if entries else {}
    attributes = carried.fitting(kind, given, options, reading.notes)
    reading.datasets = _read_carrying(kind, grid, attributes, options, reading.notes)


def _read_every_sheet(workbook: Workbook, options: ReadOptions, reading: Reading) -> None:
    grids = {grid.sheet: grid for grid in workbook.grids}
    seen = set()
    for entry in workbook.about:
        label = f"{entry.kind.name} '{entry.dataset}'"
        if label in seen:
            raise InvalidInputError(f"{reading.file_name}: the sheet 'about' lists {label} twice.")
        seen.add(label)
        if entry.sheet not in grids:
            reading.notes.append(
                WarningMessage(f"Left out {label}, as there is no sheet '{entry.sheet}'.")
            )
            continue
        notes: list[str] = []
        reading.notes += map(WarningMessage, entry.doubts)
        attributes = carried.fitting(entry.kind, entry.attributes, options, reading.notes)
        [dataset] = _read_carrying(entry.kind, grids[entry.sheet], attributes, options, notes)
        chunks = _then_noting(dataset.chunks, label, grids[entry.sheet], notes, reading)
        reading.datasets.append(replace(dataset, name=entry.dataset, chunks=chunks))
    if not reading.datasets:
        raise _no_export(reading.file_name)
    described = {entry.sheet for entry in workbook.about}
    if unlisted := [repr(name) for name, g in grids.items() if g.head and name not in described]:
        reading.notes.append(
            WarningMessage(f"Left out, as 'about' does not list them: {listed(unlisted)}.")
        )


def _then_noting(
    chunks: Iterable[pd.DataFrame],
    label: str | None,
    grid: Grid,
    notes: list[str],
    reading: Reading,
) -> Iterator[pd.DataFrame]:
    yield from chunks
    reading.notes += [prefixed(label, note) if label else note for note in (*notes, *grid.notes)]


def _no_export(name: str | None) -> InvalidInputError:
    return InvalidInputError(
        f"{name} is not a workbook from 'export all', whose sheet 'about' says what the other "
        "sheets hold. Name a kind of data instead of all."
    )


def _read_carrying(
    kind: Kind, grid: Grid, attributes: dict[str, Any], options: ReadOptions, notes: list[str]
) -> list[DatasetInFile]:
    found = _read_grids(kind, [grid], carried.in_their_units(options, attributes), notes)
    scales = {k: v for k, v in attributes.items() if k in SCALE_ATTRIBUTES and v != 1}
    if scales:
        notes.append(f"The rows came with {about_sheet.summary(scales)}, which is kept.")
    return [replace(dataset, attributes=attributes | dataset.attributes) for dataset in found]


def _refuse_table_options(format_name: str, options: ReadOptions, but: str = "") -> None:
    for option in OPTIONS:
        if option not in (but, "decimal", "encoding") and getattr(options, option):
            raise InvalidInputError(f"--{option} does not apply to {format_name} files.")


def _read_grids(
    kind: Kind, grids: Iterable[Grid], options: ReadOptions, notes: list[str]
) -> list[DatasetInFile]:
    _check_options(kind, options)
    found: DatasetInFile | list[DatasetInFile]
    if kind is TAG_EVENTS:
        from fishdb.formats.tags.tag_reader import read_tag_file

        found = read_tag_file(grids, options, notes)
    elif kind is POINTS:
        from fishdb.formats.points.point_table import read_points

        found = read_points(grids, options, notes)
    else:
        found = read_tables(kind, grids, options, notes)
    return found if isinstance(found, list) else [found]


def _check_options(kind: Kind, options: ReadOptions) -> None:
    names: Sequence[str] = kind.names
    measured = numeric = [column.name for column in kind.columns if column.type == "number"]
    if kind is TAG_EVENTS:
        from fishdb.formats.tags.tag_layout import OPTION_NAMES

        names = OPTION_NAMES
        measured = [name for name in names if name.endswith(tuple(UNIT_ATTRIBUTES))]
    in_percent = [name for name, unit in options.unit.items() if unit.lower() in ("percent", "%")]
    for option, given, valid in (
        ("--map", options.map, [*names, "se"] if "cv" in names else names),
        ("--constant", options.constant, names),
        ("--code", options.code, names),
        ("--unit", [name for name in options.unit if name not in in_percent], measured),
        ("--unit in percent", in_percent, numeric),
        (
            "--value",
            filter(None, [options.value]),
            [c.name for c in kind.values if kind.main_value],
        ),
    ):
        for name in given:
            if name not in valid:
                raise InvalidInputError(unknown(f"{kind.name} column for {option}", name, valid))
    if clash := {name for name, header in options.map.items() if header} & options.constant.keys():
        raise InvalidInputError(f"{min(clash)} cannot have both --map and --constant.")
