"""A simulated age-structured stock, and the data that would be collected from it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class SimulatedStock:
    """The truth, in matrices of year by age."""

    years: np.ndarray
    ages: np.ndarray
    has_plus: bool
    m: np.ndarray
    fleet_f: Mapping[str, np.ndarray]
    n: np.ndarray

    @property
    def f(self) -> np.ndarray:
        return np.sum(list(self.fleet_f.values()), axis=0)

    def catch(self, fleet: str) -> np.ndarray:
        z = self.f + self.m
        return self.n * self.fleet_f[fleet] / z * (1 - np.exp(-z))

    def survey(self, timing: float) -> np.ndarray:
        return self.n * np.exp(-timing * (self.f + self.m))

    def table(self, **columns: object) -> pd.DataFrame:
        """Matrices, or anything that broadcasts to them, as a long table."""
        is_plus = (self.ages == self.ages[-1]) & self.has_plus
        cells = {"year": self.years[:, None], "age": self.ages, "is_plus": is_plus, **columns}
        return pd.DataFrame(
            {k: np.broadcast_to(np.asarray(v), self.n.shape).ravel() for k, v in cells.items()}
        )


def simulate_stock(
    rng: np.random.Generator,
    first_year: int,
    fleet_f: Mapping[str, np.ndarray],
    m: float | np.ndarray,
    first_age: int = 1,
    has_plus: bool = True,
    mean_recruits: float = 1e6,
    recruit_cv: float = 0.4,
) -> SimulatedStock:
    """A stock under a given F, which starts near its equilibrium in the first year."""
    f = np.sum(list(fleet_f.values()), axis=0)
    survival = np.exp(-(f + m))
    years, ages = f.shape
    n = np.zeros(f.shape)
    n[0] = with_noise(rng, mean_recruits * np.cumprod([1, *survival[0, :-1]]), recruit_cv)
    n[0, -1] /= 1 - survival[0, -1] * has_plus
    for year in range(1, years):
        alive = n[year - 1] * survival[year - 1]
        n[year] = [with_noise(rng, np.array(mean_recruits), recruit_cv), *alive[:-1]]
        n[year, -1] += alive[-1] * has_plus
    return SimulatedStock(
        years=first_year + np.arange(years),
        ages=first_age + np.arange(ages),
        has_plus=has_plus,
        m=np.broadcast_to(m, f.shape),
        fleet_f=fleet_f,
        n=n,
    )


def with_noise(rng: np.random.Generator, values: np.ndarray, cv: float) -> np.ndarray:
    """Values with lognormal errors, whose median is the true value."""
    return values * rng.lognormal(0, np.sqrt(np.log(1 + cv**2)), np.shape(values))


def aged_samples(rng: np.random.Generator, catch: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return rng.multinomial(sizes, catch / catch.sum(axis=1, keepdims=True))
