"""Releases and recoveries by age, where tagged fish were measured but not aged.

Each fish is shared among ages by the age-length key of its year and season, and so is its first
recapture. Its likeliest age alone would leave whole ages empty.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimators.common.parameters import warn_if_set
from estimators.common.samples.fish import (
    FISH_SAMPLES,
    common_length,
    fish_of,
    having,
    length_basis_of,
    length_unit_of,
)
from estimators.common.samples.keys import KeyLayout, default_bin_width, make_keys, report_gaps
from estimators.common.tagging.histories import (
    TAGS,
    date_of,
    day_number,
    first_day_of,
    is_large_share,
    last_day_of_study,
    usable_histories,
    warn_of_undated,
    year_of,
)
from estimators.contract import Estimator, Input, Inputs, Quantity, Role
from estimators.declarations import fish_count, pure_number
from estimators.errors import InputError
from estimators.figures import Plot
from estimators.registry import VERSIONS
from estimators.result import Result, listed
from estimators.tagging.tag_ages import sharing, tables
from estimators.tagging.tag_ages.sharing import CELL, QUARTERS, TagAges
from estimators.tagging.tag_return.data import warn_if_returns_stop
from measures import Measure


def _aged_fish(
    sources: Sequence[Input], length: Measure, given: TagAges, result: Result
) -> pd.DataFrame:
    """The aged fish, each in the season of its date, or else in the one that it names."""
    aged = having(fish_of(sources, given, length), ["length", "age"], result)
    named = aged["season"].where(aged["season"].isin(list(given.seasons or QUARTERS)))
    unknown = aged["season"][named.isna() & aged["date"].isna()].dropna()
    if len(unknown) and given.key_by != "year":
        result.warn(
            "unknown-season",
            f"The months of the seasons {listed(sorted(set(unknown)))} are not known, so their "
            "fish serve only the key of the whole year.",
            [{"parameters": {"seasons": "NAME:MONTH,NAME:MONTH"}}],
        )
    return aged.assign(
        season=named.mask(aged["date"].notna(), sharing.season_of(aged["date"], given))
    )


def _key_by(aged: pd.DataFrame, given: TagAges, result: Result) -> str:
    has_seasons = aged["season"].notna().any()
    if given.key_by == "year":
        warn_if_set(given, ["seasons"], "key_by is year", result)
    elif given.key_by is None and not has_seasons:
        result.note(
            "yearly-key",
            "No aged fish has a date or a known season, so each year has one key. If they were "
            "caught at another time of year than the tagged fish, growth biases the ages.",
        )
    result.resolve(key_by=(key_by := given.key_by or ("season" if has_seasons else "year")))
    return key_by


def _key(
    aged: pd.DataFrame, unaged: pd.DataFrame, given: TagAges, result: Result
) -> tuple[pd.DataFrame, float]:
    """Add the cells of the key that hold tagged fish, and give them and the width of a bin."""
    is_outside = ~unaged["length"].between(0.8 * aged["length"].min(), 1.2 * aged["length"].max())
    if is_large_share(is_outside.sum(), len(unaged)):
        result.warn(
            "beyond-key",
            f"{is_outside.sum():,} of {len(unaged):,} tagged fish are far outside the lengths of "
            f"the aged fish, {aged['length'].min():g}–{aged['length'].max():g}. They can only be "
            "given ages that were seen. Check both datasets' length_unit.",
        )
    if given.bin_width is None and given.key_by == "season":
        # A season has fewer aged fish than a year, so its key gets half as many bins.
        given = given.model_copy(update={"bin_width": default_bin_width(2 * aged["length"])})
    layout = KeyLayout.of(aged, unaged, given, result)
    keys = make_keys(layout, layout.count_aged(aged), given.gaps)
    tagged = layout.count_measured(unaged.assign(count=1.0))
    filled = report_gaps(result, layout, keys, tagged, "the tagged fish")
    result.add("filled", filled, year=filled.index)

    shares = keys.shares
    period, bin_, age = np.nonzero(shares * tagged[..., None])
    key = layout.periods[period].to_frame(index=False, name=CELL[:2])
    key = key.assign(bin=layout.bins[bin_], age=layout.ages[age], share=shares[period, bin_, age])
    place = {"length": layout.lower_edges[bin_], "age": key["age"], "is_plus": layout.is_plus[age]}
    result.add("key", key["share"], series=key["season"], year=key["year"], **place)
    by_bin = tagged.sum(axis=0)
    result.add("by_length", by_bin, length=layout.lower_edges, series="tagged")
    of_aged = layout.count_measured(aged).sum(axis=0)
    result.add("by_length", of_aged, length=layout.lower_edges, series="aged")
    return key, layout.width


def _counts(fish: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The numbers released and recovered, by batch and by cell of the key."""
    first, following = first_day_of(fish["year"]), first_day_of(fish["year"] + 1)
    time = (fish["stated_day"] + 0.5 - first) / (following - first)
    quarter = (sharing.months_of(fish["stated_day"]) - 1) // 3
    is_dated = fish["to_day"].notna()
    fish = fish.assign(
        release_time=time.groupby([fish["year"], quarter]).transform("mean").round(6),
        tag_type=fish["tag_type"].fillna(""),
        recapture_year=np.where(is_dated, year_of(fish["to_day"].fillna(0)), np.nan),
        fate=fish["fate"].fillna(tables.NO_FATE),
        number=is_dated + fish["undated"],
    )
    keys = [*CELL, "age", "release_time", "tag_type"]
    releases = fish.groupby(keys, dropna=False).size().astype(float).reset_index(name="number")
    recoveries = fish[fish["number"] > 0].groupby([*keys, "recapture_year", "fate"], dropna=False)
    return releases.assign(recapture_year=np.nan), recoveries["number"].sum().reset_index()


def _add_by_age(releases: pd.DataFrame, recoveries: pd.DataFrame, result: Result) -> None:
    tables.add_batches(releases, tables.TAGGED, result)
    tables.add_batches(recoveries, recoveries["fate"], result)
    sums = releases.groupby(["year", "age", "is_plus"], as_index=False)["number"].sum()
    result.add("released", sums.pop("number"), **dict(sums.items()))
    rows = recoveries.rename(columns={"year": "cohort", "recapture_year": "year", "fate": "series"})
    keys = ["series", "cohort", "age", "is_plus", "year"]
    sums = (
        rows.astype({"year": "Int64"}).groupby(keys, dropna=False, as_index=False)["number"].sum()
    )
    result.add("recovered", sums.pop("number"), **dict(sums.items()))
    for name, own in (("released", releases), ("recovered", recoveries)):
        sums = own.groupby(["age", "is_plus"], as_index=False)["number"].sum()
        result.add("by_age", sums.pop("number"), series=name, **dict(sums.items()))


def estimate(inputs: Inputs, given: TagAges) -> Result:
    result, tags = Result(), inputs["tags"]
    length = common_length([*inputs.all("ages"), tags], given, result)
    aged = _aged_fish(inputs.all("ages"), length, given, result)
    given = given.model_copy(update={"key_by": _key_by(aged, given, result)})

    histories, tally = usable_histories(tags, result, last_day_of_study(given.end))
    end = histories.last_day if given.end is None else day_number(given.end)
    result.resolve(end=date_of(end))
    fish = sharing.placed(histories.with_first_recapture(end, tally), tags, length, given, tally)
    unaged = fish[fish["age"].isna()]
    if unaged.empty:
        raise InputError(f"No release in '{tags.name}' has a length and lacks an age.")
    if own := len(fish) - len(unaged):
        result.note("own-ages", f"{own:,} fish have an age at release, and keep it.")
    warn_of_undated(fish, "They count as reported in an unknown year.", result)
    warn_if_returns_stop(fish["to_day"].dropna().to_numpy(int), end, result)

    key, width = _key(aged, unaged, given, result)
    releases, recoveries = (
        sharing.among_ages(counts, key, given.plus_age)
        for counts in _counts(sharing.with_bins(fish, width))
    )
    # An undated recapture is one event, though it counts by its chance of being inside the study.
    beyond_end = (1 - fish["undated"][fish["undated"] > 0]).sum()
    released, recovered = releases["number"].sum(), recoveries["number"].sum() + beyond_end
    used = Counter(release=round(released), recapture=round(recovered))
    tally.close(used)
    result.add("releases_used", used["release"])
    result.add("recaptures_used", used["recapture"])
    _add_by_age(releases, recoveries, result)
    means = unaged.groupby("year")["length"].mean()
    result.add("release_length", means, year=means.index)
    return result


ESTIMATOR = Estimator(
    name="tag-ages",
    version=VERSIONS["tag-ages"],
    summary="Releases and recoveries by age, from the lengths of tagged fish",
    citation="Proportional allocation by an age-length key",
    roles=(TAGS, Role("ages", "aged fish, for the key", (FISH_SAMPLES,), takes_several=True)),
    parameters=TagAges,
    common_parameters=("bin_width", "plus_age", "key_by", "end"),
    quantities=(
        fish_count("releases_used", "Releases used", "fish that were given ages"),
        fish_count("recaptures_used", "Recaptures used", "their first recaptures"),
        fish_count("released", "Released", "by year and age"),
        fish_count(
            "recovered",
            "Recovered",
            "by fate (series), year of release (cohort), its age, and year",
        ),
        fish_count("by_age", "Number", "released and recovered (series) by age at release"),
        fish_count("by_length", "Number", "tagged and aged (series) in the bin from this length"),
        fish_count(
            "batch",
            "Fish in a batch",
            "released and recovered, kept apart by type of tag and by time of release (coordinate)",
        ),
        pure_number("key", "Share of the bin", "by year, season (series), length and age"),
        pure_number("filled", "Share filled", "of the year's fish, in bins with no aged fish"),
        Quantity(
            "release_length",
            "unit of length",
            "mean length of the fish that the key aged",
            length_unit_of("ages", "tags"),
            length_basis_of("ages", "tags"),
            label="Mean length at release",
            dimension="length",
        ),
    ),
    estimate=estimate,
    serves_as={"tag-releases": tables.as_releases, "tag-recoveries": tables.as_recoveries},
    headline=("releases_used", "recaptures_used"),
    category="tagging",
    figures=(
        Plot(
            "ages",
            "The fish released and recovered in all years, by age at release.",
            ("by_age",),
            against="age",
        ),
        Plot(
            "lengths",
            "The lengths of the tagged fish, and of the aged fish that should cover them.",
            ("by_length",),
            against="length",
        ),
        Plot(
            "released", "Releases by year and age.", ("released",), split_by="age", is_detail=True
        ),
    ),
)
