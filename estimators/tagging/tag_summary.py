"""What a tagging programme's records hold, before any model is fitted.

Legault et al. (1999), Trends in red grouper mortality rates estimated from tagging data,
Table 1 and Figures 1 and 2.
"""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from estimators.common.tagging.histories import (
    DAYS_A_YEAR,
    ODD_CAUSES,
    TAGS,
    usable_histories,
    year_of,
)
from estimators.contract import Estimator, Inputs, Parameters, Quantity
from estimators.declarations import fish_count
from estimators.registry import VERSIONS
from estimators.result import Result
from estimators.tagging import figures
from estimators.units import attribute_of

QUANTILES = {"min": 0, "q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95, "max": 1}
MOST_BINS = 30
LENGTH_TYPE = attribute_of(TAGS.name, "length_type", "{} length")


def _length(name: str, description: str, label: str) -> Quantity:
    unit_from = attribute_of(TAGS.name, "length_unit")
    return Quantity(
        name, "unit of length", description, unit_from, LENGTH_TYPE, label=label, dimension="length"
    )


DISTRIBUTIONS = (
    _length("release_length", "length at first release", "Length at release"),
    _length("recapture_length", "length at recapture", "Length at recapture"),
    Quantity("days_at_large", "days", "time between a pair's sightings", label="Time at large"),
    _length("growth", "change in length over a pair", "Growth"),
    Quantity(
        "growth_rate",
        "unit of length per year",
        "growth over time at large",
        attribute_of(TAGS.name, "length_unit", "{} per year"),
        LENGTH_TYPE,
        label="Growth rate",
    ),
)
"""Each is given as quantiles and as a histogram."""


class TagSummary(Parameters):
    """No parameters: a summary has nothing to set."""


def _add_histogram(name: str, values: pd.Series, result: Result) -> None:
    """Add counts in bins of a round width. A long tail's last hundredth shares the outermost."""
    least, most = (
        values.quantile([0.01, 0.99]) if len(values) > 100 else (values.min(), values.max())
    )
    rough = (most - least) / MOST_BINS or 1.0
    power = 10 ** np.floor(np.log10(rough))
    width = next(step * power for step in (1, 2, 5, 10) if step * power >= rough)
    first, last = np.floor(np.array([least, most]) / width + 1e-9)
    bins = np.floor(values / width + 1e-9).clip(first, last)
    counts = np.bincount((bins - first).astype(int))
    edges = (first + np.arange(len(counts) + 1)) * width + 0.0
    edges[0], edges[-1] = min(edges[0], values.min()), max(edges[-1], values.max())
    labels = [f"{low:.10g} to {high:.10g}" for low, high in pairwise(edges)]
    result.add(f"{name}_histogram", counts, series=labels)


def estimate(inputs: Inputs, given: TagSummary) -> Result:
    result = Result()
    histories, tally = usable_histories(inputs["tags"], result)
    fish, pairs = histories.fish, histories.pairs
    tally.close(Counter(release=len(fish), recapture=len(pairs)))
    is_dated = pairs["to_precision"] != "none"
    is_timed = is_dated & (pairs["from_precision"] != "none")
    result.drop(
        "pairs from recoveries and days_at_large",
        "a recapture has no date (the yearly counts are low by those that have none)",
        pairs["tag"][~is_timed],
    )
    released, recaptured = year_of(fish["day"]), year_of(pairs["to_day"][is_dated])
    since, until = (year_of(pairs[end][is_timed]) for end in ("from_day", "to_day"))
    years = np.arange(released.min(), year_of(histories.last_day) + 1)
    for name, found in (("released", released), ("recaptured", recaptured)):
        result.add(name, np.bincount(found - years[0], minlength=len(years)), year=years)
    for year in np.unique([*np.unique(released), *np.unique(since)]):
        counts = np.bincount(until[since == year] - year, minlength=years[-1] - year + 1)
        result.add("recoveries", counts, series=str(year), year=years[years >= year])

    days = (pairs["to_day"] - pairs["from_day"]).where(is_timed)
    is_exact = (pairs["from_precision"] == "day") & (pairs["to_precision"] == "day")
    growth = pairs["to_length"] - pairs["from_length"]
    rate = (growth / days * DAYS_A_YEAR)[is_exact & (days > 0)]
    result.drop(
        "pairs from growth_rate",
        "a day is unknown (no bias, if their fish grew like the rest)",
        pairs["tag"][growth.notna() & ~is_exact],
    )
    result.drop("pairs from growth", "a length is missing", pairs["tag"][growth.isna()])
    result.drop(
        "pairs from growth_rate",
        "they span no day",
        pairs["tag"][growth.notna() & is_exact & (days == 0)],
    )
    measures = (fish["length"], pairs["to_length"], days, growth, rate)
    for quantity, values in zip(DISTRIBUTIONS, (m.dropna() for m in measures), strict=True):
        if len(values):
            result.add(
                quantity.name, values.quantile(list(QUANTILES.values())), series=list(QUANTILES)
            )
            _add_histogram(quantity.name, values, result)

    times = (
        pairs["fish"].value_counts().reindex(fish.index, fill_value=0).value_counts().sort_index()
    )
    result.add("fish_by_recaptures", times.to_numpy(), series=[str(n) for n in times.index])
    result.add("pairs", len(pairs))
    odd = histories.odd["cause"].value_counts().reindex(list(ODD_CAUSES), fill_value=0)
    result.add("odd_records", [*odd, (growth < 0).sum()], series=[*ODD_CAUSES, "negative-growth"])
    return result


ESTIMATOR = Estimator(
    name="tag-summary",
    version=VERSIONS["tag-summary"],
    summary="Releases, recaptures, growth and odd records of a tagging programme",
    citation="Legault et al. (1999), Table 1 and Figures 1 and 2",
    roles=(TAGS,),
    parameters=TagSummary,
    quantities=(
        fish_count("released", "Released", "fish first released"),
        Quantity("recaptured", "recaptures", "recaptures, repeats included", label="Recaptured"),
        Quantity(
            "recoveries",
            "pairs",
            "pairs by year of release (series) and of recapture",
            label="Recoveries",
        ),
        Quantity("pairs", "pairs", "pairs of successive sightings", label="Pairs of sightings"),
        *(
            replace(q, description=f"{q.description}: the quantile named in series")
            for q in DISTRIBUTIONS
        ),
        *(
            Quantity(
                f"{q.name}_histogram",
                "count",
                f"{q.description}: the bin named in series",
                label=f"{q.label}, by bin",
            )
            for q in DISTRIBUTIONS
        ),
        fish_count(
            "fish_by_recaptures",
            "Fish by number of recaptures",
            "fish by their number of recaptures (series)",
        ),
        Quantity(
            "odd_records",
            "records",
            "odd records by cause; negative growth is not left out",
            label="Odd records",
        ),
    ),
    estimate=estimate,
    headline=("released", "recaptured"),
    category="tagging",
    figures=figures.TAG_SUMMARY,
)
