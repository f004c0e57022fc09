"""What the fit minimises: the misfit to the data, and the penalties. Parts have ASAP's names."""

from collections.abc import Sequence

import numpy as np

from estimators.assessment.multi_fleet.equations import (
    Equations,
    Stock,
    equilibrium_per_recruit,
    largest,
)
from estimators.assessment.multi_fleet.problem import Deviations, Problem, Tagging
from estimators.assessment.multi_fleet.samples import (
    CATCH_OFFSET,
    HALF_LOG_2PI,
    NO_FISH,
    Samples,
    log_sd,
    normal_misfit,
)
from estimators.common.fitting import MaybeTraced

PRIORS = (
    "sel.param.total",
    "index.sel.param.total",
    "Fmult.year1.total",
    "q.year1",
    "SR.steepness",
    "SR.scaler",
)
MAX_F_EMPHASIS = 1000


def predicted_tagging(tagging: Tagging, stock: Stock) -> MaybeTraced:
    """The model's values for those of a tagging study."""
    is_tagged = np.isin(np.arange(len(stock.problem.fleets)), tagging.fleets)[:, None, None]
    landed, discarded = stock.landed_f * is_tagged, stock.discard_f * is_tagged
    by_component = {"harvest": landed, "release-deaths": discarded, "total": landed + discarded}
    return tagging.cells.predict(
        {part.name: by_component[part.name].sum(0) for part, _ in tagging.cells.terms}
    )


class Objective:
    """The objective of a problem. Called with a point of the search, it gives the total."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.equations = problem, Equations(problem)
        self.layout = self.equations.layout
        fleets, indices, (years, ages) = problem.fleets, problem.indices, problem.shape
        catch = ([fleet.has_age for fleet in fleets], self.layout.is_fishing, ages, CATCH_OFFSET)
        self.landings = Samples([fleet.landings for fleet in fleets], *catch)
        self.discards = Samples(
            [fleet.discards for fleet in fleets], *catch, counts=self.equations.landed_share < 1
        )
        self.indices = Samples(
            [index.observed for index in indices],
            [index.has_age for index in indices],
            np.reshape([index.observed.totals.values for index in indices], (-1, years)) > 0,
            ages,
        )
        self.constants = self._data_constants() if problem.has_constants else {}

    def __call__(self, point: MaybeTraced) -> MaybeTraced:
        return sum(self.parts(self.equations.stock(point)).values())

    def parts(self, stock: Stock) -> dict[str, MaybeTraced]:
        problem, layout = self.problem, self.layout
        f_steps = [fleet.f_steps for fleet in problem.fleets]
        q_steps = [index.q_steps for index in problem.indices]
        parts = {
            "catch.total": self.landings.total_misfit(stock.landings),
            "discard.total": self.discards.total_misfit(stock.discards),
            "index.fit.total": self.indices.total_misfit(stock.index_numbers),
            "catch.age.comp": self.landings.age_misfit(stock.landings),
            "discards.age.comp": self.discards.age_misfit(stock.discards),
            "index.age.comp": self.indices.age_misfit(stock.index_numbers),
            **{part: self._prior(part, stock) for part in PRIORS},
            "Fmult.devs.total": self._steps(f_steps, layout.f_steps, stock),
            "q.devs": self._steps(q_steps, layout.q_steps, stock),
            "N.year1": self._first_year(stock),
            "Recruit.devs": self._recruitment(stock),
            "Fmult.Max.penalty": self._excess_f(stock),
        }
        if problem.tagging:
            parts["tagging"] = sum(self._tagging(each, stock) for each in problem.tagging)
        for name, constant in self.constants.items():
            parts[name] = parts[name] + constant
        return parts

    def _data_constants(self) -> dict[str, float]:
        return {
            "catch.total": self.landings.total_constant(),
            # ASAP overwrites this sum each year, so only the last year's term is in its objective.
            "discard.total": self.discards.total_constant(is_last_year_only=True),
            "index.fit.total": self.indices.total_constant(),
            "catch.age.comp": self.landings.age_constant(),
            "discards.age.comp": self.discards.age_constant(),
            "index.age.comp": self.indices.age_constant(),
        }

    def _constant(self, log_centre: MaybeTraced = 0.0) -> MaybeTraced:
        """The constant of a lognormal density, if the objective has constants."""
        return HALF_LOG_2PI + log_centre if self.problem.has_constants else 0.0

    def _prior(self, part: str, stock: Stock) -> MaybeTraced:
        if part not in self.layout.priors:
            return 0.0
        places, parameters = zip(*self.layout.priors[part], strict=True)
        guess, emphasis, cv = np.array([(p.guess, p.emphasis, p.cv) for p in parameters]).T
        misfit = normal_misfit(np.log(stock.values[np.array(places)] / guess), log_sd(cv))
        return (emphasis * (misfit + self._constant(np.log(guess)))).sum()

    def _steps(self, steps: Sequence[Deviations], places: np.ndarray, stock: Stock) -> MaybeTraced:
        return sum(
            self._spread(each, stock.values[at])
            for each, at in zip(steps, places, strict=True)
            if each.is_estimated and each.emphasis
        )

    def _spread(self, deviations: Deviations, errors: MaybeTraced) -> MaybeTraced:
        """The penalty on a set of errors, in which the log of their SD comes only once."""
        sd = log_sd(deviations.cv)
        squares = np.square(errors).sum() / (2 * sd**2)
        return deviations.emphasis * (self._constant() + np.log(sd) + squares)

    def _first_year(self, stock: Stock) -> MaybeTraced:
        first_year = self.problem.first_year
        deviations, centre = first_year.deviations, first_year.guesses
        if not (deviations.is_estimated and deviations.emphasis):
            return 0.0
        if first_year.is_drawn_to_equilibrium:
            centre = stock.expected_recruits[0] * equilibrium_per_recruit(stock.z[0])
        spread = self._spread(deviations, np.log(stock.n[0] / centre))
        return spread + deviations.emphasis * np.log(centre).sum()

    def _recruitment(self, stock: Stock) -> MaybeTraced:
        deviations = self.problem.recruitment.deviations
        if not (deviations.is_estimated and deviations.emphasis):
            return 0.0
        misfit = normal_misfit(stock.recruit_deviations, log_sd(deviations.cv))
        constant = self._constant(np.log(stock.expected_recruits))
        return deviations.emphasis * (misfit + constant).sum()

    def _excess_f(self, stock: Stock) -> MaybeTraced:
        highest = stock.full_f * largest(stock.curves)[self.equations.blocks]
        return MAX_F_EMPHASIS * np.square(np.maximum(highest - self.problem.max_f, 0)).sum()

    def _tagging(self, tagging: Tagging, stock: Stock) -> MaybeTraced:
        cells = tagging.cells
        errors = cells.relative_errors(np.maximum(predicted_tagging(tagging, stock), NO_FISH))
        if cells.whitening is None:
            # Tagging cells come with a CV for every value, so no default is needed.
            sd = cells.sd(np.nan)
        else:
            sd = 1 / np.linalg.norm(cells.whitening, axis=1)
            errors = sd * (cells.whitening @ errors)
        return (normal_misfit(errors, sd) + self._constant()).sum()
