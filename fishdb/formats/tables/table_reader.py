"""Reads a long or wide table of any kind but tag events."""

import re
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import listed
from fishdb.formats.cells import dates, units
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.headers import Age, age_label, looks_like_value
from fishdb.formats.contract import DatasetInFile, ReadOptions
from fishdb.formats.grids.grid import Cell, Grid, text_of
from fishdb.formats.problems import Problems, quoted
from fishdb.formats.tables import table_layout
from fishdb.formats.tables.body import Body
from fishdb.formats.tables.row_checks import describe_rows, drop_repeats, refuse_disorder
from fishdb.formats.tables.table_finder import Table, find_table
from fishdb.formats.tables.table_layout import Layout
from fishdb.kinds import Kind

PERIOD = re.compile(r"(\d{4}) ?(?:[-–—]|to) ?(\d{4})")
SUM_HEADER = re.compile(r"(?i)totals?|sum|\d+\+")
SCALE_WORDS = re.compile(r"(?i)thousand|million|(?<![\d.,])(['‘’]?000s?|1,?000s|x ?1,?000)\b")

Columns = dict[str, np.ndarray]


def read_table(
    kind: Kind, grids: Iterable[Grid], options: ReadOptions, notes: list[str]
) -> DatasetInFile:
    table = find_table(grids, partial(table_layout.recognise, kind, options), options)
    layout, problems = table.layout, Problems(table.grid.name)
    keys = [layout.places[name] for name in kind.key if name in layout.places]
    body = Body(table, (keys or [*layout.spread] or [*layout.places.values()])[0], problems)
    lines, matrix = body.whole()
    for at in table_layout.doubtful_columns(layout, table.headers):
        # The last column of a pasted triangle is its total, under a header that has slipped.
        is_slipped_total = layout.across == "recapture_year" and at > max(layout.spread)
        if any(looks_like_value(text_of(cell)) for cell in matrix[:, at]) and not is_slipped_total:
            cause = f"column {at + 1} holds numbers, but its header {quoted(table.headers[at])}"
            problems.add(table.line, f"{cause} names no {layout.across}. Mend or remove it.")
    spread = _without_totals(layout, matrix)
    unread = [at for at in range(matrix.shape[1]) if at not in {*layout.places.values(), *spread}]

    rows = np.repeat(np.arange(len(lines)), max(len(spread), 1))
    columns = {name: matrix[rows, at] for name, at in layout.places.items()}
    if layout.across:
        labels = np.array([str(label) for label in spread.values()], dtype=object)
        columns[layout.across] = np.tile(labels, len(lines))
        columns[str(layout.value)] = matrix[:, list(spread)].ravel()
    for name, text in options.constant.items():
        columns[name] = np.full(len(rows), text, dtype=object)
    _mend_years(kind, columns, layout, notes)

    reader = ColumnReader(table.grid, options, problems, partial(_cells_of_type, kind, columns))
    frame = _typed(kind, table, columns=columns, lines=lines[rows], reader=reader)
    problems.raise_any()
    frame = refuse_disorder(kind, frame.assign(row=rows), problems)
    named = [at for at in unread if table.headers[at]]
    frame = drop_repeats(
        kind, frame, unread=matrix[frame.pop("row")][:, named], problems=problems, notes=notes
    )
    problems.raise_any()

    shape = f"wide, {layout.across} across, filling {layout.value}" if layout.across else "long"
    notes.insert(0, f"Read a table, {table.grid.form}: {shape}; {describe_rows(kind, frame)}.")
    notes += [*body.notes(), *_column_notes(table, unread, matrix), *reader.notes.sentences()]
    if any(a.name == "multiplier" for a in kind.attributes):
        above = (text_of(c) for line, cells in table.grid.head if line <= table.line for c in cells)
        notes += scale_notes(" ".join(text for text in above if not text.isdigit()))
    left = [at for at in named if not SUM_HEADER.fullmatch(table.headers[at])]
    return DatasetInFile(
        kind,
        [frame],
        attributes=reader.units.attributes(),
        sheet=table.grid.sheet,
        is_whole=body.is_whole and not any(text_of(cell) for at in left for cell in matrix[:, at]),
    )


def read_tables(
    kind: Kind, grids: Iterable[Grid], options: ReadOptions, notes: list[str]
) -> list[DatasetInFile]:
    return [read_table(kind, grids, options, notes)]


def scale_notes(title: str) -> list[str]:
    if match := SCALE_WORDS.search(title):
        return [
            f"The heading says '{match[0]}'. Values are stored as given: see --attr multiplier."
        ]
    return []


def _without_totals(layout: Layout, matrix: np.ndarray) -> dict[int, Age | int]:
    """After `6+`, a column `1+` is a total. A plus group that moves leaves older cells empty."""
    spread = dict(layout.spread)
    is_filled = np.vectorize(lambda cell: text_of(cell) not in MISSING_WORDS, otypes=[bool])
    for at, age in layout.spread.items():
        if isinstance(age, Age) and age.is_plus:
            older = [
                p for p, a in layout.spread.items() if p < at and isinstance(a, Age) and a > age
            ]
            if older and (is_filled(matrix[:, at]) & is_filled(matrix[:, older]).any(axis=1)).any():
                del spread[at]
    return spread


def _mend_years(kind: Kind, columns: Columns, layout: Layout, notes: list[str]) -> None:
    """A period may stand in one cell, and a table of recoveries may shorten its years."""
    if "last_year" in kind.names and "last_year" not in columns:
        periods = [PERIOD.fullmatch(text_of(cell)) for cell in columns["first_year"]]
        for name, end in (("last_year", 2), ("first_year", 1)):
            pairs = zip(periods, columns["first_year"], strict=True)
            columns[name] = np.array([p[end] if p else cell for p, cell in pairs], dtype=object)
        if not all(periods):
            notes.append("There is no last_year, so each period is one year long.")
    if layout.across == "recapture_year":
        texts = [text_of(cell) for cell in columns["release_year"]]
        if all(re.fullmatch("[0-9]{2}", text) for text in texts):
            columns["release_year"] = np.array(
                [str(dates.full_year(t)) for t in texts], dtype=object
            )
            notes.append(str(dates.spelling_note("")))


def _cells_of_type(kind: Kind, columns: Columns, type_: str) -> Iterable[Cell]:
    for name, cells in columns.items():
        if kind.column(name).type == type_:
            yield from pd.unique(cells)


def _typed(
    kind: Kind, table: Table[Layout], columns: Columns, lines: np.ndarray, reader: ColumnReader
) -> pd.DataFrame:
    values = {}
    for name, cells in columns.items():
        unit = reader.options.unit.get(name)
        if name == "weight" and name in table.layout.places:
            unit = unit or units.split_header(name, table.headers[table.layout.places[name]])[1]
        values[name] = reader.convert(kind.column(name), cells, lines, unit).array
    frame = pd.DataFrame(values, index=lines)
    frame = frame.astype({name: object for name in frame if kind.column(name).type == "text"})
    if kind.age_column in columns:
        codes, labels = pd.factorize(columns[str(kind.age_column)])
        ages = [age_label(text_of(label)) for label in labels]
        is_plus = np.array([bool(age and age.is_plus) for age in ages], dtype=bool)[codes]
        if is_plus.any():
            frame["is_plus"] = is_plus | frame.get("is_plus", False)
    return frame


def _column_notes(table: Table[Layout], unread: list[int], matrix: np.ndarray) -> list[str]:
    names = [
        repr(table.headers[at]) if table.headers[at] else f"unnamed column {at + 1}"
        for at in unread
        if any(map(text_of, matrix[:, at]))
    ]
    return [f"Columns not read: {listed(names)}."] if names else []
