"""Catches that a run adds together must not hold the same fish, nor its indices one survey."""

from itertools import combinations, product
from typing import Any

from estimators import registry
from estimators.contract import RUN_KIND, Estimator, Input, Inputs, Part
from estimators.errors import InputError
from estimators.result import Result

ALL_DEATHS = "total"


def added_catches(inputs: Inputs) -> list[Input]:
    """Those of the role `catch`, and of roles such as `other_catch`."""
    return [
        source
        for role, sources in inputs.by_role.items()
        if role.split("_")[-1] == "catch"
        for source in sources
        if source.kind == "catch-at-age"
    ]


def _refuse(estimator: Estimator[Any], message: str, result: Result) -> None:
    """Another package's estimator may compare its inputs and not add them, so it only warns."""
    if estimator.name in registry.VERSIONS:
        raise InputError(message)
    result.warn("catch-overlap", message)


def check_series(estimator: Estimator[Any], inputs: Inputs, result: Result) -> None:
    """The inputs of one role are told apart by name, and each index is taken as independent."""
    for role, sources in inputs.by_role.items():
        for first, second in combinations([s for s in sources if s.kind != RUN_KIND], 2):
            held = {part.dataset_id for part in first.made_from}
            shared = [part.name for part in second.made_from if part.dataset_id in held]
            if shared and first.kind == second.kind == "index":
                message = (
                    f"'{first.name}' and '{second.name}' would count a survey twice: both hold "
                    f"the dataset '{shared[0]}'. Bind only one of them."
                )
                _refuse(estimator, message, result)
            elif first.name == second.name and estimator.name in registry.VERSIONS:
                raise InputError(
                    f"The role {role} has two inputs called '{first.name}'. Give one another "
                    "label or name."
                )


def check_catches(estimator: Estimator[Any], inputs: Inputs, result: Result) -> None:
    for first, second in combinations(added_catches(inputs), 2):
        if first.rows.merge(second.rows, on=["year", "age"]).empty:
            continue
        if certain := _certain_overlap(first, second):
            message = f"'{first.name}' and '{second.name}' would count fish twice: {certain}"
            _refuse(estimator, message, result)
        elif any(_may_overlap(a, b) for a, b in product(_parts(first), _parts(second))):
            result.warn(
                "catch-overlap",
                f"'{first.name}' and '{second.name}' are added together, but their attributes do "
                "not show that they hold different fish. If they do, give each a fleet of its own.",
            )


def _parts(source: Input) -> tuple[Part, ...]:
    if source.made_from:
        return source.made_from
    attributes = source.attributes
    return (Part(None, source.name, attributes.get("fleet"), attributes.get("component")),)


def _certain_overlap(first: Input, second: Input) -> str | None:
    for a, b in product(_parts(first), _parts(second)):
        if a.dataset_id is not None and a.dataset_id == b.dataset_id:
            return f"both hold the dataset '{a.name}'. Bind only one of them."
        for whole, part in ((a, b), (b, a)):
            is_part = part.component not in (None, ALL_DEATHS)
            if whole.component == ALL_DEATHS and is_part and whole.fleet in (None, part.fleet):
                return (
                    f"'{whole.name}' is a total, and '{part.name}' ({part.component}) is a part of "
                    "it. Bind the total or its parts. If they are of different fleets, give each "
                    "its attribute fleet."
                )
    return None


def _may_overlap(a: Part, b: Part) -> bool:
    if a.fleet and b.fleet:
        # Fish that were released are the ones that die after release.
        components = {
            "release-deaths" if p.component == "releases" else p.component for p in (a, b)
        }
        return a.fleet == b.fleet and (len(components) == 1 or ALL_DEATHS in components)
    return ALL_DEATHS in (a.component, b.component)
