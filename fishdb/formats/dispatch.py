"""The way in: picks the reader for a file, and checks the options against the kind.

A reader is imported when it is picked, to keep imports quick.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pandas as pd

from fishdb.errors import FishdbError, InvalidInputError, Place, listed, unknown
from fishdb.formats.account import ShownSheet
from fishdb.formats.contract import DatasetInFile, Reading, ReadOptions, prefixed
from fishdb.formats.grids import about_sheet, shown_sheet, sources
from fishdb.formats.grids.delimited import text_grids
from fishdb.formats.grids.file_grids import grids_of
from fishdb.formats.grids.grid import Grid, frame_grid
from fishdb.formats.problems import reworded, unknown_for, warn
from fishdb.formats.source import FileError, Source
from fishdb.formats.stocks.lowestoft_tables import looks_like_table
from fishdb.formats.tables.table_finder import NotTheHeader
from fishdb.kinds import KINDS, SCALE_ATTRIBUTES, UNIT_ATTRIBUTES, Column, Kind
from fishdb.messages import Option, Remedy, WarningMessage

if TYPE_CHECKING:
    from fishdb.formats.grids.workbooks import Workbook

STOCK_FORMATS = ("lowestoft", "asap", "ss3")
"""Formats whose files fill several datasets. Each is a module in `stocks`, with a `read_stock`."""

READERS = {
    "table": "tables.table_reader",
    "tag-events": "tags.tag_reader",
    "fish-samples": "samples.sample_reader",
    "reference-points": "points.point_table",
}
"""The module of each reader that a kind can declare. Each has a `read_datasets`."""

TABLE_OPTIONS = "map constant code unit value sheet range where skip split sum ignore"
ATTRIBUTE_NAMES = {attribute.name for kind in KINDS.values() for attribute in kind.attributes}


@contextmanager
def read(
    kind_name: str, file: str | os.PathLike[str] | pd.DataFrame, options: ReadOptions
) -> Iterator[Reading]:
    """Reads a file or a data frame as a kind of data, or as one of the formats of a whole stock.

    The chunks of a large file can be read only inside the block.
    """
    if kind_name not in (valid := [*KINDS, *STOCK_FORMATS, "all"]):
        raise InvalidInputError(unknown("kind", kind_name, valid))
    if options.first_is_release and not (kind_name in KINDS and KINDS[kind_name].has_tag_histories):
        raise InvalidInputError(Option("first_is_release"), f" does not apply to {kind_name}.")
    if kind_name == "all":
        _refuse_table_options("'export all'", options)
    elif kind_name in STOCK_FORMATS:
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


def refused_sheet(
    kind_name: str,
    file: str | os.PathLike[str] | pd.DataFrame,
    options: ReadOptions,
    error: FishdbError,
) -> ShownSheet | None:
    """The top of a file that was refused before a sheet was chosen. None if it is unreadable.

    Of a whole stock's files, it is the one that the error names.
    """
    if not isinstance(file, str | os.PathLike) or not (path := Path(file)).exists():
        return None
    if kind_name in STOCK_FORMATS:
        beside = (path if path.is_dir() else path.parent).iterdir()
        path = next((each for each in beside if each.name == error.place.file), path)
    plain = ReadOptions(encoding=options.encoding)
    with suppress(InvalidInputError):
        if not path.is_file():
            return None
        if (source := sources.checked(path)).is_workbook:
            from fishdb.formats.grids.workbooks import opened_workbook

            with opened_workbook(source, plain) as workbook:
                for grid in sorted(workbook.grids, key=lambda grid: not grid.head):
                    return replace(shown_sheet.unmarked(grid), sheet_names=workbook.names)
        elif kind_name in STOCK_FORMATS:
            return shown_sheet.unmarked(shown_sheet.grid_of_lines(source, plain), error)
        else:
            return shown_sheet.unmarked(next(text_grids(source, plain, [])), error)
    return None


@contextmanager
def _read_source(kind_name: str, source: Source, options: ReadOptions) -> Iterator[Reading]:
    if kind_name in STOCK_FORMATS:
        yield import_module(f"fishdb.formats.stocks.{kind_name}").read_stock(source, options)
        return
    reading = Reading(source.name, source.sha256(), [])
    if source.is_workbook:
        from fishdb.formats.grids.workbooks import opened_workbook

        with (
            opened_workbook(source, options) as workbook,
            shown_sheet.showing(workbook.grids, options, workbook.names),
        ):
            if kind_name == "all":
                _read_every_sheet(workbook, options, reading)
            else:
                with _naming_hidden_sheets(source, workbook, reading):
                    _read_one_sheet(KINDS[kind_name], workbook, options, reading)
                first = reading.datasets[0]
                grid = next(grid for grid in workbook.grids if grid.sheet == first.sheet)
                first.chunks = _chunks_then_notes(first.chunks, None, grid, [], reading)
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
    with (
        grids_of(source, options, reading.notes) as grids,
        shown_sheet.showing(text_grids(source, options, []), options),
    ):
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
    except NotTheHeader as miss:
        if not workbook.hidden:
            raise
        cause = miss.message if workbook.grids else f"{source.name} shows no sheet."
        raise InvalidInputError(cause, " ", workbook.hidden_note) from None
    if workbook.hidden:
        reading.notes.append(workbook.hidden_note)


def _read_frame(kind: Kind, frame: pd.DataFrame, options: ReadOptions) -> Reading:
    if options.range:
        raise InvalidInputError(
            Option("range"), " does not apply to a data frame. Take a slice of it."
        )
    notes: list[str] = []
    attributes = _applicable_attributes(kind, frame.attrs, options, notes)
    datasets = _read_with_attributes(kind, frame_grid(frame), attributes, options, notes)
    return Reading(None, None, datasets, notes)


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
    unlisted = f"The sheet 'about' does not list '{sheet}', so it gave no multiplier or unit."
    reading.notes += map(WarningMessage, entries[0].warnings if entries else [unlisted])
    given = entries[0].attributes if entries else {}
    attributes = _applicable_attributes(kind, given, options, reading.notes)
    reading.datasets = _read_with_attributes(kind, grid, attributes, options, reading.notes)


def _read_every_sheet(workbook: Workbook, options: ReadOptions, reading: Reading) -> None:
    grids = {grid.sheet: grid for grid in workbook.grids}
    seen = set()
    for entry in workbook.about:
        label = f"{entry.kind.name} '{entry.dataset}'"
        if label in seen:
            raise InvalidInputError(
                f"the sheet 'about' lists {label} twice.", place=Place(reading.file_name)
            )
        seen.add(label)
        if entry.sheet not in grids:
            warn(reading.notes, f"Left out {label}, as there is no sheet '{entry.sheet}'.")
            continue
        notes: list[str] = []
        reading.notes += map(WarningMessage, entry.warnings)
        attributes = _applicable_attributes(entry.kind, entry.attributes, options, reading.notes)
        [dataset] = _read_with_attributes(
            entry.kind, grids[entry.sheet], attributes, options, notes
        )
        chunks = _chunks_then_notes(dataset.chunks, label, grids[entry.sheet], notes, reading)
        reading.datasets.append(replace(dataset, name=entry.dataset, chunks=chunks))
    if not reading.datasets:
        raise _no_export(str(reading.file_name))
    described = {entry.sheet for entry in workbook.about}
    if unlisted := [repr(name) for name, g in grids.items() if g.head and name not in described]:
        warn(reading.notes, f"Left out, as 'about' does not list them: {listed(unlisted)}.")


def _chunks_then_notes(
    chunks: Iterable[pd.DataFrame],
    label: str | None,
    grid: Grid,
    notes: list[str],
    reading: Reading,
) -> Iterator[pd.DataFrame]:
    """Gives a sheet's chunks, and then adds its notes, which are whole only by then."""
    yield from chunks
    reading.notes += [prefixed(label, note) if label else note for note in (*notes, *grid.notes)]


def _no_export(name: str) -> InvalidInputError:
    return FileError(
        name,
        "is not a workbook from 'export all', whose sheet 'about' says what the other sheets hold. "
        "Name a kind of data instead of all.",
    )


def _read_with_attributes(
    kind: Kind, grid: Grid, attributes: dict[str, Any], options: ReadOptions, notes: list[str]
) -> list[DatasetInFile]:
    units = {d: str(attributes[n]) for d, n in UNIT_ATTRIBUTES.items() if attributes.get(n)}
    multiplier = attributes.get("multiplier", options.multiplier)
    options = replace(options, stored_unit={**options.stored_unit, **units}, multiplier=multiplier)
    found = _read_grids(kind, [grid], options, notes)
    scales = {k: v for k, v in attributes.items() if k in SCALE_ATTRIBUTES and v != 1}
    if scales:
        notes.append(f"The rows came with {about_sheet.summary(scales)}, which is kept.")
    return [replace(dataset, attributes=attributes | dataset.attributes) for dataset in found]


def _applicable_attributes(
    kind: Kind, given: Mapping[Any, Any], options: ReadOptions, notes: list[str]
) -> dict[str, Any]:
    """Of the attributes of a data frame or an exported sheet, those that are to be stored.

    They are the ones that the kind has, and that the user's options do not overrule.
    """
    measures = (c.measure for name, c in _option_columns(kind).items() if name in options.unit)
    overruled = {*options.stated, *(measure.unit_attribute for measure in measures if measure)}
    own, kept = {attribute.name: attribute for attribute in kind.attributes}, {}
    for name, value in given.items():
        if name in overruled or name not in ATTRIBUTE_NAMES or value is None:
            continue
        if name in own:
            try:
                kept[name] = own[name].convert(value)
            except InvalidInputError as error:
                cause = "The rows bring an attribute that does not fit: " + error.message
                raise InvalidInputError(
                    cause, " Give ", Remedy(attributes={name: ""}), "."
                ) from None
        elif (name, str(value)) not in (("multiplier", "1"), ("multiplier", "1.0")):
            lack = f"The rows came with {name}={value}, which {kind.name} does not have."
            warn(notes, f"{lack} Values are stored as given.")
    return kept


def _refuse_table_options(format_name: str, options: ReadOptions, but: str = "") -> None:
    for option in TABLE_OPTIONS.split():
        if option != but and getattr(options, option):
            raise InvalidInputError(Option(option), f" does not apply to {format_name} files.")


def _read_grids(
    kind: Kind, grids: Iterable[Grid], options: ReadOptions, notes: list[str]
) -> list[DatasetInFile]:
    _check_options(kind, options)
    seen: list[Grid] = []

    def noted() -> Iterator[Grid]:
        for grid in grids:
            seen.append(grid)
            yield grid

    try:
        return list(_reader(kind).read_datasets(kind, noted(), options, notes))
    except InvalidInputError as error:
        from fishdb.formats.samples import sheet_columns

        if kind.has_sampled_fish or not any(map(sheet_columns.has_single_fish, seen)):
            raise
        advice = f" If each row is one measured fish, import it as {sheet_columns.KIND.name}."
        cause = error.message if isinstance(error, FileError) else error.cause
        raise reworded(error, cause + advice) from None


def _reader(kind: Kind) -> ModuleType:
    return import_module(f"fishdb.formats.{READERS[kind.reader]}")


def _option_columns(kind: Kind) -> dict[str, Column]:
    """The columns that options can name. A reader may add names, such as `release_length`."""
    return {c.name: c for c in kind.columns} | getattr(_reader(kind), "MORE_COLUMNS", {})


def _check_options(kind: Kind, options: ReadOptions) -> None:
    columns, is_records = _option_columns(kind), kind.shape == "records"
    measured = numeric = [column.name for column in kind.columns if column.type == "number"]
    if is_records:
        measured = [n for n, c in columns.items() if c.measure and c.measure.unit_attribute]
    in_percent = [name for name, unit in options.unit.items() if unit.lower() in ("percent", "%")]
    values = [] if is_records else [column.name for column in kind.values]
    for option, how, given, valid in (
        ("map", "", options.map, [*columns, "se"] if "cv" in columns else columns),
        ("constant", "", options.constant, columns),
        ("code", "", options.code, columns),
        ("unit", "", [name for name in options.unit if name not in in_percent], measured),
        ("unit", " in percent", in_percent, numeric),
        ("value", "", filter(None, [options.value]), values),
    ):
        for name in given:
            if name not in valid:
                raise unknown_for(option, f"{kind.name} column", name, valid, how)
    if clash := {name for name, header in options.map.items() if header} & options.constant.keys():
        raise InvalidInputError(
            f"{min(clash)} cannot have both ", Option("map"), " and ", Option("constant"), "."
        )
