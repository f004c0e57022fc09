"""What the model is fitted to: catches, indices, and abundance or mortality from other runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from estimators.common.fitting import MaybeTraced
from estimators.common.population.summaries import Summaries
from estimators.common.population.year_age import Span, count_surplus, summed, summed_cv
from estimators.contract import Input
from estimators.errors import InputError
from estimators.result import Result
from estimators.scca.population import Population, State


@dataclass(frozen=True)
class Observations:
    """One source's data. `place` says where each stands, as `Result.add` takes it.

    whitening: for correlated data, turns their relative errors into independent ones of SD 1.
    """

    series: str
    place: dict[str, Any]
    observed: np.ndarray
    cv: np.ndarray
    predict: Callable[[State], MaybeTraced]
    is_log: bool = True
    whitening: np.ndarray | None = None

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(np.log1p(self.cv**2)) if self.is_log else self.cv

    def relative_errors(self, state: State) -> MaybeTraced:
        ratio = self.predict(state) / self.observed
        return -np.log(ratio) if self.is_log else 1 - ratio

    def misfit(self, state: State) -> MaybeTraced:
        errors = self.relative_errors(state)
        return (
            np.square(errors / self.sd if self.whitening is None else self.whitening @ errors).sum()
            / 2
        )

    def log_likelihood(self, state: State) -> float:
        """Of the logs of the data, or on the natural scale of their ratios to themselves."""
        sd = self.sd if self.whitening is None else 1 / np.linalg.norm(self.whitening, axis=1)
        return float(-self.misfit(state) - np.log(sd * np.sqrt(2 * np.pi)).sum())


def filled_cv(cv: np.ndarray, default: float) -> np.ndarray:
    """A CV of zero would give one cell all the weight, so it counts as not given."""
    return np.where(cv > 0, cv, default)


def catches(population: Population, result: Result) -> Iterator[Observations]:
    span = population.span
    for at, fleet in enumerate(population.fleets):
        name, is_used = fleet.source.name, fleet.catch > 0
        result.drop(f"cells of the catch '{name}'", "they are zero", span.names(fleet.catch == 0))
        result.drop(
            f"cells of the catch '{name}'", "they are missing", span.names(np.isnan(fleet.catch))
        )
        cv = filled_cv(summed_cv(fleet.source, "number", span)[is_used], population.given.catch_cv)

        def baranov(state: State, at: int = at, is_used: np.ndarray = is_used) -> MaybeTraced:
            return (state.fleet_f[at] * state.mean_n)[is_used]

        yield Observations(
            series=f"catch:{name}",
            place=span.cells(is_used),
            observed=fleet.catch[is_used],
            cv=cv,
            predict=baranov,
        )


def _with_catchability(
    data: Observations, groups: np.ndarray, population: Population
) -> Observations:
    """Scale the predictions by a free factor for each group, which starts where it fits best."""
    labels, group_of = np.unique(groups, return_inverse=True)
    errors = data.relative_errors(population.state(np.array(population.unknowns.start)))
    start = np.bincount(group_of, errors) / np.bincount(group_of)
    names = (f"catchability[{data.series}{'' if label < 0 else f',{label}'}]" for label in labels)
    places = population.unknowns.add(names, start, -100, 100)[group_of]
    return replace(data, predict=lambda state: data.predict(state) * state.values[places])


def index(
    source: Input, population: Population, summaries: Summaries, result: Result
) -> Observations:
    span, name = population.span, source.name
    count_surplus(source, span.years, result)
    available = _available(source, population, summaries, result)
    rows = _index_rows(source, span, result)
    years, covers = rows["year"].to_numpy(int) - span.years[0], ages_covered(rows, span)
    data = Observations(
        series=f"index:{name}",
        place=place_of(rows),
        observed=rows["value"].to_numpy(),
        cv=filled_cv(rows["cv"].to_numpy(), population.given.index_cv),
        predict=lambda state: (available(state)[years] * covers).sum(axis=1),
    )
    return _with_catchability(data, rows["age"].fillna(-1).to_numpy(int), population)


def _available(
    source: Input, population: Population, summaries: Summaries, result: Result
) -> Callable[[State], MaybeTraced]:
    """What the index measures, by year and age, at its time of year."""
    name, measures = source.name, source.attributes.get("measures", "numbers")
    if measures == "effort":
        raise InputError(f"The index '{name}' measures effort, which scca does not fit.")
    if (measures == "ssb" and summaries.maturity is None) or (
        measures == "biomass" and summaries.weight is None
    ):
        roles = "roles weights and maturity" if measures == "ssb" else "role weights"
        raise InputError(f"The index '{name}' measures {measures}, which needs the {roles}.")
    if "timing" not in source.attributes and measures != "ssb":
        result.warn("no-timing", f"The index '{name}' has no timing, and was taken at mid-year.")
    timing = source.attributes.get("timing", 0.5)

    def available(state: State) -> MaybeTraced:
        if measures == "ssb":
            return summaries.spawners(state.n, state.f, population.m)
        return (
            state.n
            * np.exp(-timing * state.z)
            * (summaries.weight if measures == "biomass" else 1.0)
        )

    return available


def _index_rows(source: Input, span: Span, result: Result) -> pd.DataFrame:
    """Those above zero, in the model's years and ages."""
    name, has_ages = source.name, source.rows["age"].notna().any()
    rows = (
        _at_model_ages(source, span, result)
        if has_ages
        else source.rows[source.rows["year"].isin(span.years)]
    )
    result.drop(
        f"cells of the index '{name}'", "they are zero", _cell_names(rows[rows["value"] == 0])
    )
    rows = rows[rows["value"] > 0]
    if rows.empty:
        raise InputError(
            f"The index '{name}' has no value above zero in the model's years and ages."
        )
    return rows


def _at_model_ages(source: Input, span: Span, result: Result) -> pd.DataFrame:
    """Ages past the model's plus group are summed into it."""
    rows = source.rows[source.rows["year"].isin(span.years)]
    is_pooled = (rows["age"] >= span.ages[-1]) & span.has_plus
    is_outside = ~rows["age"].isin(span.ages) & ~is_pooled
    result.drop(
        f"cells of the index '{source.name}'",
        "the model lacks their age",
        _cell_names(rows[is_outside]),
    )
    plus = pd.DataFrame(
        {
            "year": span.years,
            "age": span.ages[-1],
            "is_plus": True,
            "value": summed(source, source.rows["value"], span)[:, -1],
            "cv": summed_cv(source, "value", span)[:, -1],
        }
    )
    plus = plus[plus["year"].isin(rows.loc[is_pooled, "year"])]
    result.drop(
        f"plus groups of the index '{source.name}'",
        "they lack an age",
        plus["year"][plus["value"].isna()],
    )
    return pd.concat([rows[~is_outside & ~is_pooled], plus])


def ages_covered(rows: pd.DataFrame, span: Span) -> np.ndarray:
    """For each row, which of the model's ages it speaks of."""
    ages = rows["age"].fillna(-1).to_numpy(int)[:, None]
    is_open = rows["is_plus"].fillna(False).to_numpy(bool)[:, None] | (ages < 0)
    return (span.ages == ages) | (is_open & (span.ages > ages))


def place_of(rows: pd.DataFrame, year: str = "year") -> dict[str, Any]:
    place = {"year": rows[year].to_numpy(int)}
    if rows["age"].notna().all():
        place |= {"age": rows["age"].to_numpy(int), "is_plus": rows["is_plus"].to_numpy(bool)}
    return place


def _cell_names(rows: pd.DataFrame) -> list[str]:
    return [
        f"{row.year}{'' if pd.isna(row.age) else f' age {row.age}'}" for row in rows.itertuples()
    ]


def _from_run(
    source: Input, role: str, quantity: str, population: Population, result: Result
) -> tuple[pd.DataFrame, np.ndarray]:
    span, rows = population.span, source.rows[source.rows["quantity"] == quantity]
    is_used = rows["year"].isin(span.years) & (rows["value"] > 0)
    is_used &= rows["age"].isna() | (
        rows["age"].isin(span.true_ages) & ~rows["is_plus"].fillna(False)
    )
    reason = "they are zero, a plus group, or outside the model"
    result.drop(f"cells of {role}", reason, _cell_names(rows[~is_used]))
    rows = rows[is_used]
    if rows.empty:
        raise InputError(
            f"The run bound to {role} has no {quantity} in the model's years and ages."
        )
    return rows, filled_cv((rows["se"] / rows["value"]).to_numpy(), population.given.index_cv)


def tagging_numbers(source: Input, population: Population, result: Result) -> Observations:
    result.warn(
        "catch-used-twice",
        "tagging_n was made from the catch, which is fitted too, so the intervals are too narrow.",
    )
    rows, cv = _from_run(
        source, role="tagging_n", quantity="n", population=population, result=result
    )
    span = population.span
    cells = (rows["year"].to_numpy(int) - span.years[0], rows["age"].to_numpy(int) - span.ages[0])
    return Observations(
        series="tagging_n",
        place=place_of(rows),
        observed=rows["value"].to_numpy(),
        cv=cv,
        predict=lambda state: state.n[cells],
    )


def mortality_index(
    source: Input, population: Population, summaries: Summaries, result: Result
) -> Observations:
    rows, cv = _from_run(
        source, role="f_index", quantity="index", population=population, result=result
    )
    years = rows["year"].to_numpy(int) - population.span.years[0]
    data = Observations(
        series="f_index",
        place=place_of(rows),
        observed=rows["value"].to_numpy(),
        cv=cv,
        predict=lambda state: summaries.f_bar(state.f)[years],
    )
    return _with_catchability(data, np.full(len(rows), -1), population)
