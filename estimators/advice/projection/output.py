"""A projection's years as estimates: medians and percentiles of the draws."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from estimators.advice.assessment import Assessment
from estimators.advice.biology import mean_f, mean_weight, years_of_mean
from estimators.advice.engine import HIGHEST_F
from estimators.advice.equations import Biology
from estimators.advice.projection.future import (
    AbcRule,
    ProjectedYear,
    Rebuilding,
    Rule,
    weights_caught,
)
from estimators.advice.projection.parameters import Projection
from estimators.result import Result, listed
from measures.population import Fate

Key = tuple[str, str | None]
"""A quantity, and a fleet or None."""

QUANTITY_OF: dict[Fate, str] = {"landed": "landings", "discarded": "discards"}
RARELY_MISSED = 0.01
"""A catch that no more than this share of the draws miss is only noted."""


def _yields_by_fleet(
    assessment: Assessment, given: Projection, fate: Fate
) -> dict[str | None, np.ndarray]:
    """Each fleet's mean F at age with one fate, times its weights if all fleets state them."""
    span = years_of_mean(assessment, given, "weight_years")
    fs, weighed = {}, {}
    for each in assessment.population.removals:
        if each.fate == fate and (f := mean_f(assessment, given, each)).any():
            fs[each.fleet] = f
            if each.weight is not None:
                weight = mean_weight(np.nan_to_num(assessment.within(each.weight, span)))
                if (weight > 0)[f > 0].all():
                    weighed[each.fleet] = f * weight
    return weighed if len(weighed) == len(fs) else fs


def fleet_shares(
    assessment: Assessment, biology: Biology, given: Projection
) -> dict[Key, np.ndarray]:
    """Each fleet's share of the weight landed, or discarded, at each age. Empty for one fleet."""
    found: dict[Key, np.ndarray] = {}
    if len({each.fleet for each in assessment.population.removals} - {None}) < 2:
        return found
    for fate, quantity in QUANTITY_OF.items():
        parts = _yields_by_fleet(assessment, given, fate)
        total = sum(parts.values(), np.zeros(len(biology.ages)))
        # A dataset's landed share may discard fish that no fleet of the assessment does.
        if ((total > 0) | (_weighed_selectivities(biology, {})[quantity, None] == 0)).all():
            for fleet, part in parts.items():
                found[quantity, fleet or "after release"] = part / np.where(total > 0, total, 1)
    return found


def _weighed_selectivities(
    biology: Biology, fleets: Mapping[Key, np.ndarray]
) -> dict[Key, np.ndarray]:
    """For each sort of catch, its selectivity times what one of its fish counts for."""
    landed = biology.selectivity * biology.landed_share
    totals: dict[Key, np.ndarray] = {
        ("landings", None): biology.weighed_landings,
        ("discards", None): biology.weighed_discards,
        ("landings_number", None): landed,
        ("discards_number", None): biology.selectivity - landed,
    }
    return totals | {key: totals[key[0], None] * share for key, share in fleets.items()}


def _percentiles(draws: list[np.ndarray], shares: np.ndarray) -> np.ndarray:
    """Each row's quantiles, as numpy's. Sorting is several times faster than its search."""
    places = shares * (len(draws[0]) - 1)
    ordered = np.array(draws)
    ordered.sort(axis=1)
    below, above = (ordered[:, ends(places).astype(int)] for ends in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (places % 1))


def add_years(
    projected: Iterable[ProjectedYear],
    rules: Mapping[int, Rule],
    fleets: Mapping[Key, np.ndarray],
    ssb_points: Mapping[str, float],
    given: Projection,
    result: Result,
) -> None:
    """Add every year's results. `ssb_points` has, by quantity, an SSB to count the draws above."""
    tail = (1 - given.confidence) / 2
    shares = np.array([0.5, tail, 1 - tail])
    spreads: dict[Key, list[np.ndarray]] = defaultdict(list)
    above: dict[str, list[float]] = defaultdict(list)
    targets, missed = {}, {}
    for year, fished, ofls, target, share in projected:
        catches = _weighed_selectivities(fished.biology, fleets)
        weighed = np.array(list(catches.values()))
        draws = dict(zip(catches, weights_caught(fished, weighed), strict=True))
        draws["catch", None] = draws["landings", None] + draws["discards", None]
        draws |= {
            ("ssb", None): fished.ssb,
            ("recruits", None): fished.n[:, 0],
            ("f_bar", None): np.broadcast_to(fished.f, len(fished.n)),
        }
        if ofls is not None:
            draws["ofl", None] = ofls
        spread = _percentiles(list(draws.values()), shares)
        for key, own in zip(draws, spread, strict=True):
            spreads[key].append(own)
        for quantity, point in ssb_points.items():
            above[quantity].append(float(np.mean(fished.ssb >= point)))
        targets[year], missed[year] = float(np.asarray(target.value)), share

    years = list(rules)
    for (quantity, fleet), rows in spreads.items():
        median, lower, upper = np.transpose(rows)
        if not given.replicates:
            lower = upper = np.nan
        result.add(quantity, median, fleet=fleet, year=years, lower=lower, upper=upper)
    for quantity, reached in above.items():
        result.add(quantity, reached, year=years)
    abcs = {year: targets[year] for year in years if isinstance(rules[year], AbcRule)}
    for quantity in ("abc", "advised_catch"):
        result.add(quantity, list(abcs.values()), year=list(abcs))
    _add_missed(missed, result)
    goal = next((rule for rule in rules.values() if isinstance(rule, Rebuilding)), None)
    if goal:
        _add_rebuilding(goal, targets[goal.year], above["p_rebuilt"][goal.year - years[0]], result)


def _add_missed(missed: Mapping[int, float], result: Result) -> None:
    if not (short := {year: share for year, share in missed.items() if share}):
        return
    result.add("p_missed", list(missed.values()), year=list(missed))
    (result.warn if max(short.values()) > RARELY_MISSED else result.note)(
        "out-of-reach",
        f"No F up to {HIGHEST_F:g} takes the year's target in "
        f"{listed(f'{100 * share:.3g}% of the draws in {year}' for year, share in short.items())}. "
        f"Those draws were fished at an F of {HIGHEST_F:g}.",
    )


def _add_rebuilding(goal: Rebuilding, f: float, share: float, result: Result) -> None:
    result.add("rebuild_ssb", goal.ssb, year=goal.year)
    if share < goal.probability - 1e-9:
        result.warn(
            "out-of-reach",
            f"Even with no fishing only {100 * share:.3g}% of the draws reach an SSB of "
            f"{goal.ssb:,.6g} in {goal.year}, where {100 * goal.probability:g}% must. There is no "
            "f_rebuild, and those years were projected at an F of 0.",
        )
    elif f >= HIGHEST_F:
        result.warn(
            "out-of-reach",
            f"Even an F of {HIGHEST_F:g} leaves an SSB of {goal.ssb:,.6g} in {goal.year}, so there "
            "is no f_rebuild. Those years were projected at that F. Check rebuild_ssb, its unit "
            "and the years.",
        )
    else:
        result.add("f_rebuild", f)
