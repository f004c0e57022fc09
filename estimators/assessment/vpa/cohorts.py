"""Works cohorts backwards from the cells whose F is set by a rule."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators.common.population.year_age import Span
from estimators.errors import InputError
from estimators.result import Result, listed


def numbers_from_f(catch: Any, f: Any, m: Any, equation: str) -> Any:
    """N at the start of a year, from its catch and F."""
    if equation == "pope":
        return catch * np.exp(m / 2) / -np.expm1(-f)
    return catch * (f + m) / (f * -np.expm1(-f - m))


def f_from_survivors(catch: Any, survivors: Any, m: Any, equation: str) -> Any:
    """F from a year's catch and the fish that are left at its end.

    Equations 1 and 2. The catch equation is solved by Newton's method from their answer.
    """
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
    is_invented: np.ndarray
    m: np.ndarray
    equation: str
    reference: int
    ratio_age: int
    oldest_ratio_age: int
    oldest: int
    fixed_f: Mapping[int, float]
    ratios: Mapping[int, float]
    oldest_ratio: np.ndarray
    oldest_f: np.ndarray

    @property
    def free_ages(self) -> list[int]:
        """The ages whose last F has no rule, and is found by the penalty."""
        ruled = {*self.fixed_f, *self.ratios}
        return [age for age in range(self.reference + 1, self.oldest) if age not in ruled]

    def last_year_f(self, free_f: np.ndarray) -> np.ndarray:
        """The last year's F at every age. One age's rule may call on another's."""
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
                return self._oldest_f(-2, lambda: before(self.oldest_ratio_age, callers))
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
                return self._oldest_f(-1, lambda: last(self.oldest_ratio_age, callers))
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
                f"zero, so it is zero and gives no N. Set {remedy}, or other years. "
                "If that year had no fishing, only a first_year after it gives sound numbers."
            )
        return f

    def run_back(
        self, free_f: np.ndarray, years: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Work back from the last year to N and F, for all years or only the last few."""
        count, oldest = years or len(self.span.years), self.oldest
        catch, m = self.catch[-count:], self.m[-count:]
        n, f = np.empty((2, *catch.shape))
        f[-1] = self.last_year_f(free_f)
        n[-1] = numbers_from_f(catch[-1], f[-1], m[-1], self.equation)
        for year in range(-2, -count - 1, -1):
            young, old = np.s_[year, :oldest], np.s_[year, oldest:]
            survivors = n[year + 1, 1 : oldest + 1]
            f[young] = f_from_survivors(catch[young], survivors, m[young], self.equation)
            n[young] = survivors * np.exp(f[young] + m[young])
            f[old] = self._positive(
                self._oldest_f(year, f[year, self.oldest_ratio_age].item), year, oldest
            )
            n[old] = numbers_from_f(catch[old], f[old], m[old], self.equation)
        return n, f

    def affected_cells(self) -> np.ndarray:
        """The cells that rest on an invented fish: in its cohort, or through a ratio to its F."""
        cells, oldest = self.is_invented.copy(), self.oldest
        for age in reversed(range(self.reference)):
            if age not in {*self.fixed_f, *self.ratios}:
                cells[-1, age] |= cells[-1, age + 1] | cells[-1, min(self.reference + 1, oldest)]
        for year in reversed(range(len(cells) - 1)):
            cells[year, :oldest] = cells[year + 1, 1 : oldest + 1]
            if np.isnan(self.oldest_f[year]):
                cells[year, oldest:] |= cells[year, self.oldest_ratio_age]
        return cells

    def changes_in_pattern(self, f: np.ndarray) -> np.ndarray:
        """The terms of the penalty before squaring, NaN where an F of zero leaves one undefined."""
        selected = f[:, self.reference : self.oldest + 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            pattern = selected / np.where(selected[:, :1] > 0, selected[:, :1], np.nan)
            return pattern[1:] / np.where(pattern[:-1] > 0, pattern[:-1], np.nan) - 1


def warn_of_zero_starts(cohorts: Cohorts, result: Result) -> None:
    """Warn where a catch of zero starts a cohort, and say which estimates rest on it."""
    if not cohorts.is_invented.any():
        return
    span, affected = cohorts.span, cohorts.affected_cells()
    born = span.years[:, None] - span.ages
    started = np.unique(born[cohorts.is_invented & ~span.is_plus])
    following = np.setdiff1d(born[affected & ~span.is_plus], started)
    parts = []
    if len(started):
        parts.append(f"the cohorts born in {_year_ranges(started)}")
    if len(following):
        parts.append(
            f"those born in {_year_ranges(following)}, whose starting F is a ratio to theirs"
        )
    if affected[:, span.is_plus].any():
        parts.append("the plus group")
    is_closed = ((cohorts.catch == 0) | cohorts.is_invented).all(axis=1)
    remedy = (
        f"Nothing was caught in {_year_ranges(span.years[is_closed])}, so no oldest_f can tell N "
        "there. Start after it with first_year, or use scca."
        if is_closed.any()
        else "Pool the sparse ages with plus_age, or use scca."
    )
    result.warn(
        "zero-catch",
        "A catch of zero starts a cohort, and became one fish: "
        f"{listed(span.names(cohorts.is_invented))}. That spoils {'; and '.join(parts)}. "
        f"So totals are in doubt in {_year_ranges(span.years[affected.any(axis=1)])}. {remedy}",
    )


def _year_ranges(years: np.ndarray) -> str:
    """Years as ranges, as in '1996–2000, 2003'."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return listed(f"{run[0]}–{run[-1]}" if len(run) > 1 else run[0] for run in runs)
