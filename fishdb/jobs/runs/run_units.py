"""Works out the unit and basis of each of a run's quantities."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from estimators.common.population.summaries import RECRUITMENT
from estimators.contract import Quantity
from estimators.units import RunFacts, mean_of_ages
from measures import PER_YEAR, look_up

UnitRow = tuple[str, str | None, str | None]

RATES = ("f", "f_bar", "z", "m")
"""Any program gives these per year, whereas its numbers may be in thousands."""


def _row(name: str, unit: str | None, basis: str | None) -> UnitRow:
    return name, unit and look_up(unit).name, basis


def as_declared(
    declared: Sequence[Quantity], names: Iterable[str], facts: RunFacts
) -> list[UnitRow]:
    by_name = {quantity.name: quantity for quantity in declared}
    return [
        _row(name, *by_name[name].measure(facts)) if name in by_name else (name, None, None)
        for name in sorted(set(names))
    ]


def with_recruitment_age(
    declared: Sequence[Quantity], rows: Sequence[UnitRow], ages_of_n: Iterable[Any]
) -> list[UnitRow]:
    """Recruits of different ages are not alike. The data set that age, so no parameter holds it."""
    ages = [age for age in ages_of_n if isinstance(age, int)] if RECRUITMENT in declared else []
    return [
        (name, unit, f"age {min(ages)}" if ages and name == RECRUITMENT.name else basis)
        for name, unit, basis in rows
    ]


def of_series(
    declared: Sequence[Quantity], units: Sequence[UnitRow], estimates: Iterable[Sequence[Any]]
) -> list[UnitRow]:
    """A row for each series that has a unit of its own. `units` has every declared quantity's."""
    rules = {q.name: q.series_measured_as for q in declared if q.series_measured_as}
    measures = {name: (unit, basis) for name, unit, basis in units}
    found = {(row[0], row[1]) for row in estimates if row[0] in rules and row[1]}
    return [(f"{name}:{series}", *measures[rules[name](series)]) for name, series in sorted(found)]


def as_recorded(
    names: Iterable[str], stated: Mapping[str, str], parameters: Mapping[str, Any]
) -> list[UnitRow]:
    bases = {"f_bar": mean_of_ages("f_bar_ages")(RunFacts(parameters, {}))}
    if type(age := parameters.get("recruitment_age")) is int:
        bases["recruitment"] = f"age {age}"
    return [
        _row(
            name,
            stated.get(name, PER_YEAR if name in RATES else None),
            bases.get(name),
        )
        for name in sorted(set(names))
    ]
