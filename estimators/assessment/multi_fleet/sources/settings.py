"""Looks up the settings that may be tables by fleet, index or year."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from estimators.assessment.multi_fleet.parameters import MultiFleet
from estimators.assessment.multi_fleet.problem import Deviations, Parameter
from estimators.common.parameters import by_year
from estimators.errors import InputError
from estimators.result import listed


def setting(given: MultiFleet, parameter: str, name: str) -> Any:
    """A parameter's value for one fleet, block or index."""
    value = getattr(given, parameter)
    if isinstance(value, Mapping):
        return value.get(name, MultiFleet.model_fields[parameter].default)
    return value


def is_named(given: MultiFleet, name: str, *parameters: str) -> bool:
    """Whether any of these parameters is a table with an entry for the name."""
    tables = (getattr(given, parameter) for parameter in parameters)
    return any(isinstance(table, Mapping) and name in table for table in tables)


def yearly(
    given: MultiFleet, parameter: str, name: str, years: np.ndarray, stored: np.ndarray
) -> np.ndarray:
    """CVs or sample sizes by year: the data's own, or else the parameter's, or else its default."""
    values = by_year(setting(given, parameter, name), years)
    values = np.where(np.isnan(values), MultiFleet.model_fields[parameter].default, values)
    return np.where(np.isnan(stored), values, stored) if given.use_stored_errors else values


def parameter_of(
    start: float, is_estimated: bool, penalty: tuple[float, float] | None
) -> Parameter:
    return Parameter(float(start), is_estimated, *(penalty or ()))


def deviations_of(is_estimated: bool, penalty: tuple[float, float] | None) -> Deviations:
    return Deviations(is_estimated, *(penalty or ()))


def require_known(
    given: MultiFleet, parameters: Iterable[str], what: str, names: Collection[str]
) -> None:
    """Refuse a table that names what the model lacks, as its entry would have no effect."""
    for parameter in parameters:
        table = getattr(given, parameter)
        if isinstance(table, Mapping) and (unknown := sorted(table.keys() - set(names))):
            raise InputError(
                f"{parameter} names {listed(unknown)}, but the {what} are: "
                f"{listed(names) or 'none'}."
            )
