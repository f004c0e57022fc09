"""Sets runs side by side in one table: a line each, with its main results."""

from collections.abc import Sequence
from statistics import median
from typing import Any

import sqlalchemy as sa

from fishdb.formats.results.result_headers import our_name
from fishdb.jobs.runs import catalogue
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun
from measures import common_measures
from measures.quantities import standard

USUAL_HEADLINE = ("f_bar", "n_total", "ssb", "recruitment", "f_reported")


def stored_name(run: StoredRun, quantity: str) -> str:
    """Another program's table may spell it otherwise, as SSB for ssb."""
    if quantity in run.units or not (run.is_script or run.origin == "record"):
        return quantity
    return next((name for name in run.units if our_name(name) == quantity), quantity)


def headline(run: StoredRun) -> Sequence[str]:
    if run.is_script:
        held = [name for name in USUAL_HEADLINE if stored_name(run, name) in run.units]
        return held or list(run.units)[:3]
    estimator = catalogue.of_run(run) if catalogue.is_known(run) else None
    return (
        (estimator.headline or [q.name for q in estimator.quantities[:3]])
        if estimator
        else USUAL_HEADLINE
    )


def summary(connection: sa.Connection, run: StoredRun) -> dict[str, dict[str, float]]:
    """For each headline quantity that the run has, its values by the name of their column."""
    rows = list(run_reader.estimate_rows(connection, run.run_id).dicts())
    # Reference points differ in unit, so each has a column, under the name that its unit has.
    points = {
        name: {row["series"]: row["value"]}
        for row in rows
        if (name := f"{row['quantity']}:{row['series']}") in run.units
        and row["quantity"] in headline(run)
    }
    rows = [row for row in rows if f"{row['quantity']}:{row['series']}" not in points]
    return points | {
        quantity: _telling_values(quantity, own)
        for quantity in headline(run)
        for stored in [stored_name(run, quantity)]
        if (own := [row for row in rows if row["quantity"] == stored])
    }


def _telling_values(quantity: str, rows: Sequence[dict[str, Any]]) -> dict[str, float]:
    """A series by year gives its first and last values, where runs tend to differ most."""
    totals = [row for row in rows if row["series"] is None] or rows
    summary = standard(quantity).summary
    if summary == "series":
        return {f"rho {row['series']}": row["value"] for row in rows}
    if len(totals) == 1 and summary != "median":
        return {quantity: totals[0]["value"]}
    if summary == "median" or any(r["year"] is None or r["age"] is not None for r in totals):
        return {f"median {quantity}": median(row["value"] for row in totals)}
    return {f"{quantity} {row['year']}": row["value"] for row in (totals[0], totals[-1])}


def _in_common_units(
    runs: Sequence[StoredRun], summaries: Sequence[dict[str, dict[str, float]]]
) -> list[dict[str, float]]:
    """Where the runs differ in a quantity's unit or basis, its columns name theirs."""
    lines: list[dict[str, float]] = [{} for _ in runs]
    for quantity in dict.fromkeys(name for own in summaries for name in own):
        measures = {
            at: run.measure(stored_name(run, quantity))
            for at, run in enumerate(runs)
            if quantity in summaries[at]
        }
        are_alike = len(set(measures.values())) == 1
        targets = common_measures(list(measures.values()))
        for at, (target, factor) in zip(measures, targets, strict=True):
            for name, value in summaries[at][quantity].items():
                lines[at][name if are_alike else target.after(name)] = value * factor
    return lines


def side_by_side(connection: sa.Connection, references: Sequence[int | str]) -> Rows:
    """`warnings` has the codes of both levels, and `notes` those of them that are only notes."""
    runs = [run_reader.find(connection, reference) for reference in references]
    summaries = _in_common_units(runs, [summary(connection, run) for run in runs])
    names = list(dict.fromkeys(name for own in summaries for name in own))
    rows: list[list[Any]] = [
        [
            run.run_id,
            run.label,
            run.status,
            *map(own.get, names),
            " ".join(dict.fromkeys(w.code for w in run.warnings)) or None,
            " ".join(c for c in run.codes("note") if c not in run.codes("warning")) or None,
        ]
        for run, own in zip(runs, summaries, strict=True)
    ]
    return Rows(["run_id", "label", "status", *names, "warnings", "notes"], rows)
