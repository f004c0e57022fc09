"""Sets runs side by side in one table: a line each, with its main results."""

from collections.abc import Sequence
from statistics import median
from typing import Any

import sqlalchemy as sa

from estimators import registry
from fishdb.jobs.runs import catalogue
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun

USUAL_HEADLINE = ("f_bar", "n_total", "ssb", "recruitment")
BY_MEDIAN = ("z", "f", "f_corrected", "e_corrected")
"""Estimates of one rate, so their median says more than the last of them."""


def headline(run: StoredRun) -> Sequence[str]:
    is_known = run.origin != "record" and registry.is_installed(run.estimator)
    estimator = catalogue.load(run.estimator) if is_known else None
    return (
        (estimator.headline or [q.name for q in estimator.quantities[:3]])
        if estimator
        else USUAL_HEADLINE
    )


def summary(connection: sa.Connection, run: StoredRun) -> dict[str, float]:
    """A series by year gives its first and last values, where runs tend to differ most."""
    found: dict[str, float] = {}
    rows = list(run_reader.estimate_rows(connection, run.run_id).dicts())
    for quantity in headline(run):
        own = [row for row in rows if row["quantity"] == quantity]
        totals = [row for row in own if row["series"] is None] or own
        if quantity == "mohns_rho":
            found |= {f"rho {row['series']}": row["value"] for row in own}
        elif len(totals) == 1 and quantity not in BY_MEDIAN:
            found[quantity] = totals[0]["value"]
        elif quantity in BY_MEDIAN or any(
            row["year"] is None or row["age"] is not None for row in totals
        ):
            found |= (
                {f"median {quantity}": median(row["value"] for row in totals)} if totals else {}
            )
        else:
            found |= {f"{quantity} {row['year']}": row["value"] for row in totals[:1] + totals[-1:]}
    return found


def side_by_side(connection: sa.Connection, references: Sequence[int | str]) -> Rows:
    runs = [run_reader.find(connection, reference) for reference in references]
    summaries = [summary(connection, run) for run in runs]
    names = list(dict.fromkeys(name for own in summaries for name in own))
    rows: list[list[Any]] = [
        [
            run.run_id,
            run.label,
            run.status,
            *map(own.get, names),
            " ".join(dict.fromkeys(w.code for w in run.warnings)) or None,
        ]
        for run, own in zip(runs, summaries, strict=True)
    ]
    return Rows(["run_id", "label", "status", *names, "warnings"], rows)
