"""A year in the life of a stock, and a recruit's whole life (Beverton and Holt 1957).

Ages are the last axis of every array. `f` is a level of fishing, on the selectivity's basis. It may
be an array, such as one level for each draw, and then broadcasts against the other axes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from measures.population import Fate

SLIGHT_M = 0.01
"""Below it, (1 − exp(−Z))/Z may lose digits or be 0/0, so the slower exprel(−Z) is used."""


@dataclass(frozen=True)
class Biology:
    """A stock's biology and selectivity by age. Any part may have leading axes, as for draws.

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

    @cached_property
    def is_fished_before_spawning(self) -> bool:
        return bool(np.any(self.f_before_spawning))

    @cached_property
    def unfished_spawning(self) -> np.ndarray:
        """What a fish of 1 January adds to the spawning stock if there is no fishing."""
        return self.weight * self.maturity * np.exp(-self.m * self.m_before_spawning)

    @cached_property
    def weighed_landings(self) -> np.ndarray:
        """The selectivity of the landings times their weights."""
        return self.selectivity * self.landed_share * self.landings_weight

    @cached_property
    def weighed_discards(self) -> np.ndarray:
        return self.selectivity * (1 - self.landed_share) * self.discard_weight


class Yields(NamedTuple):
    """The weights that are landed and that are discarded dead."""

    landings: np.ndarray
    discards: np.ndarray

    @property
    def catch(self) -> np.ndarray:
        return self.landings + self.discards


@dataclass(frozen=True)
class Component:
    """One fleet's landings, or its dead discards. `selectivity` is its part of the whole."""

    fleet: str | None
    fate: Fate
    selectivity: np.ndarray
    weight: np.ndarray


def with_components(biology: Biology, components: Sequence[Component]) -> Biology:
    """The biology whose selectivity, landed share and weights of the catch are the components'."""
    none = np.zeros(len(biology.ages))

    def pooled(fate: Fate) -> tuple[np.ndarray, np.ndarray]:
        own = [each for each in components if each.fate == fate]
        selectivity = sum((each.selectivity for each in own), none)
        weighed = sum((each.selectivity * each.weight for each in own), none)
        return selectivity, weighed / np.where(selectivity > 0, selectivity, 1)

    (landed, landings_weight), (discarded, discard_weight) = pooled("landed"), pooled("discarded")
    total = landed + discarded
    return replace(
        biology,
        selectivity=total,
        landed_share=np.divide(landed, total, out=np.ones_like(total), where=total > 0),
        landings_weight=landings_weight,
        discard_weight=discard_weight,
    )


def sum_over_ages(n: np.ndarray, each: np.ndarray) -> np.ndarray:
    """The sum of n × each, several times faster than by forming the product."""
    return np.asarray(n @ each if each.ndim == 1 else np.einsum("...a,...a->...", n, each))


@dataclass(frozen=True)
class FishedYear:
    """The numbers `n` of 1 January, fished at the level `f`. Each result is worked out once."""

    biology: Biology
    n: np.ndarray
    f: ArrayLike

    @cached_property
    def z(self) -> np.ndarray:
        return self.biology.f_at_age(self.f) + self.biology.m

    @cached_property
    def survival(self) -> np.ndarray:
        return np.exp(-self.z)

    @cached_property
    def mean_n(self) -> np.ndarray:
        """The mean numbers over the year, N·(1 − exp(−Z))/Z. Baranov's catch is F times this."""
        if np.min(self.biology.m) < SLIGHT_M:
            return self.n * exprel(-self.z)
        return self.n * ((1 - self.survival) / self.z)

    def weight_caught(self, weighed_selectivity: np.ndarray) -> np.ndarray:
        """The weight that a selectivity takes, given as its product with the weights at age."""
        return np.asarray(self.f) * sum_over_ages(self.mean_n, weighed_selectivity)

    def yield_of(self, component: Component) -> np.ndarray:
        return self.weight_caught(component.selectivity * component.weight)

    @cached_property
    def landings(self) -> np.ndarray:
        return self.weight_caught(self.biology.weighed_landings)

    @cached_property
    def discards(self) -> np.ndarray:
        return self.weight_caught(self.biology.weighed_discards)

    @property
    def catch(self) -> np.ndarray:
        return self.landings + self.discards

    @cached_property
    def ssb(self) -> np.ndarray:
        """Spawning stock biomass at spawning time."""
        biology, each = self.biology, self.biology.unfished_spawning
        if biology.is_fished_before_spawning:
            each = each * np.exp(biology.f_at_age(self.f) * -biology.f_before_spawning)
            return sum_over_ages(self.n, each)
        return sum_over_ages(self.n, each) + np.zeros(np.shape(self.f))

    def next_numbers(self, recruits: ArrayLike) -> np.ndarray:
        """The numbers on the next 1 January."""
        survivors = self.n * self.survival
        aged = np.empty_like(survivors)
        aged[..., 1:] = survivors[..., :-1]
        aged[..., 0] = recruits
        if self.biology.has_plus:
            aged[..., -1] += survivors[..., -1]
        return aged


def caught(biology: Biology, n: np.ndarray, f: ArrayLike) -> np.ndarray:
    """Baranov's catch in numbers at age."""
    return biology.f_at_age(f) * FishedYear(biology, n, f).mean_n


def yields(biology: Biology, n: np.ndarray, f: ArrayLike) -> Yields:
    year = FishedYear(biology, n, f)
    return Yields(year.landings, year.discards)


def ssb(biology: Biology, n: np.ndarray, f: ArrayLike) -> np.ndarray:
    return FishedYear(biology, n, f).ssb


def next_numbers(biology: Biology, n: np.ndarray, f: ArrayLike, recruits: ArrayLike) -> np.ndarray:
    return FishedYear(biology, n, f).next_numbers(recruits)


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
