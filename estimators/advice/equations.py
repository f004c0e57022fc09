"""A year in the life of a stock, and a recruit's whole life (Beverton and Holt 1957).

Ages are the last axis of every array. `f` is a level of fishing, on the selectivity's basis. It may
be an array, such as one level for each draw, and then broadcasts against the other axes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel


@dataclass(frozen=True)
class Biology:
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
        """Whether the plus group has no M, so that with no fishing it grows for ever."""
        return bool(self.has_plus and self.m[-1] <= 0)

    def f_at_age(self, f: ArrayLike) -> np.ndarray:
        return np.asarray(f, float)[..., None] * self.selectivity


class Yields(NamedTuple):
    """The weights that are landed and that are discarded dead."""

    landings: np.ndarray
    discards: np.ndarray

    @property
    def catch(self) -> np.ndarray:
        return self.landings + self.discards


def caught(biology: Biology, n: np.ndarray, f: ArrayLike) -> np.ndarray:
    """Baranov's catch in numbers at age. exprel(-Z) is (1 - exp(-Z))/Z, and 1 where Z is 0."""
    fishing = biology.f_at_age(f)
    return n * fishing * exprel(-(fishing + biology.m))


def yields(biology: Biology, n: np.ndarray, f: ArrayLike) -> Yields:
    fish, share = caught(biology, n, f), biology.landed_share
    return Yields(
        landings=(fish * share * biology.landings_weight).sum(axis=-1),
        discards=(fish * (1 - share) * biology.discard_weight).sum(axis=-1),
    )


def ssb(biology: Biology, n: np.ndarray, f: ArrayLike) -> np.ndarray:
    """Spawning stock biomass at spawning time, from the numbers on 1 January."""
    deaths = biology.f_at_age(f) * biology.f_before_spawning + biology.m * biology.m_before_spawning
    return (n * np.exp(-deaths) * biology.weight * biology.maturity).sum(axis=-1)


def next_numbers(biology: Biology, n: np.ndarray, f: ArrayLike, recruits: ArrayLike) -> np.ndarray:
    """The numbers on the next 1 January."""
    survivors = n * np.exp(-(biology.f_at_age(f) + biology.m))
    aged = np.roll(survivors, 1, axis=-1)
    aged[..., 0] = recruits
    if biology.has_plus:
        aged[..., -1] += survivors[..., -1]
    return aged


def survivorship(biology: Biology, f: ArrayLike) -> np.ndarray:
    """The numbers at age that one recruit a year keeps up."""
    z = biology.f_at_age(f) + biology.m
    alive = np.exp(z - np.cumsum(z, axis=-1))
    if biology.has_plus:
        alive[..., -1] /= -np.expm1(-z[..., -1])
    return alive


def ssb_per_recruit(biology: Biology, f: ArrayLike) -> np.ndarray:
    return ssb(biology, survivorship(biology, f), f)


def yields_per_recruit(biology: Biology, f: ArrayLike) -> Yields:
    return yields(biology, survivorship(biology, f), f)
