"""F and numbers by year and age, from any run that has them, or from a tagging F or selectivity."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from estimators.advice.equations import Biology, survivorship
from estimators.advice.population import deaths_after_release, population_of
from estimators.advice.roles import (
    SOURCES_OF_F,
    USUAL_AVERAGE_YEARS,
    AdviceParameters,
    f_basis,
    facts_of,
)
from estimators.common.parameters import age_pair
from estimators.common.population.year_age import Span, covering_rows, in_order
from estimators.common.tagging.tagging_f import tagging_f
from estimators.contract import Input, Inputs, PastRun
from estimators.errors import InputError
from estimators.result import Result, listed
from measures import factor_between
from measures.population import Population, Removal


@dataclass(frozen=True)
class Assessment:
    """The years of a population that advice is built on, and the basis of its F.

    Matrices cover `span`, which ends with the last year of data on F. NaN is a missing cell.
    recent: the rows that are averaged.
    released: the part of F that is deaths after release, which no landed share covers.
    n: in single fish, unless the run does not state their unit.
    n_next: by age on the 1 January after `span`, as far as any data saw it.
    f_bar_ages: None where F is apical.
    mean_by: what one fish of each age counts for in the mean F. None where it is a plain mean.
    basis: that of F, in words.
    """

    name: str
    run: PastRun | None
    population: Population
    span: Span
    recent: slice
    f: np.ndarray
    released: np.ndarray
    n: np.ndarray
    n_next: np.ndarray
    f_bar_ages: tuple[int, int] | None
    mean_by: np.ndarray | None
    basis: str

    @property
    def last_year(self) -> int:
        return int(self.span.years[-1])

    @property
    def fish_per_unit(self) -> float:
        """What takes the run's own numbers to those here."""
        return factor_between(self.population.number_unit, "fish") or 1.0

    @property
    def declares_f(self) -> bool:
        """Whether the run itself declared its F by fleet and fate."""
        return bool(self.run and self.run.population and self.run.population.removals)

    @property
    def has_own_basis(self) -> bool:
        """Whether the F's here are on the basis of the assessment's yearly F."""
        own = self.population.yearly_f
        return self.averages_f_alike and own is not None and not own.relative_to

    @property
    def averages_f_alike(self) -> bool:
        """Whether F at age becomes one F as in the assessment, ratio or not."""
        if (own := self.population.yearly_f) is None:
            return False
        if self.f_bar_ages is None:
            return own.summary == "apical"
        return self.mean_by is not None or own.mean_ages == self.f_bar_ages

    @property
    def recent_years(self) -> tuple[int, int]:
        return int(self.span.years[self.recent][0]), self.last_year

    def within(self, matrix: np.ndarray, span: Span) -> np.ndarray:
        """One of the population's matrices, in the years of a span. NaN after its last year."""
        padded = np.vstack([matrix, np.full(matrix.shape[1], np.nan)])
        return padded[np.minimum(span.years - self.population.years[0], len(matrix))]

    def level(self, f: np.ndarray, n: np.ndarray | None = None) -> np.ndarray:
        """F at age as one number: its mean over f_bar_ages, or else its largest.

        A weighted mean goes by the numbers `n`, which by default are the last year's.
        """
        if self.f_bar_ages is None:
            return f.max(axis=-1)
        columns = self.span.columns_of(self.f_bar_ages, "f_bar_ages")
        if self.mean_by is None:
            return f[..., columns].mean(axis=-1)
        weights = ((self.n[-1] if n is None else n) * self.mean_by)[..., columns]
        return (f[..., columns] * weights).sum(axis=-1) / weights.sum(axis=-1)

    def yearly_totals(self, quantity: str) -> np.ndarray:
        """The run's own values of a quantity in each year of the span, NaN where it has none."""
        assert self.run is not None
        rows = self.run.estimates[self.run.estimates["quantity"] == quantity]
        rows = rows[rows[["series", "age", "cohort"]].isna().all(axis=1) & rows["year"].notna()]
        return rows.set_index("year")["value"].reindex(self.span.years).to_numpy(float)

    def weighted(self, ages: tuple[int, int], weighting: str) -> "Assessment | None":
        """The same, with a mean F by numbers or biomass. None where it has no weights for that."""
        last_row = self.last_year - self.population.years[0]
        if (mean_by := _mean_by(self.population, last_row, f"by {weighting}")) is None:
            return None
        basis = f"ages {ages[0]}–{ages[1]}, weighted by {weighting}"
        return replace(self, f_bar_ages=ages, mean_by=mean_by, basis=basis)

    def level_at_equilibrium(self, biology: Biology, f: ArrayLike) -> np.ndarray:
        """A level of fishing as it is reported once the stock has settled at it.

        Only a weighted mean then changes, as the old fish grow fewer or more.
        """
        f = np.asarray(f, float)
        if self.mean_by is None:
            return f
        return f * self.level(
            biology.selectivity, survivorship(biology, np.nan_to_num(f, posinf=0))
        )

    def level_that_settles_at(self, biology: Biology, point: float) -> float:
        """The level of fishing that a reference point stands for. It undoes the method above."""
        if self.mean_by is None or not 0 < point < np.inf:
            return point

        def excess(f: float) -> float:
            return float(self.level_at_equilibrium(biology, f)) - point

        if excess(most := 100 * point) < 0:
            raise InputError(f"No fishing settles at an F of {point:g} ({self.basis}).")
        return float(brentq(excess, 0, most))


def assessment_of(inputs: Inputs, given: AdviceParameters, result: Result) -> Assessment:
    """Read the run that is bound to the role assessment."""
    source = inputs["assessment"]
    found = _assessed(source, population_of(source, result), inputs, given, result)
    if (found.f < 0).any() or (found.n < 0).any() or (found.n_next < 0).any():
        raise InputError(f"The run '{source.name}' has a negative f or n. Are they logs?")
    is_end_stated = found.population.last_catch_year is not None or given.last_year is not None
    if not is_end_stated and not np.nan_to_num(found.f[-1]).any():
        result.warn(
            "last-year",
            f"'{source.name}' has an F of 0 at every age in {found.last_year}, which was taken as "
            "its last year of catch. Set last_year: to the year before if that row only holds "
            "survivors, or to that year if the fishery was closed.",
        )
    assert source.run is not None
    stated = source.run.parameters.get("f_bar_ages")
    if not found.f_bar_ages and stated is not None and age_pair(stated) is None:
        raise InputError(
            f"The assessment's f_bar_ages, {stated}, is not a first and a last age. Set "
            "f_bar_ages here, as in 2-4."
        )
    return replace(found, released=deaths_after_release(source.run, found.span))


def _assessed(
    source: Input, population: Population, inputs: Inputs, given: AdviceParameters, result: Result
) -> Assessment:
    """A population's years up to its last catch. Its F may go on into a survey year."""
    f, years, ages = population.f, np.array(population.years), np.array(population.ages)
    assert f is not None and population.n is not None
    if not len(fished := years[~np.isnan(f).all(axis=1)]):
        raise InputError(f"'{source.name}' has no F in any year.")
    last = _last_year(int(fished[0]), int(fished[-1]), population.last_catch_year, given, result)
    has_plus = _has_plus(population.has_plus, ages[-1], inputs, given)
    span = Span(np.arange(fished[0], last + 1), ages, has_plus)
    rows = span.years - years[0]
    n = np.vstack([population.n, np.full(len(ages), np.nan)])
    n *= factor_between(population.number_unit, "fish") or 1.0
    n_next = n[rows[-1] + 1].copy()
    # Programs print 0 for the recruits of the survivors' year, which they do not estimate.
    result.drop(f"ages of n in {last + 1}", "0 is no estimate", ages[n_next == 0])
    n_next[n_next == 0] = np.nan
    if last + 1 in population.unseen_recruits:
        n_next[0] = np.nan
    f_bar_ages, mean_by = _f_basis(population, rows[-1], given)
    plain_ages = f_bar_ages if mean_by is None else None
    result.resolve(f_bar_ages=plain_ages)
    facts = replace(facts_of(inputs), parameters={"f_bar_ages": plain_ages})
    return Assessment(
        name=source.name,
        run=source.run,
        population=population,
        span=span,
        recent=slice(-_average_years(population, span, given, result), None),
        f=f[rows],
        released=population.f_of("discarded")[rows],
        n=n[rows],
        n_next=n_next,
        f_bar_ages=f_bar_ages,
        mean_by=mean_by,
        basis=f_basis(facts),
    )


def _last_year(
    first: int, final: int, stated: int | None, given: AdviceParameters, result: Result
) -> int:
    last = min(stated, final) if stated is not None and stated >= first else final
    last = last if given.last_year is None else given.last_year
    if not first <= last <= final:
        raise InputError(f"last_year is {last}, but there is F for {first}–{final}.")
    result.resolve(last_year=last)
    if given.last_year is None:
        result.drop("years of F", "they lie past the last catch", range(last + 1, final + 1))
    return last


def _has_plus(stated: bool | None, oldest: int, inputs: Inputs, given: AdviceParameters) -> bool:
    if given.plus_group is not None or stated is not None:
        return bool(stated if given.plus_group is None else given.plus_group)
    # A table of results seldom marks its plus group, but the weights of the same ages do.
    return any(s.rows.loc[s.rows["age"] == oldest, "is_plus"].any() for s in inputs.all("weights"))


def _average_years(
    population: Population, span: Span, given: AdviceParameters, result: Result
) -> int:
    periods = (point.years for point in population.benchmarks if point.years)
    counts = (last - first + 1 for first, last in periods if last == span.years[-1])
    count = given.average_years or next(counts, USUAL_AVERAGE_YEARS)
    result.resolve(average_years=count)
    return count


def _f_basis(
    population: Population, last_row: int, given: AdviceParameters
) -> tuple[tuple[int, int] | None, np.ndarray | None]:
    """The ages of the mean F, and what a fish counts for in it: as given, or the assessment's."""
    own = population.yearly_f
    if given.f_bar_ages or own is None or own.summary == "apical" or own.ages is None:
        return given.f_bar_ages and in_order(given.f_bar_ages, "f_bar_ages"), None
    mean_by = None if own.relative_to else _mean_by(population, last_row, own.summary)
    return in_order(own.ages, "f_bar_ages"), mean_by


def _mean_by(population: Population, last_row: int, summary: str) -> np.ndarray | None:
    return {
        "by numbers": np.ones(len(population.ages)),
        "by biomass": None if population.weight is None else population.weight[last_row],
    }.get(summary)


def report_weighting(
    assessment: Assessment, biology: Biology, typed: Iterable[object], result: Result
) -> None:
    """Say what a projected F is weighted by, and warn of a `typed` f that may be a point."""
    if assessment.mean_by is None:
        return
    year = assessment.last_year
    result.note(
        "f-basis",
        f"Each projected F ({assessment.basis}) is weighted by the stock of {year}, and not by "
        "that of its own year as in the assessment. So one F is the same F at age in every year.",
    )
    for f in dict.fromkeys(each for each in typed if isinstance(each, int | float)):
        try:
            level = assessment.level_that_settles_at(biology, f)
        except InputError:  # no fishing settles there, so it is no point
            continue
        if not np.isclose(level, f, rtol=0.01):
            result.warn(
                "f-basis",
                f"The f of {f:g} was taken as weighted by the stock of {year}. A reference point "
                f"is weighted by the stock that it leaves, and one of {f:g} is {level:.6g} here. "
                "If you meant a point, bind it and use its name.",
            )


def require_numbers(assessment: Assessment, result: Result) -> None:
    """Refuse an assessment with no N, and warn where its N has no unit."""
    if np.isnan(assessment.n).all() and np.isnan(assessment.n_next).all():
        raise InputError(f"The run '{assessment.name}' has no n by year and age.")
    if not factor_between(assessment.population.number_unit, "fish"):
        result.warn(
            "unit-not-stated",
            f"The run '{assessment.name}' does not say whether its n is in fish or thousands, so "
            "numbers and biomasses here have no unit. Record it again with the unit of n.",
        )


def warn_of_f_basis(assessment: Assessment, given: AdviceParameters, result: Result) -> None:
    """Warns where the assessment's own yearly F cannot be set beside the F's given here."""
    run, own = assessment.run, assessment.population.yearly_f
    if run and own and not given.f_bar_ages and not assessment.has_own_basis:
        theirs = run.units.get(own.quantity, (None, None))[1] or "basis not stated"
        result.warn(
            "f-basis",
            f"The assessment's yearly F ({theirs}) cannot be compared with the F's here "
            f"({assessment.basis}). Set f_bar_ages to choose their basis.",
        )


def assessment_or_substitute(
    inputs: Inputs, given: AdviceParameters, oldest: int, result: Result
) -> Assessment:
    """The F by year and age of an assessment, or of a tagging F or selectivity in its place.

    The plus group of those two is spread over the ages up to `oldest`.
    """
    bound = [role for role in SOURCES_OF_F if role in inputs]
    if len(bound) > 1:
        raise InputError(f"Bind only one of {listed(bound)}.")
    if not bound:
        choices = {"assessment": "run:RUN", "tagging_f": "DATASET", "selectivity": "DATASET"}
        remedies = [{"inputs": {role: name}} for role, name in choices.items()]
        raise InputError("Name the source of F.", remedies=remedies)
    if "assessment" in inputs:
        return assessment_of(inputs, given, result)
    source = inputs[bound[0]]
    rows = source.rows
    if "selectivity" in inputs:
        total = kept = rows["selectivity"].to_numpy()
        ends = (rows.assign(year=rows[end]) for end in ("first_year", "last_year"))
        rows = pd.concat(ends)
    else:
        kept, total = _kept_and_total(source, result)
    years, ages = (np.arange(int(rows[k].min()), int(rows[k].max()) + 1) for k in ("year", "age"))
    is_marked = bool(rows.loc[rows["age"] == ages[-1], "is_plus"].any())
    span = Span(years, ages, _has_plus(is_marked or None, ages[-1], inputs, given))
    span = _spread_plus_group(span, oldest, source, result)
    places = covering_rows(source, span)
    f, f_kept = (np.append(values, np.nan)[places] for values in (total, kept))
    population = Population(
        years=tuple(span.years),
        ages=tuple(span.ages),
        has_plus=span.has_plus,
        n=np.full(span.shape, np.nan),
        removals=(Removal(None, "landed", f_kept), Removal(None, "discarded", f - f_kept)),
    )
    return _assessed(source, population, inputs, given, result)


def _kept_and_total(source: Input, result: Result) -> tuple[np.ndarray, np.ndarray]:
    rates = tagging_f(source, None, Result())
    if (is_unknown := np.isnan(rates.after_release)).any():
        are_released = source.run or source.attributes.get("release_mortality")
        (result.warn if are_released or not is_unknown.all() else result.note)(
            "no-release-deaths",
            f"The tagging F '{source.name}' gives no deaths after release in {is_unknown.sum()} of "
            f"its {len(is_unknown)} cells, so F there is that of the kept catch alone.",
        )
    return rates.kept, rates.kept + np.nan_to_num(rates.after_release)


def _spread_plus_group(span: Span, oldest: int, source: Input, result: Result) -> Span:
    """The span with its plus group spread over the ages up to `oldest`.

    Tags pool ages early, while fish go on growing and maturing.
    """
    pooled = span.ages[-1]
    if oldest <= pooled or not source.rows.loc[source.rows["age"] == pooled, "is_plus"].any():
        return span
    (result.warn if "f" in source.rows or source.run else result.note)(
        "pooled-f",
        f"'{source.name}' has one value for ages {pooled} and older, which ages {pooled}–{oldest} "
        "all take here. If the older fish are fished less, their survival is too low.",
    )
    return replace(span, ages=np.arange(span.ages[0], oldest + 1))
