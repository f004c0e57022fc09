"""The way in: picks the reader for a file, and checks the options against the kind."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from fishdb.errors import InvalidInputError, unknown
from fishdb.formats.contract import DatasetInFile, Reading, ReadOptions
from fishdb.formats.grids import sources
from fishdb.formats.grids.file_grids import grids_of
from fishdb.formats.grids.grid import Grid, frame_grid
from fishdb.formats.stocks import asap, lowestoft, ss3
from fishdb.formats.stocks.lowestoft_tables import looks_like_table
from fishdb.formats.tables.table_reader import read_table
from fishdb.formats.tags import tag_layout
from fishdb.formats.tags.tag_reader import read_tag_file
from fishdb.kinds import KINDS, UNIT_ATTRIBUTES, Kind

STOCK_FORMATS = {"lowestoft": lowestoft.read_stock, "asap": asap.read_stock, "ss3": ss3.read_stock}
"""Formats whose files fill several datasets."""


@contextmanager
def read(
    kind_name: str, file: str | os.PathLike[str] | pd.DataFrame, options: ReadOptions
) -> Iterator[Reading]:
    """The chunks of a large file can be read only inside the block."""
    if kind_name not in (*KINDS, *STOCK_FORMATS):
        raise InvalidInputError(unknown("kind", kind_name, [*KINDS, *STOCK_FORMATS]))
    notes: list[str] = []
    if kind_name in STOCK_FORMATS:
        yield _read_stock(kind_name, file, options)
    elif isinstance(file, pd.DataFrame):
        yield Reading(
            None, None, [_read_grids(KINDS[kind_name], [frame_grid(file)], options, notes)], notes
        )
    else:
        with sources.opened(file) as source, grids_of(source, options, notes) as grids:
            if source.is_workbook or not looks_like_table(source, options):
                dataset = _read_grids(KINDS[kind_name], grids, options, notes)
            else:
                _refuse_table_options("Lowestoft", replace(options, value=None))
                dataset = lowestoft.read_as_kind(KINDS[kind_name], source, options, notes)
            yield Reading(source.name, source.sha256(), [dataset], notes)


def _refuse_table_options(format_name: str, options: ReadOptions) -> None:
    for option in ("map", "constant", "code", "unit", "value", "sheet"):
        if getattr(options, option):
            raise InvalidInputError(f"--{option} does not apply to {format_name} files.")


def _read_stock(format_name: str, file: object, options: ReadOptions) -> Reading:
    _refuse_table_options(format_name, options)
    if not isinstance(file, str | os.PathLike):
        raise InvalidInputError(f"{format_name} is a format of files, not of data frames.")
    if format_name == "lowestoft" and Path(file).is_dir():
        return lowestoft.read_folder(Path(file), options)
    with sources.opened(file) as source:
        return STOCK_FORMATS[format_name](source, options)


def _read_grids(
    kind: Kind, grids: Iterable[Grid], options: ReadOptions, notes: list[str]
) -> DatasetInFile:
    _check_options(kind, options)
    if kind is tag_layout.KIND:
        return read_tag_file(grids, options, notes)
    return read_table(kind, grids, options, notes)


def _check_options(kind: Kind, options: ReadOptions) -> None:
    names = tag_layout.OPTION_NAMES if kind is tag_layout.KIND else kind.names
    measured = [name for name in names if name.endswith(tuple(UNIT_ATTRIBUTES))]
    for option, given, valid in (
        ("--map", options.map, names),
        ("--constant", options.constant, names),
        ("--code", options.code, kind.names),
        ("--unit", options.unit, measured),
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
