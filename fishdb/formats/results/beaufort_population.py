"""The population in the Beaufort Assessment Model's .rdat."""

import numpy as np

from fishdb.formats.results.admb_files import Grid
from fishdb.formats.results.builder import ResultsBuilder
from fishdb.formats.results.r_lists import RValue
from measures import look_up
from measures.population import Fate, Population, Removal

FATES: dict[str, Fate] = {"L": "landed", "D": "discarded"}
Catch = tuple[np.ndarray, np.ndarray]
"""Thousands of fish, and thousands of pounds."""


def beaufort_population(builder: ResultsBuilder, fit: RValue, grid: Grid) -> Population:
    """Its numbers, rates and biology. Each comes from a part of the file that states it."""
    at_age, units = fit["a.series"], builder.results.units
    time = grid.filled(builder.results.settings.get("spawning_time"))
    m = grid.matrix(fit["M.age"])
    # SSB that is a weight comes of the same weights as biomass. Eggs have a scale of their own.
    is_weighed = look_up(units.get("ssb", "")).dimension == "weight" and units.get("n") == "fish"
    series = fit["t.series"]
    deviations = dict(zip(series["year"].numbers, series["logR.dev"].numbers, strict=False))
    last_year = builder.last_year or grid.years[-1]
    return Population(
        years=grid.years,
        ages=grid.ages,
        has_plus=True,
        n=grid.matrix(fit["N.age"]),
        removals=_removals(builder, fit, grid),
        m=grid.by_age(at_age["M"]) if m is None else m,
        fecundity=grid.by_age(at_age["reprod"]),
        weight=grid.by_age(at_age["wgt.mt"]),
        f_before_spawning=None if time is None else time * _initial_over_f(fit, grid),
        m_before_spawning=time,
        fecundity_unit=units.get("biomass") if is_weighed else None,
        weight_unit="t",
        catch_unit="lb",
        catch_weight_type=next((t for t in ("whole", "gutted") if t in units["landings"]), None),
        f_averaging="geometric",
        unseen_recruits=tuple(y for y in grid.years if y > last_year or deviations.get(y) == 0),
    )


def _initial_over_f(fit: RValue, grid: Grid) -> np.ndarray:
    """The F that acts before spawning, over the year's F.

    It is 1 but in the first year, whose spawners have met the F of the starting equilibrium.
    """
    ratio = np.ones((len(grid.years), len(grid.ages)))
    f, initial = grid.matrix(fit["F.age"]), grid.by_age(fit["a.series"]["F.initial"])
    if f is not None and initial is not None:
        np.divide(initial[0], f[0], out=ratio[0], where=f[0] > 0)
    return ratio


def _removals(builder: ResultsBuilder, fit: RValue, grid: Grid) -> tuple[Removal, ...]:
    """F at age, shared out as the dead fish are."""
    if (f := grid.matrix(fit["F.age"])) is None:
        return ()
    catches = {
        (fleet, fate): catch
        for letter, fate in FATES.items()
        for fleet, catch in _catches(fit, grid, letter).items()
    }
    fates = {fate for _, fate in catches}
    if any(total > 0 for total in fit["t.series"]["total.D.klb"].numbers) and len(fates) < 2:
        builder.warn(
            "discards-unknown",
            f"{builder.file_name} has dead discards, but lacks its landings or discards at age. "
            "So all of F is taken as landed, and a yield from this run will be too high.",
        )
    if "landed" not in fates:
        return (Removal(None, "landed", f),)
    numbers, weights = np.sum(list(catches.values()), axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        # Where a fleet took no fish of an age, they weigh what those of the other fleets do.
        return tuple(
            Removal(
                fleet,
                fate,
                np.where(f == 0, 0, f * own / numbers),
                np.where(own > 0, pounds / own, weights / numbers),
            )
            for (fleet, fate), (own, pounds) in catches.items()
        )


def _catches(fit: RValue, grid: Grid, letter: str) -> dict[str | None, Catch]:
    """The landings or dead discards at age: by fleet, if the fleets' add up to the total."""
    numbers, pounds = (grid.matrix(fit[f"{letter}.age.pred.{unit}"]) for unit in ("knum", "klb"))
    if numbers is None or pounds is None:
        return {}
    parts, by_fleet = fit["CLD.est.mats"], dict[str | None, Catch]()
    for part, _, fleet in (name.partition(".") for name in parts.names):
        if part == f"{letter}n" and fleet != "total":
            fish, weight = (grid.matrix(parts[f"{letter}{what}.{fleet}"]) for what in "nw")
            if fish is not None and weight is not None:
                by_fleet[fleet] = (fish / 1000, weight)
    summed = np.sum(list(by_fleet.values()), axis=0)
    adds_up = np.allclose(summed, (numbers, pounds), rtol=1e-4, atol=0, equal_nan=True)
    return by_fleet if by_fleet and adds_up else {None: (numbers, pounds)}
