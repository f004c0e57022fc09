"""What every assessment model reports by year: numbers, recruitment, mean F and spawning stock."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimators.common.fitting import MaybeTraced
from estimators.common.parameters import Age, described
from estimators.common.population.year_age import Span, rate_matrix
from estimators.contract import Input, Inputs, Parameters
from estimators.declarations import fish_count, optional_role, total_weight, yearly_rate
from estimators.errors import InputError
from estimators.result import Result
from estimators.units import attribute_of, mean_of_ages

WEIGHTS = optional_role("weights", "stock weights, for ssb", "weight-at-age")
MATURITY = optional_role("maturity", "maturity, for ssb", "maturity")

N = fish_count("n", "Numbers", "numbers on 1 January")
N_TOTAL = fish_count("n_total", "Total numbers", "numbers on 1 January, all ages")
RECRUITMENT = fish_count("recruitment", "Recruitment", "numbers at the youngest age")
F_BAR = yearly_rate(
    "f_bar",
    "Mean F",
    "mean F over f_bar_ages; those of more_f_bar_ages have their ages in series",
    basis_from=mean_of_ages("f_bar_ages"),
)
"""The basis is that of the rows with no series. A row with a series names its own ages."""

STOCK_QUANTITIES = (
    N,
    yearly_rate("f", "F", "fishing mortality; a fleet's part has its name in series"),
    N_TOTAL,
    RECRUITMENT,
    F_BAR,
    total_weight(
        "ssb", "SSB", "spawning stock biomass, at spawning time", attribute_of(WEIGHTS.name, "unit")
    ),
)
STOCK_HEADLINE = ("f_bar", "n_total", "ssb", "recruitment")


class WithMeanF(Parameters):
    """The parameters that give the ages of the mean F."""

    f_bar_ages: tuple[Age, Age] | None = described(
        "first and last age of f_bar; by default all true ages"
    )
    more_f_bar_ages: list[tuple[Age, Age]] | None = described(
        "further ranges of ages to give f_bar for, as in [[4,5]]"
    )


MeanFAges = Mapping[str | None, slice]
"""The columns of each f_bar, by its series. That of f_bar_ages has none."""


def mean_f_ages(given: WithMeanF, span: Span, result: Result) -> MeanFAges:

    main = given.f_bar_ages or (int(span.true_ages[0]), int(span.true_ages[-1]))
    result.resolve(f_bar_ages=main)
    ages: dict[str | None, slice] = {None: span.columns_of(main, "f_bar_ages")}
    for first, last in given.more_f_bar_ages or ():
        ages[f"{first}-{last}"] = span.columns_of((first, last), "more_f_bar_ages")
    return ages


def mean_f(f: MaybeTraced, ages: slice) -> MaybeTraced:
    return f[:, ages].sum(axis=1) / (ages.stop - ages.start)


@dataclass(frozen=True)
class Summaries:
    """Works out mean F, SSB and the yearly totals from matrices of N and F, plain or traced."""

    f_bar_ages: slice
    weight: np.ndarray | None
    maturity: np.ndarray | None
    f_before_spawning: np.ndarray | float = 0.0
    m_before_spawning: np.ndarray | float = 0.0
    more_f_bar_ages: MeanFAges = field(default_factory=dict)

    def f_bar(self, f: MaybeTraced) -> MaybeTraced:
        return mean_f(f, self.f_bar_ages)

    def add_to(
        self,
        result: Result,
        years: np.ndarray,
        n: MaybeTraced,
        f: MaybeTraced,
        m: np.ndarray,
        interval: Callable[[MaybeTraced], Mapping[str, Any]] = lambda value: {"value": value},
    ) -> None:
        """Add every yearly summary. `interval` gives a traced one's value, se and limits."""
        by_year = {"n_total": n.sum(axis=1), "recruitment": n[:, 0], "f_bar": self.f_bar(f)}
        if self.maturity is not None:
            survival = np.exp(-(f * self.f_before_spawning + m * self.m_before_spawning))
            by_year["ssb"] = (n * survival * self.weight * self.maturity).sum(axis=1)
        for name, values in by_year.items():
            result.add(name, **interval(values), year=years)
        for series, ages in self.more_f_bar_ages.items():
            result.add("f_bar", **interval(mean_f(f, ages)), series=series, year=years)


def summaries_of(inputs: Inputs, given: WithMeanF, span: Span, result: Result) -> Summaries:
    """Read the weights, maturity and ages of mean F that the yearly summaries need."""
    more = dict(mean_f_ages(given, span, result))
    ages = more.pop(None)
    weights, maturity = inputs.get("weights"), inputs.get("maturity")
    if weights is None:
        if maturity:
            raise InputError("ssb needs weights as well as maturity. Bind the role weights too.")
        return Summaries(ages, None, None, more_f_bar_ages=more)
    weight = span.require(
        rate_matrix(weights, "weight", span, result), f"Weight in '{weights.name}'"
    )
    if maturity is None:
        result.note("dropped", "There is no ssb, as the role maturity is not bound.")
        return Summaries(ages, weight, None, more_f_bar_ages=more)
    shares = spawning_shares(maturity, "proportion", span, result)
    return Summaries(ages, weight, shares[0], shares[1], shares[2], more)


def spawning_shares(maturity: Input, first: str, span: Span, result: Result) -> list[np.ndarray]:
    """The matrices of a dataset's `first` column, and of the shares of F and M before spawning."""
    shares = []
    for column in (first, "f_before_spawning", "m_before_spawning"):
        matrix = rate_matrix(maturity, column, span, result)
        is_unset = column != first and maturity.rows[column].isna().all()
        matrix = np.zeros(span.shape) if is_unset else matrix
        shares.append(span.require(matrix, f"{column} in '{maturity.name}'"))
    return shares
