"""The catch of the strata, added up by year for all fleets and for each, with its errors."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from estimators.catch.catch_ages.raising import Catch
from estimators.catch.keyed_samples import ratio
from estimators.common.population.year_age import Span
from estimators.common.samples.keys import KeyLayout
from estimators.result import Result, listed


class Totals:
    """The rows of the results: each year for all fleets, and then each fleet's, if several."""

    def __init__(self, strata: pd.DataFrame, layout: KeyLayout) -> None:
        years, of_all = np.unique(strata["year"], return_inverse=True)
        self.span = Span(years, layout.ages, layout.has_plus)
        self.year, self.fleet = years, np.full(len(years), None)
        rows, columns = of_all, np.arange(len(strata))
        if strata["fleet"].nunique() > 1:
            named = strata[strata["fleet"] != ""]
            by_fleet = named.groupby(["fleet", "year"])
            places = by_fleet.size().reset_index()
            rows = np.append(rows, len(years) + by_fleet.ngroup())
            columns = np.append(columns, named.index)
            self.year = np.append(self.year, places["year"])
            self.fleet = np.append(self.fleet, places["fleet"])
        self._matrix = sparse.csr_array((np.ones(len(rows)), (rows, columns)))

    def of(self, by_stratum: np.ndarray) -> np.ndarray:
        return self._matrix @ by_stratum

    def by_year(self, values: np.ndarray) -> pd.Series:
        """The values of all fleets together."""
        return pd.Series(values[: len(self.span.years)], self.span.years)

    def add(
        self, result: Result, quantity: str, value: np.ndarray, where: Any = True, **errors: Any
    ) -> None:
        """Add values by row, or by row and age."""
        place: dict[str, Any] = {"year": self.year, "fleet": self.fleet}
        if value.ndim == 2:
            place = {name: part[:, None] for name, part in place.items()}
            place |= {"age": self.span.ages, "is_plus": self.span.is_plus}
        chosen = np.broadcast_to(where, value.shape)
        parts = {k: np.broadcast_to(v, value.shape)[chosen] for k, v in (place | errors).items()}
        result.add(quantity, value[chosen], **parts)


def _with_sum(by_age: np.ndarray) -> np.ndarray:
    return np.column_stack([by_age, by_age.sum(axis=1)])


def _variances(
    totals: Totals, numbers: np.ndarray, means: np.ndarray, resamples: Iterable[Catch]
) -> tuple[np.ndarray, np.ndarray]:
    """The variances of the numbers, with their sum last, and of the mean weights."""
    moments, of_means = np.zeros((3, *numbers.shape)), np.zeros((3, *means.shape))
    for batch in resamples:
        for own_numbers, own_weights in zip(batch.numbers, batch.weights, strict=True):
            fish = totals.of(own_numbers)
            gap = _with_sum(fish) - numbers
            moments += [gap**0, gap, gap**2]
            gap = ratio(totals.of(own_weights), fish) - means
            of_means += np.array([gap**0, gap, gap**2]) * (fish > 0)

    def variance(n: np.ndarray, total: np.ndarray, squares: np.ndarray) -> np.ndarray:
        return np.where(n > 1, ratio(np.maximum(squares - ratio(total**2, n), 0), n - 1), np.nan)

    return variance(*moments), variance(*of_means)


def _errors(value: np.ndarray, variance: np.ndarray, z_score: float) -> dict[str, np.ndarray]:
    """The standard error, and lognormal limits. A zero has none."""
    se = np.where(value > 0, np.sqrt(variance), np.nan)
    factor = np.exp(z_score * np.sqrt(np.log1p(ratio(se, value) ** 2)))
    return {"se": se, "lower": value / factor, "upper": value * factor}


def add_catch(
    result: Result,
    totals: Totals,
    catch: Catch,
    resamples: Iterable[Catch],
    landings_cv: np.ndarray,
    z_score: float,
) -> None:
    at_age, weights = totals.of(catch.numbers[0]), totals.of(catch.weights[0])
    numbers, means = _with_sum(at_age), ratio(weights, at_age)
    variance, of_means = _variances(totals, numbers, means, resamples)
    variance += totals.of((_with_sum(catch.numbers[0]) * landings_cv[:, None]) ** 2)
    for quantity, part in (("number", np.s_[:, :-1]), ("number_total", np.s_[:, -1])):
        errors = _errors(numbers[part], variance[part], z_score)
        totals.add(result, quantity, numbers[part], **errors)
    if not weights.any():
        return
    errors = _errors(means, of_means, z_score)
    years = len(totals.span.years)
    means[:years] = _filled_weights(at_age[:years], weights[:years], totals.span, result)
    totals.add(result, "weight", means, means > 0, **errors)
    totals.add(result, "landed_weight", (at_age * means).sum(axis=1))


def _filled_weights(
    numbers: np.ndarray, weights: np.ndarray, span: Span, result: Result
) -> np.ndarray:
    """Mean weights by year and age. An age with no fish takes its mean over the other years."""
    is_seen = numbers.sum(axis=0) > 0
    usual = ratio(weights.sum(axis=0), numbers.sum(axis=0))
    usual = np.interp(span.ages, span.ages[is_seen], usual[is_seen])
    if cells := span.names((numbers == 0) & is_seen):
        result.note(
            "weights-filled",
            f"Ages with no fish ({len(cells):,}) took their mean weight from the other years: "
            f"{listed(cells)}.",
        )
    if not is_seen.all():
        result.note(
            "weights-filled",
            "Ages with no fish in any year took their weight from the nearest ages: "
            f"{listed(span.ages[~is_seen])}.",
        )
    return np.where(numbers > 0, ratio(weights, numbers), usual)
