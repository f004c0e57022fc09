"""Which ages of which datasets share a parameter, such as a catchability."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from estimators.common.parameters import AgeGroups
from estimators.errors import InputError
from estimators.result import listed


def _as_labels(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    return {str(age).rstrip("+"): str(label) for age, label in table.items()}


AgeText = Annotated[str, Field(pattern=r"^(0|[1-9]\d{0,2})$")]
Grouping = AgeGroups | Annotated[dict[AgeText, str], BeforeValidator(_as_labels)]
"""The first age of each group, or a table from age to a label."""

Groupings = AgeGroups | dict[str, Grouping]
"""One list for every dataset, or a table by dataset."""


def require_bound(parameter: str, value: object, names: Collection[str]) -> None:
    """Refuse a parameter's table by dataset if it names one that is not bound."""
    if isinstance(value, Mapping) and (unknown := sorted(value.keys() - set(names))):
        raise InputError(
            f"{parameter} names {listed(unknown)}, but the datasets that it can name are: "
            f"{listed(names) or 'none'}."
        )


def group_labels(
    parameter: str, groupings: Groupings | None, dataset: str, ages: np.ndarray
) -> list[str]:
    """A label for each age. Equal labels share a parameter; only a table's can span datasets.

    With no grouping, and where a table leaves an age out, each age is a group of its own.
    """
    grouping = groupings.get(dataset) if isinstance(groupings, Mapping) else groupings
    if isinstance(grouping, list):
        if grouping[0] > ages.min():
            raise InputError(
                f"{parameter} lists the first age of each group, so for '{dataset}' it must "
                f"begin with {ages.min()}, not {grouping[0]}."
            )
        ages = np.array(grouping)[np.searchsorted(grouping, ages, "right") - 1]
    table = grouping if isinstance(grouping, Mapping) else {}
    if unknown := sorted(set(map(int, table)) - set(ages)):
        raise InputError(f"{parameter} has ages that '{dataset}' lacks here: {listed(unknown)}.")
    return [table.get(str(age), f"index:{dataset},{age}") for age in ages]
