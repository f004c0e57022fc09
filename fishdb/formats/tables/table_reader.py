"""Reads a long or wide table of any kind that declares this reader."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from fishdb.formats.cells import numbers
from fishdb.formats.contract import DatasetInFile, ReadOptions
from fishdb.formats.grids.grid import Grid
from fishdb.formats.problems import Problems
from fishdb.formats.tables import labels, table_layout, totals
from fishdb.formats.tables.annotations import Annotation
from fishdb.formats.tables.body import TableBody
from fishdb.formats.tables.header_units import find_unit_column, names_unit
from fishdb.formats.tables.row_checks import (
    describe_rows,
    drop_repeats,
    refuse_ages_above_plus,
    refuse_disorder,
)
from fishdb.formats.tables.row_filter import find_column
from fishdb.formats.tables.subsets import Subsets, group_codes
from fishdb.formats.tables.table_finder import Table, find_table
from fishdb.formats.tables.table_layout import Layout
from fishdb.formats.tables.typed_rows import TypedRows
from fishdb.formats.tables.unread_columns import UnreadColumns, sum_groups
from fishdb.kinds import Kind


def read_datasets(
    kind: Kind, grids: Iterable[Grid], options: ReadOptions, notes: list[str]
) -> list[DatasetInFile]:
    """Reads a table as one dataset or, with `split`, as one for each value of a column."""
    table = find_table(grids, partial(table_layout.recognise, kind, options), options)
    layout, problems = table.layout, Problems(table.grid.name)
    split = [find_column(table.written, options.split)] if options.split else []
    summed = [find_column(table.written, header) for header in options.sum]
    keys = [layout.places[name] for name in kind.key if name in layout.places]
    anchor = (keys or [*layout.spread] or [*layout.places.values()])[0]
    read = {*layout.places.values(), *layout.spread}
    body = TableBody(table, anchor, problems, can_split=True, read=read)
    lines, matrix = body.whole()
    texts = labels.texts_of(matrix.ravel()).reshape(matrix.shape)
    spread = sorted(layout.spread.keys() - sum_groups(layout, texts))
    parse = partial(totals.rough_numbers, decimal=_likely_mark(table, texts))

    stored = {*layout.places, layout.value}
    added = [c.name for c in kind.columns if c.is_additive and c.name in stored]
    amounts = spread or [
        at for name, at in layout.places.items() if name in (added or [str(kind.main_value)])
    ]
    is_total = totals.total_rows(texts, keys, parse(texts[:, amounts]))
    for line, row in zip(lines[is_total], texts[is_total], strict=True):
        body.annotations.append(Annotation("total", int(line), list(row)))
    lines, matrix, texts = lines[~is_total], matrix[~is_total], texts[~is_total]
    if not len(lines):
        problems.raise_any()
        raise problems.at(table.line, "the table has totals, but no rows.")

    used = {*layout.places.values(), *spread, *split, *summed}
    unit_column = find_unit_column(table, lines, texts)
    if unit_column and any(map(names_unit, unit_column.texts)):
        used |= {unit_column.at} if stored & {*kind.names_in("weight", "fish")} else set()
    unread = UnreadColumns(kind, table, lines, texts, used=used, parse=parse)
    column_notes = unread.column_notes(problems, adds=bool(added))
    if added and not body.row_filter.has_left_out:
        stated = [annotation for annotation in body.annotations if annotation.what == "total"]
        column_notes += totals.total_warnings(stated, lines, texts, amounts, parse)

    years = [at for name, at in layout.places.items() if name == kind.axes.year]
    rows = TypedRows(
        kind, table, body.annotations, problems=problems, parse=parse, unit_column=unit_column
    )
    frame = rows.frame(lines, matrix, spread, group_codes(texts, [*years, *split, *summed]))
    problems.raise_any()
    frame = refuse_disorder(kind, frame, problems)

    parts = Subsets(kind, table, texts, problems)
    named = [at for at in unread.others if table.headers[at]]
    datasets, summaries = [], []
    for name, part in parts.split(frame, *split) if split else [(None, frame)]:
        parts.refuse_mixed(part, named, summed)
        if summed:
            kept = parts.added(part, summed, notes)
        else:
            beside = texts[:, named][part["row"]]
            kept = drop_repeats(kind, part.drop(columns="row"), beside, problems, notes)
        refuse_ages_above_plus(kind, kept, problems)
        summaries.append((f"{name}: " if name else "") + describe_rows(kind, kept))
        attributes, is_whole = rows.reader.units.attributes(), body.is_whole and not named
        datasets.append(DatasetInFile(kind, [kept], name, attributes, table.grid.sheet, is_whole))
    problems.raise_any()

    shape = f"wide, {layout.across} across, filling {layout.value}" if layout.across else "long"
    notes.insert(0, f"Read a table, {table.grid.form}: {shape}; {'. '.join(summaries)}.")
    notes += [*body.notes(), *column_notes, *rows.notes()]
    return datasets


def _likely_mark(table: Table[Layout], texts: np.ndarray) -> str:
    if table.options.decimal in numbers.MARKS:
        return numbers.MARKS[table.options.decimal]
    evidence = numbers.DecimalEvidence()
    evidence.add_cells(pd.unique(texts.ravel()))
    return evidence.decimal or "."
