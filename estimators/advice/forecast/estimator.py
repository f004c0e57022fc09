"""A short-term forecast with its catch options, as ICES makes them.

start gives the stock of the base year, and reference_points the points, both in the unit
that units picks. options finds each option's F by projection, and output stores them.
"""

from dataclasses import replace

import numpy as np

from estimators.advice import figures
from estimators.advice.agreement import compare_assessed_years
from estimators.advice.assessment import (
    Assessment,
    assessment_of,
    report_weighting,
    require_numbers,
)
from estimators.advice.biology import BY_AGE, recent_biology, yearly_biology
from estimators.advice.equations import Biology
from estimators.advice.forecast import output, units
from estimators.advice.forecast.options import check_changes, check_settings, options_of
from estimators.advice.forecast.parameters import YEARLY_CATCHES, Forecast
from estimators.advice.forecast.projection import Projection, intermediate_targets
from estimators.advice.forecast.reference_points import ReferencePoints, reference_points_of
from estimators.advice.forecast.start import StartingStock, best_start, drawn_start, recruitment_of
from estimators.advice.forecast.tables import TABLES
from estimators.advice.forecast.units import catch_unit, ssb_unit
from estimators.advice.forecast.years import years_of
from estimators.advice.projected_biology import projected_biology
from estimators.advice.roles import (
    ASSESSMENT,
    BIOLOGY_ROLES,
    PROJECTED_ROLES,
    f_basis,
    fish_unit,
    spawning_stock,
    weight_caught,
)
from estimators.contract import Anchor, Estimator, Inputs, Quantity
from estimators.declarations import (
    fish_count,
    optional_role,
    pure_number,
    yearly_rate,
)
from estimators.errors import InputError
from estimators.registry import VERSIONS
from estimators.result import Result

OF_THIS_ADVICE = ("base_year", "advice_year", "rule_year", "recruits")
"""They name their years, and a year on they would give last year's advice again."""


def _last_year(assessment: Assessment, inputs: Inputs, given: Forecast, result: Result) -> Biology:
    """The last year's biology, with its own F and M, which decide how many fish survive it."""
    yearly = yearly_biology(assessment, inputs, given, result)
    compare_assessed_years(assessment, yearly, inputs, given, result)
    return replace(yearly, **{name: getattr(yearly, name)[-1] for name in BY_AGE})


def _f_before(assessment: Assessment, projection: Projection) -> float:
    """The F of the year before the advice: as projected, or else as assessed."""
    year = projection.start.years.advice - 1
    if year in projection.intermediate:
        return float(np.asarray(projection.intermediate[year].f))
    row = year - assessment.span.years[0]
    if np.isnan(f := float(assessment.level(assessment.f[row], assessment.n[row]))):
        raise InputError(f"'{assessment.name}' has no F for {year}, the year before base_year.")
    return f


def _add_assumptions(
    assessment: Assessment,
    start: StartingStock,
    recruits: dict[int, float],
    points: ReferencePoints,
    result: Result,
) -> None:
    stock, span = start.stock, assessment.span
    result.add("first_n", stock.n, year=start.years.base, age=span.ages, is_plus=span.is_plus)
    result.add("recruits", list(recruits.values()), year=list(recruits))
    result.add("selectivity", stock.biology.selectivity, age=span.ages, is_plus=span.is_plus)
    for quantity, used in (("f_point", points.f), ("ssb_point", points.ssb)):
        result.add(quantity, list(used.values()), series=list(used))


def estimate(inputs: Inputs, given: Forecast) -> Result:
    check_changes(given)
    result = Result()
    assessment = assessment_of(inputs, given, result)
    require_numbers(assessment, result)
    years = years_of(assessment, given, result)
    last_catch = assessment.population.last_catch_year
    if given.last_year is not None and last_catch is not None and last_catch != given.last_year:
        result.warn(
            "last-year",
            f"last_year is {given.last_year}, so the options are for {years.advice}, but "
            f"the catch of '{assessment.name}' ends in {last_catch}.",
        )
    facts = units.unit_facts(inputs, given, result)
    mean = recent_biology(assessment, inputs, given, result)
    yearly = projected_biology(mean, years.projected, assessment, inputs, given, result)
    biology = [units.in_run_units(each, facts) for each in yearly]
    points = reference_points_of(
        inputs, given, assessment, units.in_run_units(mean, facts), ssb_unit(facts), result
    )
    report_weighting(assessment, mean, given.f or (), result)

    last_year = _last_year(assessment, inputs, given, result)
    recruitment = recruitment_of(assessment, years, given, result)
    start = best_start(assessment, years, biology, last_year, recruitment, result)
    draws = drawn_start(assessment, start, last_year, recruitment, given, result)
    targets = intermediate_targets(years, given)
    best, drawn = Projection.of(start, targets), Projection.of(draws, targets) if draws else None
    check_settings(best, given, points, facts, result)

    options = options_of(best, _f_before(assessment, best), given, points, facts, result)
    outcomes = [output.Outcome.of(option, best, drawn) for option in options]
    for outcome in outcomes:
        output.add_trajectory(outcome, given, result)
    output.add_risks(outcomes, points, result)
    if drawn:
        output.report_unreachable_draws(outcomes, drawn, given, result)
    _add_assumptions(assessment, start, recruitment.by_year, points, result)
    return result


ESTIMATOR = Estimator(
    name="forecast",
    version=VERSIONS["forecast"],
    summary="Catch options and advice for the year after next, with the risk to the stock",
    citation="The short-term forecast and MSY advice rule of ICES",
    roles=(
        replace(ASSESSMENT, description="a run with f and n at age, ours or recorded"),
        optional_role(
            "reference_points",
            "a dataset, or a run such as msy; by default the stock's dataset",
            "reference-points",
            runs=("*",),
            run_needs=("reference_point",),
            default="",
        ),
        *BIOLOGY_ROLES,
        *PROJECTED_ROLES,
    ),
    parameters=Forecast,
    common_parameters=(
        "intermediate_f",
        "intermediate_catch",
        "f_target",
        "last_tac",
        "last_advice",
        "recruitment_years",
        "average_years",
    ),
    quantities=(
        yearly_rate("f_bar", "Mean F", "mean F, by option (series)", basis_from=f_basis),
        weight_caught("catch", "Catch", "landings and dead discards, by option", catch_unit),
        weight_caught("landings", "Landings", "by option", catch_unit),
        weight_caught("discards", "Discards", "dead, by option", catch_unit),
        spawning_stock("ssb", "SSB", "at spawning time, by option", ssb_unit),
        Quantity("ssb_change", "%", "from the year of advice to the next", label="Change in SSB"),
        Quantity("catch_change", "%", "from last_tac", label="Change from the last TAC"),
        Quantity(
            "advice_change",
            "%",
            "of the catch, from last_advice",
            label="Change from the last advice",
        ),
        pure_number(
            "below_blim", "SSB below Blim", "1 where the option leaves ssb below Blim, and else 0"
        ),
        pure_number(
            "p_below_blim",
            "Probability of SSB below Blim",
            "share of the draws with ssb below Blim",
        ),
        pure_number(
            "out_of_reach",
            "Target out of reach",
            "1 where even F = 0 falls short of the option's SSB",
        ),
        weight_caught(
            "advised_catch", "Advised catch", "the catch of the option advice", catch_unit
        ),
        yearly_rate("advised_f", "Advised F", "its mean F", basis_from=f_basis),
        yearly_rate(
            "f_point", "F reference point", "each point of F (series), as used", basis_from=f_basis
        ),
        spawning_stock(
            "ssb_point", "SSB reference point", "each point of SSB (series), as used", ssb_unit
        ),
        fish_count("first_n", "Starting numbers", "numbers on 1 January of base_year", fish_unit),
        fish_count("recruits", "Recruits", "at the youngest age", fish_unit),
        pure_number("selectivity", "Selectivity", "F at age when f_bar is 1"),
    ),
    estimate=estimate,
    headline=("advised_catch", "advised_f"),
    anchors=(
        Anchor("last_year", ("intermediate_f", *YEARLY_CATCHES, *OF_THIS_ADVICE)),
        Anchor("base_year", ("intermediate_f", "intermediate_catch")),
        Anchor("advice_year", ("intermediate_f", *YEARLY_CATCHES, "rule_year")),
        Anchor("f_bar_ages", ("intermediate_f",)),
        Anchor("f_bar_ages", ("f",), only_if_set=True),
        Anchor("weight_unit", (*YEARLY_CATCHES, "catch", "ssb", "btrigger", "blim"), is_held=True),
    ),
    corrections={
        2: "It takes the biology and the dead discards that a recorded assessment declares, "
        "assumes the recruits that no data saw, and takes an adopted F that states no ages to be "
        "on the assessment's basis, weighted or not."
    },
    category="advice",
    figures=figures.FORECAST,
    tables=TABLES,
)
