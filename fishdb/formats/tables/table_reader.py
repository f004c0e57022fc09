"""Reads a long or wide table of any kind that declares this reader."""

import re
from collections.abc import Iterable
from functools import partial
from itertools import takewhile

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import listed
from fishdb.formats import account
from fishdb.formats.cells.headers import find_column, option_name, year_label
from fishdb.formats.contract import DatasetInFile, ReadOptions
from fishdb.formats.grids.grid import Grid
from fishdb.formats.problems import quoted
from fishdb.formats.tables import named_parts, table_layout, totals, weight_types
from fishdb.formats.tables.annotations import Annotation
from fishdb.formats.tables.body import TableBody
from fishdb.formats.tables.header_units import find_unit_column, names_unit
from fishdb.formats.tables.row_checks import (
    describe_rows,
    drop_repeats,
    refuse_ages_above_plus,
    refuse_disorder,
)
from fishdb.formats.tables.subsets import Subsets, group_codes
from fishdb.formats.tables.table_cells import TableCells
from fishdb.formats.tables.table_finder import find_table
from fishdb.formats.tables.table_layout import SE, UPPER
from fishdb.formats.tables.typed_rows import TypedRows
from fishdb.formats.tables.unread_columns import UnreadColumns, sum_groups
from fishdb.kinds import Kind
from fishdb.messages import Remedy

DISCARDS = re.compile("(?i)discard|release")
DERIVED = {SE.name: "cv", UPPER.name: "bin_width"}


def read_datasets(
    kind: Kind, grids: Iterable[Grid], options: ReadOptions, notes: list[str]
) -> list[DatasetInFile]:
    """Reads a table as one dataset or, with `split`, as one for each value of a column."""
    table = find_table(grids, partial(table_layout.recognise, kind, options), options)
    layout, problems = table.layout, table.problems
    summed = [find_column(table.written, header) for header in options.sum]
    parts_at = [at for name, at in layout.places.items() if name in named_parts.named_keys(kind)]
    keys = [layout.places[name] for name in kind.key if name in layout.places]
    keys = [at for at in keys if at not in parts_at]
    anchor = (keys or [*layout.spread] or [*layout.places.values()])[0]
    read = {*layout.places.values(), *layout.spread}
    body = TableBody(table, anchor, problems, can_split=True, read=read)
    cells = TableCells(kind, table, body)
    spread = sorted(layout.spread.keys() - sum_groups(layout, cells.texts))

    stored = {*layout.places, layout.value}
    added = [c.name for c in kind.columns if c.is_additive and c.name in stored]
    amounts = spread or [
        at for name, at in layout.places.items() if name in (added or [str(kind.main_value)])
    ]
    is_total = totals.total_rows(cells.texts, keys, cells.parse(cells.texts[:, amounts]))
    if parts_at:
        beside = [*keys, *cells.split, *summed]
        is_total |= named_parts.total_rows(cells.texts, parts_at, beside)
    for line, row in zip(cells.lines[is_total], cells.texts[is_total], strict=True):
        body.annotations.append(Annotation("total", int(line), list(row)))
    cells.keep(~is_total)
    lines, texts = cells.lines, cells.texts
    if not len(lines):
        problems.raise_any()
        raise table.refusal("the table has totals, but no rows.")

    used = {*layout.places.values(), *spread, *cells.split, *summed}
    unit_column = find_unit_column(cells)
    if unit_column and any(map(names_unit, unit_column.texts)):
        used |= {unit_column.at} if stored & {*kind.names_in("weight", "fish")} else set()
    unread = UnreadColumns(cells, used)
    column_notes = unread.column_notes(adds=bool(added))
    if added and not body.row_filter.has_left_out:
        stated = [annotation for annotation in body.annotations if annotation.what == "total"]
        column_notes += totals.total_warnings(stated, lines, texts, amounts, cells.parse)

    years = [at for name, at in layout.places.items() if name == kind.axes.year]
    _refuse_title_block(cells, years)
    rows = TypedRows(cells, unit_column)
    frame = rows.frame(spread, group_codes(texts, [*years, *cells.split, *summed]))
    problems.raise_any()
    frame = weight_types.with_types(frame, cells, spread, unit_column)
    frame = refuse_disorder(kind, frame, problems, options.account)

    parts = Subsets(cells)
    named = [at for at in unread.others if table.headers[at]]
    datasets, summaries = [], []
    lacks_component = "component" in {a.name for a in kind.attributes} - table.options.stated
    for name, part in parts.split(frame):
        part, weight_type = weight_types.of_one_type(part, cells, notes)
        parts.refuse_mixed(part, named, summed)
        if summed or parts.is_a_row_a_fish(part):
            kept = parts.added(part, summed, notes)
        else:
            beside = texts[:, named][part["row"]]
            part = part.drop(columns="row")
            kept = drop_repeats(kind, part, beside, problems, notes, options.account)
        refuse_ages_above_plus(kind, kept, problems)
        named_parts.warn_of_hidden_totals(kind, kept, notes)
        summaries.append((f"{name}: " if name else "") + describe_rows(kind, kept))
        attributes = rows.reader.units.attributes() | rows.attributes | weight_type
        is_whole = body.is_whole and not named
        if kind.subject == "catch" and DISCARDS.search(name or "") and lacks_component:
            notes.append(
                f"'{name}' counts as landed unless its attribute component says otherwise. For "
                "dead discards, set that to release-deaths with 'fishdb dataset set'."
            )
        datasets.append(DatasetInFile(kind, [kept], name, attributes, table.grid.sheet, is_whole))
    problems.raise_any()

    marks = {
        **dict.fromkeys(used, account.stored("unit")),
        **dict.fromkeys(unread.totals, account.left_out("a total")),
        **dict.fromkeys(summed, account.left_out("the rows are added over this column")),
        **dict.fromkeys(cells.split, account.stored("dataset")),
        **{at: account.stored(DERIVED.get(n, n)) for n, at in layout.places.items()},
        **dict.fromkeys(spread, account.stored(str(layout.value))),
    }
    body.account_for(marks, dict.fromkeys(spread, str(layout.across)))
    shape = f"wide, {layout.across} across, filling {layout.value}" if layout.across else "long"
    notes.insert(0, f"Read a table, {table.grid.form}: {shape}; {'. '.join(summaries)}.")
    notes += [*body.notes(), *column_notes, *rows.notes()]
    return datasets


def _refuse_title_block(cells: TableCells, years: list[int]) -> None:
    """Asks about the rows between the header and the first year, such as 'Area, North, South'."""
    table, codes = cells.table, cells.table.options.code.get(str(cells.kind.axes.year), {})
    for at in years:
        texts = cells.texts[:, at]
        words = list(takewhile(lambda t: t[:1].isalpha() and t not in codes, texts))
        words = [word for word in words if word not in MISSING_WORDS and not year_label(word)]
        if 0 < len(words) < len(texts):
            raise table.refusal(
                f"this line was taken for the header, but the rows {listed(map(quoted, words))} "
                "below it have no year. If such rows only describe the columns, give ",
                Remedy(skip={option_name(table.written, at): words}),
                ".",
            )
