"""Checks an archive: faults in its integrity, and notes on odd data."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from estimators.common.tagging import histories
from fishdb.errors import MAX_LISTED, listed
from fishdb.kinds import Kind
from fishdb.requests.data import CheckRequest
from fishdb.store.data import datasets, frames, stocks
from fishdb.store.data.checks import duplicate_pairs, plausibility
from fishdb.store.engine.database import Database
from fishdb.store.engine.query_rows import Rows
from fishdb.store.integrity.faults import Finding, faults


def check(database: Database, request: CheckRequest) -> Rows:
    """List the whole archive's faults, and notes on the data of the stock or of all."""
    stock = request.stock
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
                notes = [
                    *(_odd_tags(rows) if kind.has_tag_histories else _gaps(kind, rows)),
                    *_implausible_values(kind, rows, version.attributes),
                ]
                findings += [Finding("note", version.stock, subject, *note) for note in notes]
    return Rows(Finding._fields, findings)


def _implausible_values(
    kind: Kind, rows: pd.DataFrame, attributes: Mapping[str, Any]
) -> Iterator[tuple[str, str]]:
    for breach in plausibility.breaches(kind, rows, attributes):
        shown = rows.loc[breach.rows[:MAX_LISTED]].to_dict("records")
        places = listed((breach.place(kind, row) for row in shown), "; ", len(breach.rows))
        yield breach.rule.code, f"{breach.finding}: {places}. {breach.rule.hint}"


def _gaps(kind: Kind, rows: pd.DataFrame) -> Iterator[tuple[str, str]]:
    if not kind.axes.year:
        return
    years = rows[kind.axes.year].dropna()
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
    for year, own in rows.groupby(kind.axes.year, dropna=False):
        oldest = own["age"].max() if own["is_plus"].any() else rows["age"].max()
        absent = sorted(set(range(rows["age"].min(), oldest + 1)) - set(own["age"]))
        cells += [f"{'' if pd.isna(year) else f'{year} '}age {age}" for age in absent]
    if cells:
        yield "gap-in-ages", f"There is nothing for {listed(cells)}."


def _odd_tags(rows: pd.DataFrame) -> Iterator[tuple[str, str]]:
    tags = pd.Series(rows["tag"].unique(), dtype=object)
    bare = tags.map(duplicate_pairs.bare_tag)
    is_shared = bare.duplicated(keep=False)
    if is_shared.any():
        alike = [" and ".join(own) for _, own in tags[is_shared].groupby(bare[is_shared])]
        cause = "These tags differ only in zeros or case, and count as different fish"
        yield "tags-alike", f"{cause}: {listed(alike, '; ')}."
    found = histories.build(rows)
    for at, tag, event, date, cause in found.odd.itertuples():
        when = _when(date, "none" if pd.isna(date) else rows["date_precision"].iloc[at])
        yield cause, f"Tag {tag}, {event} {when}: {histories.ODD_CAUSES[cause]}."
    shrunk = found.pairs[found.pairs["to_length"] < found.pairs["from_length"]]
    for pair in shrunk.to_dict("records"):
        when = _when(histories.date_of(pair["to_day"]), pair["to_precision"])
        lengths = f"from {pair['from_length']:g} to {pair['to_length']:g}"
        yield "negative-growth", f"Tag {pair['tag']}, recapture {when}: it shrank {lengths}."


def _when(date: Any, precision: str | None) -> str:
    if precision == "none":
        return "with no date"
    day = str(date)[:10]
    return {"year": f"in {day[:4]}", "month": f"in {day[:7]}"}.get(precision or "", f"on {day}")
