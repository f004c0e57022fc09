"""What one run hands to another: its doubts, its units, its bounds and its pooled ages."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.contract import RUN_KIND, Input, Inputs
from estimators.errors import InputError
from estimators.registry import CATEGORIES
from estimators.result import Result, listed


def pass_on_doubts(inputs: Inputs, result: Result) -> None:
    """A source's warnings make doubtful whatever is built on it. Its notes do not."""
    for role, sources in inputs.by_role.items():
        doubted = [(s.name, s.run.doubts) for s in sources if s.run and s.run.doubts]
        if doubted:
            names = listed(f"'{name}'" for name, _ in doubted)
            codes = listed(dict.fromkeys(code for _, own in doubted for code in own))
            noun, verb = ("run", "warns") if len(doubted) == 1 else ("runs", "warn")
            result.warn("doubtful-input", f"The {noun} {names}, bound to {role}, {verb} {codes}.")


def compare_units(inputs: Inputs, result: Result) -> None:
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


def without_bounds(inputs: Inputs, result: Result) -> Inputs:
    """A value on a bound of its fit says only that the data gave no estimate there.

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
    return replace(
        source,
        rows=source.rows[is_kept].reset_index(drop=True),
        derivatives={column: matrix[is_kept] for column, matrix in source.derivatives.items()},
    )


def warn_of_pooled_ages(inputs: Inputs, estimates: pd.DataFrame, result: Result) -> None:
    """One rate for a plus group is mostly that of its youngest fish, which carry the tags."""
    oldest = estimates.groupby("year")["age"].max().dropna()
    for source in (source for sources in inputs.by_role.values() for source in sources):
        if source.kind == "tagging-f":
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
