"""Three years ahead: the intermediate year, the year of advice, and the spawners left after it.

Everything here works alike on the best estimate and on arrays of draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from estimators.advice import equations
from estimators.advice.equations import Biology
from estimators.advice.forecast.start import StartingStock

HIGHEST_F = 10.0
BISECTIONS = 56

Trajectory = dict[str, np.ndarray]
"""Each quantity's values, with years down from the intermediate year and any draws across."""


def solve_for_f(rising: Callable[[np.ndarray], np.ndarray], target: float) -> np.ndarray:
    """The F at which a rising function of F reaches a target.

    By bisection. It is 0 where no F is low enough, and HIGHEST_F where none is high enough.
    """
    is_beyond = rising(np.asarray(HIGHEST_F)) < target
    f, step = np.zeros(is_beyond.shape), HIGHEST_F
    for _ in range(BISECTIONS):
        step /= 2
        f = np.where(rising(f + step) < target, f + step, f)
    return np.where(is_beyond, HIGHEST_F, np.where(rising(np.asarray(0.0)) >= target, 0.0, f))


def f_for_catch(biology: Biology, n: np.ndarray, catch: float) -> np.ndarray:
    return solve_for_f(lambda f: equations.yields(biology, n, f).catch, catch)


@dataclass(frozen=True)
class Projection:
    """The stock once the intermediate year's F is settled. Each `f` is for the year of advice."""

    start: StartingStock
    intermediate_f: np.ndarray

    @cached_property
    def n(self) -> np.ndarray:
        start = self.start
        return start.survival[0] * equations.next_numbers(
            start.biology, start.n, self.intermediate_f, start.recruits[..., 1]
        )

    def catch(self, f: ArrayLike) -> np.ndarray:
        return equations.yields(self.start.biology, self.n, f).catch

    def ssb(self, f: ArrayLike) -> np.ndarray:
        return equations.ssb(self.start.biology, self.n, f)

    def ssb_after(self, f: ArrayLike) -> np.ndarray:
        """The SSB in the year after that of the advice.

        Where fishing comes before spawning, the same F goes on into that year.
        """
        biology, recruits = self.start.biology, self.start.recruits[..., 2]
        n = self.start.survival[1] * equations.next_numbers(biology, self.n, f, recruits)
        return equations.ssb(biology, n, f)

    def f_for_catch(self, catch: float) -> np.ndarray:
        return f_for_catch(self.start.biology, self.n, catch)

    def f_for_ssb(self, ssb: float) -> np.ndarray:
        return solve_for_f(lambda f: -self.ssb_after(f), -ssb)

    def f_by_rule(self, target: float, trigger: float) -> np.ndarray:
        """The F of the MSY advice rule.

        F = target × min(1, SSB/trigger), where that SSB may itself depend on F.
        """
        if self.ssb(target) >= trigger:
            return np.asarray(target)
        return solve_for_f(lambda f: f - target * self.ssb(f) / trigger, 0.0)

    def trajectory(self, f: ArrayLike) -> Trajectory:
        biology, first_n, first_f = self.start.biology, self.start.n, self.intermediate_f
        first = equations.yields(biology, first_n, first_f)
        second = equations.yields(biology, self.n, f)
        by_year = {
            "f_bar": (first_f, f),
            "catch": (first.catch, second.catch),
            "landings": (first.landings, second.landings),
            "discards": (first.discards, second.discards),
            "ssb": (equations.ssb(biology, first_n, first_f), self.ssb(f), self.ssb_after(f)),
        }
        shape = first_n.shape[:-1]
        return {
            name: np.array([np.broadcast_to(value, shape) for value in values])
            for name, values in by_year.items()
        }
