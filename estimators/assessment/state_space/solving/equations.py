"""The model's equations, as residuals: a target less a mean that depends on the states.

Each year's states are n = log N at each age, and then φ = log F for each group of ages.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators.assessment.state_space.problem import NO_KEY, LogFTerm, Problem, Source
from estimators.common.fitting.laplace.approximation import FixedTerm
from estimators.common.fitting.laplace.means import Means
from estimators.errors import InputError


@dataclass(frozen=True)
class Contribution:
    """A part of a total: weight · N · exp(−f_share·F − m_share·M), or weight · catch."""

    weight: Any = 1.0
    f_share: Any = 0.0
    m_share: Any = 0.0
    is_caught: bool = False


def spawners(problem: Problem) -> Contribution | None:
    """How fish count towards the SSB. None without weights and maturity."""
    if problem.stock_weights is None or problem.maturity is None:
        return None
    weight = np.where(problem.maturity == 0, 0, problem.maturity * problem.stock_weights)
    return Contribution(weight, problem.f_before_spawning, problem.m_before_spawning)


def log_caught(log_f: np.ndarray, m: np.ndarray) -> tuple[np.ndarray, ...]:
    """Baranov's log[F(1 − exp(−Z))/Z], and its first three derivatives by log F."""
    f = np.exp(log_f)
    z = f + m
    dying = -np.expm1(-z)
    odds, share = f * (1 - dying) / dying, f / z
    first = odds - share
    second = share * share - odds * (f + odds)
    third = odds * (f + odds) * (f + 2 * odds) - 2 * share * share * share
    return log_f + np.log(dying / z), 1 + first, first + second, first + 3 * second + third


class Equations:
    """The residuals of the process and of the observations, as functions of the states.

    The rows of the residuals are numbered in `n_rows`, `f_rows` and `source_rows`.
    The first two begin in the second year. The last has −1 for a value that is missing.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.shape = problem, problem.m.shape
        years, ages = self.shape
        self.is_fished = problem.f_keys != NO_KEY
        keys = np.unique(problem.f_keys[self.is_fished])
        self.youngest = np.array([np.argmax(problem.f_keys == key) for key in keys], int)
        self.states = np.arange(years * (ages + len(keys))).reshape(years, -1)
        self.n, self.phi = self.states[:, :ages], self.states[:, ages:]
        # An age with no F points at its own n, and its curve is flat.
        self.f_columns = np.where(
            self.is_fished, ages + np.searchsorted(keys, problem.f_keys), np.arange(ages)
        )
        self.count = 0
        self._terms: list[tuple[np.ndarray, ...]] = []
        self._linear: list[tuple[np.ndarray, ...]] = []

        self.f_rows = self._fishing()
        self.n_rows = self._numbers()
        self.source_rows = [self._observations(source) for source in problem.sources]
        self.means = self._means()

    def _fishing(self) -> np.ndarray:
        """Add the residuals φ(y) − φ(y−1), and give their rows."""
        rows = self._new_rows(np.ones(self.phi[1:].shape, bool))
        self._add_linear(rows, self.phi[1:], -1)
        self._add_linear(rows, self.phi[:-1], 1)
        return rows

    def _numbers(self) -> np.ndarray:
        """n(a, y) less the log of last year's survivors, or of the expected recruits."""
        problem, (years, ages) = self.problem, self.shape
        rows = self._new_rows(np.ones(self.n[1:].shape, bool))
        self._add_linear(rows, self.n[1:], -1)
        before, survivors = np.arange(years - 1)[:, None], Contribution(f_share=1, m_share=1)
        self._add(rows[:, 1:], before, np.arange(ages - 1), survivors)
        if problem.has_plus_group:
            self._add(rows[:, -1:], before, ages - 1, survivors)
        if problem.curve == "random-walk":
            self._add_linear(rows[:, 0], self.n[:-1, 0], 1)
        else:
            spawned = np.maximum(before + 1 - int(problem.ages[0]), 0)
            self._add_total(rows[:, :1], spawned, spawners(problem), "The recruitment curve")
        return rows

    def _observations(self, source: Source) -> np.ndarray:
        """The log of what a source sees, before its catchability, power or scale."""
        problem, (years, ages) = self.problem, self.shape
        is_used = np.isfinite(source.values) & (source.values > 0)
        rows = self._new_rows(is_used & self.is_fished if source.measures == "catch" else is_used)
        year, timing = np.arange(years)[:, None], source.timing
        if source.measures == "catch":
            self._add(rows, year, np.arange(ages), Contribution(is_caught=True))
        elif source.measures == "at-age":
            oldest = ages if source.plus_age is None else source.plus_age - int(problem.ages[0])
            seen_as = np.minimum(np.arange(ages), oldest)
            self._add(rows[:, seen_as], year, np.arange(ages), Contribution(1.0, timing, timing))
        elif source.measures == "ssb":
            self._add_total(rows, year, spawners(problem), source.name)
        else:
            weight = 1.0 if source.measures == "numbers" else problem.stock_weights
            covered = True if source.covered is None else source.covered
            seen = None if weight is None else np.where(covered, weight, 0)
            fish = None if seen is None else Contribution(seen, timing, timing)
            self._add_total(rows, year, fish, source.name)
        return rows

    def fixed_terms(self) -> list[FixedTerm]:
        terms = []
        for term in self.problem.log_f_terms:
            try:
                terms.append(FixedTerm.of(self.weights_of(term), term.values, term.covariance))
            except np.linalg.LinAlgError:
                raise InputError(
                    f"The covariance of {term.name} is not positive definite."
                ) from None
        return terms

    def weights_of(self, term: LogFTerm) -> np.ndarray:
        """A term's weights on the states, as a matrix of values × states."""
        if term.weights[:, :, ~self.is_fished].any():
            raise InputError(f"{term.name} has a value at an age that has no F.")
        by_state = term.weights @ np.eye(self.states.shape[1])[self.f_columns]
        return by_state.reshape(len(term.values), self.states.size)

    def _new_rows(self, is_used: np.ndarray) -> np.ndarray:
        rows = np.full(is_used.shape, -1)
        rows[is_used] = self.count + np.arange(is_used.sum())
        self.count += int(is_used.sum())
        return rows

    def _add_linear(self, rows: np.ndarray, states: np.ndarray, weight: float) -> None:
        self._linear.append((rows.ravel(), states.ravel(), np.full(rows.size, float(weight))))

    def _add_total(
        self, rows: np.ndarray, years: np.ndarray, fish: Contribution | None, user: str
    ) -> None:
        if fish is None:
            raise InputError(f"{user} needs the stock's weights, and for SSB its maturity.")
        totals = np.broadcast_to(fish.weight, self.shape).sum(axis=1)[years]
        if (lacking := years[(rows >= 0) & ~(totals > 0)]).size:
            raise InputError(
                f"{user} needs the stock's biomass in {self.problem.years[lacking[0]]}, but the "
                "weights or maturity of that year are missing or all zero."
            )
        self._add(rows, years, np.arange(self.shape[1]), fish)

    def _add(self, rows: np.ndarray, years: Any, ages: Any, fish: Contribution) -> None:
        """Count the fish of these years and ages into the sums of these rows."""
        rows, years, ages = np.broadcast_arrays(rows, years, ages)
        weight, f_share, m_share = (
            np.broadcast_to(table, self.shape)
            for table in (fish.weight, fish.f_share, fish.m_share)
        )
        is_counted = (rows >= 0) & (weight[years, ages] > 0)
        year, age = cell = years[is_counted], ages[is_counted]
        m = self.problem.m[cell]
        self._terms.append(
            (
                rows[is_counted],
                self.n[cell],
                self.states[year, self.f_columns[age]],
                np.log(weight[cell]) - m_share[cell] * m,
                f_share[cell] * self.is_fished[age],
                m,
                np.full(len(m), fish.is_caught),
            )
        )

    def _means(self) -> Means:
        rows, levels, rates, constants, f_share, m, is_caught = _joined(self._terms)
        caught, is_flat = np.flatnonzero(is_caught), f_share == 0

        def curves(log_f: np.ndarray) -> Any:
            # −share·F is its own derivative by log F.
            table = np.empty((4, len(log_f)))
            table[:] = -f_share * np.exp(np.where(is_flat, 0, log_f))
            table[:, caught] = log_caught(log_f[caught], m[caught])
            return table

        linear_rows, linear_states, linear_weights = _joined(self._linear)
        return Means(
            count=self.count,
            state_count=self.states.size,
            term_rows=rows,
            levels=levels,
            rates=rates,
            constants=constants,
            curves=curves,
            linear_rows=linear_rows,
            linear_states=linear_states,
            linear_weights=linear_weights,
        )


def _joined(parts: Sequence[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
    return [np.concatenate(column) for column in zip(*parts, strict=True)]
