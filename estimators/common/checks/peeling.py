"""A run as it would have been some years earlier: its parameters, and its inputs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from estimators.common.checks.input_runs import with_rows
from estimators.common.parameters import year_range
from estimators.contract import Estimator, Input, Inputs
from estimators.result import Result

YEARS_PEELED = "years_peeled"
"""Stored among a peel's parameters, so that it replays. No estimator is given it."""

TIME_COLUMNS = ("year", "recapture_year", "first_year", "date")


def last_year_of(parameters: Mapping[str, Any]) -> int | None:
    """The last year of a run: a model's `last_year`, or that of a tagging study's `end`."""
    if parameters.get("last_year") is not None:
        return int(parameters["last_year"])
    return int(str(parameters["end"])[:4]) if parameters.get("end") else None


def parameters_ending(parameters: Mapping[str, Any], year: int) -> dict[str, Any]:
    """A stored run's parameters, without what lies after the year."""
    peeled = dict(parameters)
    peeled[YEARS_PEELED] = peeled.get(YEARS_PEELED, 0) + (last_year_of(parameters) or year) - year
    if "last_year" in peeled:
        peeled["last_year"] = year
    if "end" in peeled:
        peeled["end"] = min(peeled["end"] or "9999", f"{year:04}-12-31")
    for name, value in parameters.items():
        if name.endswith("_periods") and isinstance(value, list):
            peeled[name] = [first for first in value if first <= year] or value[:1]
        elif name == "pool" and isinstance(value, list):
            peeled[name] = [text for text in value if year_range(text)[0] <= year]
    return peeled


def cut(
    estimator: Estimator[Any],
    inputs: Inputs,
    parameters: Mapping[str, Any],
    years_peeled: int,
    result: Result,
) -> Inputs:
    """The inputs without the peeled years, which the estimator then neither uses nor reports.

    Where the model goes on after its last catch, a source that does so loses its own last years.
    """
    last = last_year_of(parameters)
    assert last is not None
    horizon = last + (parameters.get("survey_years_after") or 0)
    by_role: dict[str, list[Input]] = {}
    gone = []
    for role in estimator.roles:
        shorter = [
            cut_input(source, last, horizon, years_peeled) for source in inputs.all(role.name)
        ]
        kept = [source for source in shorter if len(source.rows)]
        if not kept and not role.is_optional:
            # The estimator will say what it lacks.
            by_role[role.name] = list(inputs.all(role.name))
            continue
        by_role[role.name] = kept
        gone += [source for source in shorter if source.rows.empty]
    for source in gone:
        result.note(
            "peeled-away",
            f"This peel ends before the {source.kind} '{source.name}' begins, and goes without it.",
        )
    return replace(inputs, by_role=by_role, peeled_away=tuple(source.name for source in gone))


def cut_input(source: Input, last: int, horizon: int, years_peeled: int) -> Input:
    """One input without its peeled years."""
    rows = source.rows
    column = next((name for name in TIME_COLUMNS if name in rows), None)
    if column is None or rows[column].isna().all():
        return source
    years = (rows[column].dt.year if column == "date" else rows[column]).astype("float64")
    is_later = years > min(horizon, max(last, years.max() - years_peeled))
    if column == "date":
        is_later |= years.isna() & _is_tagged_later(rows, is_later)
    return with_rows(source, ~is_later.to_numpy())


def _is_tagged_later(events: pd.DataFrame, is_later: pd.Series) -> pd.Series:
    is_release = events["event"] == "release"
    tags = events["tag"]
    return tags.isin(tags[is_release & is_later]) & ~tags.isin(tags[is_release & ~is_later])
