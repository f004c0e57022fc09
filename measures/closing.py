"""The sums that hold a declared population to the yearly values that its program printed."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from measures.population import Population
from measures.units import Unit, look_up


class Yearly(NamedTuple):
    """A program's own values of one quantity, by year. `unit` is None where it states none."""

    values: Mapping[int, float]
    unit: str | None = None


class Sum(NamedTuple):
    """Both sides of one sum, at the place where they differ most.

    gap: their difference, as a share of the larger.
    """

    name: str
    formula: str
    place: str
    stated: float
    worked_out: float
    unit: str | None
    gap: float


def closing_sums(population: Population, stated: Mapping[str, Yearly]) -> list[Sum]:
    """Each sum for which both sides are known. `stated` has ssb, landings and recruitment."""
    found = [_survival(population)]
    for quantity, name, formula, values, unit in _yearly_totals(population):
        own = stated.get(quantity, Yearly({}))
        printed = np.array([own.values.get(year, np.nan) for year in population.years], float)
        factor = _factor(population.number_unit, unit, own.unit)
        if (at := _widest(printed, values * factor)) is not None:
            (row,), *sides, gap = at
            place = f"in {population.years[row]}"
            found.append(Sum(name, formula, place, sides[0], sides[1], own.unit, gap))
    return [each for each in found if each]


def _survival(population: Population) -> Sum | None:
    n, f, m = population.n, population.f, population.m
    if n is None or f is None or m is None or n.shape[1] < 2:
        return None
    survivors = (n * np.exp(-f - m))[:-1]
    expected = survivors[:, :-1].copy()
    if population.has_plus is not False:
        expected[:, -1] += survivors[:, -1] if population.has_plus else np.nan
    if (at := _widest(n[1:, 1:], expected)) is None:
        return None
    (row, column), printed, worked_out, gap = at
    place = f"at age {population.ages[column + 1]} in {population.years[row + 1]}"
    formula = "the year before's N × exp(−F − M)"
    return Sum("N", formula, place, printed, worked_out, population.number_unit, gap)


def _yearly_totals(p: Population) -> Iterator[tuple[str, str, str, np.ndarray, str | None]]:
    """Each total's quantity, name, formula and values, and the unit of one fish's part in it."""
    if p.n is None:
        return
    yield "recruitment", "recruitment", "N at the first age", p.n[:, 0], "fish"
    if p.f is None or p.m is None:
        return
    if not (p.fecundity is None or p.f_before_spawning is None or p.m_before_spawning is None):
        # Spawning on 1 January needs no F, which a last year may lack.
        f_before = np.where(p.f_before_spawning == 0, 0, p.f * p.f_before_spawning)
        spawners = p.n * np.exp(-f_before - p.m * p.m_before_spawning)
        ssb = (spawners * p.fecundity).sum(axis=1)
        yield "ssb", "SSB", "N × fecundity at spawning", ssb, p.fecundity_unit
    landed = [each for each in p.removals if each.fate == "landed"]
    weighed = [np.where(r.f == 0, 0, r.f * r.weight) for r in landed if r.weight is not None]
    if landed and len(weighed) == len(landed):
        z = p.f + p.m
        mean_n = p.n * np.divide(-np.expm1(-z), z, out=np.ones_like(z), where=z != 0)
        landings = (mean_n * np.sum(weighed, axis=0)).sum(axis=1)
        yield "landings", "landings", "Baranov's equation", landings, p.catch_unit


def _widest(
    printed: np.ndarray, worked_out: np.ndarray
) -> tuple[tuple[int, ...], float, float, float] | None:
    """The place where two arrays differ most, both values there, and their gap."""
    larger = np.maximum(abs(printed), abs(worked_out))
    gaps = abs(printed - worked_out) / np.where(larger == 0, 1, larger)
    if np.isnan(gaps).all():
        return None
    at = tuple(map(int, np.unravel_index(np.nanargmax(gaps), gaps.shape)))
    return at, float(printed[at]), float(worked_out[at]), float(gaps[at])


def _factor(number_unit: str | None, of_one_fish: str | None, target: str | None) -> float:
    """What takes numbers times one fish's part to `target`. With a unit unknown, it is 1."""
    if number_unit is None or of_one_fish is None or target is None:
        return 1.0
    numbers, own, wanted = map(sized, (number_unit, of_one_fish, target))
    if numbers.dimension != "fish" or own.base_unit != wanted.base_unit:
        return 1.0
    return float(numbers.factor * own.factor / wanted.factor)


def sized(text: str) -> Unit:
    """A unit as these programs write it, such as '1000 lb (whole)' for a thousand pounds."""
    thousands = re.match(r"1000 (\w+)", text)
    if (unit := look_up(text)).dimension or not thousands:
        return unit
    each = look_up(thousands[1])
    return Unit(unit.name, each.base_unit, 1000 * each.factor)
