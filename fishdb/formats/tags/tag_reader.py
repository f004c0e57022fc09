"""Reads tag events, a chunk at a time: one row an event, or one row a fish."""

from collections.abc import Iterable, Iterator
from functools import partial

import pandas as pd

from fishdb.formats.contract import DatasetInFile, ReadOptions
from fishdb.formats.grids.grid import Grid
from fishdb.formats.problems import Problems
from fishdb.formats.tables.table_finder import find_table
from fishdb.formats.tags import tag_layout
from fishdb.formats.tags.event_columns import EventColumns
from fishdb.formats.tags.repeat_counter import RepeatCounter
from fishdb.formats.tags.row_events import EventRows, FishRows
from fishdb.formats.tags.tag_layout import KIND
from fishdb.formats.tags.tag_tally import TagTally


def read_tag_file(grids: Iterable[Grid], options: ReadOptions, notes: list[str]) -> DatasetInFile:
    table = find_table(grids, partial(tag_layout.recognise, options))
    problems = Problems(table.grid.name)
    columns = EventColumns(table, options, problems)
    chunks = _chunks(columns, problems, notes)
    return DatasetInFile(
        KIND, chunks, attributes=columns.reader.units.attributes(), sheet=table.grid.sheet
    )


def _chunks(columns: EventColumns, problems: Problems, notes: list[str]) -> Iterator[pd.DataFrame]:
    tally, occurrences = TagTally(), RepeatCounter()
    rows = (FishRows if columns.layout.is_paired else EventRows)(columns, problems, tally)
    body = columns.body(problems)
    for lines, matrix in body.chunks():
        for events in rows.events(lines, matrix):
            # After a problem the reading goes on, only to list the others.
            if not problems.count and len(events):
                numbered = _numbered(events, occurrences, problems)
                tally.count(numbered)
                yield numbered
    problems.raise_any()
    notes[:0] = tally.sentences(columns.table, columns.extra_names)
    notes += [*body.notes(), *columns.reader.notes.sentences()]


def _numbered(events: pd.DataFrame, occurrences: RepeatCounter, problems: Problems) -> pd.DataFrame:
    """Each event with its occurrence, which tells apart those of one tag, event and date."""
    if "occurrence" not in events:
        return events.assign(occurrence=occurrences.number(events[KIND.key[:3]]))
    is_repeat = occurrences.number(events[KIND.key]) > 1
    problems.add_each(events.index[is_repeat], "its tag, event, date and occurrence come twice.")
    return events[~is_repeat]
