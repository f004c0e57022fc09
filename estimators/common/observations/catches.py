"""Catch at age as observations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.common.fitting import MaybeTraced
from estimators.common.observations.observed import Observed
from estimators.common.population.year_age import Span, amount_cv_matrix, catch_numbers
from estimators.contract import Input
from estimators.result import Result, listed


@dataclass(frozen=True, kw_only=True)
class CatchCells(Observed):
    """The cells of a catch that are fitted. `is_used` marks them by year and age."""

    is_used: np.ndarray

    def predict(self, f: MaybeTraced, mean_n: MaybeTraced) -> MaybeTraced:
        """Baranov's equation, from this catch's F and the year's mean numbers."""
        return (f * mean_n)[self.is_used]


def catch_cells(
    name: str, numbers: np.ndarray, cv: np.ndarray, span: Span, result: Result
) -> CatchCells:
    """The cells of a matrix of catch that can be fitted. The others are counted in the result."""
    what, is_used = f"cells of the catch '{name}'", numbers > 0
    result.drop(what, "they are zero", span.names(numbers == 0))
    result.drop(what, "they are missing", span.names(np.isnan(numbers)))
    place, values = span.cells(is_used), numbers[is_used]
    series = f"catch:{name}"
    return CatchCells(series=series, place=place, values=values, cv=cv[is_used], is_used=is_used)


def report_unstated_zeros(
    catch: Input, catches: Sequence[Input], is_zero: np.ndarray, span: Span, result: Result
) -> None:
    """Say in which years a model takes one of its catches as zero, though the data do not.

    Before its first year a fleet had not begun, and after a last year of zeros it has stopped.
    Any other year is missing.
    """
    table = catch.rows.pivot(index="year", columns="age", values="number").dropna(how="all")
    is_stated = (table.eq(0) | table.isna()).all(axis=1) & _is_whole(table, catch)
    is_over = (span.years > table.index[-1]) & is_stated.iloc[-1]
    is_idle = np.isin(span.years, table.index[is_stated]) | is_over
    is_early = span.years < table.index[0]
    if len(idle := span.years[is_zero & is_idle]):
        result.note(
            "no-fishing", f"'{catch.name}' has no catch, so its F is zero, in {listed(idle)}."
        )
    if len(early := span.years[is_zero & is_early]):
        result.note(
            "no-fishing",
            f"'{catch.name}' has nothing for {listed(early)}, and was taken not to have begun. If "
            "it fished then, set first_year.",
        )
    if len(missing := span.years[is_zero & ~is_idle & ~is_early]):
        last = int(missing[0]) - 1
        begun = max(span.years[0], *(each.rows["year"].min() for each in catches))
        can_end = missing[-1] == span.years[-1] and last >= max(begun, span.years[0] + 2)
        result.warn(
            "missing-catch",
            f"The catch '{catch.name}' is missing for {listed(missing)}, and was taken as zero "
            "there. If that fleet fished, F is too low. Import its catch, with zeros if it caught "
            "nothing. Or leave those years out, and unset last_year once their catch is in.",
            [{"parameters": {"last_year": last}}] if can_end else [],
        )


def _is_whole(table: pd.DataFrame, catch: Input) -> pd.Series:
    """Whether each year has every age of the catch, up to its own plus group if it has one."""
    tops = catch.rows[catch.rows["is_plus"]].groupby("year")["age"].min().reindex(table.index)
    is_pooled = table.columns.to_numpy() > tops.to_numpy(float)[:, None]
    return (table.notna() | is_pooled).all(axis=1)


def total_catch(
    catches: Sequence[Input], span: Span, result: Result
) -> tuple[np.ndarray, np.ndarray]:
    """The sum by year and age, and its CV. A gap within one catch leaves the sum unknown.

    Outside its own years and ages a catch counts as zero, where another has a value.
    """
    parts, variances, is_given = [], [], np.zeros(span.shape, bool)
    for catch in catches:
        numbers, rows = catch_numbers(catch, span, result), catch.rows
        is_young = rows["year"].isin(span.years) & (rows["age"] < span.ages[0])
        young = sorted(set(rows["age"][is_young]))
        result.drop(f"ages of the catch '{catch.name}'", "they are below first_age", young)
        in_years = (span.years >= rows["year"].min()) & (span.years <= rows["year"].max())
        in_ages = (span.ages >= rows["age"].min()) & (span.ages <= rows["age"].max())
        is_within = in_years[:, None] & in_ages
        is_given |= is_within
        own = np.where(is_within, numbers, 0)
        parts.append((own, in_years))
        if len(catches) > 1 and not in_ages.all():
            result.note(
                "no-fishing",
                f"'{catch.name}' has no age {listed(span.ages[~in_ages])}, and was taken to catch "
                "no such fish.",
            )
        variances.append(np.where(own == 0, 0, own * amount_cv_matrix(catch, "number", span)) ** 2)
    for catch, (_, in_years) in zip(catches, parts, strict=True):
        report_unstated_zeros(catch, catches, ~in_years & is_given.any(axis=1), span, result)
    total = np.where(is_given, np.sum([numbers for numbers, _ in parts], axis=0), np.nan)
    return total, np.sqrt(np.sum(variances, axis=0)) / np.where(total > 0, total, np.nan)


def catch_shares(catches: Sequence[Input], caught: Span, span: Span) -> np.ndarray:
    """Each catch's share of their sum, by year and age of `span`, which may outlast `caught`.

    Where the sum is zero or unknown, an age takes the shares of the nearest year that has them.
    """
    total, _ = total_catch(catches, caught, Result())
    parts = np.nan_to_num([catch_numbers(catch, caught, Result()) for catch in catches])
    shares = np.full((len(catches), *span.shape), 1 / len(catches))
    for age in np.flatnonzero((total > 0).any(axis=0)):
        known = np.flatnonzero(total[:, age] > 0)
        nearest = known[np.abs(span.years[:, None] - caught.years[known]).argmin(axis=1)]
        shares[:, :, age] = parts[:, nearest, age] / total[nearest, age]
    return shares
