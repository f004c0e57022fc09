"""A simulated stock whose F and numbers have yearly errors, as in Nielsen and Berg (2014)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimators.simulation.stocks import SimulatedStock

Recruits = Callable[[np.ndarray], float]
"""The median of this year's recruits, from last year's numbers at age."""


def as_last_year(last_n: np.ndarray) -> float:
    return float(last_n[0])


@dataclass(frozen=True)
class BevertonHolt:
    """Recruits of age 1 from the spawners of 1 January. `mature_weight` is a fish's, by age."""

    slope: float
    half_ssb: float
    mature_weight: np.ndarray

    def __call__(self, last_n: np.ndarray) -> float:
        ssb = float(last_n @ self.mature_weight)
        return self.slope * ssb / (1 + ssb / self.half_ssb)


@dataclass(frozen=True)
class ProcessError:
    """Standard deviations of yearly errors, on the log scale.

    f_correlation: of the steps of F at neighbouring ages.
    f_memory: the share of F's departure that lasts to the next year; 1 is a random walk.
    """

    f_sd: float = 0.15
    f_correlation: float = 0.8
    f_memory: float = 1.0
    recruit_sd: float = 0.3
    survival_sd: float = 0.15


def random_walk_f(
    rng: np.random.Generator, course: np.ndarray, process_error: ProcessError
) -> np.ndarray:
    """F by year and age, which strays from `course`. The oldest two ages stray as one."""
    years, ages = course.shape
    steps = rng.normal(0, process_error.f_sd, (years, ages - 1))
    own_share = np.sqrt(1 - process_error.f_correlation**2)
    for age in range(1, ages - 1):
        steps[:, age] = process_error.f_correlation * steps[:, age - 1] + own_share * steps[:, age]
    departure = np.zeros(steps.shape)
    for year in range(1, years):
        departure[year] = process_error.f_memory * departure[year - 1] + steps[year]
    return course * np.exp(np.column_stack([departure, departure[:, -1]]))


def stock_with_process_error(
    rng: np.random.Generator,
    first_year: int,
    course: np.ndarray,
    m: float,
    process_error: ProcessError,
    recruits: Recruits = as_last_year,
    first_recruits: float = 1e6,
) -> SimulatedStock:
    """A stock with process errors. Ages run from 1 to a plus group, and start near equilibrium."""
    f = random_walk_f(rng, course, process_error)
    years, ages = f.shape
    survival = np.exp(-(f + m))
    errors = rng.lognormal(
        0, [process_error.recruit_sd] + [process_error.survival_sd] * (ages - 1), f.shape
    )
    n = np.empty(f.shape)
    n[0] = first_recruits * np.cumprod([1, *survival[0, :-1]]) * errors[0]
    n[0, -1] /= 1 - survival[0, -1]
    for year in range(1, years):
        alive = n[year - 1] * survival[year - 1]
        n[year] = errors[year] * [recruits(n[year - 1]), *alive[:-2], alive[-2:].sum()]
    return SimulatedStock(
        years=first_year + np.arange(years),
        ages=1 + np.arange(ages),
        has_plus=True,
        m=np.broadcast_to(m, f.shape),
        fleet_f={"harvest": f},
        n=n,
    )
