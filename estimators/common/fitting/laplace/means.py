"""Means of the form Σ weight·state + link(log Σ exp term), with three derivatives by the states.

A term is a constant, plus one state (its level), plus a curve in another (its rate). Every use of
a state by a mean is a slot: the levels come first, then the rates, and then the linear parts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

Curves = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]
"""Elementwise functions, each with its first three derivatives."""


def pairs_within(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every ordered pair of places that are in the same group, each with itself too."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    partners = sizes[groups]
    first = np.repeat(np.arange(len(groups)), partners)
    rank = np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
    return first, order[(np.cumsum(sizes) - sizes)[groups[first]] + rank]


@dataclass(frozen=True, kw_only=True)
class Means:
    """The form of every residual's mean: which states enter it, and how."""

    count: int
    state_count: int
    term_rows: np.ndarray
    levels: np.ndarray
    rates: np.ndarray
    constants: np.ndarray
    curves: Curves
    linear_rows: np.ndarray
    linear_states: np.ndarray
    linear_weights: np.ndarray

    @cached_property
    def slot_rows(self) -> np.ndarray:
        return np.concatenate([self.term_rows, self.term_rows, self.linear_rows])

    @cached_property
    def slot_states(self) -> np.ndarray:
        return np.concatenate([self.levels, self.rates, self.linear_states])

    @cached_property
    def curved_rows(self) -> np.ndarray:
        return self.slot_rows[: 2 * len(self.levels)]

    @cached_property
    def has_no_terms(self) -> np.ndarray:
        return np.bincount(self.term_rows, minlength=self.count) == 0

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The slots between which a mean has a second derivative."""
        return pairs_within(self.curved_rows)

    @cached_property
    def pair_rows(self) -> np.ndarray:
        return self.curved_rows[self.pairs[0]]

    @cached_property
    def own_pairs(self) -> np.ndarray:
        """Each term's own pairs: level with level, level with rate and back, rate with rate."""
        (first, second), terms = self.pairs, len(self.levels)
        own = np.flatnonzero(first % terms == second % terms)
        places = np.empty((4, terms), int)
        places[2 * (first[own] // terms) + second[own] // terms, first[own] % terms] = own
        return places

    def by_row(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(rows, values, self.count)

    def by_state(self, values: np.ndarray) -> np.ndarray:
        """Add up values of the first so many slots."""
        return np.bincount(self.slot_states[: len(values)], values, self.state_count)


class Expansion:
    """The means and their derivatives at given states.

    With X = Σ exp term, `first` is X′/X by slot and `second` is X″/X by pair of slots. `k1` to
    `k3` are the link's derivatives by X, times that power of X.
    """

    def __init__(self, means: Means, links: Curves, states: np.ndarray) -> None:
        self.means = means
        curve, self.g1, self.g2, self.g3 = means.curves(states[means.rates])
        parts = np.exp(means.constants + states[means.levels] + curve)
        totals = means.by_row(means.term_rows, parts) + means.has_no_terms
        self.shares = parts / totals[means.term_rows]
        self.log_sums = np.log(totals)
        linked, h1, h2, h3 = links(self.log_sums)
        self.k1, self.k2, self.k3 = h1, h2 - h1, h3 - 3 * h2 + 2 * h1
        linear = means.linear_weights * states[means.linear_states]
        self.values = linked + means.by_row(means.linear_rows, linear)
        self.first = np.concatenate([self.shares, self.shares * self.g1])
        self.slopes = np.concatenate([h1[means.curved_rows] * self.first, means.linear_weights])

    @cached_property
    def second(self) -> np.ndarray:
        second, crossed = np.zeros(len(self.means.pair_rows)), self.shares * self.g1
        by_rate = crossed * self.g1 + self.shares * self.g2
        second[self.means.own_pairs] = self.shares, crossed, crossed, by_rate
        return second

    @cached_property
    def curvatures(self) -> np.ndarray:
        """The means' second derivatives, by pair of slots."""
        (one, other), rows = self.means.pairs, self.means.pair_rows
        return self.k1[rows] * self.second + self.k2[rows] * self.first[one] * self.first[other]

    def contracted(self, covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For a covariance C, given by pair: tr(C X″)/X, X′ C X′/X², and tr(C mean″)′ by slot."""
        means, slots = self.means, len(self.first)
        (one, other), rows = means.pairs, means.curved_rows
        spread = np.bincount(one, covariances * self.first[other], slots)
        trace = means.by_row(means.pair_rows, covariances * self.second)
        square = means.by_row(rows, spread * self.first)
        levels, crossed, _, rates = covariances[means.own_pairs]
        g1, g2 = self.g1, self.g2
        by_level = self.shares * (levels + 2 * g1 * crossed + (g1 * g1 + g2) * rates)
        by_rate = g1 * by_level + self.shares * (2 * g2 * crossed + (2 * g1 * g2 + self.g3) * rates)
        third = (
            self.k1[rows] * np.concatenate([by_level, by_rate])
            + 2 * self.k2[rows] * np.bincount(one, self.second * spread[other], slots)
            + (self.k2 * trace + self.k3 * square)[rows] * self.first
        )
        return trace, square, third
