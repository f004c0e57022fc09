"""How far a catch at age rests on filled, borrowed or thin samples, and whether its sum closes."""

import numpy as np
import pandas as pd

from estimators.catch.catch_ages.output import Totals
from estimators.catch.catch_ages.parameters import CatchAges
from estimators.catch.catch_ages.raising import Catch, Raising
from estimators.catch.catch_ages.strata import PLACE
from estimators.catch.keyed_samples import (
    Samples,
    converted_in_keys,
    ratio,
    report_samples,
    stratum_names,
)
from estimators.common.samples.keys import Keys, Source, report_gaps, shares_by_year
from estimators.result import Result, listed

MAX_SHARE = 0.1
WEIGHT_TOLERANCE = 0.1


def _share(totals: Totals, part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return ratio(totals.of(part), totals.of(whole))


def _landed(catch: Catch) -> np.ndarray:
    """Each stratum's weight, or its fish where nothing was weighed."""
    return (catch.weights if catch.weights.any() else catch.numbers)[0].sum(axis=1)


def report_keys(
    result: Result, totals: Totals, raising: Raising, catch: Catch, samples: Samples
) -> None:
    """Give the shares of the catch in the keys' gaps, and on converted lengths."""
    layout, at_length = raising.layout, catch.at_length[0]
    keys, fish = Keys(catch.keys.shares[0], catch.keys.source[0]), at_length.sum(axis=1)
    by_period = np.zeros(layout.shape[:2])
    np.add.at(by_period, raising.periods, at_length)
    report_gaps(result, layout, keys, by_period, "the catch")
    report_samples(result, layout, keys, samples, by_period)
    is_filled = keys.source[raising.periods] != Source.OWN_FISH
    totals.add(result, "filled_share", _share(totals, (at_length * is_filled).sum(axis=1), fish))

    once, sums = np.ones((1, raising.sums.units)), raising.sums
    measured = ratio(
        *(raising.by_stratum(each, once)[0] for each in (sums.converted, sums.numbers))
    )
    converted = np.maximum(measured, converted_in_keys(layout, samples.aged)[raising.periods])
    totals.add(result, "converted_share", _share(totals, (at_length * converted).sum(axis=1), fish))


def report_borrowing(
    result: Result, totals: Totals, strata: pd.DataFrame, catch: Catch, is_borrowed: np.ndarray
) -> None:
    share = _share(totals, _landed(catch) * is_borrowed, _landed(catch))
    totals.add(result, "borrowed_share", share)
    if is_borrowed.any():
        yearly = totals.by_year(share)
        (result.warn if yearly.max() > MAX_SHARE else result.note)(
            "borrowed-lengths",
            f"No fish was measured from {listed(stratum_names(strata[is_borrowed]))}. These took "
            "their fleet's lengths of the whole year, or those that lengths_from names. Their "
            f"share of the landings: {shares_by_year(yearly[yearly > 0])}.",
        )


def check_landed_weight(
    result: Result, strata: pd.DataFrame, catch: Catch, unit: str | None
) -> None:
    """Warn where numbers × mean weights miss the landed weight, as landed numbers can make them."""
    sides = strata.assign(products=catch.weights[0].sum(axis=1)).dropna(subset="weight")
    sides = sides.groupby(["year", "fleet"], as_index=False)[["products", "weight"]].sum()
    far = sides[(sides["products"] - sides["weight"]).abs() > WEIGHT_TOLERANCE * sides["weight"]]
    if len(far):
        places = (
            f"{year} {fleet}".strip() + f" ({products:,.0f} against {landed:,.0f})"
            for year, fleet, products, landed in far.itertuples(index=False)
        )
        result.warn(
            "landed-weight",
            f"Numbers × mean weights do not give the landed weight, in {unit}: {listed(places)}. "
            "The landed numbers were used. Check their multiplier, both units, and whether the "
            "samples are of this catch.",
        )


def check_resampling(
    result: Result, totals: Totals, raising: Raising, catch: Catch, fish: pd.DataFrame
) -> None:
    """Say where the samples cannot show how much one trip differs from the next."""
    measured, cells = fish[fish["is_measured"]], raising.lenders.shape[1]
    if (is_single := (fish["is_measured"] | fish["is_aged"]) & fish["sample"].isna()).any():
        share = fish["count"][is_single].sum() / fish["count"].sum()
        is_most = share > MAX_SHARE or fish["sample"][fish["is_aged"]].isna().mean() > MAX_SHARE
        (result.warn if is_most else result.note)(
            "no-samples",
            f"{share:.0%} of the fish name no sample, and were resampled singly. Fish of one trip "
            "are alike, so the CVs may be half of what they should be. Import each fish's trip or "
            "haul as its sample.",
        )
    unsized = measured[measured["sample"].isna() & measured["effective_count"].isna()]
    if len(unsized):
        result.warn(
            "no-sample-size",
            f"The lengths of {listed(stratum_names(unsized))} are not counts and have no "
            "sample_size, so the errors there are those of the key alone.",
        )
    trips = measured.drop_duplicates([*PLACE, "sample"])
    # Fish with no sample are resampled singly, so they count as more than one.
    in_cell = np.bincount(trips["cell"], 1 + trips["sample"].isna(), cells)
    if (is_alone := raising.lenders @ in_cell == 1).any():
        yearly = totals.by_year(_share(totals, _landed(catch) * is_alone, _landed(catch)))
        (result.warn if yearly.max() > MAX_SHARE else result.note)(
            "one-sample",
            f"There is only one sample from {listed(stratum_names(raising.strata[is_alone]))}, so "
            "the CVs lack the error of those lengths. Their share of the landings: "
            f"{shares_by_year(yearly[yearly > 0])}.",
        )


def note_limits_of_cvs(result: Result, given: CatchAges, raising: Raising) -> None:
    lacking = ["reading ages"]
    if raising.strata["cv"].isna().any():
        lacking.append("in the landings")
    if raising.sums.weights.sum() > 0 and not raising.refits_weights:
        lacking.append("in the length-weight run")
    result.note(
        "partial-cv",
        f"The CVs are of sampling, and leave out errors in {' and '.join(lacking)}. "
        "scca uses them in place of its catch_cv, so none is handed on below min_cv, "
        f"which is {given.min_cv:g}.",
    )
