"""What sets a peel, a left-out run or a jittered start apart from the run that it was made from.

It is stored among the refit's parameters and inputs, so that it replays. The estimator is given
none of it directly.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from estimators.common.checks.peeling import YEARS_PEELED
from estimators.contract import Estimator, Inputs, Start

BASE = "base"
LEFT_OUT, JITTER_SEED = "left_out", "jitter_seed"


def refit_parameters(estimator: Estimator[Any], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The stored parameters that say how a refit differs from its base run."""
    names = {YEARS_PEELED, LEFT_OUT, JITTER_SEED} - estimator.parameters.model_fields.keys()
    return {name: value for name, value in parameters.items() if name in names}


def has_own_base(estimator: Estimator[Any]) -> bool:
    """Whether the estimator itself has a role called base, as retro does."""
    return any(role.name == BASE for role in estimator.roles)


def with_start(estimator: Estimator[Any], inputs: Inputs, marks: Mapping[str, Any]) -> Inputs:
    """The inputs, with the base run moved from the roles to `start`, as it is no data."""
    if BASE not in inputs or has_own_base(estimator):
        return inputs
    seed = marks.get(JITTER_SEED)
    start = Start(base=inputs[BASE].run) if seed is None else Start(seed=tuple(seed))
    by_role = {role: own for role, own in inputs.by_role.items() if role != BASE}
    gone = (marks[LEFT_OUT],) if LEFT_OUT in marks else ()
    return replace(inputs, by_role=by_role, start=start, peeled_away=gone)


def parameters_without(
    estimator: Estimator[Any], parameters: Mapping[str, Any], index: str
) -> dict[str, Any]:
    """The parameters of a refit that leaves one index out.

    A catch may have the index's name, so only the tables by index lose their entry.
    """
    kept = {**parameters, LEFT_OUT: index}
    for name in estimator.index_tables:
        if isinstance(table := parameters.get(name), Mapping):
            kept[name] = {key: value for key, value in table.items() if key != index}
    return kept
