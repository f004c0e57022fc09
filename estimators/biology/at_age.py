"""A curve's values at whole ages, as a table that an assessment can take."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.common.parameters import Age, described
from estimators.common.samples.fish import require_plus_age
from estimators.contract import Parameters, PastRun
from estimators.errors import InputError
from estimators.result import Result, listed


class WithAges(Parameters):
    first_age: Age | None = described("carries the table by age down to this age, past the data")
    last_age: Age | None = described("carries the table by age up to this age, past the data")
    plus_age: Age | None = described(
        "ends the table by age with the mean of the fish of this age and older"
    )


class AgeTable(NamedTuple):
    """The rows of a table by age.

    ages: every age whose value is needed, including those within the plus group.
    shares: the part that each of `ages` (across) has in each row (down).
    """

    ages: np.ndarray
    shares: np.ndarray
    has_plus: bool

    def add(self, result: Result, quantity: str, values: np.ndarray, sex: str | None) -> None:
        """Add a quantity from its value at each of `ages`."""
        rows = self.ages[: len(self.shares)]
        is_plus = (rows == rows[-1]) & self.has_plus
        result.add(quantity, self.shares @ values, age=rows, is_plus=is_plus, sex=sex)


def age_table(
    aged: pd.DataFrame, fitted: pd.DataFrame, given: WithAges, result: Result
) -> AgeTable:
    """The table's ages: those of the `fitted` fish, and any more that were asked for.

    The `aged` fish give the mix of ages in a plus group.
    """
    youngest, oldest = int(fitted["age"].min()), int(fitted["age"].max())
    counts = aged.groupby(aged["age"].astype(int))["count"].sum()
    first = youngest if given.first_age is None else min(youngest, given.first_age)
    last = max(oldest, given.last_age or 0) if given.plus_age is None else given.plus_age
    if last < first:
        raise InputError(f"plus_age is {last}, but the youngest fish is of age {first}.")
    if given.plus_age is not None and given.last_age is not None:
        raise InputError("plus_age and last_age both end the table by age. Give only one.")
    if beyond := [age for age in range(first, last + 1) if not youngest <= age <= oldest]:
        result.note(
            "extrapolated",
            f"The fitted fish are of ages {youngest}–{oldest}, so the curve alone gives the "
            f"values at {listed(beyond)}.",
        )
    if given.plus_age is not None and aged["plus_age"].notna().any():
        require_plus_age(aged, given.plus_age)
        result.warn(
            "plus-group",
            f"The samples do not tell ages from {aged['plus_age'].min():g} apart, so those fish "
            f"count as of that age in the row {last}+. Its value is too low if many are older.",
        )
    older = counts[counts.index >= last] if given.plus_age is not None else counts.iloc[:0]
    ages = np.arange(first, max([last, *older.index]) + 1)
    shares = np.eye(last - first + 1, len(ages))
    if len(older):
        shares[-1] = older.reindex(ages, fill_value=0) / older.sum()
    return AgeTable(ages, shares, given.plus_age is not None)


def served_rows(run: PastRun, quantity: str) -> pd.DataFrame:
    """A run's table by age for all its fish together, which holds for every year.

    A plus group is not marked as one. A mark would lend its mean to each older age of a model
    that holds those ages apart, whereas a missing age is refused.
    """
    rows = run.estimates
    rows = rows[(rows["quantity"] == quantity) & rows["age"].notna() & rows["sex"].isna()]
    rows = rows.sort_values("age", ignore_index=True)
    return pd.DataFrame(
        {
            "year": pd.Series(pd.NA, rows.index, "Int64"),
            "age": rows["age"].astype("int64"),
            "is_plus": False,
            quantity: rows["value"],
        }
    )
