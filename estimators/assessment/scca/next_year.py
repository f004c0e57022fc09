"""The stock as the indices see it: in the catch's years, and perhaps in the year after."""

from dataclasses import replace
from typing import Any

import numpy as np

from estimators.assessment.scca.population import Population, State
from estimators.common.fitting import ZERO, MaybeTraced
from estimators.common.observations.indices import (
    IndexCells,
    has_year,
    index_cells,
    report_survey_years,
)
from estimators.common.population.summaries import Summaries
from estimators.contract import Input
from estimators.result import Result


class SurveyedStock:
    """The stock over the years that the indices cover, which may be one more than the catch's.

    The year after the last catch starts with the survivors, and has the last year's rates.
    """

    def __init__(
        self, population: Population, sources: list[Input], biology: Summaries, result: Result
    ) -> None:
        self.population, self.recruits = population, ZERO
        given, span = population.given, population.span
        self.year = int(span.years[-1]) + 1
        is_there = any(has_year(source, self.year) for source in sources)
        wanted = given.survey_years_after
        self.is_extended = is_there and (given.last_year is None if wanted is None else wanted > 0)
        report_survey_years(wanted, int(self.is_extended), self.year - 1, result)
        self.rows = np.arange(len(span.years) + self.is_extended).clip(max=len(span.years) - 1)
        if self.is_extended:
            span = replace(span, years=np.append(span.years, self.year))
            matrices = {k: v for k, v in vars(biology).items() if isinstance(v, np.ndarray)}
            repeated: dict[str, Any] = {k: v[self.rows] for k, v in matrices.items()}
            biology = replace(biology, **repeated)
        self.span, self.biology = span, biology
        found = [cells for each in sources if (cells := index_cells(each, span, biology, result))]
        self.indices = self._with_recruits(found, result) if self.is_extended else found

    def _with_recruits(self, found: list[IndexCells], result: Result) -> list[IndexCells]:
        """The indices, with the last year's recruits as a parameter or else left out.

        That year's recruits are in no catch, so only a survey of them alone can size them.
        """
        population = self.population
        result.note(
            "survey-year",
            f"The indices of {self.year} were fitted with the F, M, weights and maturity of "
            f"{self.year - 1}, the last year of catch.",
        )
        is_late = [cells.place["year"] == self.year for cells in found]
        if any(
            (late & is_alone).any() and (~late & is_alone).any()
            for cells, late in zip(found, is_late, strict=True)
            for is_alone in [~cells.weights[:, 1:].any(axis=1)]
        ):
            last, unknowns = population.entering[-1], population.unknowns
            (self.recruits,) = unknowns.add(
                [f"recruitment[{self.year}]"],
                unknowns.start[last],
                unknowns.lower[last],
                unknowns.upper[last],
            )
            return found
        kept = []
        for cells, late in zip(found, is_late, strict=True):
            is_out = late & (cells.weights[:, 0] > 0)
            reason = "they include recruits that no survey of the youngest age measures"
            result.drop(f"values of the index '{cells.name}'", reason, cells.place["year"][is_out])
            kept += [] if is_out.all() else [cells.only(~is_out)]
        return kept

    def survivors(self, state: State) -> MaybeTraced:
        """N at age on 1 January of the year after. Recruits are zero unless surveyed."""
        span = self.population.span
        ageing = np.eye(len(span.ages), k=-1)
        ageing[-1, -1] = span.has_plus
        recruits = state.values[self.recruits] * (span.ages == span.ages[0])
        return ageing @ (state.n[-1] * np.exp(-state.z[-1])) + recruits

    def matrices(self, state: State) -> tuple[MaybeTraced, MaybeTraced, np.ndarray]:
        """N, F and M over the years that the indices cover."""
        if not self.is_extended:
            return state.n, state.f, self.population.m
        is_late = (np.arange(len(self.rows)) > self.rows)[:, None]
        n = state.n[self.rows] * ~is_late + self.survivors(state)[None] * is_late
        return n, state.f[self.rows], self.population.m[self.rows]
