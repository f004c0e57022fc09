"""Catch at age as observations."""

from dataclasses import dataclass

import numpy as np

from estimators.common.fitting import MaybeTraced
from estimators.common.observations.observed import Observed
from estimators.common.population.year_age import Span
from estimators.result import Result


@dataclass(frozen=True, kw_only=True)
class CatchCells(Observed):
    """`is_used` marks, by year and age, the cells that `values` lists."""

    is_used: np.ndarray

    def predict(self, f: MaybeTraced, mean_n: MaybeTraced) -> MaybeTraced:
        """Baranov's equation, from this catch's F and the year's mean numbers."""
        return (f * mean_n)[self.is_used]


def catch_cells(
    name: str, numbers: np.ndarray, cv: np.ndarray, span: Span, result: Result
) -> CatchCells:
    """From matrices, so that a model with one fleet can add its catches up first."""
    what, is_used = f"cells of the catch '{name}'", numbers > 0
    result.drop(what, "they are zero", span.names(numbers == 0))
    result.drop(what, "they are missing", span.names(np.isnan(numbers)))
    return CatchCells(
        series=f"catch:{name}",
        place=span.cells(is_used),
        values=numbers[is_used],
        cv=cv[is_used],
        is_used=is_used,
    )
