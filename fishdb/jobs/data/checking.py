"""Checks an archive: faults in its integrity, and notes on odd data."""

from collections.abc import Iterator

import pandas as pd

from estimators.common.tagging import histories
from fishdb.errors import listed
from fishdb.kinds import Kind
from fishdb.store.data import datasets, frames, stocks
from fishdb.store.engine.database import Database
from fishdb.store.engine.query_rows import Rows
from fishdb.store.integrity.faults import Finding, faults


def check(database: Database, stock: str | None) -> Rows:
    """Integrity is checked for the whole archive; `stock` narrows only the notes."""
    with database.reading() as connection:
        if stock is not None:
            stocks.find(connection, stock)
        findings = list(faults(connection))
        damaged = {(finding.stock, finding.subject) for finding in findings}
        for version in datasets.in_use(connection):
            kind, subject = version.kind, f"{version.kind.name}:{version.name}"
            if (
                stock in (None, version.stock)
                and version.row_count
                and (version.stock, subject) not in damaged
            ):
                rows = frames.read(connection, version)
                notes = _odd_tags(rows) if kind.name == "tag-events" else _gaps(kind, rows)
                findings += [Finding("note", version.stock, subject, *note) for note in notes]
    return Rows(Finding._fields, findings)


def _gaps(kind: Kind, rows: pd.DataFrame) -> Iterator[tuple[str, str]]:
    years = rows[kind.year_column].dropna()
    covered = set(years)
    if "last_year" in rows:
        covered = {
            y
            for first, last in zip(years, rows["last_year"], strict=True)
            for y in range(first, last + 1)
        }
    if covered and (missing := sorted(set(range(min(covered), max(covered))) - covered)):
        yield "gap-in-years", f"There is nothing for {listed(missing)}."
    if "age" not in kind.key or rows["age"].isna().all():
        return
    cells = []
    for year, own in rows.groupby(kind.year_column, dropna=False):
        oldest = own["age"].max() if own["is_plus"].any() else rows["age"].max()
        absent = sorted(set(range(rows["age"].min(), oldest + 1)) - set(own["age"]))
        cells += [f"{'' if pd.isna(year) else f'{year} '}age {age}" for age in absent]
    if cells:
        yield "gap-in-ages", f"There is nothing for {listed(cells)}."


def _odd_tags(rows: pd.DataFrame) -> Iterator[tuple[str, str]]:
    found = histories.build(rows)
    for tag, event, date, cause in found.odd.itertuples(index=False):
        yield cause, f"Tag {tag}, {event} on {date:%Y-%m-%d}: {histories.ODD_CAUSES[cause]}."
    for pair in found.pairs[found.pairs["to_length"] < found.pairs["from_length"]].itertuples():
        lengths = f"from {pair.from_length:g} to {pair.to_length:g}"
        yield (
            "negative-growth",
            f"Tag {pair.tag}, recapture on {histories.date_of(pair.to_day)}: it shrank {lengths}.",
        )
