"""A tag-ages run's batches: how they are stored, and how they serve as tables of tags.

A batch is the fish of one quarter and type of tag. The tables keep its `tag_type`, and its mean
`release_time` as a part of the year, since a plain table puts every release on 1 January.
"""

import pandas as pd

from estimators.common.tagging.histories import day_number
from estimators.contract import Input, PastRun
from estimators.result import Result

TAGGED, NO_FATE = "tagged", "no fate"


def add_batches(rows: pd.DataFrame, events: pd.Series | str, result: Result) -> None:
    """Store releases or recoveries. A series is the event and then any type of tag."""
    series = events + (": " + rows["tag_type"]).where(rows["tag_type"] != "", "")
    keys = ["series", "year", "release_time", "age", "is_plus", "recapture_year"]
    sums = rows.assign(series=series).groupby(keys, dropna=False, as_index=False)["number"].sum()
    result.add(
        "batch",
        sums["number"],
        series=sums["series"],
        cohort=sums["year"],
        coordinate=sums["release_time"],
        age=sums["age"],
        is_plus=sums["is_plus"],
        year=sums["recapture_year"].astype("Int64"),
    )


def _batches(run: PastRun) -> pd.DataFrame:
    rows = run.estimates[run.estimates["quantity"] == "batch"]
    names = rows["series"].str.rpartition(", at ")[0].str.partition(": ")
    return pd.DataFrame(
        {
            "year": rows["cohort"].astype("int64"),
            "age": rows["age"],
            "is_plus": rows["is_plus"].astype(bool),
            "recapture_year": rows["year"].astype(float),
            "fate": names[0].where(names[0] != NO_FATE, None),
            "number": rows["value"],
            "tag_type": names[2],
            "release_time": rows["coordinate"],
        }
    ).sort_values(["year", "age", "recapture_year"], ignore_index=True)


def as_releases(name: str, run: PastRun) -> Input:
    rows = _batches(run).query("fate == @TAGGED").drop(columns=["recapture_year", "fate"])
    return Input(name, "tag-releases", rows.reset_index(drop=True), {}, run)


def as_recoveries(name: str, run: PastRun) -> Input:
    """The recoveries to the run's `last_day`. An undated one has no `recapture_year`."""
    rows = _batches(run).query("fate != @TAGGED").reset_index(drop=True)
    rows = rows.rename(columns={"year": "release_year", "age": "release_age"})
    return Input(name, "tag-recoveries", rows, {"last_day": day_number(run.parameters["end"])}, run)
