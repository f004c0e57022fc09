"""Tagging F and selectivity as terms that are linear in log F."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimators.assessment.state_space.parameters import StateSpace
from estimators.assessment.state_space.problem import NO_KEY, LogFTerm
from estimators.common.observations.tagging_rates import (
    Component,
    TaggingCells,
    TaggingErrors,
    component_names,
    tagging_cells,
)
from estimators.common.population.year_age import Span
from estimators.contract import Inputs
from estimators.result import Result


@dataclass(frozen=True)
class TaggingTerm:
    """Tagging data, with the `weights` that give their logs from log F by year and age."""

    data: TaggingCells
    weights: np.ndarray
    sd: np.ndarray

    def predict(self, log_f: np.ndarray) -> np.ndarray:
        return np.exp(np.tensordot(self.weights, np.where(np.isfinite(log_f), log_f, 0)))

    def term(self) -> LogFTerm:
        """The data as a term of the likelihood, only in the directions in which they can vary."""
        whitening = self.data.whitening
        sd = self.sd if whitening is None else 1 / np.linalg.norm(whitening, axis=1)
        directions = np.eye(len(sd)) if whitening is None else whitening * sd[:, None]
        return LogFTerm(
            name=self.data.series,
            values=directions @ np.log(self.data.values),
            weights=np.tensordot(directions, self.weights, 1),
            covariance=np.diag(sd**2),
        )


def tagging_terms(
    inputs: Inputs, given: StateSpace, span: Span, f_keys: np.ndarray, result: Result
) -> Iterator[TaggingTerm]:
    """The terms of the tagging F and selectivity that are bound."""
    if "tagging_f" not in inputs and "selectivity" not in inputs:
        return
    names = set(component_names(inputs.all("catch")))
    is_fished = np.broadcast_to(f_keys != NO_KEY, span.shape)
    component = Component(names.pop() if len(names) == 1 else "total", is_fished)
    errors = TaggingErrors(given.tagging_cv, given.min_cv)
    for data in tagging_cells(inputs, [component], span, errors, result):
        ((_, own),) = data.terms
        weights = np.zeros((len(own), *span.shape))
        # An F of pooled ages is compared with the geometric mean over those that have one.
        weights[:, is_fished] = own if data.is_ratio else own / own.sum(axis=1, keepdims=True)
        yield TaggingTerm(data, weights, data.sd(given.tagging_cv))
