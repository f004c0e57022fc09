"""What a run takes from the runs that it builds on: warnings, units, bounds, pooled ages and M."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estimators.common.population.mortality import natural_mortality
from estimators.common.population.year_age import Span
from estimators.contract import RUN_KIND, Input, Inputs, Parameters
from estimators.errors import InputError
from estimators.registry import CATEGORIES
from estimators.result import Result, listed
from estimators.units import ON_1_JANUARY

NOTED_ABOVE, WARNED_ABOVE = 0.01, 0.1
"""The mean difference between two M's, as a share of the earlier run's."""


def pass_on_warnings(inputs: Inputs, result: Result) -> None:
    """Warn of each input run that has a warning. Its notes do not pass on."""
    for role, sources in inputs.by_role.items():
        warned = [(s.name, s.run.doubts) for s in sources if s.run and s.run.doubts]
        if warned:
            names = listed(f"'{name}'" for name, _ in warned)
            codes = listed(dict.fromkeys(code for _, own in warned for code in own))
            noun, verb = ("run", "warns") if len(warned) == 1 else ("runs", "warn")
            result.warn("doubtful-input", f"The {noun} {names}, bound to {role}, {verb} {codes}.")


def compare_units(inputs: Inputs, result: Result) -> None:
    """Warn where the runs of one role differ in the unit or basis of a quantity."""
    for role, sources in inputs.by_role.items():
        stated: dict[str, set[tuple[str | None, str | None]]] = {}
        for source in sources:
            if source.run and source.kind == RUN_KIND:
                for quantity, (unit, basis) in source.run.units.items():
                    stated.setdefault(quantity, set()).add((unit, basis))
        if mixed := [quantity for quantity, found in stated.items() if len(found) > 1]:
            result.warn(
                "mixed-units",
                f"The runs bound to {role} differ in the unit or basis of {listed(mixed)}. "
                "Run them with the same weights and f_bar_ages.",
            )


def check_time_of_weights(inputs: Inputs, result: Result) -> None:
    """Warn where a catch, which is taken through the year, is weighed as on 1 January."""
    for role in ("catch_weights", "landings_weights", "discard_weights"):
        for source in inputs.by_role.get(role, ()):
            _, basis = (source.run.units if source.run else {}).get("weight", (None, None))
            if basis and basis.endswith(ON_1_JANUARY):
                result.warn(
                    "weight-time",
                    f"The run '{source.name}', bound to {role}, gives weights on 1 January. Fish "
                    "caught later have grown, so the weight of the catch is too low. Bind a run "
                    "of catch-ages, or of growth with weight_time=0.5.",
                )


def without_bounds(inputs: Inputs, result: Result) -> Inputs:
    """The inputs, less the values that ended on a bound of their fit, and so are no estimates.

    A run that serves as a dataset marks such rows with the column `is_on_bound`.
    """
    by_role = {role: [_estimated(s, result) for s in own] for role, own in inputs.by_role.items()}
    return replace(inputs, by_role=by_role)


def _estimated(source: Input, result: Result) -> Input:
    rows = source.rows
    if "is_on_bound" not in rows or not (is_on_bound := rows["is_on_bound"].to_numpy(bool)).any():
        return source
    what = f"The {source.kind} of the run '{source.name}'"
    if is_on_bound.all():
        raise InputError(f"{what} is on a bound throughout, so it holds no estimate.")
    places = rows.loc[is_on_bound, ["year" if "year" in rows else "first_year", "age"]]
    cells = [f"{year} age {age}" for year, age in places.itertuples(index=False)]
    result.warn(
        "on-bound",
        f"{what} is on a bound, which is no estimate, so these cells ({len(cells):,}) were left "
        f"out: {listed(cells)}. Pool ages or periods in that run.",
    )
    return with_rows(source, ~is_on_bound)


def with_rows(source: Input, is_kept: np.ndarray) -> Input:
    """A copy of an input with only the chosen rows."""
    return replace(
        source,
        rows=source.rows[is_kept].reset_index(drop=True),
        derivatives={column: matrix[is_kept] for column, matrix in source.derivatives.items()},
    )


def warn_of_pooled_ages(inputs: Inputs, estimates: pd.DataFrame, result: Result) -> None:
    """Warn where this run holds ages apart that its tagging F pools.

    One rate for a plus group is mostly that of its youngest fish, which carry the tags.
    """
    oldest = estimates.groupby("year")["age"].max().dropna()
    for source in (source for sources in inputs.by_role.values() for source in sources):
        if "f_adjusted" in source.rows:
            rows, what = source.rows, "F"
        elif source.run and CATEGORIES.get(source.run.estimator) == "tagging":
            rows, what = source.run.estimates.query("quantity == 'f'"), "selectivity"
        else:
            continue
        pooled = rows[rows["is_plus"].fillna(False).astype(bool)]
        reach = oldest.reindex(pooled["year"]).to_numpy(float, na_value=np.nan)
        if (is_spread := reach > pooled["age"].to_numpy(float)).any():
            first, last = int(pooled["age"][is_spread].min()), int(reach[is_spread].max())
            rerun = f" Run it with plus_age={last}, or pool them here." if source.run else ""
            result.warn(
                "pooled-f",
                f"'{source.name}' has one {what} for ages {first} and older, and this run holds "
                f"ages {first}–{last} apart. If fishing differs among them, the older ages are "
                f"wrong.{rerun}",
                [{"parameters": {"plus_age": first}}],
            )


def compare_m(inputs: Inputs, given: Parameters, estimates: pd.DataFrame, result: Result) -> None:
    """Warn where this run assumes another M than a run that it is built on."""
    runs = [(s, s.run) for sources in inputs.by_role.values() for s in sources if s.run]
    if not runs:
        return
    has_cells = estimates["quantity"].isin(["n", "f"]).any()
    for source, run in runs:
        # Reference points have no years and ages of their own, so they take the source's.
        cells = estimates if has_cells else run.estimates
        own = _assumed(getattr(given, "m", None), inputs.get("natural_mortality"), cells)
        if own is None:
            continue
        m, margin = run.parameters.get("m"), 0.0
        if m == "estimate":
            fitted = run.estimates[run.estimates["quantity"] == "m"]
            if len(fitted) != 1:
                continue
            m, margin = fitted["value"].item(), 2 * fitted["se"].fillna(0).item()
        theirs = _assumed(m, source.context.natural_mortality, run.estimates)
        if theirs is None or (both := pd.concat([own, theirs], axis=1).dropna()).empty:
            continue
        here, there = both.to_numpy().T
        gap = np.abs(here - there).mean()
        if gap > NOTED_ABOVE * there.mean():
            (result.warn if gap > max(WARNED_ABOVE * there.mean(), margin) else result.note)(
                "mixed-m",
                f"M is not that of the run '{source.name}', whose estimates rest on it. Over the "
                f"years and ages that they share it averages {here.mean():.3g} here and "
                f"{there.mean():.3g} there. Give both runs the same M.",
            )


def _assumed(m: Any, dataset: Input | None, estimates: pd.DataFrame) -> pd.Series | None:
    """The M that a run assumes, by year and age. None if it has no fixed M, or no such cells."""
    cells = estimates[estimates["quantity"].isin(["n", "f"])].dropna(subset=["year", "age"])
    if cells.empty or not isinstance(m, int | float | list | tuple | None):
        return None
    years, ages = (np.arange(cells[key].min(), cells[key].max() + 1) for key in ("year", "age"))
    span = Span(years, ages, bool(cells["is_plus"].any()))
    inputs = Inputs.of(natural_mortality=[dataset] if dataset else [])
    try:
        matrix = natural_mortality(inputs, m, span, Result(), np.zeros(span.shape, bool))
    except InputError:
        return None
    return pd.Series(matrix.ravel(), pd.MultiIndex.from_product([years, ages]))
