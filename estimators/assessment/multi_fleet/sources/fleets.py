"""Each fleet's landings, releases and dead discards."""

from dataclasses import dataclass, replace

import numpy as np

from estimators.assessment.multi_fleet.parameters import MultiFleet
from estimators.assessment.multi_fleet.problem import Fleet, Series, Totals
from estimators.assessment.multi_fleet.sources.ages import ages_with_rows, ages_within
from estimators.assessment.multi_fleet.sources.catches import Catch, catch_of, require_one_scale
from estimators.assessment.multi_fleet.sources.pairing import (
    DISCARDS,
    LANDINGS,
    Datasets,
    Paired,
    leave_out,
)
from estimators.assessment.multi_fleet.sources.settings import (
    deviations_of,
    is_named,
    parameter_of,
    setting,
    yearly,
)
from estimators.common.population.year_age import Span, rate_matrix
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result, listed

FIRST_F = 0.2
"""The start for the F of all fleets together."""

BRIDGING_PENALTY = (1.0, 1.0)
"""On the steps of log F of a fleet that lacks some totals. It is weak beside a total's CV."""


@dataclass(frozen=True)
class FleetData:
    """A fleet, as yet with no blocks of selectivity, and what it was made from.

    named_as: the value of the attribute fleet in its datasets.
    """

    fleet: Fleet
    named_as: str
    datasets: list[Input]
    landings: Catch | None
    discards: Catch | None
    discard_weights: Input | None


def fleets_of(
    paired: Paired, inputs: Inputs, given: MultiFleet, span: Span, result: Result
) -> list[FleetData]:
    """The fleets. Dead discards with no share released are a fleet that releases all it catches."""
    _share_weights(paired, inputs.get("catch_weights"), result)
    plans: list[tuple[str, str, Datasets | None, Datasets | None]] = []
    for name, parts in paired.fleets.items():
        landings, discards = parts.get(LANDINGS), parts.get(DISCARDS)
        if landings and discards and not landings.released:
            plans += [(name, name, landings, None), (f"{name}-discards", name, None, discards)]
        else:
            plans.append((name, name, landings, discards))
    if len(names := [plan[0] for plan in plans]) > len(set(names)):
        raise InputError(f"Two of the fleets would have one name: {listed(names)}. Rename one.")
    found = [_fleet(*plan, FIRST_F / len(plans), given, span, result) for plan in plans]
    idle = [each for each in found if not _has_catch(each.fleet)]
    reason = "they have no catch above zero in the model's years"
    result.drop("fleets", reason, [each.fleet.name for each in idle])
    if not (found := [each for each in found if _has_catch(each.fleet)]):
        raise InputError(f"No fleet has a catch above zero in {span.years[0]}–{span.years[-1]}.")
    catches = {
        f"{each.fleet.name}{suffix}": catch
        for each in found
        for suffix, catch in (("", each.landings), ("'s discards", each.discards))
        if catch
    }
    require_one_scale(catches, result)
    return [replace(each, fleet=_with_gaps(each.fleet, given, span, result)) for each in found]


def _share_weights(paired: Paired, weights: Input | None, result: Result) -> None:
    """Give the weights of the whole catch to each catch that has none of its own."""
    lacking = [data for data in paired.catches if data.weights is None]
    for data in lacking:
        data.weights = weights
    if weights and not lacking:
        leave_out([weights], "every catch has weights of its own", result)
    elif weights and len(paired.catches) > 1:
        names = listed(f"'{data.catches[0].name}'" for data in lacking)
        result.note(
            "catch-weights", f"The fish of {names} were given the weights '{weights.name}'."
        )


def series_of(fleet: Fleet) -> list[Series]:
    return [fleet.landings, *([fleet.discards] if fleet.discards else [])]


def _has_catch(fleet: Fleet) -> bool:
    return any((series.totals.values > 0).any() for series in series_of(fleet))


def _fleet(
    name: str,
    named_as: str,
    landings: Datasets | None,
    discards: Datasets | None,
    first_f: float,
    given: MultiFleet,
    span: Span,
    result: Result,
) -> FleetData:
    parts = [part for part in (landings, discards) if part]
    has_age = _ages_covered(name, parts, given, span)
    shares = _usable_shares(landings, result)
    mortality = setting(given, "release_mortality", name)
    if mortality is None and (stating := parts[0].released):
        mortality = stating.attributes.get("release_mortality")
    if discards and discards.released:
        reason = "their fleet has no landings, so only a release mortality can be used"
        result.drop("the shares", reason, [f"'{discards.released.name}'"])
    releases = discards.totals if discards else None
    if releases and releases.attributes.get("component") != "releases":
        releases = None
    if mortality is None and (source := shares or releases):
        raise InputError(
            f"'{source.name}' tells of fish that {name} released, but not how many of them die. "
            "Set release_mortality, bind a released-share that states it, or name the inputs to "
            "fit without it."
        )
    landed = dead = None
    if landings:
        landed = catch_of(name, "catch", landings, has_age, 1.0, given, span, result)
    if discards:
        dying = mortality if releases else 1.0
        dead = catch_of(name, "discard", discards, has_age, dying, given, span, result)
    released: np.ndarray | float = 0.0 if landings else 1.0
    if shares:
        matrix = rate_matrix(shares, "share", span, result)
        span.require(np.where(has_age, matrix, 0), f"The share released in '{shares.name}'")
        released = np.nan_to_num(matrix)
    unknown = np.full(len(span.years), np.nan)
    fleet = Fleet(
        name=name,
        blocks=np.zeros(len(span.years), int),
        has_age=has_age,
        landings=landed.series if landed else Series(Totals(unknown, np.ones(len(unknown)))),
        discards=dead.series if dead else _no_discards(name, given, span),
        released=released,
        release_mortality=mortality if shares else float(not landings),
        first_f=parameter_of(
            setting(given, "first_f", name) or first_f,
            given.estimate_first_f,
            setting(given, "first_f_penalty", name),
        ),
        f_steps=deviations_of(given.estimate_f_steps, setting(given, "f_steps_penalty", name)),
    )
    datasets = [source for part in parts for source in part.catches]
    weights = discards.weights if discards else parts[0].release_weights
    return FleetData(fleet, named_as, datasets, landed, dead, weights)


def _no_discards(name: str, given: MultiFleet, span: Span) -> Series | None:
    """ASAP counts the discards of a fleet that has none, as zeros, if they have an emphasis."""
    emphasis = setting(given, "discard_emphasis", name)
    if (
        given.zero_catch != "fitted"
        or not is_named(given, name, "discard_emphasis")
        or not emphasis
    ):
        return None
    cv = yearly(given, "discard_cv", name, span.years, np.full(len(span.years), np.nan))
    return Series(Totals(np.zeros(len(cv)), cv, np.ones(span.shape), emphasis))


def _ages_covered(name: str, parts: list[Datasets], given: MultiFleet, span: Span) -> np.ndarray:
    if ages := setting(given, "fleet_ages", name):
        return ages_within(ages, "fleet_ages", span)
    aged = [ages_with_rows(part.ages, span) for part in parts if part.ages]
    return np.any(aged, axis=0) if aged else np.ones(len(span.ages), bool)


def _usable_shares(landings: Datasets | None, result: Result) -> Input | None:
    if landings is None or landings.released is None:
        return None
    if any(source.attributes.get("component") == "total" for source in landings.catches):
        leave_out([landings.released], "that fleet's catch holds its dead discards", result)
        return None
    return landings.released


def _with_gaps(fleet: Fleet, given: MultiFleet, span: Span, result: Result) -> Fleet:
    """The fleet, with F at zero in years of no catch, and bridged over years with no total."""
    totals = np.array([series.totals.values for series in series_of(fleet)])
    totals = totals[~np.isnan(totals).all(axis=1)]
    is_idle = (totals[0] == 0) & ~(totals > 0).any(axis=0)
    if is_idle.any() and given.zero_catch == "no-fishing":
        years = listed(span.years[is_idle])
        result.note("no-fishing", f"{fleet.name} has no catch, so its F is zero, in {years}.")
        fleet = replace(fleet, is_fishing=~is_idle)
    is_missing = np.isnan(totals).all(axis=0)
    for part, series in zip((LANDINGS, DISCARDS), series_of(fleet), strict=False):
        lacks = np.isnan(series.totals.values)
        if not lacks.all() and len(gaps := span.years[lacks & ~is_missing & ~is_idle]):
            result.note(
                "missing-catch",
                f"{fleet.name} has no total of {part} for {listed(gaps)}, which was not taken as "
                "zero. Its F there rests on its other total and the share released.",
            )
    if not is_missing.any():
        return fleet
    penalty = setting(given, "f_steps_penalty", fleet.name) or BRIDGING_PENALTY
    result.warn(
        "missing-catch",
        f"{fleet.name} has no total for {listed(span.years[is_missing])}, which was not taken as "
        "zero. Its F there follows that of the nearest years, by a penalty on the steps of log F "
        f"with a CV of {penalty[1]:g}, and as far as the ages and indices tell. Import its catch, "
        "with zeros if it caught nothing, or set first_year or last_year.",
    )
    return replace(fleet, f_steps=deviations_of(given.estimate_f_steps, penalty))
