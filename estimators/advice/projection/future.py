"""The stock in every draw, stepped through its years under targets, ABCs and a rebuilding F."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from estimators.advice.engine import Ahead, Stock, Target, solve_for_f
from estimators.advice.equations import Biology, FishedYear
from estimators.advice.projection.recruitment import Recruits

LARGEST_SIGMA = 2.0
BISECTIONS = 26


@dataclass(frozen=True)
class AbcRule:
    """The P* rule: the ABC is the catch that exceeds the true OFL with the probability p_star.

    With no `sigma`, the draws' OFLs are taken as the OFL's distribution.
    """

    p_star: float
    sigma: float | None = None
    sigma_growth: float = 0.0
    assessment_year: int = 0

    def abc(self, year: int, ofls: np.ndarray) -> float:
        if self.sigma is None:
            return float(np.quantile(ofls, self.p_star))
        grown = self.sigma * (1 + self.sigma_growth * (year - self.assessment_year - 1))
        sigma = max(self.sigma, min(LARGEST_SIGMA, grown))
        return float(np.median(ofls) * np.exp(sigma * NormalDist().inv_cdf(self.p_star)))


class Rebuilding(NamedTuple):
    """Fish at the highest constant F with which a share of the draws has this SSB by this year."""

    year: int
    ssb: float
    probability: float


Rule = Target | AbcRule | Rebuilding


class ProjectedYear(NamedTuple):
    """One year of every draw. `target` is what its rule came to, and `missed` the share short."""

    year: int
    fished: FishedYear
    ofls: np.ndarray | None
    target: Target
    missed: float


def weights_caught(fished: FishedYear, weighed: np.ndarray) -> np.ndarray:
    """Each draw's catch by a weighed selectivity, or by each row of them."""
    if np.ndim(fished.f):
        return np.asarray(weighed @ fished.mean_n.T * fished.f)
    # All draws share the F, so the catch of one fish is worked out once.
    one_fish = FishedYear(fished.biology, np.ones(1), fished.f)
    return np.asarray((weighed * one_fish.mean_n * fished.f) @ fished.n.T)


@dataclass(frozen=True)
class Future:
    """All that is settled before any fishing: the first stock, and each year's random numbers.

    recruits: of each year from `first_year`. The first are already in `stock`.
    survival_sd: by age, of the yearly errors in log survival.
    biologies: of each year from `first_year`. With none, all years have the first stock's.
    """

    first_year: int
    stock: Stock
    recruits: Sequence[Recruits]
    survival_sd: np.ndarray | None = None
    seed: int = 0
    biologies: Sequence[Biology] = ()

    def after(self, year: int, stock: Stock, fished: FishedYear) -> Stock:
        """The stock on the 1 January after a year."""
        survival = None
        if self.survival_sd is not None:
            # A seed for each year gives the same errors at every trial F, with none to be kept.
            errors = np.random.default_rng([self.seed, year]).standard_normal(fished.n.shape)
            survival = np.exp(self.survival_sd * errors)
        at = year + 1 - self.first_year
        biology = self.biologies[at] if self.biologies else stock.biology
        return stock.after(fished, Ahead(biology, self.recruits[at], survival))

    def rebuilding_f(self, first: int, start: Stock, goal: Rebuilding) -> float:
        """The F that meets the goal from the stock of the year `first`, or 0 if none does."""

        def share_short(f: np.ndarray) -> np.ndarray:
            stock = start
            for year in range(first, goal.year):
                stock = self.after(year, stock, stock.fished(f))
            return np.asarray(np.mean(stock.fished(f).ssb < goal.ssb))

        # The margin lets a share that equals the probability pass.
        return float(solve_for_f(share_short, 1 - goal.probability + 1e-9, BISECTIONS))

    def under(self, rules: Mapping[int, Rule], f_limit: float | None) -> Iterator[ProjectedYear]:
        """Each year in turn, by its rule. A year is large, so take what is needed and let it go."""
        stock, rebuilding_f = self.stock, None
        for year, rule in rules.items():
            weighed = stock.biology.weighed_landings + stock.biology.weighed_discards
            ofls = None if f_limit is None else weights_caught(stock.fished(f_limit), weighed)
            if isinstance(rule, AbcRule):
                assert ofls is not None
                target = Target("catch", rule.abc(year, ofls))
            elif isinstance(rule, Rebuilding):
                if rebuilding_f is None:
                    rebuilding_f = self.rebuilding_f(year, stock, rule)
                target = Target("f", rebuilding_f)
            else:
                target = rule
            fished = stock.fished(stock.f_for(target))
            yield ProjectedYear(year, fished, ofls, target, stock.share_missing(target, fished))
            if year + 1 in rules:
                stock = self.after(year, stock, fished)
