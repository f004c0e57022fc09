"""Results that no stock could have, and an M that no fish has."""

from typing import Any

import numpy as np
import pandas as pd

from estimators.common.checks.overlap import added_catches
from estimators.common.population.year_age import Span, catch_numbers, rate_matrix
from estimators.contract import Estimator, Inputs, Parameters
from estimators.result import Result, listed

HIGHEST_M = 5.0
MOST_LIFETIME_M = 12.0
"""An M of 1 or more, summed over the ages. Beyond it, under 1 recruit in 100,000 would be left."""

SLIGHT_EXCESS = 0.05
"""A fitted catch above N by no more than this share of its year's catch is only noted."""

HARDLY_CAUGHT = 0.1
"""An age's F, as a share of the most fished age's."""


def check_m(given: Parameters, estimates: pd.DataFrame, result: Result) -> None:
    """Warn of a parameter m that no fish has, as after a typing error."""
    m = getattr(given, "m", None)
    values = list(m) if isinstance(m, list | tuple) else [m]
    if not values or not all(type(value) in (int, float) for value in values):
        return
    rates = np.array(values, dtype=float)
    lifetime = rates.mean() * estimates["age"].nunique()
    if len(rates) > 1 and (rates == rates.round()).all():
        cause = "Were decimal commas read as a list? Write 0.2, not 0,2."
    elif (rates == 0).any():
        cause = "No fish is free of natural death. Does 0 stand for a missing value?"
    elif rates.max() > HIGHEST_M or (rates.min() >= 1 and lifetime > MOST_LIFETIME_M):
        cause = "Hardly a fish would reach these ages. M is a rate per year, not a percentage."
    else:
        return
    result.warn("implausible-m", f"m is {listed(f'{rate:g}' for rate in rates)}. {cause}")


def check_population(
    estimator: Estimator[Any], inputs: Inputs, estimates: pd.DataFrame, result: Result
) -> None:
    """Warn where a run's `n` is below the catch, or its SSB is of fish that are hardly caught."""
    rows = _by_year_and_age(estimates, "n")
    if rows.empty or "n" not in {q.name for q in estimator.quantities if q.dimension == "fish"}:
        return
    years, ages = (np.arange(rows[key].min(), rows[key].max() + 1) for key in ("year", "age"))
    span = Span(years, ages, bool(rows["is_plus"].any()))
    parts = [catch_numbers(source, span, Result()) for source in added_catches(inputs)]
    n, catch = span.matrix_of(rows), np.nansum([np.zeros(span.shape), *parts], axis=0)

    # A catch that is fitted with error may pass N by chance, but not N's upper limit.
    is_fitted = (estimates["quantity"] == "fitted").any()
    most = np.fmax(n, span.matrix_of(rows, "upper")) if is_fitted else n
    if (is_above := catch > most * (1 + 1e-9)).any():
        # The thin oldest ages are often misaged, which says nothing of the stock's size.
        excess = np.where(is_above, catch - most, 0).sum(axis=1)
        is_slight = is_fitted and (excess <= SLIGHT_EXCESS * catch.sum(axis=1)).all()
        # A model that estimates the catch's error has put the excess down to that.
        is_explained = (estimates["quantity"] == "observation_sd").any()
        (result.note if is_slight or is_explained else result.warn)(
            "catch-above-n",
            "More fish were caught than this run says there were, in "
            f"{listed(span.names(is_above))}"
            ". Check the catch's multiplier, and the settings that fix F.",
        )
    if (estimates["quantity"] == "ssb").any():
        f = span.matrix_of(_by_year_and_age(estimates, "f"))
        fishing = catch / np.where(n > 0, n, np.nan) if np.isnan(f).all() else f
        _check_spawners(inputs, span, n, fishing, result)


def _by_year_and_age(estimates: pd.DataFrame, quantity: str) -> pd.DataFrame:
    rows = estimates[(estimates["quantity"] == quantity) & estimates["series"].isna()]
    return rows.dropna(subset=["year", "age"]).drop_duplicates(["year", "age"])


def _check_spawners(
    inputs: Inputs, span: Span, n: np.ndarray, fishing: np.ndarray, result: Result
) -> None:
    """Warn where most of the SSB is in ages that are hardly caught.

    Fish that are never caught can be of any number, and a fit may hide a stock among them.
    """
    weights, maturity = inputs.get("weights"), inputs.get("maturity")
    if not (weights and maturity and "weight" in weights.rows and "proportion" in maturity.rows):
        return
    spawners = np.nan_to_num(
        n
        * rate_matrix(weights, "weight", span, Result())
        * rate_matrix(maturity, "proportion", span, Result())
    )
    by_age = pd.DataFrame(fishing).mean().to_numpy()
    is_unseen = by_age < HARDLY_CAUGHT * np.nan_to_num(by_age).max()
    spawners = spawners[spawners.sum(axis=1) > 0]
    if not len(spawners):
        return
    if (share := np.median(spawners[:, is_unseen].sum(axis=1) / spawners.sum(axis=1))) > 0.5:
        is_named = is_unseen & spawners.any(axis=0)
        ages = np.char.add(span.ages.astype(str), np.where(span.is_plus, "+", ""))[is_named]
        result.warn(
            "unseen-ssb",
            f"{share:.0%} of the ssb is in ages that are hardly ever caught ({listed(ages)}), so "
            "the catch says little about its size. Unless the old fish are known to escape the "
            "fishery, tie their F to that of younger ages.",
        )
