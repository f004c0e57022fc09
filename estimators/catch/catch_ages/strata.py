"""The landings by year, fleet and season, and the measured fish that stand for each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimators.catch.catch_ages.parameters import CatchAges
from estimators.catch.keyed_samples import stratum_names, without_lengths
from estimators.common.parameters import warn_if_set
from estimators.common.samples.fish import named, weight_factor
from estimators.contract import Input
from estimators.errors import InputError
from estimators.result import Result, listed
from measures import Measure

PLACE = ["year", "fleet", "season"]
ALL_FLEETS = "all"


def read_landings(
    sources: Sequence[Input], weight: Measure | None, given: CatchAges, result: Result
) -> pd.DataFrame:
    """A row for each stratum, with `number` in fish and `weight` in the run's measure.

    A fleet or season that is not stated is "".
    """
    strata = pd.concat(_rows(source, weight, given, result) for source in sources)
    strata = strata.sort_values(PLACE, ignore_index=True)
    if given.fleet is not None:
        fleets = sorted(set(strata["fleet"]) - {""})
        if given.fleet not in fleets:
            raise InputError(
                f"The landings have no fleet '{given.fleet}'. They have {listed(fleets) or 'none'}."
            )
        others = sorted(set(strata["fleet"].replace("", "no fleet")) - {given.fleet})
        result.drop("the landings of fleets", f"this run is of {given.fleet}", others)
        strata = strata[strata["fleet"] == given.fleet]
    is_wanted = given.in_years(strata["year"])
    outside = strata["year"][~is_wanted].unique()
    result.drop("years of the landings", "they lie outside the run's", outside)
    _check_overlap(strata[is_wanted], result)
    return strata[is_wanted]


def _rows(source: Input, weight: Measure | None, given: CatchAges, result: Result) -> pd.DataFrame:
    rows, multiplier = source.rows, source.attributes.get("multiplier", 1.0)
    is_by_weight = rows["number"].isna() & given.in_years(rows["year"])
    if multiplier != 1 and rows["number"].isna().all():
        raise InputError(
            f"The {named(source)} have a multiplier of {multiplier:g}, which scales "
            "numbers of fish, but they have only weights. Set the multiplier to 1, and put the "
            "scale in their unit, as in unit=kt for thousands of tonnes."
        )
    if multiplier != 1 and is_by_weight.any():
        result.warn(
            "unused",
            f"The multiplier of {named(source)} scales its numbers, and not the weights that were "
            f"used in {listed(rows['year'][is_by_weight].unique())}. Check that their unit holds "
            "their whole scale.",
        )
    factor = np.nan
    if weight and weight.unit and source.attributes.get("unit"):
        factor = weight_factor(source, weight, given)
    elif is_by_weight.any() and weight is None:
        raise InputError(
            f"The {named(source)} are weights, but no sampled fish was weighed.",
            remedies=[{"inputs": {"length_weight": "run:RUN"}}],
        )
    elif is_by_weight.any():
        which = named(source) if weight and weight.unit else "fish's weights"
        raise InputError(
            f"The {which} state no unit, so a landed weight cannot be turned into fish. Set the "
            "dataset's attribute unit, as in unit=t or unit=kg."
        )
    elif rows["weight"].notna().any():
        result.note(
            "landed-weight",
            f"The landed weights of {named(source)} were not checked, as that needs weighed fish, "
            "and a unit for both.",
        )
    stated = {"fleet": source.attributes.get("fleet", ""), "season": ""}
    labels = {name: rows[name].fillna("") if name in rows else stated[name] for name in stated}
    return rows[["year", "cv"]].assign(
        **labels, number=rows["number"] * multiplier, weight=rows["weight"] * factor
    )


def _check_overlap(strata: pd.DataFrame, result: Result) -> None:
    if (is_twice := strata.duplicated(PLACE)).any():
        raise InputError(
            f"Two datasets hold the landings of {listed(stratum_names(strata[is_twice]))}, which "
            "would count fish twice. Bind only one, or give each a fleet of its own."
        )
    for name, within in (("fleet", ["year"]), ("season", ["year", "fleet"])):
        is_blank = strata[name] == ""
        has_parts = (~is_blank).groupby([strata[each] for each in within]).transform("any")
        if names := stratum_names(strata[is_blank & has_parts]):
            result.warn(
                "catch-overlap",
                f"The landings of {listed(names)} have no {name}, and were added to those that "
                f"have one. If they are a total, delete them. If not, give them a {name}.",
            )


def is_empty(strata: pd.DataFrame) -> pd.Series:
    """Whether each stratum landed nothing."""
    return strata["number"].fillna(strata["weight"]) == 0


def in_sampled_years(strata: pd.DataFrame, years: pd.Series, result: Result) -> pd.DataFrame:
    """The strata, less the years that have landings but no measured fish."""
    unsampled = strata["year"][~is_empty(strata) & ~strata["year"].isin(years)].unique()
    kept = strata[~strata["year"].isin(unsampled)].reset_index(drop=True)
    if is_empty(kept).all():
        raise InputError(
            f"No year has both landings and measured fish. The fish are of {years.min()}–"
            f"{years.max()}."
        )
    reason = "no fish was measured then (import lengths, or set first_year and last_year)"
    result.drop("years of the landings", reason, unsampled, warn=True)
    _warn_of_missing_fleets(kept, result)
    return kept


def _warn_of_missing_fleets(strata: pd.DataFrame, result: Result) -> None:
    """Before its first year a fleet had not begun, and after a year of zeros it has stopped."""
    idle = is_empty(strata).groupby([strata["year"], strata["fleet"]]).all().astype(float).unstack()
    is_missing = idle.isna() & (idle.ffill() == 0)
    if "" in idle:  # landings with no fleet are those of all fleets
        is_missing = is_missing[idle[""].isna()].drop(columns="")
    places = [
        f"{year} {fleet}" for fleet in is_missing for year in is_missing.index[is_missing[fleet]]
    ]
    if places:
        result.warn(
            "missing-catch",
            f"There are no landings for {listed(places)}, so the catch there lacks that fleet. "
            "Import its landings, with a zero if it caught nothing.",
        )


def as_stratified(
    fish: pd.DataFrame, strata: pd.DataFrame, given: CatchAges, result: Result
) -> pd.DataFrame:
    """The fish, with `cell`: a number for each year, fleet and season that the landings tell apart.

    Fish with no fleet are of the landings' fleet, if those have only one and `fleet` did not
    choose it from several.
    """
    fleets = strata["fleet"].unique()
    fish = fish.assign(fleet=fish["fleet"].fillna(""), season=fish["season"].fillna(""))
    own = set(fish["fleet"][fish["is_measured"]]) - {""}
    if len(fleets) == 1 and not own and given.fleet is None:
        fish["fleet"] = fleets[0]
    if len(own) > 1 and "" in fleets:
        result.note(
            "pooled-fleets",
            f"Where the landings have no fleet, the lengths of {listed(sorted(own))} were pooled "
            "as measured. Landings by fleet would weight them.",
        )
    told_apart = [name for name in PLACE if (strata[name] != "").any()]
    return fish.assign(cell=fish.groupby(told_apart).ngroup())


def _naming_fleets(fish: pd.DataFrame) -> str:
    """How to give a fleet to the fish that have none."""
    return (
        f"Give a fleet, named as in the landings, to {listed(fish['dataset'].unique())}: a "
        "length-frequency has the attribute fleet, which 'fishdb dataset set' sets, and "
        "fish-samples have a column."
    )


def match(
    strata: pd.DataFrame, fish: pd.DataFrame, given: CatchAges, result: Result
) -> tuple[pd.DataFrame, np.ndarray]:
    """Which cells lend their lengths to each stratum, and whether those are borrowed.

    The first is a table with the columns `stratum` and `cell`.
    """
    cells = fish.loc[fish["is_measured"], [*PLACE, "cell"]].drop_duplicates("cell")
    year, fleet, season, cell = (cells[name].to_numpy() for name in cells)
    lenders = given.lengths_from or {}
    if unknown := sorted(lenders.keys() - set(strata["fleet"])):
        result.note("dropped", f"lengths_from names fleets with no landings: {listed(unknown)}.")
    pairs, lacking, is_borrowed, is_lent = [], [], np.zeros(len(strata), bool), False
    for at, own in strata[~is_empty(strata)].iterrows():
        in_season = (season == own["season"]) | (own["season"] == "")
        choices: list[np.ndarray] = []
        for name in (own["fleet"], lenders.get(own["fleet"])):
            is_any = name == "" or (name == ALL_FLEETS and bool(choices))
            of_fleet = (year == own["year"]) & ((fleet == name) | is_any)
            choices += [of_fleet & in_season, of_fleet]
        chosen = next((n for n, choice in enumerate(choices) if choice.any()), None)
        if chosen is None:
            lacking.append(at)
            continue
        is_borrowed[at], is_lent = chosen > 0, is_lent or chosen > 1
        pairs += [(at, each) for each in cell[choices[chosen]]]
    if lacking:
        unsampled = strata.loc[lacking]
        is_bare = fish["is_measured"] & (fish["fleet"] == "") & fish["year"].isin(unsampled["year"])
        advice = f"{_naming_fleets(fish[is_bare])} Failing that, a" if is_bare.any() else "A"
        raise InputError(
            f"No fish was measured from the landings of "
            f"{listed(stratum_names(unsampled.assign(season='')))}. The measured fish are of "
            f"{listed(sorted(set(fleet) - {''})) or 'no fleet'}. "
            f"{advice} fleet can borrow lengths.",
            remedies=[{"parameters": {"lengths_from": dict.fromkeys(unsampled["fleet"], "FLEET")}}],
        )
    if not is_lent:
        warn_if_set(given, ["lengths_from"], "every fleet has lengths of its own", result)
    return pd.DataFrame(pairs, columns=["stratum", "cell"]), is_borrowed


def with_landings(
    fish: pd.DataFrame, strata: pd.DataFrame, pairs: pd.DataFrame, result: Result
) -> pd.DataFrame:
    """The fish, less the lengths that stand for no landings."""
    is_idle = fish["is_measured"] & ~fish["cell"].isin(pairs["cell"])
    # Fish from a fleet and year of the run show that some of its landings are missing.
    is_due = fish["year"].isin(strata["year"]) & fish["fleet"].isin(strata["fleet"])
    reason = "the run has no landings for their year, fleet and season"
    fish = without_lengths(fish, is_idle & is_due, reason, result, warn=True)
    is_bare = is_idle & ~is_due & fish["year"].isin(strata["year"]) & (fish["fleet"] == "")
    if is_bare.any():
        result.warn(
            "dropped",
            f"Left out the lengths of fish ({fish['count'][is_bare].sum():,.0f}), as they have no "
            f"fleet. {_naming_fleets(fish[is_bare])}",
        )
        fish = fish.assign(is_measured=fish["is_measured"] & ~is_bare)
    return without_lengths(fish, is_idle & ~is_due & ~is_bare, reason, result)
