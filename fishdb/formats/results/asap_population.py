"""The population in ASAP 3's .rdat."""

import numpy as np

from fishdb.formats.results.admb_files import Grid
from fishdb.formats.results.builder import ResultsBuilder
from fishdb.formats.results.r_lists import RValue
from measures.population import Fate, Population, Removal

FATES: dict[Fate, tuple[str, str]] = {
    "landed": ("FAA.directed", "WAA.catch"),
    "discarded": ("FAA.discarded", "WAA.discard"),
}
"""The names of each fate's F and weights. ASAP's F of discards is that of the dead ones."""


def asap_population(builder: ResultsBuilder, fit: RValue, grid: Grid) -> Population:
    """Its numbers, rates and biology. ASAP states no units."""
    time = grid.filled(builder.results.settings.get("spawning_time"))
    fecundity, weight = grid.matrix(fit["maturity"]), grid.matrix(fit["WAA.mats"]["WAA.ssb"])
    if fit["options"]["isfecund"].number != 1:
        fecundity = None if fecundity is None or weight is None else fecundity * weight
    f = grid.matrix(fit["F.age"])
    assert f is not None
    return Population(
        years=grid.years,
        ages=grid.ages,
        has_plus=True,
        n=grid.matrix(fit["N.age"]),
        removals=_removals(builder, fit, grid, f),
        m=grid.matrix(fit["M.age"]),
        fecundity=fecundity,
        weight=weight,
        f_before_spawning=time,
        m_before_spawning=time,
        unseen_recruits=_unseen_recruits(fit, grid, f),
    )


def _removals(
    builder: ResultsBuilder, fit: RValue, grid: Grid, total: np.ndarray
) -> tuple[Removal, ...]:
    found = [
        Removal(fleet, fate, f, grid.matrix(fit["WAA.mats"][f"{weights}.{fleet}"]))
        for fate, (rates, weights) in FATES.items()
        for start, _, fleet in (name.rpartition(".") for name in fit["fleet.FAA"].names)
        if start == rates
        and (f := grid.matrix(fit["fleet.FAA"][f"{rates}.{fleet}"])) is not None
        and (fate == "landed" or f.any())
    ]
    if not found:
        return (Removal(None, "landed", total),)
    summed = np.sum([each.f for each in found], axis=0)
    for row, column in np.argwhere(~np.isclose(summed, total, rtol=Population.tolerance))[:1]:
        builder.warn(
            "sum-differs",
            f"The file gives F at age {grid.ages[column]} in {grid.years[row]} as "
            f"{total[row, column]:.6g}, but its fleets' F add up to {summed[row, column]:.6g}. "
            "Check the file before you base advice on this run.",
        )
    return tuple(found)


def _unseen_recruits(fit: RValue, grid: Grid, f: np.ndarray) -> tuple[int, ...]:
    """The years whose recruits no fleet and no index has met, at any age so far."""
    is_met, selectivities = f > 0, fit["index.sel"].numbers
    indices = fit["index.year"].items
    for at, years in enumerate(indices):
        selected = np.array(selectivities[at :: len(indices)]) > 0
        if isinstance(years, RValue) and len(selected) == len(grid.ages):
            is_met |= np.outer(np.isin(grid.years, years.numbers), selected)
    return tuple(year for at, year in enumerate(grid.years) if not is_met.diagonal(-at).any())
