"""Calls an estimator between the checks of its inputs and those of its result."""

from dataclasses import replace
from typing import Any

from estimators.common.checks import (
    completeness,
    input_runs,
    outliers,
    overlap,
    peeling,
    plausibility,
    usage,
)
from estimators.common.parameters import UNUSED_SETTING
from estimators.contract import Estimator, Inputs, Parameters
from estimators.errors import InputError
from estimators.result import Result, RunNote


def checked_estimate(
    estimator: Estimator[Any], inputs: Inputs, given: Parameters, years_peeled: int = 0
) -> Result:
    """`estimator.estimate`, with the checks on what goes in and on what comes out."""
    before = Result()
    if years_peeled:
        inputs = peeling.cut(estimator, inputs, given.model_dump(), years_peeled, before)
    input_runs.pass_on_warnings(inputs, before)
    input_runs.compare_units(inputs, before)
    input_runs.check_time_of_weights(inputs, before)
    overlap.check_catches(estimator, inputs, before)
    overlap.check_series(estimator, inputs, before)
    completeness.check_oldest_age(estimator, inputs, given, before)
    inputs = input_runs.without_bounds(inputs, before)
    watched = {role: [usage.watched(s) for s in own] for role, own in inputs.by_role.items()}
    watched_inputs = replace(inputs, by_role=watched)

    result = estimator.estimate(watched_inputs, given)

    if years_peeled or inputs.peeled_away:
        # A refit has its base run's settings, and may have lost the data that they were for.
        result.warnings = [
            RunNote(*each) if each[0] == UNUSED_SETTING else each for each in result.warnings
        ]
    result.warnings[:0] = before.warnings
    result.remedies |= before.remedies
    estimates = result.estimates
    usage.report_unused(estimator, watched_inputs, estimates, result)
    input_runs.warn_of_pooled_ages(inputs, estimates, result)
    completeness.check_whole_catch(inputs, estimates, result)
    input_runs.compare_m(inputs, given, estimates, result)
    outliers.check_years(estimates, result)
    plausibility.check_m(given, estimates, result)
    # Another package's ages or tables may not line up as ours do. Its run stands all the same.
    try:
        plausibility.check_population(estimator, inputs, estimates, result)
    except InputError as error:
        result.note("dropped", f"The numbers at age could not be checked: {error}")
    return result
