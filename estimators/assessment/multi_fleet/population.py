"""The population that a run declares, by fleet and fate, with the catch's weights in one unit."""

from typing import NamedTuple

import numpy as np

from estimators.assessment.multi_fleet.fitting import Solution
from estimators.assessment.multi_fleet.sources import StockData
from estimators.assessment.multi_fleet.sources.stock import Weights
from estimators.contract import Inputs
from estimators.units import RunFacts
from measures import factor_between, look_up
from measures.population import Fate, Population, Removal, YearlyF


class Catch(NamedTuple):
    """One fleet's fish of one fate.

    weights: of one fish, in the run's unit of catch. factor: takes their own unit to that one.
    """

    place: int
    fleet: str
    fate: Fate
    weights: np.ndarray | None
    factor: float
    weight_type: str | None


def _catch_units(run: RunFacts) -> list[str | None]:
    tables = [*run.by_role.get("catch_weights", ()), *run.by_role.get("fleet_weights", ())]
    return [
        *(t.attributes.get("unit") for t in tables if t.attributes.get("describes") != "index"),
        *(c.units["weight"][0] for c in run.by_role.get("catch", ()) if "weight" in c.units),
    ]


def catch_unit(run: RunFacts) -> str | None:
    """The unit of the catch's first weights, if all the others can be put into it."""
    units = _catch_units(run)
    return units[0] if units and all(factor_between(unit, units[0]) for unit in units) else None


def ssb_unit(run: RunFacts) -> str | None:
    """That of the spawners' weights. A table of fecundity states none."""
    weights, maturity = (run.by_role.get(role) for role in ("weights", "maturity"))
    is_weighed = weights and maturity and maturity[0].kind == "maturity"
    return weights[0].attributes.get("unit") if weights and is_weighed else None


def _facts(inputs: Inputs) -> RunFacts:
    return RunFacts({}, {role: [s.facts for s in own] for role, own in inputs.by_role.items()})


def catches_of(stock: StockData, inputs: Inputs) -> list[Catch]:
    """Each fleet's landings, and its dead discards if it has any."""
    unit = next(filter(None, _catch_units(_facts(inputs))), None)

    def catch(at: int, fate: Fate, weights: Weights | None) -> Catch:
        fleet = stock.problem.fleets[at]
        if weights is None:
            return Catch(at, fleet.name, fate, None, 1.0, None)
        stated = weights.source.attributes
        factor = factor_between(stated.get("unit"), unit) or 1.0
        # No total counts the fish of the ages that a fleet's data do not cover.
        values = np.where(np.isnan(weights.values) & ~fleet.has_age, 0, weights.values)
        return Catch(at, fleet.name, fate, values * factor, factor, stated.get("weight_type"))

    found = []
    for at, fleet in enumerate(stock.problem.fleets):
        landed = stock.landed_weights[at]
        if np.any(np.asarray(fleet.released) < 1):
            found.append(catch(at, "landed", landed))
        if np.any(fleet.released * fleet.release_mortality):
            found.append(catch(at, "discarded", stock.discard_weights[at] or landed))
    return found


def declared_population(stock: StockData, solution: Solution, inputs: Inputs) -> Population:
    span, fitted, spawning = stock.span, solution.stock, stock.spawning
    f = {"landed": fitted.landed_f, "discarded": fitted.discard_f}
    catches = catches_of(stock, inputs)
    # Whole and gutted weights make no one catch, so advice must be given its own.
    types = {each.weight_type for each in catches if each.weights is not None}
    is_weighed = len(types) == 1 or "gutted" not in types
    january = stock.january_weights
    unit = january.source.attributes.get("unit") if january else None
    is_biomass = january and (not unit or look_up(unit).dimension == "weight")
    return Population(
        last_catch_year=int(span.years[-1]),
        yearly_f=_yearly_f(stock),
        years=tuple(span.years.tolist()),
        ages=tuple(span.ages.tolist()),
        has_plus=True,
        n=fitted.n,
        removals=tuple(
            Removal(c.fleet, c.fate, f[c.fate][c.place], c.weights if is_weighed else None)
            for c in catches
        ),
        m=np.array(stock.problem.biology.m),
        fecundity=spawning.fecundity if spawning else None,
        weight=january.values if january and is_biomass else None,
        f_before_spawning=spawning.f_before if spawning else None,
        m_before_spawning=spawning.m_before if spawning else None,
        number_unit="fish",
        fecundity_unit=spawning.unit if spawning else None,
        weight_unit=unit if is_biomass else None,
        catch_unit=catch_unit(_facts(inputs)),
        catch_weight_type=types.pop() if len(types) == 1 else None,
        unseen_recruits=_unseen_recruits(solution),
    )


def _yearly_f(stock: StockData) -> YearlyF:
    problem = stock.problem
    first, last = (int(age) for age in problem.ages[problem.mean_f_ages][[0, -1]])
    if problem.mean_f_weighting == "none" or first == last:
        return YearlyF("f_bar", "mean", (first, last))
    is_by_numbers = problem.mean_f_weighting == "numbers"
    return YearlyF("f_bar", "by numbers" if is_by_numbers else "by biomass", (first, last))


def _unseen_recruits(solution: Solution) -> tuple[int, ...]:
    """The years whose recruits were in no sample of ages, nor in an index of one age."""
    problem, objective = solution.problem, solution.objective
    sorts = (objective.landings, objective.discards, objective.indices)
    is_seen = np.any([((s.shares > 0) & s.has_ages[:, :, None]).any(0) for s in sorts], axis=0)
    for index, has_total in zip(problem.indices, objective.indices.has_total, strict=True):
        is_seen |= np.outer(has_total, index.has_age) & (index.has_age.sum() == 1)
    apart = is_seen[:, :-1]
    return tuple(int(y) for at, y in enumerate(problem.years) if not apart.diagonal(-at).any())
