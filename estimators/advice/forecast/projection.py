"""The intermediate years, the year of advice, and the spawners left after it.

Everything here works alike on the best estimate and on arrays of draws.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimators.advice.engine import Stock, Target, solve_for_f
from estimators.advice.equations import FishedYear
from estimators.advice.forecast.parameters import Forecast
from estimators.advice.forecast.start import StartingStock
from estimators.advice.forecast.years import Years
from estimators.common.parameters import each_year
from estimators.errors import InputError
from estimators.result import listed

Trajectory = dict[str, np.ndarray]
"""Each quantity's values, with years down from the base year and any draws across."""


def intermediate_targets(years: Years, given: Forecast) -> dict[int, Target]:
    """The F or the catch of each intermediate year for which one was set."""
    is_set = given.intermediate_f is not None or given.intermediate_catch is not None
    if is_set and not years.intermediate:
        raise InputError(
            f"base_year and advice_year are both {years.base}, so there is no year for "
            "intermediate_f or intermediate_catch."
        )
    rates = each_year("intermediate_f", given.intermediate_f, years.intermediate)
    catches = each_year("intermediate_catch", given.intermediate_catch, years.intermediate)
    if both := sorted(rates.keys() & catches.keys()):
        raise InputError(f"For {listed(both)}, set intermediate_f or intermediate_catch, not both.")
    targets = {year: Target("f", f) for year, f in rates.items()}
    return targets | {year: Target("catch", catch) for year, catch in catches.items()}


@dataclass(frozen=True)
class Projection:
    """The stock on 1 January of the year of advice. Each `f` is for that year.

    catches: those that were set for intermediate years.
    """

    start: StartingStock
    intermediate: dict[int, FishedYear]
    catches: dict[int, float]
    stock: Stock

    @classmethod
    def of(cls, start: StartingStock, targets: dict[int, Target]) -> "Projection":
        stock, fished = start.stock, {}
        for year, ahead in zip(start.years.intermediate, start.ahead[:-1], strict=True):
            fished[year] = stock.fished(stock.f_for(targets.get(year, Target("f", start.last_f))))
            stock = stock.after(fished[year], ahead)
        catches = {y: np.asarray(t.value).item() for y, t in targets.items() if t.fixes != "f"}
        return cls(start, fished, catches, stock)

    def catch(self, f: ArrayLike) -> np.ndarray:
        return self.stock.fished(f).catch

    def ssb(self, f: ArrayLike) -> np.ndarray:
        return self.stock.fished(f).ssb

    def ssb_after(self, f: ArrayLike) -> np.ndarray:
        return self.stock.next_ssb(f, self.start.ahead[-1])

    def f_for_catch(self, catch: float) -> np.ndarray:
        return self.stock.f_for(Target("catch", catch))

    def f_for_ssb(self, ssb: float) -> np.ndarray:
        return self.stock.f_for(Target("next_ssb", ssb), self.start.ahead[-1])

    def f_for_same_ssb(self) -> np.ndarray:
        return solve_for_f(lambda f: self.ssb(f) - self.ssb_after(f), 0.0)

    def ssb_of_rule(self, f: ArrayLike) -> np.ndarray:
        years = self.start.years
        if years.rule < years.advice:
            return self.intermediate[years.rule].ssb
        return self.ssb(f) if years.rule == years.advice else self.ssb_after(f)

    def f_by_rule(self, target: float, trigger: float) -> np.ndarray:
        """The F of the MSY advice rule.

        F = target × min(1, SSB/trigger), where that SSB may itself depend on F.
        """
        if self.ssb_of_rule(target) >= trigger:
            return np.asarray(target)
        return solve_for_f(lambda f: f - target * self.ssb_of_rule(f) / trigger, 0.0)

    def trajectory(self, f: ArrayLike) -> Trajectory:
        years = [*self.intermediate.values(), self.stock.fished(f)]
        by_year: dict[str, list[ArrayLike]] = {
            "f_bar": [year.f for year in years],
            "catch": [year.catch for year in years],
            "landings": [year.landings for year in years],
            "discards": [year.discards for year in years],
            "ssb": [*(year.ssb for year in years), self.ssb_after(f)],
        }
        shape = self.start.stock.n.shape[:-1]
        return {
            name: np.array([np.broadcast_to(value, shape) for value in values])
            for name, values in by_year.items()
        }
