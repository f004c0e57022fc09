"""Steps a stock forward a year at a time, for every method that projects one.

    f = stock.f_for(Target("catch", 500))
    year = stock.fished(f)  # its catch, landings, discards and ssb
    stock = stock.after(year, Ahead(biology, recruits))

Ages are the last axis. Any axes before it, such as draws, broadcast, so the best estimate and the
draws take the same code. Nothing here is random: the caller draws once, for all its options.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimators.advice.equations import Biology, FishedYear, sum_over_ages

HIGHEST_F = 10.0
BISECTIONS = 56
NEWTON_STEPS = 100
ROUNDING = 1e-9

FromSpawners = Callable[[np.ndarray], ArrayLike]
"""One year's recruits as a function of their parents' SSB, any random error included."""


class Target(NamedTuple):
    """What a year fixes. The value may differ by draw."""

    fixes: Literal["f", "catch", "landings", "next_ssb"]
    value: ArrayLike


class Ahead(NamedTuple):
    """What the next year brings. `survival` is a factor on its numbers, for process error."""

    biology: Biology
    recruits: ArrayLike | FromSpawners
    survival: np.ndarray | None = None


def solve_for_f(
    rising: Callable[[np.ndarray], np.ndarray], target: ArrayLike, bisections: int = BISECTIONS
) -> np.ndarray:
    """The F at which a rising function of F reaches a target.

    By bisection. It is 0 where no F is low enough, and HIGHEST_F where none is high enough.
    """
    target = np.asarray(target)
    is_beyond = rising(np.asarray(HIGHEST_F)) < target
    f, step = np.zeros(is_beyond.shape), HIGHEST_F
    for _ in range(bisections):
        step /= 2
        f = np.where(rising(f + step) < target, f + step, f)
    return np.where(is_beyond, HIGHEST_F, np.where(rising(np.asarray(0.0)) >= target, 0.0, f))


def _f_for_weight(
    biology: Biology, n: np.ndarray, weighed: np.ndarray, target: ArrayLike
) -> np.ndarray:
    """The F at which a selectivity times its weights takes a target, up to HIGHEST_F.

    The yield is concave in F, so Newton's steps rise from 0 to the answer and never pass it. They
    take a tenth of the time of bisection.
    """
    f = np.zeros(())
    for _ in range(NEWTON_STEPS):
        year = FishedYear(biology, n, f)
        fished_share = biology.f_at_age(f) / np.maximum(year.z, np.finfo(float).tiny)
        slope = sum_over_ages(
            year.mean_n + fished_share * (n * year.survival - year.mean_n), weighed
        )
        short = np.asarray(target) - year.weight_caught(weighed)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            step = np.where(short > 0, short / np.maximum(slope, 0), 0.0)
        before, f = f, np.minimum(f + step, HIGHEST_F)
        if (f - before <= ROUNDING * f).all():  # the error left is about this squared
            break
    return f


@dataclass(frozen=True)
class Stock:
    """A stock on 1 January, with that year's biology.

    past_ssb: of the years before, the latest last. Recruits of age r from a curve need r − 1.
    unborn: gives the recruits of age 0 that `n` still lacks, as their parents are yet to be fished.
    """

    biology: Biology
    n: np.ndarray
    past_ssb: tuple[ArrayLike, ...] = ()
    unborn: FromSpawners | None = None

    def fished(self, f: ArrayLike) -> FishedYear:
        year = FishedYear(self.biology, self.n, f)
        if self.unborn is None:
            return year
        n = np.broadcast_to(self.n, (*year.ssb.shape, self.n.shape[-1])).copy()
        n[..., 0] = self.unborn(year.ssb)
        return FishedYear(self.biology, n, f)

    def after(self, year: FishedYear, ahead: Ahead) -> "Stock":
        """The stock on the 1 January after one of its fished years."""
        age, recruits = int(self.biology.ages[0]), ahead.recruits
        past = (*self.past_ssb, year.ssb)[-age:] if age else ()
        unborn = None
        if callable(recruits) and not age:
            unborn, recruits = recruits, 0.0
        elif callable(recruits):
            recruits = recruits(np.asarray(past[-age]))
        n = year.next_numbers(recruits)
        if ahead.survival is not None:
            n = n * ahead.survival
        stock = Stock(ahead.biology, n, past, unborn)
        if unborn and not ahead.biology.is_fished_before_spawning:
            return replace(stock, n=stock.fished(0).n, unborn=None)
        return stock

    def next_ssb(self, f: ArrayLike, ahead: Ahead) -> np.ndarray:
        """Next year's SSB. Where fishing comes before spawning, the same F goes on into it."""
        return self.after(self.fished(f), ahead).fished(f).ssb

    def f_for(self, target: Target, ahead: Ahead | None = None) -> np.ndarray:
        """The F that meets a target, or the nearer of 0 and HIGHEST_F. An SSB needs `ahead`."""
        fixes, value = target.fixes, np.asarray(target.value, float)
        if fixes == "f":
            return value
        if fixes == "next_ssb":
            assert ahead is not None
            return solve_for_f(lambda f: -self.next_ssb(f, ahead), -value)
        if self.unborn:
            return solve_for_f(lambda f: getattr(self.fished(f), fixes), value)
        weighed = self.biology.weighed_landings
        if fixes == "catch":
            weighed = weighed + self.biology.weighed_discards
        return _f_for_weight(self.biology, self.n, weighed, value)

    def share_missing(self, target: Target, year: FishedYear, ahead: Ahead | None = None) -> float:
        """The share of the draws in which a fished year falls short of its target."""
        if target.fixes == "next_ssb":
            assert ahead is not None
            reached = self.next_ssb(year.f, ahead)
        else:
            reached = getattr(year, target.fixes)
        return float(np.mean(reached < np.asarray(target.value) * (1 - ROUNDING)))


def project(
    stock: Stock, targets: Sequence[Target], years_ahead: Sequence[Ahead]
) -> Iterator[tuple[FishedYear, float]]:
    """Each target's fished year, with the share of draws that miss it.

    `years_ahead` starts with the second year. A year holds several arrays as large as N, so take
    what you need from each and let it go.
    """
    for index, target in enumerate(targets):
        ahead = years_ahead[index] if index < len(years_ahead) else None
        year = stock.fished(stock.f_for(target, ahead))
        yield year, stock.share_missing(target, year, ahead)
        if index + 1 < len(targets):
            stock = stock.after(year, years_ahead[index])
