"""Places each tagged fish in a cell of a key, and shares it among that cell's ages.

A key is a frame with a `share` for each `CELL` and `age`.
"""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from estimators.common.parameters import Day, Positive, Table, described
from estimators.common.samples.fish import WithLengths, length_line, type_of
from estimators.common.samples.keys import KeyParameters, bin_numbers
from estimators.common.tagging.event_tally import EventTally, events_of_fish
from estimators.common.tagging.histories import year_of
from estimators.contract import Input
from estimators.errors import InputError
from estimators.result import listed
from measures import Measure, measure_of

CELL = ["year", "season", "bin"]
QUARTERS = {"Q1": 1.0, "Q2": 4.0, "Q3": 7.0, "Q4": 10.0}


def _first_months(seasons: dict[str, float]) -> dict[str, float]:
    months = list(seasons.values())
    if 1 not in months or len({*months} & {*range(1, 13)}) < len(months):
        raise ValueError(
            "each season needs its own first month, from 1 to 12, and one must begin in January, "
            "when ages go up"
        )
    return seasons


class TagAges(KeyParameters, WithLengths):
    """The parameters of tag-ages."""

    bin_width: Positive | None = described(
        "the width of the length bins, in the unit of the aged fish; by default a round width "
        "that gives at most 20 bins for seasons, or 40 for years"
    )
    key_by: Literal["year", "season"] | None = described(  # type: ignore[assignment]
        "whether there is a key for each year, or for each season of it; by default season, "
        "where the aged fish have dates or seasons"
    )
    seasons: Annotated[Table, AfterValidator(_first_months)] | None = described(
        "each season's name in the samples and its first month, as in spring:1,fall:7; by default "
        "the quarters Q1 to Q4"
    )
    end: Day | None = described("last day of the study; by default the last event")


def months_of(days: object) -> np.ndarray:
    """The month, from 1 to 12, of dates or of days from 1970."""
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12 + 1


def season_of(days: object, given: TagAges) -> np.ndarray:
    months, names = zip(
        *sorted((m, n) for n, m in (given.seasons or QUARTERS).items()), strict=True
    )
    return np.array(names, object)[np.searchsorted(months, months_of(days), "right") - 1]


def placed(
    fish: pd.DataFrame, tags: Input, length: Measure, given: TagAges, tally: EventTally
) -> pd.DataFrame:
    """The fish that can be aged, with their `year`, `season` and length in the key's measure.

    The season is "" where the whole year's key applies.
    """
    is_unknown = fish["age"].isna() & ~(fish["length"] > 0)
    fish = tally.drop_fish(fish, is_unknown, "they have neither an age nor a length at release")
    c, d = length_line(tags, length, given)
    has_season = (fish["precision"] != "year") & (given.key_by == "season")
    return fish.assign(
        year=year_of(fish["day"]),
        season=np.where(has_season, season_of(fish["stated_day"], given), ""),
        length=c + d * fish["length"],
    )


def with_bins(fish: pd.DataFrame, width: float) -> pd.DataFrame:
    """The fish with their `bin`, which is -1 for those with an age of their own."""
    return fish.assign(bin=bin_numbers(fish["length"].where(fish["age"].isna(), -width), width))


def among_ages(fish: pd.DataFrame, key: pd.DataFrame, plus_age: int | None) -> pd.DataFrame:
    """A row for each age that a row's fish may have, with that age's share of its `number`."""
    has_age = fish["age"].notna()
    shared = fish[~has_age].drop(columns="age").merge(key, on=CELL)
    shared["number"] *= shared.pop("share")
    rows = pd.concat([shared, fish[has_age]] if has_age.any() else [shared], ignore_index=True)
    ages = rows["age"].astype(int).clip(upper=plus_age)
    return rows.assign(age=ages, is_plus=ages == plus_age)


def aged_by_run(fish: pd.DataFrame, tags: Input, source: Input, tally: EventTally) -> pd.DataFrame:
    """The fish, shared among ages by the key of a stored tag-ages run. This closes the tally."""
    assert source.run is not None
    given, rows = TagAges(**source.run.parameters), source.rows.query("quantity == 'key'")
    length, width = measure_of(source.run.units, "release_length"), given.bin_width or 1.0
    own_type = tags.attributes.get("length_type")
    if own_type not in (None, type_of(length)) and not given.length_line:
        raise InputError(
            f"The run '{source.name}' is not of {own_type} lengths, as these tags are."
        )
    key = pd.DataFrame(
        {
            "year": rows["year"].astype(int),
            "season": rows["series"].str.rpartition("length ")[0].str.removesuffix(", "),
            "bin": bin_numbers(rows["length"], width),
            "age": rows["age"].astype(int),
            "share": rows["value"],
        }
    )
    fish = with_bins(placed(fish, tags, length, given, tally), width)
    is_covered = pd.MultiIndex.from_frame(fish[CELL]).isin(pd.MultiIndex.from_frame(key[CELL]))
    if len(lacking := fish["tag"][~is_covered & fish["age"].isna()]):
        raise InputError(
            f"The run '{source.name}' has no key for {len(lacking):,} fish: {listed(lacking)}. Run "
            "tag-ages again, with these tags and this end."
        )
    tally.close(events_of_fish(fish))
    return among_ages(fish.assign(number=1.0), key, given.plus_age)
