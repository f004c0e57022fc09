"""Reads a sheet of measured fish, a chunk at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

import pandas as pd

from fishdb.errors import InvalidInputError, counted, listed
from fishdb.formats.account import stored
from fishdb.formats.contract import DatasetInFile, ReadOptions
from fishdb.formats.grids.grid import Grid
from fishdb.formats.records.headings import likely_grids
from fishdb.formats.samples.fish_rows import FishRows
from fishdb.formats.samples.questions import Species
from fishdb.formats.samples.sheet_columns import MEASUREMENTS, SheetColumns, recognise
from fishdb.formats.tables.body import TableBody
from fishdb.formats.tables.table_finder import Table, find_table
from fishdb.kinds import Kind
from fishdb.messages import Option


def read_datasets(
    kind: Kind, grids: Iterable[Grid], options: ReadOptions, notes: list[str]
) -> list[DatasetInFile]:
    """Reads a sample sheet as one dataset. The store names the fish that the sheet does not."""
    if options.sum:
        raise InvalidInputError(
            Option("sum"), f" does not apply to {kind.name}, whose rows are single fish."
        )
    table = find_table(likely_grids(grids), partial(recognise, options), options)
    rows = FishRows(table)
    body = rows.body(table.problems)
    chunks, attributes = _chunks(table, rows, body, notes), rows.measurements.attributes()
    return [DatasetInFile(kind, chunks, None, attributes, table.grid.sheet, body.is_whole)]


def _chunks(
    table: Table[SheetColumns], rows: FishRows, body: TableBody, notes: list[str]
) -> Iterator[pd.DataFrame]:
    problems, species = table.problems, Species(table)
    counts: Counter[str] = Counter()
    years: set[int] = set()
    for lines, matrix in body.chunks():
        species.add(lines, matrix)
        fish = rows.typed(lines, matrix)
        # After a problem the reading goes on, only to list the others.
        if not problems.count and len(fish):
            counts.update(_counts(fish))
            years.update(fish["year"].unique())
            yield fish
    # Until the species is chosen, another's rows may be what is wrong.
    for line, question in species.questions():
        raise problems.at(line, question)
    outliers = () if table.layout.is_export else rows.outlying_dates.outliers()
    for line, cause in chain(rows.sexes.questions(), rows.plus_ages.questions(), outliers):
        problems.add(line, cause)
    problems.raise_any()
    marks = {at: stored(name) for name, at in table.layout.describing.items()}
    marks |= dict.fromkeys(rows.extra_names, stored("extra"))
    marks |= {at: stored(name) for name, own in reversed(rows.places.items()) for at in own}
    body.account_for(marks, {})
    notes[:0] = _overview(table, rows, counts, years)
    notes += [*rows.measurements.sentences(), *rows.sexes.sentences()]
    notes += [*rows.plus_ages.sentences(), *body.notes(), *rows.reader.notes.sentences()]


def _counts(fish: pd.DataFrame) -> dict[str, int]:
    each = fish.get("count", pd.Series(1, fish.index)).to_numpy(int)
    is_filled = fish.reindex(columns=list(MEASUREMENTS)).notna()
    return {
        **{name: int(each[is_filled[name]].sum()) for name in MEASUREMENTS},
        "rows": len(fish),
        "fish": int(each.sum()),
        "unmeasured": int((~is_filled.any(axis=1)).sum()),
    }


def _overview(
    table: Table[SheetColumns], rows: FishRows, counts: Counter[str], years: set[int]
) -> list[str]:
    span = " to ".join(map(str, sorted({min(years), max(years)})))
    in_rows = f" in {counted(counts['rows'], 'row')}" if counts["rows"] != counts["fish"] else ""
    measured = ", ".join(counted(counts[name], name) for name in MEASUREMENTS)
    sources = {n: "+".join(table.headers[at] for at in own) for n, own in rows.places.items()}
    lists = {
        "Columns": [f"{source} as {name}" for name, source in sources.items() if source != name],
        "Kept in extra": list(rows.extra_names.values()),
        "Rows stored with no length, weight or age": [
            f"{n:,}" for n in [counts["unmeasured"]] if n
        ],
    }
    return [
        f"Read fish samples, {table.grid.form}: {counts['fish']:,} fish{in_rows}; "
        f"{span}; {measured}.",
        *(f"{what}: {listed(names)}." for what, names in lists.items() if names),
    ]
