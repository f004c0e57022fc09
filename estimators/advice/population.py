"""The population of an assessment: as it declares it, or else as its estimates show it."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estimators.common.parameters import age_pair
from estimators.common.population.year_age import Span
from estimators.contract import Input, PastRun
from estimators.errors import InputError
from estimators.result import Result, listed
from estimators.units import ages_in
from measures.population import Population, Removal, YearlyF

FORECAST = "forecast"
AFTER_RELEASE = "after release"
GROUP_OF_FISH = re.compile(r"(females?|males?|area|morph)\b", re.IGNORECASE)


def population_of(source: Input, result: Result) -> Population:
    """A run's population, with what it does not declare taken from its estimates and parameters.

    It always has years, ages, F, N and a time of spawning. Its N may be all missing.
    """
    run = source.run
    assert run is not None
    found = run.population or Population()
    n = pd.concat([_at_age(run, "n"), _at_age(run, "n_next")]).drop_duplicates(["year", "age"])
    f = None if found.removals else _total_f(source, result)
    if f is not None and not found.years:
        ages = tuple(range(int(f["age"].min()), int(f["age"].max()) + 1))
        found = replace(
            found,
            years=tuple(range(int(f["year"].min()), int(f["year"].max()) + 2)),
            ages=ages,
            has_plus=bool(f.loc[f["age"] == ages[-1], "is_plus"].any()) or found.has_plus,
        )
        result.drop(
            f"ages of '{source.name}'",
            "they have n but no f, so their fish are missing here. Record their f, as 0 if "
            "unfished",
            sorted(set(n.loc[n["value"] > 0, "age"]) - set(ages)),
            warn=True,
        )
    span = Span(np.array(found.years), np.array(found.ages), bool(found.has_plus))
    if f is not None:
        released = deaths_after_release(run, span)
        kept = Removal(None, "landed", span.matrix_of(f) - released)
        found = replace(
            found,
            removals=(kept, Removal(None, "discarded", released)),
            last_catch_year=_last_catch(source, run),
        )
    time = run.parameters.get("spawning_time")
    spawning = np.full(
        span.shape, time if isinstance(time, int | float) and 0 <= time <= 1 else 0.0
    )
    estimated: dict[str, Any] = {
        "n": span.matrix_of(n),
        "number_unit": stated_unit(run, "n"),
        "f_before_spawning": spawning,
        "m_before_spawning": spawning,
        "last_catch_year": _last_catch(source, run),
        "yearly_f": _yearly_f(run),
    }
    return replace(found, **{k: v for k, v in estimated.items() if getattr(found, k) is None})


def stated_unit(run: PastRun | None, quantity: str) -> str | None:
    """A quantity's unit in a run. None where there is no run, or it states none."""
    return run.units.get(quantity, (None, None))[0] if run else None


def deaths_after_release(run: PastRun, span: Span) -> np.ndarray:
    """The part of a run's F that is of fish which were let go, and so are in no catch."""
    return np.nan_to_num(span.matrix_of(_at_age(run, "f", AFTER_RELEASE)))


def _last_catch(source: Input, run: PastRun) -> int | None:
    if isinstance(stated := run.parameters.get("last_year"), int | float):
        return int(stated)
    rows = run.estimates
    is_total = rows[["series", "age", "cohort"]].isna().all(axis=1)
    years = rows.loc[is_total & rows["quantity"].isin(["catch", "landings"]), "year"].dropna()
    declared = run.population and run.population.last_catch_year
    return source.context.last_catch or declared or (int(years.max()) if len(years) else None)


def _yearly_f(run: PastRun) -> YearlyF | None:
    quantity = next((name for name in ("f_bar", "f_reported") if name in run.units), None)
    basis = run.units[quantity][1] or "" if quantity else ""
    if ages := ages_in(basis) or age_pair(run.parameters.get("f_bar_ages") or ""):
        is_mean = ages_in(basis) or "f_reported" not in run.units
        return YearlyF(quantity or "f_bar", "mean" if is_mean else "other", ages)
    return (
        YearlyF(quantity, "apical" if basis.startswith("apical") else "other") if quantity else None
    )


def _at_age(run: PastRun, quantity: str, series: str | None = None) -> pd.DataFrame:
    rows = run.estimates[run.estimates["quantity"] == quantity].dropna(subset=["year", "age"])
    return rows[rows["series"].isna() if series is None else rows["series"] == series]


def _total_f(source: Input, result: Result) -> pd.DataFrame:
    """The rows of the whole stock's F by year and age.

    Sexes or areas that each have their own F are pooled so that as many fish survive.
    """
    run, rows = source.run, source.rows
    assert run is not None
    if not (total := _at_age(run, "f")).empty:
        return total
    named = rows.loc[(rows["quantity"] == "f") & rows["age"].notna(), "series"].dropna()
    groups = [name for name in named.unique() if not name.startswith(FORECAST)]
    if not groups:
        raise InputError(
            f"The run '{source.name}' ({run.estimator}) has no f by year and age, so it gives no "
            "selectivity."
        )
    f, n = (
        pd.concat(_at_age(run, quantity, group) for group in groups).pivot(
            index=["year", "age", "is_plus"], columns="series", values="value"
        )
        for quantity in ("f", "n")
    )
    n, are_alike = n.reindex_like(f), np.allclose(f.min(axis=1), f.max(axis=1), rtol=1e-4, atol=0)
    has_numbers = n.notna().any().all()
    # Fleets' parts may be alike too, and those add up.
    if not has_numbers and not (are_alike and all(map(GROUP_OF_FISH.match, groups))):
        raise InputError(
            f"The run '{source.name}' has f only for {listed(groups)}, and no n for each to pool "
            "them by. Record the whole stock's f at age, with no series."
        )
    pooled = f.mean(axis=1)
    if not are_alike:
        alive = n.sum(axis=1, skipna=False)
        survival = (n * np.exp(-f)).sum(axis=1, skipna=False) / alive
        pooled = (-np.log(survival)).clip(lower=0).where(alive != 0, pooled)
    (result.note if are_alike else result.warn)(
        "pooled-groups",
        f"The run '{source.name}' holds {listed(groups)} apart. Here they are one stock, with one "
        + ("F, which they share." if are_alike else "F, weighted by their numbers, and one M."),
    )
    return pooled.rename("value").reset_index()
