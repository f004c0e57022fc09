"""A run and those that it is built on should assume one M."""

from typing import Any

import numpy as np
import pandas as pd

from estimators.common.population.mortality import natural_mortality
from estimators.common.population.year_age import Span
from estimators.contract import Input, Inputs, Parameters
from estimators.errors import InputError
from estimators.result import Result

NOTED_ABOVE, WARNED_ABOVE = 0.01, 0.1
"""The mean difference between two M's, as a share of the earlier run's."""


def compare_m(inputs: Inputs, given: Parameters, estimates: pd.DataFrame, result: Result) -> None:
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
    """By year and age. None for a run that has no fixed M, or no such cells."""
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
