"""Catches that a run adds together must not hold the same fish, nor its indices one survey."""

from itertools import combinations, product
from typing import Any

import numpy as np

from estimators import registry
from estimators.contract import RUN_KIND, Estimator, Input, Inputs, Part
from estimators.errors import InputError
from estimators.result import Result

ALL_DEATHS = "total"
AFTER_RELEASE = ("releases", "release-deaths")


def added_catches(inputs: Inputs) -> list[Input]:
    """The catches that a run adds up: of the role `catch`, and of roles such as `other_catch`."""
    return [
        source
        for role, sources in inputs.by_role.items()
        if role.split("_")[-1] == "catch"
        for source in sources
        if source.kind == "catch-at-age"
    ]


def _is_ours(estimator: Estimator[Any]) -> bool:
    return estimator.name in registry.VERSIONS and not registry.package(estimator.name)


def _refuse(estimator: Estimator[Any], message: str, result: Result) -> None:
    """Raise an error of overlap, or for another package's estimator, warn of it.

    Another package's estimator may compare its inputs and not add them, so it only warns.
    """
    if _is_ours(estimator):
        raise InputError(message)
    result.warn("catch-overlap", message)


def check_series(estimator: Estimator[Any], inputs: Inputs, result: Result) -> None:
    """Refuse inputs of one role that share a name, and indices that count one survey twice."""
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
            elif first.kind == second.kind == "index" and _is_copy(first, second, "value"):
                result.warn(
                    "index-copy",
                    f"The indices '{first.name}' and '{second.name}' have the same values, so one "
                    "survey counts twice and the intervals are too narrow. Bind only one of them.",
                )
            if first.name == second.name and _is_ours(estimator):
                raise InputError(
                    f"The role {role} has two inputs called '{first.name}'. Give one another "
                    "label or name."
                )


def check_catches(estimator: Estimator[Any], inputs: Inputs, result: Result) -> None:
    """Refuse catches that certainly hold the same fish, and warn of those that may."""
    for first, second in combinations(added_catches(inputs), 2):
        if first.rows.merge(second.rows, on=["year", "age"]).empty:
            continue
        if certain := _certain_overlap(first, second):
            message = f"'{first.name}' and '{second.name}' would count fish twice: {certain}"
            _refuse(estimator, message, result)
        elif likely := _likely_overlap(first, second):
            result.warn(
                "catch-overlap",
                f"'{first.name}' and '{second.name}' are added together, but {likely}. Bind only "
                "one, or if they hold different fish, give each a fleet of its own.",
            )
        elif any(_may_overlap(a, b) for a, b in product(parts_of(first), parts_of(second))):
            result.warn(
                "catch-overlap",
                f"'{first.name}' and '{second.name}' are added together, but their attributes do "
                "not show that they hold different fish. If they do, give each a fleet of its own.",
            )
    for releases, catch in product(inputs.all("releases"), added_catches(inputs)):
        is_concurrent = releases.kind == "annual-catch" and (
            releases.rows["year"].isin(catch.rows["year"]).any()
        )
        fleet = releases.attributes.get("fleet")
        if is_concurrent and any(
            part.component in AFTER_RELEASE and not _differ(fleet, part.fleet)
            for part in parts_of(catch)
        ):
            result.warn(
                "catch-overlap",
                f"'{catch.name}' holds deaths after release, and this run adds those of "
                f"'{releases.name}'. Leave it out, or if they are different fish, give each a "
                "fleet of its own.",
            )


def _differ(a: str | None, b: str | None) -> bool:
    return bool(a and b and a != b)


def _is_copy(first: Input, second: Input, column: str) -> bool:
    """Whether two inputs are equal in the cells that both have, and in too many for chance."""
    both = first.rows.merge(second.rows, on=["year", "age"])
    a, b = (both[f"{column}_{side}"].to_numpy(float) for side in "xy")
    return len(np.unique(a[a > 0])) > 2 and np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True)


def _likely_overlap(first: Input, second: Input) -> str | None:
    if any(
        _differ(*(s.attributes.get(a) for s in (first, second))) for a in ("fleet", "component")
    ):
        return None
    for scaled, other in ((first, second), (second, first)):
        held = {part.dataset_id for part in other.made_from}
        for age_source in scaled.context.aged_by:
            if age_source.dataset_id in held:
                return f"'{scaled.name}' is '{age_source.name}' scaled to a total"
    return "they have the same numbers" if _is_copy(first, second, "number") else None


def parts_of(source: Input) -> tuple[Part, ...]:
    """The datasets whose fish are in a catch."""
    fleet, component = source.attributes.get("fleet"), source.attributes.get("component")
    return source.made_from or (Part(None, source.name, fleet, component),)


def _certain_overlap(first: Input, second: Input) -> str | None:
    for a, b in product(parts_of(first), parts_of(second)):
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
    components = {a.component, b.component}
    return ALL_DEATHS in components or components == set(AFTER_RELEASE)
