"""Untuned, semi-separable virtual population analysis.

Cadigan (2009), Semi-separable untuned VPA for red drum, for any number of ages.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.optimize import least_squares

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
from estimators.contract import Estimator, Inputs, Quantity, Role
from estimators.errors import InputError
from estimators.registry import VERSIONS
from estimators.result import Result, listed

CONVERGED_BELOW = 0.05
SMALLEST_SHARE = 1e-6
STARTING_SHARES = (1.0, 0.5, 0.1, 0.01)


class Vpa(WithMeanF, WithMortality, WithYearsAndAges):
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
    separable_years: Annotated[int, Field(ge=2)] = described(
        "last years that the penalty covers", 5
    )
    equation: Literal["pope", "baranov"] = described(
        "Pope's approximation, or the catch equation", "pope"
    )


def numbers_from_f(catch: Any, f: Any, m: Any, equation: str) -> Any:
    if equation == "pope":
        return catch * np.exp(m / 2) / -np.expm1(-f)
    return catch * (f + m) / (f * -np.expm1(-f - m))


def f_from_survivors(catch: Any, survivors: Any, m: Any, equation: str) -> Any:
    """Equations 1 and 2. The catch equation is solved by Newton's method from their answer."""
    f = np.log1p(catch * np.exp(-m / 2) / survivors)
    for _ in range(50 if equation == "baranov" else 0):
        z = np.maximum(f + m, 1e-300)
        growth = np.expm1(z) / z
        step = (f * growth - catch / survivors) / (growth + f * (np.exp(z) - growth) / z)
        f = f - step
        if np.all(np.abs(step) <= 1e-14 * f):
            break
    return f


@dataclass(frozen=True)
class Cohorts:
    """The catch, and the rules that start each cohort. Ages are places along the matrices."""

    span: Span
    catch: np.ndarray
    m: np.ndarray
    equation: str
    reference: int
    ratio_age: int
    oldest: int
    fixed_f: Mapping[int, float]
    ratios: Mapping[int, float]
    oldest_ratio: np.ndarray
    oldest_f: np.ndarray

    @property
    def free_ages(self) -> list[int]:
        ruled = {*self.fixed_f, *self.ratios}
        return [age for age in range(self.reference + 1, self.oldest) if age not in ruled]

    def last_year_f(self, free_f: np.ndarray) -> np.ndarray:
        """Each age's rule may call on another's, so they are worked out as they are needed."""
        found = {**self.fixed_f, **dict(zip(self.free_ages, free_f, strict=True))}

        def last(age: int, callers: tuple[int, ...] = ()) -> float:
            if age in callers:
                raise InputError(
                    f"The last year's F at age {self.span.ages[age]} depends on itself. "
                    "Choose a ratio_age of reference_age or above, or give terminal_f by age."
                )
            if age not in found:
                found[age] = self._positive(by_rule(age, (*callers, age)), -1, age)
            return found[age]

        def before(age: int, callers: tuple[int, ...]) -> float:
            if age == self.oldest:
                return self._oldest_f(-2, lambda: before(self.ratio_age, callers))
            f = last(age + 1, callers)
            survivors = numbers_from_f(
                self.catch[-1, age + 1], f, self.m[-1, age + 1], self.equation
            )
            return f_from_survivors(self.catch[-2, age], survivors, self.m[-2, age], self.equation)

        def by_rule(age: int, callers: tuple[int, ...]) -> float:
            if age in self.ratios:
                return self.ratios[age] * last(self.ratio_age, callers)
            if age > self.oldest:
                return last(self.oldest, callers)
            if age == self.oldest:
                return self._oldest_f(-1, lambda: last(self.ratio_age, callers))
            at_reference = before(self.reference, callers)
            return (
                found[self.reference] * before(age, callers) / at_reference if at_reference else 0.0
            )

        return np.array([last(age) for age in reversed(range(len(self.span.ages)))])[::-1]

    def _oldest_f(self, year: int, at_ratio_age: Callable[[], float]) -> float:
        given = self.oldest_f[year]
        return self.oldest_ratio[year] * at_ratio_age() if np.isnan(given) else given

    def _positive(self, f: float, year: int, age: int) -> float:
        if not f > 0:
            remedy = (
                "oldest_f for that year" if age >= self.oldest else "terminal_f as a table by age"
            )
            raise InputError(
                f"F in {self.span.years[year]} at age {self.span.ages[age]} follows "
                "from a catch of "
                f"zero, so it is zero and gives no N. Set {remedy}, or other years."
            )
        return f

    def run_back(
        self, free_f: np.ndarray, years: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """N and F, for all years or only the last few."""
        count, oldest = years or len(self.span.years), self.oldest
        catch, m = self.catch[-count:], self.m[-count:]
        n, f = np.empty((2, *catch.shape))
        f[-1] = self.last_year_f(free_f)
        n[-1] = numbers_from_f(catch[-1], f[-1], m[-1], self.equation)
        for year in range(-2, -count - 1, -1):
            young, old, survivors = (
                np.s_[year, :oldest],
                np.s_[year, oldest:],
                n[year + 1, 1 : oldest + 1],
            )
            f[young] = f_from_survivors(catch[young], survivors, m[young], self.equation)
            n[young] = survivors * np.exp(f[young] + m[young])
            f[old] = self._positive(
                self._oldest_f(year, f[year, self.ratio_age].item), year, oldest
            )
            n[old] = numbers_from_f(catch[old], f[old], m[old], self.equation)
        return n, f

    def changes_in_pattern(self, f: np.ndarray) -> np.ndarray:
        """The terms of the penalty before squaring, NaN where an F of zero leaves one undefined."""
        selected = f[:, self.reference : self.oldest + 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            pattern = selected / np.where(selected[:, :1] > 0, selected[:, :1], np.nan)
            return pattern[1:] / np.where(pattern[:-1] > 0, pattern[:-1], np.nan) - 1


def _most_separable(cohorts: Cohorts, years: int, max_ratio: float, result: Result) -> np.ndarray:
    """The free ages' last F's. They are searched as logs of their share of the bound."""
    ages = cohorts.span.ages[cohorts.free_ages]
    if not len(ages):
        return np.empty(0)
    largest = max_ratio * cohorts.fixed_f[cohorts.reference]

    def terms(logs: np.ndarray) -> np.ndarray:
        _, f = cohorts.run_back(largest * np.exp(logs), years)
        return np.nan_to_num(cohorts.changes_in_pattern(f)).ravel()

    def search(start: np.ndarray, method: str, tolerance: float) -> Any:
        bounds, goals = (
            (np.log(SMALLEST_SHARE), 0),
            dict.fromkeys(("xtol", "ftol", "gtol"), tolerance),
        )
        return least_squares(terms, start, bounds=bounds, method=method, max_nfev=300, **goals)

    rough = [
        search(np.full(len(ages), np.log(0.99 * share)), "trf", 1e-9) for share in STARTING_SHARES
    ]
    start = min(rough, key=lambda found: found.cost)
    best = search(start.x, "dogbox", 1e-14)  # unlike trf, it can end on a bound exactly
    if not (start.success or best.success):
        result.warn(
            "not-converged", f"The search for the last F at ages {listed(ages)} did not settle."
        )
    if np.linalg.matrix_rank(best.jac, tol=1e-7) < len(ages):
        result.warn(
            "not-identifiable", f"The penalty does not settle the last F at ages {listed(ages)}."
        )
    if (is_high := best.x > -1e-6).any():
        result.warn(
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
    fixed_f = {span.place_of(age, "terminal_f"): f for age, f in table.items()}
    candidates = [age for age in range(oldest + 1) if age in fixed_f or not table]
    if given.reference_age is not None:
        reference = span.place_of(given.reference_age, "reference_age", is_true=True)
    else:
        reference = max(candidates, key=lambda age: catch[-1, age], default=0)
    if reference not in candidates:
        raise InputError(f"terminal_f has no F for the reference age, {span.ages[reference]}.")
    ratio_age = (
        oldest - 1 if given.ratio_age is None else span.place_of(given.ratio_age, "ratio_age")
    )
    if ratio_age >= oldest:
        raise InputError(f"ratio_age must be below the oldest true age, {span.ages[oldest]}.")
    result.resolve(reference_age=int(span.ages[reference]), ratio_age=int(span.ages[ratio_age]))
    fixed_f = fixed_f if isinstance(given.terminal_f, dict) else {reference: given.terminal_f}
    ratios = {
        span.place_of(age, "terminal_ratios"): r for age, r in by_age(given.terminal_ratios).items()
    }
    if both := sorted(ratios.keys() & fixed_f.keys()):
        raise InputError(
            f"Age {listed(span.ages[both])} has both a terminal_f and a terminal_ratios entry."
        )

    oldest_ratio, oldest_f = _oldest_rules(
        given, span, result, is_last_ruled=oldest in {*fixed_f, *ratios}
    )
    catch = _with_cohorts_started(catch, span, result)
    m = natural_mortality(inputs, given.m, span, result)
    return Cohorts(
        span=span,
        catch=catch,
        m=m,
        equation=given.equation,
        reference=reference,
        ratio_age=ratio_age,
        oldest=oldest,
        fixed_f=fixed_f,
        ratios=ratios,
        oldest_ratio=oldest_ratio,
        oldest_f=oldest_f,
    )


def _oldest_rules(
    given: Vpa, span: Span, result: Result, is_last_ruled: bool
) -> tuple[np.ndarray, np.ndarray]:
    """oldest_ratio and oldest_f by year. The last year needs neither if it has another rule."""
    oldest_ratio, oldest_f = (
        by_year(given.oldest_ratio, span.years),
        by_year(given.oldest_f, span.years),
    )
    is_unruled = np.isnan(oldest_ratio) & np.isnan(oldest_f)
    is_unruled[-1] &= not is_last_ruled
    if is_unruled.any():
        raise InputError(f"oldest_ratio has no value for {listed(span.years[is_unruled])}.")
    if isinstance(given.oldest_f, dict) and len(gaps := span.years[:-1][np.isnan(oldest_f[:-1])]):
        result.warn("oldest-ratio", f"oldest_f leaves these years to oldest_ratio: {listed(gaps)}.")
    return oldest_ratio, oldest_f


def _with_cohorts_started(catch: np.ndarray, span: Span, result: Result) -> np.ndarray:
    """The catch, with one fish for each zero that a cohort is worked back from."""
    oldest = len(span.true_ages) - 1
    starts_cohort = np.zeros(span.shape, bool)
    starts_cohort[-1] = starts_cohort[:, oldest:] = True
    if (is_zero := starts_cohort & (catch == 0)).any():
        result.warn(
            "zero-catch",
            f"A catch of zero starts a cohort, and became one fish: {listed(span.names(is_zero))}.",
        )
    return np.where(is_zero, 1.0, catch)


def estimate(inputs: Inputs, given: Vpa) -> Result:
    result = Result()
    span = span_of([inputs["catch"]], given, result)
    cohorts = _cohorts(inputs, given, span, result)
    summaries = summaries_of(inputs, given, span, result)
    years = min(given.separable_years, len(span.years))
    n, f = cohorts.run_back(_most_separable(cohorts, years, given.max_ratio, result))
    result.add("n", n, **span.cells())
    result.add("f", f, **span.cells())
    for name, values in summaries.by_year(n, f, cohorts.m).items():
        result.add(name, values, year=span.years)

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
            f"{np.abs(change).min():.1%} in every year, so the stock's size rests on that guess.",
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
    quantities=(
        *STOCK_QUANTITIES,
        Quantity("penalty", "", "departure from separability in the last years"),
        Quantity("convergence", "", "relative change in n_total when terminal_f doubles"),
    ),
    estimate=estimate,
    can_peel=True,
    headline=STOCK_HEADLINE,
)
