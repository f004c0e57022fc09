"""Natural mortality, from its role or from the parameter `m`. There is no default."""

from collections.abc import Sequence

import numpy as np

from estimators.common.population.year_age import Span, rate_matrix
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result

GivenM = float | Sequence[float] | None
NO_M = "There is no M. Import a natural-mortality dataset, or set the parameter m."


def _dataset(inputs: Inputs) -> Input:
    if "natural_mortality" not in inputs:
        raise InputError(NO_M)
    return inputs["natural_mortality"]


def natural_mortality(
    inputs: Inputs, m: GivenM, span: Span, result: Result, needed: np.ndarray | None = None
) -> np.ndarray:
    """M by year and age. `needed` spares the cells that the model does not use."""

    if m is None:
        source = _dataset(inputs)
        matrix = rate_matrix(source, "m", span, result)
        span.require(
            matrix if needed is None else np.where(needed, matrix, 0), f"M in '{source.name}'"
        )
        return matrix
    if isinstance(m, Sequence) and len(m) != len(span.ages):
        raise InputError(
            f"m has {len(m)} values, but the model has {len(span.ages)} ages, "
            f"{span.ages[0]}–{span.ages[-1]}."
        )
    return np.broadcast_to(np.array(m, dtype=float), span.shape)


def constant_mortality(inputs: Inputs, m: GivenM) -> float:
    """The one M of all years and ages. An M that varies is refused."""

    values = np.unique(_dataset(inputs).rows["m"] if m is None else m)
    if len(values) != 1:
        raise InputError(
            "This method needs one M for all years and ages. Give it with the parameter m."
        )
    return float(values[0])
