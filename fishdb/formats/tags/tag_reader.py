"""Reads tag events, a chunk at a time: one row an event, or one row a fish."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, starmap

import pandas as pd

from fishdb.errors import InvalidInputError
from fishdb.formats.cells.cell_notes import code_remedy
from fishdb.formats.cells.headers import map_remedy, match_score, option_name
from fishdb.formats.contract import DatasetInFile, ReadOptions
from fishdb.formats.grids.grid import Grid, text_of
from fishdb.formats.problems import Problems, quoted
from fishdb.formats.records.headings import likely_grids
from fishdb.formats.records.repeat_counter import RepeatCounter
from fishdb.formats.tables.body import TableBody
from fishdb.formats.tables.table_finder import find_table
from fishdb.formats.tags import first_captures, tag_layout
from fishdb.formats.tags.event_columns import EventColumns
from fishdb.formats.tags.header_words import KIND, SIDE_WORDS, SIDED, split_side
from fishdb.formats.tags.row_events import EventRows, FishRows
from fishdb.formats.tags.tag_checks import LeadingZeros, SharedSecondTags
from fishdb.formats.tags.tag_layout import LATER_SIDES
from fishdb.formats.tags.time_order import in_time_order
from fishdb.kinds import Kind
from fishdb.messages import Option

MORE_COLUMNS = {f"{side}_{c.name}": c for side in (*SIDE_WORDS, *LATER_SIDES) for c in SIDED}
"""The names by which options tell a release's columns from a recapture's."""


def read_datasets(
    kind: Kind, grids: Iterable[Grid], options: ReadOptions, notes: list[str]
) -> list[DatasetInFile]:
    """Reads a tag file as one dataset, whose chunks are read as they are asked for."""
    if options.sum:
        raise InvalidInputError(
            Option("sum"), " does not apply to tag-events, whose rows are single fish."
        )
    table = find_table(likely_grids(grids), partial(tag_layout.recognise, options), options)
    extras = {
        side: [at for at in places if at not in table.ignored]
        for side, places in table.layout.extras.items()
    }
    table = replace(table, layout=replace(table.layout, extras=extras))
    columns = EventColumns(table)
    body = columns.body(table.problems)
    chunks = in_time_order(_chunks(columns, body, notes))
    attributes = columns.reader.units.attributes() | columns.length_types.attributes()
    return [DatasetInFile(kind, chunks, None, attributes, table.grid.sheet, body.is_whole)]


def _chunks(columns: EventColumns, body: TableBody, notes: list[str]) -> Iterator[pd.DataFrame]:
    counts, problems = columns.counts, columns.table.problems
    occurrences, zeros, shared = RepeatCounter(), LeadingZeros(), SharedSecondTags()
    rows = (FishRows if columns.layout.is_paired else EventRows)(columns)
    chunks: Iterator[pd.DataFrame] = chain.from_iterable(starmap(rows.events, body.chunks()))
    if columns.options.first_is_release:
        chunks = first_captures.with_events(chunks, columns)
    for events in chunks:
        # After a problem the reading goes on, only to list the others.
        if not problems.count and len(events):
            numbered = _numbered(events, occurrences, problems)
            counts.count(numbered)
            zeros.add(numbered)
            shared.add(numbered)
            # A date that is now known whole must lose the precision that was stored with it.
            has_precision = "date_precision" in numbered
            yield numbered if has_precision else numbered.assign(date_precision=None)
    rows.untagged.ask_if_tagged()
    for line, cause in columns.outlying_dates.outliers():
        if columns.layout.is_export:
            columns.reader.notes.warn(f"Line {line}: ", cause)
        else:
            problems.add(line, cause)
    if clash := shared.first_clash():
        _ask_about_second_tag(columns, problems, *clash)
    problems.raise_any()
    body.account_for(columns.marks(), {})
    notes[:0] = counts.sentences(columns.table, columns.extra_names)
    notes += columns.length_types.sentences()
    notes += [*body.notes(), *columns.reader.notes.sentences(), *zeros.warnings()]


def _ask_about_second_tag(columns: EventColumns, problems: Problems, first: int, line: int) -> None:
    side = next(iter(columns.layout.events))
    name, at = "second_tag", columns.layout.events[side].get("second_tag")
    cause = f"its second tag is also that of another tag on line {first}, which joins the two fish."
    if at is None or columns.layout.is_export or {name, f"{side}_{name}"} & {*columns.options.map}:
        columns.reader.notes.warn(f"Line {line}: {cause}")
        return
    chunks = columns.body(Problems("")).chunks()
    text = next(text_of(c) for lines, matrix in chunks for c in matrix[lines == line, at])
    header = option_name(columns.table.written, at)
    if side == "release" and match_score(KIND.column(name), split_side(header)[1]):
        name = f"release_{name}"
    problems.add(
        line,
        f"{cause} If {quoted(text)} means no tag, give ",
        code_remedy("second_tag", text, "NA"),
        f". If {header!r} holds no tag numbers, give ",
        map_remedy(name, ""),
        ". If the numbers are right, give ",
        map_remedy(name, header),
        ".",
    )


def _numbered(events: pd.DataFrame, occurrences: RepeatCounter, problems: Problems) -> pd.DataFrame:
    """Each event with its occurrence, which tells apart those of one tag, event and date."""
    if "occurrence" not in events:
        return events.assign(occurrence=occurrences.number(events[KIND.key[:3]]))
    is_repeat = occurrences.number(events[KIND.key]) > 1
    problems.add_each(events.index[is_repeat], "its tag, event, date and occurrence come twice.")
    return events[~is_repeat]
