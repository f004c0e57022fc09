"""What every assessment model reports by year: numbers, recruitment, mean F and spawning stock."""

from dataclasses import dataclass

import numpy as np

from estimators.common.fitting import MaybeTraced
from estimators.common.parameters import Age, described
from estimators.common.population.year_age import Span, looked_up
from estimators.contract import Inputs, Parameters, Quantity, Role
from estimators.errors import InputError
from estimators.result import Result
from estimators.units import attribute_of, mean_of_ages

WEIGHTS = Role("weights", "stock weights, for ssb", ("weight-at-age",), is_optional=True)
MATURITY = Role("maturity", "maturity, for ssb", ("maturity",), is_optional=True)

N = Quantity("n", "fish", "numbers on 1 January")
N_TOTAL = Quantity("n_total", "fish", "numbers on 1 January, all ages")
STOCK_QUANTITIES = (
    N,
    Quantity("f", "per year", "fishing mortality; a fleet's part has its name in series"),
    N_TOTAL,
    Quantity("recruitment", "fish", "numbers at the youngest age"),
    Quantity("f_bar", "per year", "mean F over f_bar_ages", basis_from=mean_of_ages("f_bar_ages")),
    Quantity(
        "ssb",
        "fish × unit of weight",
        "spawning stock biomass, at spawning time",
        unit_from=attribute_of(WEIGHTS.name, "unit"),
    ),
)
STOCK_HEADLINE = ("f_bar", "n_total", "ssb", "recruitment")


class WithMeanF(Parameters):
    f_bar_ages: tuple[Age, Age] | None = described(
        "first and last age of f_bar; by default all true ages"
    )


@dataclass(frozen=True)
class Summaries:
    """Its methods take plain matrices of year by age, or traced ones."""

    f_bar_ages: slice
    weight: np.ndarray | None
    maturity: np.ndarray | None
    f_before_spawning: np.ndarray | float = 0.0
    m_before_spawning: np.ndarray | float = 0.0

    def f_bar(self, f: MaybeTraced) -> MaybeTraced:
        return f[:, self.f_bar_ages].sum(axis=1) / (self.f_bar_ages.stop - self.f_bar_ages.start)

    def spawners(self, n: MaybeTraced, f: MaybeTraced, m: np.ndarray) -> MaybeTraced:
        survival = np.exp(-(f * self.f_before_spawning + m * self.m_before_spawning))
        return n * survival * self.weight * self.maturity

    def by_year(self, n: MaybeTraced, f: MaybeTraced, m: np.ndarray) -> dict[str, MaybeTraced]:
        series = {"n_total": n.sum(axis=1), "recruitment": n[:, 0], "f_bar": self.f_bar(f)}
        return (
            series
            if self.maturity is None
            else series | {"ssb": self.spawners(n, f, m).sum(axis=1)}
        )


def summaries_of(inputs: Inputs, given: WithMeanF, span: Span, result: Result) -> Summaries:
    first, last = given.f_bar_ages or (int(span.true_ages[0]), int(span.true_ages[-1]))
    if first > last:
        raise InputError(f"f_bar_ages is a first and a last age, so {first} cannot precede {last}.")
    result.resolve(f_bar_ages=(first, last))
    ages = slice(span.place_of(first, "f_bar_ages"), span.place_of(last, "f_bar_ages") + 1)
    weights, maturity = inputs.get("weights"), inputs.get("maturity")
    if weights is None:
        if maturity:
            raise InputError("ssb needs weights as well as maturity. Bind the role weights too.")
        return Summaries(ages, None, None)
    weight = span.require(looked_up(weights, "weight", span, result), f"Weight in '{weights.name}'")
    if maturity is None:
        result.warn("dropped", "There is no ssb, as the role maturity is not bound.")
        return Summaries(ages, weight, None)
    shares = []
    for column in ("proportion", "f_before_spawning", "m_before_spawning"):
        matrix = looked_up(maturity, column, span, result)
        is_unset = column != "proportion" and maturity.rows[column].isna().all()
        shares.append(
            span.require(
                np.zeros(span.shape) if is_unset else matrix, f"{column} in '{maturity.name}'"
            )
        )
    return Summaries(ages, weight, *shares)
