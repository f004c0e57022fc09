"""Each source of data beside the model's values for it, as a run's estimates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.assessment.multi_fleet.fitting import Solution
from estimators.assessment.multi_fleet.objective import predicted_tagging
from estimators.assessment.multi_fleet.population import Catch
from estimators.assessment.multi_fleet.problem import Fleet, Index, Series
from estimators.assessment.multi_fleet.samples import NO_FISH, Samples
from estimators.common.population.year_age import Span
from estimators.result import Result

MEASURED_AS = {
    "catch": "n",
    "discards": "n",
    "catch-weight": "landings",
    "discards-weight": "discards",
    "index": "catchability",
    "catch-ages": "selectivity",
    "discards-ages": "selectivity",
    "index-ages": "selectivity",
    "tagging_f": "f",
    "selectivity": "selectivity",
}
"""For each sort of series, the quantity whose unit it has. An index states none, nor does its q."""


@dataclass(frozen=True)
class YearlyFit:
    """The fit to one series of totals, in the years that have one. `errors` are of the logs."""

    series: str
    is_catch: bool
    years: np.ndarray
    observed: np.ndarray
    fitted: np.ndarray
    errors: np.ndarray
    sd: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        return self.errors / self.sd


@dataclass(frozen=True)
class AgeFit:
    """The fit to one series of compositions. Matrices cover all years, and `cells` those fitted."""

    series: str
    cells: np.ndarray
    observed: np.ndarray
    fitted: np.ndarray
    sample_size: np.ndarray
    multiplier: float

    @property
    def residuals(self) -> np.ndarray:
        """Pearson's residuals. They are not finite where the model allows only one share."""
        variance = self.fitted * (1 - self.fitted)
        with np.errstate(all="ignore"):
            return (self.observed - self.fitted) * np.sqrt(self.sample_size[:, None] / variance)


def fits_of(solution: Solution) -> tuple[list[YearlyFit], list[AgeFit]]:
    """The fits to the totals and to the ages of every catch and index."""
    problem, objective, stock = solution.problem, solution.objective, solution.stock
    fleets, indices = problem.fleets, problem.indices
    sorts: list[tuple[str, Samples, np.ndarray, list[tuple[Fleet | Index, Series | None]]]] = [
        ("catch", objective.landings, stock.landings, [(f, f.landings) for f in fleets]),
        ("discards", objective.discards, stock.discards, [(f, f.discards) for f in fleets]),
        ("index", objective.indices, stock.index_numbers, [(i, i.observed) for i in indices]),
    ]
    yearly, by_age = [], []
    for sort, samples, numbers, sources in sorts:
        totals, errors = samples.predicted_totals(numbers), samples.log_errors(numbers)
        shares, multipliers = (
            samples.predicted_shares(numbers),
            samples.francis_multipliers(numbers),
        )
        for at, (source, data) in enumerate(sources):
            has, is_catch = samples.has_total[at], sort != "index"
            if data and (samples.totals[at, has].any() or totals[at, has].any()):
                prefix = f"{sort}-weight" if is_catch and data.totals.weights is not None else sort
                values = (each[at, has] for each in (samples.totals, totals, errors, samples.sd))
                name = f"{prefix}:{source.name}"
                yearly.append(YearlyFit(name, is_catch, problem.years[has], *values))
            if samples.has_ages[at].any():
                by_age.append(
                    AgeFit(
                        series=f"{sort}-ages:{source.name}",
                        cells=samples.has_ages[at][:, None] & source.has_age,
                        observed=samples.shares[at],
                        fitted=shares[at],
                        sample_size=samples.sample_size[at],
                        multiplier=multipliers[at],
                    )
                )
    return yearly, by_age


def tagging_residuals(solution: Solution) -> Iterator[tuple[str, np.ndarray]]:
    """Each tagging study's series, and its independent residuals in standard deviations."""
    for tagging in solution.problem.tagging:
        cells = tagging.cells
        fitted = np.maximum(predicted_tagging(tagging, solution.stock), NO_FISH)
        errors = cells.relative_errors(fitted)
        is_independent = cells.whitening is None
        yield (
            cells.series,
            errors / cells.sd(np.nan) if is_independent else cells.whitening @ errors,
        )


def add_fits(solution: Solution, span: Span, catches: Sequence[Catch], result: Result) -> None:
    """Add the observed and fitted values, their residuals, and the objective."""
    yearly, by_age = fits_of(solution)
    sorts = {"landed": "catch-weight", "discarded": "discards-weight"}
    factors = {f"{sorts[each.fate]}:{each.fleet}": each.factor for each in catches}
    for totals in yearly:
        to_catch_unit = factors.get(totals.series, 1.0)
        for name, values in (
            ("observed", totals.observed * to_catch_unit),
            ("fitted", totals.fitted * to_catch_unit),
            ("residual", totals.residuals),
        ):
            result.add(name, values, series=totals.series, year=totals.years)
    for ages in by_age:
        _add_ages(ages, span, result)
    for tagging in solution.problem.tagging:
        cells = tagging.cells
        fitted = np.maximum(predicted_tagging(tagging, solution.stock), NO_FISH)
        place = {"series": cells.series} | cells.place
        result.add("observed", cells.values, **place)
        result.add("fitted", fitted, **place)
        result.add("residual", cells.relative_errors(fitted) / cells.sd(np.nan), **place)
    parts = solution.parts
    result.add("objective", solution.fit.value)
    result.add("objective", list(parts.values()), series=list(parts))
    result.add("log_likelihood", -solution.fit.value)


def _add_ages(fit: AgeFit, span: Span, result: Result) -> None:
    for name, values in (
        ("observed", fit.observed),
        ("fitted", fit.fitted),
        ("residual", fit.residuals),
    ):
        cells = fit.cells & np.isfinite(values)
        result.add(name, values[cells], series=fit.series, **span.cells(cells))
    is_sampled = fit.cells.any(axis=1)
    years = span.years[is_sampled]
    result.add("sample_size", fit.sample_size[is_sampled], series=fit.series, year=years)
    if np.isfinite(fit.multiplier):
        result.add("francis_multiplier", fit.multiplier, series=fit.series)
