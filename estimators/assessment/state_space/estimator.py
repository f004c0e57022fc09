"""The state-space assessment model of Nielsen and Berg (2014), which tagging F can tune too.

extent, keys, sources and tagging turn the inputs into a `Problem`. solving finds its `Solution`,
and output stores that.
"""

from dataclasses import replace

from estimators.assessment import figures
from estimators.assessment.state_space import output
from estimators.assessment.state_space.model import build, solve
from estimators.assessment.state_space.parameters import StateSpace
from estimators.assessment.state_space.sources import INDEX_TABLES
from estimators.common.observations.observed import OBSERVED_AND_FITTED
from estimators.common.observations.tagging_rates import TAGGING_ROLES
from estimators.common.parameters import NATURAL_MORTALITY
from estimators.common.population.summaries import (
    MATURITY,
    STOCK_HEADLINE,
    STOCK_QUANTITIES,
    WEIGHTS,
)
from estimators.contract import Estimator, Inputs, Quantity, Role
from estimators.declarations import optional_role, pure_number, total_weight
from estimators.registry import VERSIONS
from estimators.result import Result
from estimators.units import attribute_of, not_stated


def estimate(inputs: Inputs, given: StateSpace) -> Result:
    result = Result()
    model = build(inputs, given, result)
    if len(model.fitted) == 1 and all(tags.data.is_ratio for tags in model.tagged):
        result.warn(
            "not-identifiable",
            "The catch alone does not fix the level of f, recruitment and n. Bind an index of "
            "several years, or tagging_f.",
        )
    solution, release_f = solve(model, result)
    for warning in solution.warnings:
        result.warn(warning.code, warning.message)
    output.warn_of_poor_fit(model, solution, result)
    output.check_catch(model, solution, result)
    output.warn_of_f_jumps(model, solution, result)
    output.add_stock(model, solution, release_f, given.z_score, result)
    output.add_parameters(model, solution, given.z_score, result)
    output.add_fits(model, solution, result)
    output.declare_population(inputs, model, solution, release_f, result)
    return result


ESTIMATOR = Estimator(
    name="state-space",
    version=VERSIONS["state-space"],
    summary="State-space catch-at-age, as SAM fits it, tuned by surveys or by tagging",
    citation="Nielsen and Berg (2014)",
    roles=(
        Role("catch", "several are summed", ("catch-at-age",), takes_several=True),
        optional_role(
            "index",
            "surveys and other indices; by default all",
            "index",
            takes_several=True,
            default="*",
        ),
        NATURAL_MORTALITY,
        *TAGGING_ROLES,
        replace(WEIGHTS, description="for ssb; by default the dataset stock", default="stock"),
        replace(MATURITY, description="for ssb; by default the stock's", default=""),
        optional_role(
            "catch_weights",
            "for catch_weight; by default the dataset catch",
            "weight-at-age",
            default="catch",
        ),
    ),
    parameters=StateSpace,
    common_parameters=(
        "f_bar_ages",
        "curve",
        "m",
        "first_year",
        "last_year",
        "plus_age",
    ),
    quantities=(
        *STOCK_QUANTITIES,
        total_weight(
            "biomass",
            "Total biomass",
            "weight of all ages on 1 January",
            attribute_of("weights", "unit"),
        ),
        total_weight(
            "catch_weight",
            "Catch weight",
            "weight of the fitted catch, with what scaled_years adds to the reported",
            attribute_of("catch_weights", "unit"),
        ),
        Quantity(
            "catchability",
            "as the source",
            "by index (series) and age",
            not_stated,
            label="Catchability",
        ),
        pure_number(
            "process_sd",
            "SD of process error",
            "SD of the yearly error in log n: recruitment, then survival",
        ),
        pure_number(
            "observation_sd",
            "SD of log data",
            "SD of the log of the data, by source (series) and age",
        ),
        pure_number(
            "catch_scale",
            "True over reported catch",
            "the true catch over the reported, in scaled_years",
        ),
        pure_number(
            "parameter", "Parameter", "each parameter (series), on the scale of the search"
        ),
        *OBSERVED_AND_FITTED,
        pure_number("residual", "Residual", "log of observed over fitted, in standard deviations"),
        pure_number(
            "one_step_residual",
            "One-step residual",
            "each of the data against its forecast from those before",
        ),
        pure_number(
            "process_residual",
            "Process residual",
            "standardised yearly errors of log n and log f (series)",
        ),
        pure_number(
            "log_likelihood",
            "Log likelihood",
            "of the logs of all the data, with the states integrated out",
        ),
    ),
    estimate=estimate,
    can_peel=True,
    can_jitter=True,
    index_tables=INDEX_TABLES,
    headline=STOCK_HEADLINE,
    category="assessment",
    figures=figures.STATE_SPACE,
)
