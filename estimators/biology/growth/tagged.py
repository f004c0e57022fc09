"""Growth from the lengths of tagged fish at release and at recapture."""

from collections import Counter

import numpy as np
import pandas as pd

from estimators.biology import groups
from estimators.biology.growth import least_squares, reporting
from estimators.biology.growth.parameters import GrowthParameters
from estimators.common.parameters import warn_if_set
from estimators.common.samples.fish import common_length, length_line
from estimators.common.tagging import histories
from estimators.common.tagging.event_tally import EventTally, events_in, events_of_pairs
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result

FOR_AGES = (
    *("errors", "by_sex", "sex", "fractional_ages", "last_fitted_age", "weight_time"),
    *("first_age", "last_age", "plus_age"),
)


def _measured_pairs(tags: Input, result: Result) -> pd.DataFrame:
    """Each fish's first pair of sightings that has two lengths and two days."""
    tally, found = EventTally(tags.rows, result), histories.build(tags.rows)
    pairs = found.pairs
    tally.pass_by(found.joined + Counter(release=len(found.fish) - pairs["fish"].nunique()))
    for cause, odd in found.odd.groupby("cause"):
        tally.leave_out("tag records", histories.ODD_CAUSES[str(cause)], odd["tag"], events_in(odd))
    is_measured = (pairs[["from_length", "to_length"]] > 0).all(axis=1)
    pairs = tally.drop_pairs(pairs, ~is_measured, "they lack a length")
    is_dated = (pairs[["from_precision", "to_precision"]] == "day").all(axis=1)
    pairs = tally.drop_pairs(pairs, ~is_dated, "they lack a whole date")
    pairs = tally.drop_pairs(pairs, pairs["to_day"] == pairs["from_day"], "they span no time")
    pairs = tally.drop_pairs(pairs, pairs["fish"].duplicated(), "each fish counts once")
    tally.close(events_of_pairs(pairs))
    return pairs


def estimate(inputs: Inputs, given: GrowthParameters) -> Result:
    if "length_weight" in inputs:
        raise InputError("Tags give no ages, so a length_weight run gives them no weight at age.")
    result, sources = Result(), inputs.all("tags")
    warn_if_set(given, FOR_AGES, "the curve is fitted to tags", result)
    measure = common_length(sources, given, result)
    parts = []
    for tags in sources:
        pairs, (c, d) = _measured_pairs(tags, result), length_line(tags, measure, given)
        part = {
            "length": c + d * pairs["from_length"],
            "years": (pairs["to_day"] - pairs["from_day"]) / histories.DAYS_A_YEAR,
            "increment": d * (pairs["to_length"] - pairs["from_length"]),
        }
        parts.append(pd.DataFrame(part).assign(count=1.0))
    length, years, increment, count = groups.counted(
        pd.concat(parts), "length", "years", "increment"
    )
    curve = least_squares.from_increments(length, years, increment, count)
    longest = max(length.max(), (length + increment).max())
    reporting.add_curve(curve, count.sum(), longest, None, given.z_score, result)
    result.add("sigma", curve.sigma)
    if shrunk := count[increment < 0].sum():
        result.note(
            "shrunk",
            f"Fish that seem to have shrunk ({shrunk:,.0f}) were kept, as errors of measurement "
            "go both ways.",
        )
    # The fit is to each fish's own length and time, so it is averaged as the data are.
    fitted = (curve.l_inf - length) * -np.expm1(-curve.k * years)
    seen = groups.class_means(years, increment, count)
    result.add(
        "observed_increment",
        seen["y"],
        coordinate=seen["x"],
        lower=seen["least"],
        upper=seen["most"],
    )
    result.add("increment", groups.class_means(years, fitted, count)["y"], coordinate=seen["x"])
    return result
