"""Gives a recorded population the units that the user stated, and checks that its sums close."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from estimators.result import RunNote, RunWarning
from fishdb.jobs.runs.run_units import UnitRow
from measures import ages_in
from measures.closing import Sum, Yearly, closing_sums, sized
from measures.population import Population

Units = Mapping[str, str | None]


def _number_unit(population: Population, units: Units) -> str | None:
    return population.number_unit or units.get("n") or units.get("recruitment")


def with_units(population: Population, units: Units) -> Population:
    """Fills in the units that the file leaves open, from those of the run's quantities.

    Such a program multiplies its numbers by its weights as they stand. So with numbers in
    thousands and SSB in tonnes, a weight is in kg.
    """
    numbers = _number_unit(population, units)
    if numbers is None or population.n is None or sized(numbers).dimension != "fish":
        return replace(population, number_unit=numbers)
    stated = [units.get(name) for name in ("biomass", "landings", "ssb")]
    any_weight = next((u for u in stated if u and sized(u).dimension == "weight"), None)

    def of_one_fish(own: str | None, total: str | None) -> tuple[str | None, float]:
        if own is not None or total is None:
            return own, 1.0
        return sized(total).base_unit, float(sized(total).factor / sized(numbers).factor)

    p = population
    fecundity_unit, to_fecundity = of_one_fish(p.fecundity_unit, units.get("ssb"))
    weight_unit, to_weight = of_one_fish(p.weight_unit, units.get("biomass") or any_weight)
    catch_unit, to_catch = of_one_fish(p.catch_unit, units.get("landings") or any_weight)
    return replace(
        p,
        number_unit=numbers,
        fecundity=None if p.fecundity is None else p.fecundity * to_fecundity,
        fecundity_unit=fecundity_unit,
        weight=None if p.weight is None else p.weight * to_weight,
        weight_unit=weight_unit,
        removals=tuple(
            each if each.weight is None else replace(each, weight=each.weight * to_catch)
            for each in p.removals
        ),
        catch_unit=catch_unit,
    )


def with_ages_of_f(population: Population, rows: Sequence[UnitRow]) -> Population:
    """Makes the yearly F a plain mean, where the file left its ages open and the user gave them."""
    own = population.yearly_f
    if own is None or own.summary != "other":
        return population
    ages = ages_in(next((basis for name, _, basis in rows if name == own.quantity), None))
    return replace(population, yearly_f=replace(own, summary="mean", ages=ages) if ages else own)


def closing_warnings(
    population: Population, estimates: pd.DataFrame, units: Units
) -> list[RunWarning]:
    """A warning for each sum that does not close, and a note of how near they all came."""
    totals = estimates[estimates["series"].isna() & estimates["age"].isna()].dropna(subset="year")
    stated = {
        str(name): Yearly(dict(zip(rows["year"], rows["value"], strict=True)), units.get(str(name)))
        for name, rows in totals.groupby("quantity")
    }
    counted = replace(population, number_unit=_number_unit(population, units))
    if not (sums := closing_sums(counted, stated)):
        return []
    allowed = _percent(population.tolerance)
    gaps = ", ".join(f"{each.name} {_percent(each.gap)}" for each in sums)
    return [
        *(
            RunWarning("sum-differs", _both_sides(each, allowed))
            for each in sums
            if each.gap > population.tolerance
        ),
        RunNote(
            "sums-checked",
            "The file's own values were worked out again from its numbers, rates and weights at "
            f"age. The largest differences are: {gaps}. Up to {allowed} is expected.",
        ),
    ]


def _both_sides(found: Sum, allowed: str) -> str:
    unit = f" {found.unit}" if found.unit else ""
    return (
        f"The file gives {found.name} {found.place} as {found.stated:,.6g}{unit}, but "
        f"{found.formula} gives {found.worked_out:,.6g}{unit}. They differ by "
        f"{_percent(found.gap)}, where up to {allowed} is expected. Check the file and its units "
        "before you base advice on this run."
    )


def _percent(share: float) -> str:
    return "under 0.001%" if share < 1e-5 else f"{float(f'{100 * share:.2g}'):g}%"
