"""Catch and weight at age, from landings, length samples and age-length keys."""

import numpy as np
import pandas as pd
from scipy import sparse

from estimators.catch.catch_ages import checks
from estimators.catch.catch_ages.as_input import as_catch, as_weights
from estimators.catch.catch_ages.output import Totals, add_catch
from estimators.catch.catch_ages.parameters import CatchAges
from estimators.catch.catch_ages.raising import Raising, raised_counts
from estimators.catch.catch_ages.sample_sums import sample_sums
from estimators.catch.catch_ages.strata import (
    as_stratified,
    in_sampled_years,
    match,
    read_landings,
    with_landings,
)
from estimators.catch.catch_ages.weights import (
    RUN_ROLE,
    length_weight,
    weight_basis,
    weight_measure,
    weight_unit,
)
from estimators.catch.keyed_samples import (
    SAMPLE_FIGURES,
    SAMPLE_QUANTITIES,
    SAMPLE_ROLES,
    Samples,
    read_samples,
    suggest_plus_age,
)
from estimators.common.parameters import warn_if_set
from estimators.common.samples.curves import LengthWeight
from estimators.common.samples.fish import names_of
from estimators.common.samples.keys import KeyLayout
from estimators.contract import Estimator, Inputs, Quantity, Role
from estimators.declarations import fish_count, pure_number
from estimators.errors import InputError
from estimators.figures import Plot
from estimators.registry import VERSIONS
from estimators.result import Result

FAR_LENGTH = 2.0
"""A fish this many times as long as the longest weighed one is more likely a slip of the unit."""


def _weighed(
    fish: pd.DataFrame, curve: LengthWeight | None, given: CatchAges, result: Result
) -> pd.DataFrame:
    """The fish, with each one's `predicted` weight, and the count to which it is `raised`."""
    if curve is None:
        if given.raise_samples:
            raise InputError(
                "raise_samples needs the weights of fish, but none was weighed.",
                remedies=[{"inputs": {RUN_ROLE: "run:RUN"}}],
            )
        return fish.assign(predicted=0.0, raised=fish["count"])
    fish = fish.assign(predicted=curve.weight_at(fish["length"]))
    if len(far := fish[fish["is_measured"] & (fish["length"] > FAR_LENGTH * curve.longest)]):
        result.warn(
            "outlier",
            f"Some fish ({far['count'].sum():,.0f}) are over twice as long as the longest that was "
            f"weighed ({curve.longest:g}). Their weights make the numbers too low, if those "
            f"lengths are wrong: {names_of(far)}.",
        )
    if given.raise_samples:
        return fish.assign(raised=raised_counts(fish))
    if fish["sample_weight"].notna().any():
        result.note(
            "unused",
            "Every measured fish counts alike, whatever the sample_weight of its landing.",
            [{"parameters": {"raise_samples": True}}],
        )
    return fish.assign(raised=fish["count"])


def _layout(samples: Samples, strata: pd.DataFrame, given: CatchAges, result: Result) -> KeyLayout:
    """The axes of the keys. Each stratum has a period, though no fish may be of its season."""
    if (strata["season"] == "").all():
        warn_if_set(given, ["key_by"], "the landings have no seasons", result)
    lengths = samples.measured[["year", "season", "length"]]
    wanted = pd.concat([lengths, strata[["year", "season"]].assign(length=lengths["length"].min())])
    with_width = given.model_copy(update={"bin_width": samples.bin_width})
    return KeyLayout.of(samples.aged, wanted, with_width, result)


def estimate(inputs: Inputs, given: CatchAges) -> Result:
    if given.replicates == 1:
        raise InputError("One replicate gives no error. Give replicates 0, or some hundreds.")
    result, rng = Result(), np.random.default_rng(given.seed)
    weight = weight_measure(inputs, given, result)
    refits_weights = weight is not None and RUN_ROLE not in inputs
    samples = read_samples(
        inputs, given, result, weight if refits_weights or given.raise_samples else None
    )
    curve = length_weight(inputs, samples, weight, given, result) if weight else None
    strata = read_landings(inputs.all("landings"), weight, given, result)
    strata = in_sampled_years(strata, samples.measured["year"], result)

    fish = as_stratified(samples.fish, strata, given, result)
    pairs, is_borrowed = match(strata, fish, given, result)
    fish = _weighed(with_landings(fish, strata, pairs, result), curve, given, result)
    samples, cells = samples._replace(fish=fish), fish["cell"].max() + 1
    layout = _layout(samples, strata, given, result)
    raising = Raising(
        strata,
        sparse.csr_array((np.ones(len(pairs)), tuple(pairs.to_numpy().T)), (len(strata), cells)),
        layout.period_of(strata),
        layout,
        given.gaps,
        sample_sums(fish, layout, cells, rng),
        refits_weights,
    )

    catch, totals = raising.catch(np.ones((1, raising.sums.units))), Totals(strata, layout)
    resamples = raising.bootstrap(rng, given.replicates)
    add_catch(result, totals, catch, resamples, strata["cv"].fillna(0).to_numpy(), given.z_score)
    checks.check_landed_weight(result, strata, catch, weight.unit if weight else None)
    checks.report_borrowing(result, totals, strata, catch, is_borrowed)
    checks.report_keys(result, totals, raising, catch, samples)
    if given.replicates:
        checks.check_resampling(result, totals, raising, catch, fish)
        checks.note_limits_of_cvs(result, given, raising)
    suggest_plus_age(result, layout, totals.of(catch.numbers[0])[: len(totals.span.years)])
    return result


def _weight(name: str, label: str, description: str) -> Quantity:
    return Quantity(
        name,
        "unit of weight",
        description,
        weight_unit,
        weight_basis,
        label=label,
        dimension="weight",
    )


ESTIMATOR = Estimator(
    name="catch-ages",
    version=VERSIONS["catch-ages"],
    summary="Catch and weight at age, from landings and samples of measured and aged fish",
    citation="Quinn and Deriso (1999), with a bootstrap of whole samples",
    roles=(
        *SAMPLE_ROLES,
        Role(
            "landings",
            "what the samples are raised to",
            ("landings", "annual-catch"),
            takes_several=True,
            components=("harvest", "total"),
        ),
        Role(
            RUN_ROLE,
            "a length-weight run; by default a curve is fitted to the samples",
            runs=("length-weight",),
            is_optional=True,
        ),
    ),
    parameters=CatchAges,
    common_parameters=("bin_width", "plus_age", "gaps", "whole_per_gutted"),
    quantities=(
        fish_count("number", "Catch", "fish landed at each age, in all and by fleet"),
        fish_count("number_total", "Total catch", "number, all ages"),
        _weight("weight", "Mean weight", "of one landed fish at each age"),
        _weight("landed_weight", "Landed weight", "the sum of numbers × mean weights"),
        pure_number(
            "borrowed_share", "Share borrowed", "share of the landings with borrowed lengths"
        ),
        *SAMPLE_QUANTITIES,
    ),
    estimate=estimate,
    serves_as={"catch-at-age": as_catch, "weight-at-age": as_weights},
    headline=("number_total", "landed_weight"),
    category="catch",
    figures=(
        Plot("catch", "The catch at each age, with {intervals}.", ("number",), split_by="age"),
        *SAMPLE_FIGURES,
        Plot(
            "weights", "The mean weight of a landed fish at each age.", ("weight",), split_by="age"
        ),
        Plot(
            "shares",
            "The share of the catch that rests on filled gaps, borrowed lengths or converted ones.",
            ("filled_share", "borrowed_share", "converted_share"),
            is_detail=True,
        ),
    ),
)
