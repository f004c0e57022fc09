"""Untuned, semi-separable virtual population analysis.

Cadigan (2009), Semi-separable untuned VPA for red drum, for any number of ages.
"""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.optimize import least_squares

from estimators.assessment import figures
from estimators.assessment.declaring import declared_population
from estimators.assessment.vpa.cohorts import Cohorts, warn_of_zero_starts
from estimators.common.parameters import (
    NATURAL_MORTALITY,
    Age,
    ByAge,
    ByYear,
    Positive,
    WithMortality,
    WithYearsAndAges,
    by_age,
    by_year,
    described,
    warn_if_set,
)
from estimators.common.population.mortality import natural_mortality
from estimators.common.population.summaries import (
    MATURITY,
    STOCK_HEADLINE,
    STOCK_QUANTITIES,
    WEIGHTS,
    WithMeanF,
    summaries_of,
)
from estimators.common.population.year_age import Span, catch_numbers, span_of
from estimators.contract import Estimator, Inputs, Role
from estimators.declarations import pure_number
from estimators.errors import InputError
from estimators.registry import VERSIONS
from estimators.result import Result, listed

CONVERGED_BELOW = 0.05
SMALLEST_SHARE = 1e-6
FAR_PAST_BOUND = 1.5
"""Noise alone lifts a fully selected age's F above max_ratio, but seldom to this many times it."""

STARTING_SHARES = (1.0, 0.5, 0.1, 0.01)


class Vpa(WithMeanF, WithMortality, WithYearsAndAges):
    """The parameters of vpa."""

    terminal_f: Positive | ByAge = described(
        "F at reference_age in the last year, or a table by age", ...
    )
    reference_age: Age | None = described(
        "by default the true age with the largest catch in the last year"
    )
    terminal_ratios: ByAge | None = described(
        "last year's F at these ages, as ratios to F at ratio_age"
    )
    max_ratio: Positive = described("a free age's last F is at most this × terminal_f", 1.0)
    oldest_ratio: ByYear = described("F at the oldest true age, as a ratio to F at ratio_age", 1.0)
    oldest_f: ByYear | None = described("F at the oldest true age outright, in the years given")
    ratio_age: Age | None = described("by default the age before the oldest true age")
    oldest_ratio_age: Age | None = described("takes the place of ratio_age in oldest_ratio alone")
    separable_years: Annotated[int, Field(ge=2)] = described(
        "last years that the penalty covers", 5
    )
    equation: Literal["pope", "baranov"] = described(
        "Pope's approximation, or the catch equation", "pope"
    )


def _most_separable(cohorts: Cohorts, years: int, max_ratio: float, result: Result) -> np.ndarray:
    """The free ages' last F's. They are searched as logs of their share of the bound."""
    ages = cohorts.span.ages[cohorts.free_ages]
    if not len(ages):
        return np.empty(0)
    largest = max_ratio * cohorts.fixed_f[cohorts.reference]

    def terms(logs: np.ndarray) -> np.ndarray:
        _, f = cohorts.run_back(largest * np.exp(logs), years)
        return np.nan_to_num(cohorts.changes_in_pattern(f)).ravel()

    def search(start: np.ndarray, method: str, tolerance: float, most: float = 1) -> Any:
        bounds = np.log(SMALLEST_SHARE), np.log(most)
        goals = dict.fromkeys(("xtol", "ftol", "gtol"), tolerance)
        return least_squares(terms, start, bounds=bounds, method=method, max_nfev=300, **goals)

    rough = [
        search(np.full(len(ages), np.log(0.99 * share)), "trf", 1e-9) for share in STARTING_SHARES
    ]
    start = min(rough, key=lambda found: found.cost)
    best = search(start.x, "dogbox", 1e-14)  # unlike trf, it can end on a bound exactly
    if not (start.success or best.success):
        result.warn(
            "not-converged",
            f"The search for the last F at ages {listed(ages)} did not settle. "
            "Give them in terminal_f or terminal_ratios.",
        )
    if np.linalg.matrix_rank(best.jac, tol=1e-7) < len(ages):
        result.warn(
            "not-identifiable",
            f"The penalty does not settle the last F at ages {listed(ages)}. "
            "Give them in terminal_f or terminal_ratios.",
        )
    if (is_high := best.x > -1e-6).any():
        freed = search(best.x, "trf", 1e-6, most=2 * FAR_PAST_BOUND)
        (result.warn if freed.x.max() > np.log(FAR_PAST_BOUND) else result.note)(
            "at-bound",
            f"The last year's F at age {listed(ages[is_high])} is at its bound, {largest:g}, and "
            f"not at a minimum of the penalty. If age {cohorts.span.ages[cohorts.reference]} is "
            "not fully selected, change reference_age or raise max_ratio.",
        )
    if (is_low := best.x < np.log(SMALLEST_SHARE) + 0.01).any():
        result.warn(
            "at-bound",
            f"The last year's F at age {listed(ages[is_low])} has gone to zero. Try another "
            "reference_age.",
        )
    return largest * np.exp(best.x)


def _cohorts(inputs: Inputs, given: Vpa, span: Span, result: Result) -> Cohorts:
    if len(span.true_ages) < 2 or len(span.years) < 2:
        raise InputError("A VPA needs at least two years, and two ages below any plus group.")
    advice = "A VPA needs every cell: enter zeros as 0, or set first_year, last_year or plus_age."
    catch = span.require(catch_numbers(inputs["catch"], span, result), "The catch", advice)
    oldest = len(span.true_ages) - 1

    table = by_age(given.terminal_f) if isinstance(given.terminal_f, dict) else {}
    fixed_f = {span.column_of(age, "terminal_f"): f for age, f in table.items()}
    candidates = [age for age in range(oldest + 1) if age in fixed_f or not table]
    if given.reference_age is not None:
        reference = span.column_of(given.reference_age, "reference_age", is_true=True)
    else:
        reference = max(candidates, key=lambda age: catch[-1, age], default=0)
    if reference not in candidates:
        raise InputError(f"terminal_f has no F for the reference age, {span.ages[reference]}.")
    ratio_age = _younger_age("ratio_age", given.ratio_age, oldest - 1, span)
    oldest_ratio_age = _younger_age("oldest_ratio_age", given.oldest_ratio_age, ratio_age, span)
    result.resolve(reference_age=int(span.ages[reference]), ratio_age=int(span.ages[ratio_age]))
    fixed_f = fixed_f if isinstance(given.terminal_f, dict) else {reference: given.terminal_f}
    ratios = {
        span.column_of(age, "terminal_ratios"): r
        for age, r in by_age(given.terminal_ratios).items()
    }
    if both := sorted(ratios.keys() & fixed_f.keys()):
        raise InputError(
            f"Age {listed(span.ages[both])} has both a terminal_f and a terminal_ratios entry."
        )

    oldest_ratio, oldest_f = _oldest_rules(
        given, span, result, is_last_ruled=oldest in {*fixed_f, *ratios}
    )
    # Cohorts are worked back from the last year and the oldest ages, and a zero there gives no N.
    is_invented = catch == 0
    is_invented[:-1, :oldest] = False
    m = natural_mortality(inputs, given.m, span, result)
    return Cohorts(
        span=span,
        catch=np.where(is_invented, 1.0, catch),
        is_invented=is_invented,
        m=m,
        equation=given.equation,
        reference=reference,
        ratio_age=ratio_age,
        oldest_ratio_age=oldest_ratio_age,
        oldest=oldest,
        fixed_f=fixed_f,
        ratios=ratios,
        oldest_ratio=oldest_ratio,
        oldest_f=oldest_f,
    )


def _younger_age(name: str, age: int | None, default: int, span: Span) -> int:
    place = default if age is None else span.column_of(age, name)
    if place >= len(span.true_ages) - 1:
        raise InputError(f"{name} must be below the oldest true age, {span.true_ages[-1]}.")
    return place


def _oldest_rules(
    given: Vpa, span: Span, result: Result, is_last_ruled: bool
) -> tuple[np.ndarray, np.ndarray]:
    """oldest_ratio and oldest_f by year. The last year needs neither if it has another rule."""
    oldest_ratio = by_year(given.oldest_ratio, span.years)
    oldest_f = by_year(given.oldest_f, span.years)
    is_unruled = np.isnan(oldest_ratio) & np.isnan(oldest_f)
    is_unruled[-1] &= not is_last_ruled
    if is_unruled.any():
        raise InputError(f"oldest_ratio has no value for {listed(span.years[is_unruled])}.")
    if np.isnan(oldest_f).all():
        warn_if_set(given, ["oldest_f"], "it names none of the model's years", result)
    elif not np.isnan(oldest_f).any():
        warn_if_set(given, ["oldest_ratio", "oldest_ratio_age"], "oldest_f has every year", result)
    elif len(gaps := span.years[:-1][np.isnan(oldest_f[:-1])]):
        result.note("oldest-ratio", f"oldest_f leaves these years to oldest_ratio: {listed(gaps)}.")
    return oldest_ratio, oldest_f


def estimate(inputs: Inputs, given: Vpa) -> Result:
    result = Result()
    span = span_of([inputs["catch"]], given, result)
    cohorts = _cohorts(inputs, given, span, result)
    warn_of_zero_starts(cohorts, result)
    summaries = summaries_of(inputs, given, span, result)
    years = min(given.separable_years, len(span.years))
    if years < given.separable_years:
        warn_if_set(given, ["separable_years"], f"the catch has only {years} years", result)
    n, f = cohorts.run_back(_most_separable(cohorts, years, given.max_ratio, result))
    result.add("n", n, **span.cells())
    result.add("f", f, **span.cells())
    summaries.add_to(result, span.years, n, f, cohorts.m)
    is_caught = (cohorts.catch > 0) & ~cohorts.is_invented
    result.population = declared_population(
        inputs, span, n=n, m=cohorts.m, f_by_catch=[f], is_caught=is_caught, biology=summaries
    )

    terms = cohorts.changes_in_pattern(f[-years:])
    penalised = Span(
        span.years[1 - years :], span.ages[cohorts.reference : cohorts.oldest + 1], False
    )
    result.drop("terms of the penalty", "an F in them is zero", penalised.names(np.isnan(terms)))
    result.add("penalty", np.nansum(terms**2))

    doubled = replace(cohorts, fixed_f={age: 2 * value for age, value in cohorts.fixed_f.items()})
    other_n, _ = doubled.run_back(_most_separable(doubled, years, given.max_ratio, Result()))
    change = other_n.sum(axis=1) / n.sum(axis=1) - 1
    result.add("convergence", change, year=span.years)
    if np.abs(change).min() >= CONVERGED_BELOW:
        result.warn(
            "not-converged",
            "The VPA has not converged: doubling terminal_f moves n_total by at least "
            f"{np.abs(change).min():.1%} in every year, so the stock's size rests on that guess. "
            "Sweep terminal_f to see how far, or tune scca to an index.",
        )
    return result


ESTIMATOR = Estimator(
    name="vpa",
    version=VERSIONS["vpa"],
    summary="Untuned, semi-separable virtual population analysis",
    citation="Cadigan (2009)",
    roles=(
        Role("catch", "all deaths by fishing", ("catch-at-age",)),
        NATURAL_MORTALITY,
        WEIGHTS,
        MATURITY,
    ),
    parameters=Vpa,
    common_parameters=(
        "terminal_f",
        "reference_age",
        "f_bar_ages",
        "m",
        "first_year",
        "last_year",
        "plus_age",
    ),
    quantities=(
        *STOCK_QUANTITIES,
        pure_number(
            "penalty", "Separability penalty", "departure from separability in the last years"
        ),
        pure_number(
            "convergence", "Convergence", "relative change in n_total when terminal_f doubles"
        ),
    ),
    estimate=estimate,
    can_peel=True,
    headline=STOCK_HEADLINE,
    category="assessment",
    figures=figures.VPA,
)
