"""Reads reference points: one to a row, or their names across the top."""

import re
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS, unescaped
from fishdb.errors import InvalidInputError, counted, listed
from fishdb.formats.account import MISSING, NO_VALUE, left_out, stored
from fishdb.formats.cells.cell_notes import code_remedy
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.headers import (
    any_header,
    find_column,
    folded,
    map_remedy,
    match_columns,
    option_name,
    without_footnote,
)
from fishdb.formats.cells.unit_words import split_header
from fishdb.formats.contract import DatasetInFile, ReadOptions
from fishdb.formats.grids.grid import Grid, text_of
from fishdb.formats.points.point_units import PointUnits, name_and_unit, number_and_unit
from fishdb.formats.problems import Example, quoted, warn
from fishdb.formats.tables.annotations import NUMBER
from fishdb.formats.tables.body import TableBody
from fishdb.formats.tables.header_units import find_unit_column
from fishdb.formats.tables.row_checks import PLACE, drop_repeats
from fishdb.formats.tables.subsets import SUBSET_HEADERS, Subsets
from fishdb.formats.tables.table_cells import TableCells
from fishdb.formats.tables.table_finder import NotTheHeader, Table, find_table, require_mapped
from fishdb.formats.tables.table_layout import Layout, refuse_overriding
from fishdb.kinds import KINDS, Kind, point_names
from fishdb.messages import Option, Remedy

KIND = KINDS["reference-points"]
USUAL_QUANTITIES = ("ssb", "f_bar", "biomass", "catch")
UNDEFINED = re.compile(r"(?i)(not? |un)(defined|determined|available|set|applicable)\.?|n\.?d\.?")
NO_POINT = re.compile(r"(assessment|advice)?year|.*(key|id)|recruitmentage|notes?|source|")
"""Headers of numbers that describe a row of points."""


def _is_point(text: str) -> bool:
    return bool(point_names.quantity_of(name_and_unit(without_footnote(text))[0]))


def _is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(number_and_unit(text)[0]))


def _recognise(options: ReadOptions, headers: list[str], below: list[list[str]]) -> Layout:
    require_mapped(headers, options)
    beneath = [[row[at] for row in below if len(row) > at] for at in range(len(headers))]
    with_names = [at for at, cells in enumerate(beneath) if any(map(_is_point, cells))]
    across = [at for at, header in enumerate(headers) if _is_point(header)]
    if any(map(_is_number, headers)) or set(across) & set(with_names):
        if across:
            raise NotTheHeader(
                "there is no header. Put one above the points, such as name,value.", match_score=1
            )
    elif across and not with_names and any(_is_number(c) for at in across for c in beneath[at]):
        if options.map or options.constant.keys() - {"quantity"}:
            raise InvalidInputError("with names across the top, no column is left to be named.")
        return Layout({}, across="name", spread=dict.fromkeys(across, 0), value="value")
    named = [h if h in options.map.values() else split_header(h, "weight").name for h in headers]
    places = match_columns(KIND.columns, named, options.map, headers)
    if "name" not in options.map and len(with_names) == 1 and not across:
        places = {name: at for name, at in places.items() if at not in with_names}
        places["name"] = with_names[0]
    refuse_overriding(places, headers, options)
    for name in ("name", "value"):
        if name not in places and (name == "value" or name not in options.constant):
            free = (at for at in range(len(headers)) if at not in places.values())
            raise NotTheHeader(
                f"there is no column for {name} among {listed(map(quoted, headers))}. Reference "
                "points have the columns name and value, or names such as Fmsy across the top. "
                "Name yours with ",
                map_remedy(name, any_header(headers, free)),
                ".",
                match_score=len(places),
            )
    return Layout(places)


def read_datasets(
    kind: Kind, grids: Iterable[Grid], options: ReadOptions, notes: list[str]
) -> list[DatasetInFile]:
    """Reads a table of reference points as one dataset or, with `split`, as several."""
    if options.sum or options.value:
        raise InvalidInputError(
            Option("sum"), " and ", Option("value"), f" do not apply to {kind.name}."
        )
    table = find_table(grids, partial(_recognise, options), options)
    layout, problems = table.layout, table.problems
    anchor = min(layout.spread) if layout.across else layout.places.get("name", 0)
    read = {*layout.places.values(), *layout.spread}
    body = TableBody(table, anchor, problems, can_split=True, read=read, is_label=_is_point)
    cells = TableCells(kind, table, body)
    for annotation in body.annotations:
        if annotation.what == "total":
            problems.add(
                annotation.line, "reference points have no total. Rename or remove the row."
            )
    problems.raise_any()
    texts, unit_column = cells.texts, find_unit_column(cells)
    used = {*layout.places.values(), *cells.split, *([unit_column.at] if unit_column else [])}
    places = _places_across(table, texts, used) if layout.across else [layout.places["value"]]
    others = [
        at for at in range(len(table.headers)) if at not in {*used, *places} and any(texts[:, at])
    ]

    found = _cells(table, cells.lines, cells.matrix, places)
    reader = ColumnReader(table.grid, options, problems, lambda _: iter(found["cell"]))
    own: list[str] = []
    found = _named(_with_values(found, table, reader, own), table, reader, own)
    problems.raise_any()
    units = PointUnits(cells, unit_column, reader)
    found["value"] = units.converted(found)

    parts, datasets = Subsets(cells), []
    frame = found[[*KIND.names, "row"]].assign(**{PLACE: found["at"].to_numpy()})
    for name, part in parts.split(frame):
        parts.refuse_mixed(part, _subset_columns(table, part, others), [])
        part, unread_cells = part.drop(columns="row"), np.empty((len(part), 0))
        kept = drop_repeats(KIND, part, unread_cells, problems, own, options.account)
        attributes, is_whole = units.attributes(), body.is_whole and not others
        datasets.append(DatasetInFile(kind, [kept], name, attributes, table.grid.sheet, is_whole))
    problems.raise_any()
    marks = {
        **dict.fromkeys(used, stored("unit")),
        **dict.fromkeys(cells.split, stored("dataset")),
        **{at: stored(name) for name, at in layout.places.items()},
        **dict.fromkeys(places, stored("value")),
    }
    body.account_for(marks, dict.fromkeys(places if layout.across else (), "name"))
    shape = "wide, names across" if layout.across else "long"
    notes.insert(0, f"Read a table, {table.grid.form}: {shape}; {counted(frame, 'point')}.")
    if others:
        unread = (repr(option_name(table.written, at)) for at in others)
        own.append(f"Columns not read: {listed(unread)}.")
    notes += [*body.notes(), *own, *reader.notes.sentences()]
    return datasets


def _places_across(table: Table[Layout], texts: np.ndarray, used: set[int]) -> list[int]:
    """The positions of the points in a wide table, where any column of numbers is one."""
    chosen = {find_column(table.written, h) for h in (*table.options.where, *table.options.skip)}
    return [
        at
        for at, header in enumerate(table.headers)
        if at in table.layout.spread
        or (
            at not in used | chosen
            and any(map(_is_number, texts[:, at]))
            and not (folded(header) in SUBSET_HEADERS or NO_POINT.fullmatch(folded(header)))
        )
    ]


def _subset_columns(table: Table[Layout], part: pd.DataFrame, others: list[int]) -> list[int]:
    """The unread columns that may tell apart several sets of points, such as stocks."""
    is_parted = table.layout.across or part["name"].duplicated().sum() > 1
    return [at for at in others if is_parted or folded(table.headers[at]) in SUBSET_HEADERS]


def _cells(
    table: Table[Layout], lines: np.ndarray, matrix: np.ndarray, places: list[int]
) -> pd.DataFrame:
    """A row for each cell of values. `row` and `at` are its place in the matrix."""
    layout, constant = table.layout, table.options.constant

    def beside(name: str, row: int) -> str:
        at = layout.places.get(name)
        return constant.get(name, "") if at is None else text_of(matrix[row, at])

    records = []
    for row in range(len(lines)):
        for at in places:
            cell, in_cell = matrix[row, at], ""
            if isinstance(cell, str):
                cell, in_cell = ("", "") if UNDEFINED.fullmatch(cell) else number_and_unit(cell)
            name = table.headers[at] if layout.across else beside("name", row)
            records.append((row, at, name, beside("quantity", row), cell, in_cell))
    columns = ["row", "at", "written", "quantity", "cell", "in_cell"]
    frame = pd.DataFrame(records, np.repeat(lines, len(places)), columns, dtype=object)
    return frame.astype({"row": int, "at": int})


def _with_values(
    found: pd.DataFrame, table: Table[Layout], reader: ColumnReader, notes: list[str]
) -> pd.DataFrame:
    cells, lines = found["cell"].to_numpy(), found.index.to_numpy()
    values = reader.convert(KIND.column("value"), cells, lines).to_numpy(float)
    if np.isnan(values).any():
        notes.append(f"Left out, having no value: {listed(found['written'][np.isnan(values)])}.")
        account, empty = table.options.account, found[np.isnan(values)]
        account.mark_each(empty.index, empty["at"], left_out(MISSING))
        account.mark(empty.index.difference(lines[~np.isnan(values)]), left_out(NO_VALUE))
    return found.assign(value=values)[~np.isnan(values)]


def _named(
    found: pd.DataFrame, table: Table[Layout], reader: ColumnReader, notes: list[str]
) -> pd.DataFrame:
    """The points with their standard `name`, their `quantity`, and the unit `in_name`."""
    problems = table.problems
    lines, codes = found.index.to_numpy(), table.options.code.get("quantity", {})
    written = reader.convert(KIND.column("name"), found["written"].to_numpy(), lines)
    stated = [None if text in MISSING_WORDS else unescaped(text) for text in found["quantity"]]
    rows: list[tuple[str | None, str | None, str]] = []
    respelled = {}
    for line, text, given in zip(lines.tolist(), written, stated, strict=True):
        if text is None or text in MISSING_WORDS:
            rows.append((None, None, ""))
            if not problems.count:
                problems.add(line, "a value has no name.")
            continue
        bare, unit = name_and_unit(text)
        name = point_names.standard_name(without_footnote(bare))
        name = name if _is_point(name) else text if not unit else bare
        given = codes.get(text) or codes.get(name) or codes.get(given or "") or given
        quantity = point_names.standard_quantity(given) if given else point_names.quantity_of(name)
        if not quantity:
            code = code_remedy("quantity", text, Example("ssb", USUAL_QUANTITIES))
            at = table.layout.places.get("name")
            out = Remedy(ignore=text)
            if at is not None:
                out = Remedy(skip={option_name(table.written, at): [text]})
            cause = f"the name {quoted(text)} does not tell what it is compared with. Say so as in "
            others = " (or f_bar, biomass, catch…), or leave it out with "
            problems.add(line, cause, code, others, out, ".")
        if name == "Bmsy" and quantity == "ssb":
            name = "SSBmsy"
            if not given:
                code = Remedy(code={"quantity": {text: "biomass"}}, replace=True)
                cause = f"{quoted(text)} was taken to be spawning biomass, and stored as SSBmsy."
                warn(notes, f"{cause} If it is total biomass, give ", code, ".")
        elif name != bare:
            respelled[bare] = name
        rows.append((name, quantity, unit))
    if respelled:
        notes.append(f"Read {', '.join(f'{old} as {new}' for old, new in respelled.items())}.")
    columns = ["name", "quantity", "in_name"]
    named = pd.DataFrame(rows, columns=columns, dtype=object)
    return found.assign(**{name: named[name].to_numpy() for name in columns})
