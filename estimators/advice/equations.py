"""A year in the life of a stock, and a recruit's whole life (Beverton and Holt 1957).

Ages are the last axis of every array. `f` is a level of fishing, on the schedule's basis. It may
be an array, such as one level for each draw, and then broadcasts against the other axes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel


@dataclass(frozen=True)
class Schedule:
    """A stock's biology and selectivity by age.

    selectivity: F at age when the level of fishing is 1, dead discards included.
    landed_share: of the fish that fishing kills.
    weight: with `maturity`, what a fish adds to the spawning stock. It may be eggs.
    """

    ages: np.ndarray
    has_plus: bool
    selectivity: np.ndarray
    m: np.ndarray
    weight: np.ndarray
    maturity: np.ndarray
    f_before_spawning: np.ndarray
    m_before_spawning: np.ndarray
    landed_share: np.ndarray
    landings_weight: np.ndarray
    discard_weight: np.ndarray

    @property
    def is_immortal(self) -> bool:
        """With no fishing, such a plus group grows for ever."""
        return bool(self.has_plus and self.m[-1] <= 0)

    def f_at_age(self, f: ArrayLike) -> np.ndarray:
        return np.asarray(f, float)[..., None] * self.selectivity


class Yields(NamedTuple):
    landings: np.ndarray
    discards: np.ndarray

    @property
    def catch(self) -> np.ndarray:
        return self.landings + self.discards


def caught(schedule: Schedule, n: np.ndarray, f: ArrayLike) -> np.ndarray:
    """Baranov's catch in numbers at age. exprel(-Z) is (1 - exp(-Z))/Z, and 1 where Z is 0."""
    fishing = schedule.f_at_age(f)
    return n * fishing * exprel(-(fishing + schedule.m))


def yields(schedule: Schedule, n: np.ndarray, f: ArrayLike) -> Yields:
    fish, share = caught(schedule, n, f), schedule.landed_share
    return Yields(
        landings=(fish * share * schedule.landings_weight).sum(axis=-1),
        discards=(fish * (1 - share) * schedule.discard_weight).sum(axis=-1),
    )


def ssb(schedule: Schedule, n: np.ndarray, f: ArrayLike) -> np.ndarray:
    """At spawning time, from the numbers on 1 January."""
    deaths = (
        schedule.f_at_age(f) * schedule.f_before_spawning + schedule.m * schedule.m_before_spawning
    )
    return (n * np.exp(-deaths) * schedule.weight * schedule.maturity).sum(axis=-1)


def next_numbers(
    schedule: Schedule, n: np.ndarray, f: ArrayLike, recruits: ArrayLike
) -> np.ndarray:
    """The numbers on the next 1 January."""
    survivors = n * np.exp(-(schedule.f_at_age(f) + schedule.m))
    aged = np.roll(survivors, 1, axis=-1)
    aged[..., 0] = recruits
    if schedule.has_plus:
        aged[..., -1] += survivors[..., -1]
    return aged


def survivorship(schedule: Schedule, f: ArrayLike) -> np.ndarray:
    """The numbers at age that one recruit a year keeps up."""
    z = schedule.f_at_age(f) + schedule.m
    alive = np.exp(z - np.cumsum(z, axis=-1))
    if schedule.has_plus:
        alive[..., -1] /= -np.expm1(-z[..., -1])
    return alive


def ssb_per_recruit(schedule: Schedule, f: ArrayLike) -> np.ndarray:
    return ssb(schedule, survivorship(schedule, f), f)


def yields_per_recruit(schedule: Schedule, f: ArrayLike) -> Yields:
    return yields(schedule, survivorship(schedule, f), f)
