"""ICES's reference points, from a long simulation with uncertain recruits and errors in F.

recruitment fits a curve for each draw, and years gives the biology that it draws from. simulation
fishes at each target F, grid reads the points off the results, and output stores them.
"""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from estimators.advice import points, roles
from estimators.advice.agreement import compare_assessed_years
from estimators.advice.assessment import (
    Assessment,
    assessment_of,
    require_numbers,
    warn_of_f_basis,
)
from estimators.advice.biology import yearly_biology
from estimators.advice.eqsim import output
from estimators.advice.eqsim.output import CONSTANT_F, WITH_RULE, WITHOUT_ERROR
from estimators.advice.eqsim.parameters import Eqsim
from estimators.advice.eqsim.recruitment import fit_draws, resampled
from estimators.advice.eqsim.simulation import LongTerm, Scenario, simulate
from estimators.advice.eqsim.tables import TABLES
from estimators.advice.eqsim.years import PastYears, past_years
from estimators.advice.forecast import units
from estimators.advice.forecast.reference_points import ssb_points_of
from estimators.advice.forecast.units import catch_unit, ssb_unit
from estimators.advice.pairs import StockRecruitPairs, pairs_of
from estimators.advice.roles import f_basis, fish_unit, spawning_stock, weight_caught
from estimators.common.parameters import warn_if_set
from estimators.contract import Anchor, Estimator, Inputs, Quantity
from estimators.declarations import fish_count, optional_role, pure_number, yearly_rate
from estimators.errors import InputError
from estimators.figures import StandardFigure
from estimators.registry import VERSIONS
from estimators.result import Result
from estimators.units import not_stated

MEASURED_AS = {
    **dict.fromkeys(("Fmsy", "Fmsy_lower", "Fmsy_upper", "Fp05", "Flim"), "curve_f"),
    **dict.fromkeys(("SSBmsy", "Blim", "Btrigger"), "long_term_ssb"),
    "MSY": "long_term_landings",
}


def _ssb_points(
    assessment: Assessment, inputs: Inputs, given: Eqsim, unit: str | None, result: Result
) -> dict[str, float]:
    """Blim, and Btrigger if there is one: as set, or else from the reference points."""
    own = {"Blim": given.blim, "Btrigger": given.btrigger}
    found = ssb_points_of(inputs, [name for name in own if not own[name]], assessment, unit, result)
    found |= {name: value for name, value in own.items() if value}
    if "Blim" not in found:
        raise InputError(
            f"There is no Blim{f' in {unit}' if unit else ''}, and every risk is measured against "
            "it. Set it, or import the stock's reference points.",
            remedies=[{"parameters": {"blim": "SSB"}}],
        )
    if "Btrigger" not in found:
        warn_if_set(given, ["ssb_cv"], "there is no Btrigger", result)
        result.note(
            "no-trigger",
            "With no Btrigger, Fp05 is that of an F that is never cut, and so lower than ICES's.",
            [{"parameters": {"btrigger": "SSB"}}],
        )
    return found


def scenarios_of(
    years: PastYears, pairs: StockRecruitPairs, sizes: dict[str, float], given: Eqsim
) -> dict[str, Scenario]:
    """The ways of fishing that the points come from. All share their random numbers."""
    for_fits, for_years = np.random.SeedSequence(given.seed).spawn(2)
    picks, blim = resampled(pairs, given.replicates, np.random.default_rng(for_fits)), sizes["Blim"]
    fitted, broken_at_blim = (
        fit_draws(names, pairs, picks, blim, given.autocorrelation)
        for names in (given.curves, ("hockey-stick-blim",))
    )
    exact = Scenario(years, broken_at_blim, float(pairs.recruits.mean()), blim, for_years)
    usual = replace(exact, curves=fitted, f_cv=given.f_cv, f_phi=given.f_phi, ssb_cv=given.ssb_cv)
    scenarios = {CONSTANT_F: usual, WITHOUT_ERROR: exact}
    if "Btrigger" in sizes:
        scenarios[WITH_RULE] = replace(usual, btrigger=sizes["Btrigger"])
    return scenarios


def _simulated(
    scenarios: dict[str, Scenario], grid: np.ndarray, inputs: Inputs
) -> dict[str, LongTerm]:
    tasks = {name: scenario.tasks(grid) for name, scenario in scenarios.items()}
    done = iter(list(inputs.map_tasks(simulate, [task for own in tasks.values() for task in own])))
    return {name: LongTerm.joined(list(islice(done, len(own)))) for name, own in tasks.items()}


def estimate(inputs: Inputs, given: Eqsim) -> Result:
    result = Result()
    assessment = assessment_of(inputs, given, result)
    require_numbers(assessment, result)
    warn_of_f_basis(assessment, given, result)
    facts = units.unit_facts(inputs, given, result)
    sizes = _ssb_points(assessment, inputs, given, ssb_unit(facts), result)
    yearly = yearly_biology(assessment, inputs, given, result)
    compare_assessed_years(assessment, yearly, inputs, given, result)
    yearly = units.in_run_units(yearly, facts)
    years = past_years(assessment, yearly, inputs, given, result)
    pairs = pairs_of(assessment, yearly, given.recruitment_years, result)
    usual = float(np.median(pairs.ssb))
    units.warn_of_unit_slips(sizes, usual, "The median SSB", ssb_unit(facts), result)

    scenarios = scenarios_of(years, pairs, sizes, given)
    output.warn_of_bounds(scenarios[CONSTANT_F].curves, result)
    if points.has_equilibrium(years.mean, result):
        grid = np.linspace(*given.f_grid)
        outcomes = _simulated(scenarios, grid, inputs)
        reported = partial(assessment.level_at_equilibrium, years.mean)
        output.add_points(grid, outcomes, pairs, reported, result)
        output.add_curves(reported(grid), outcomes, result)
    result.add("reference_point", list(sizes.values()), series=list(sizes))
    output.add_recruitment(scenarios[CONSTANT_F].curves, pairs, result)
    points.add_selectivity(years.mean, result)
    return result


FIGURES = (
    StandardFigure(
        "long-term",
        ("long_term_landings", "long_term_ssb"),
        caption="The median landings and SSB that each target F leads to in time, with no advice "
        "rule. The bands hold 90% of the simulated years.",
        table=("curve_f", "long_term_landings", "long_term_ssb", *output.SCENARIOS),
    ),
    StandardFigure(
        "risk-of-f",
        output.SCENARIOS,
        name="risk",
        caption="How often each target F leaves the SSB below Blim. Fp05 is where the advice "
        "rule's line reaches 5%, and Flim where the line with no error reaches 50%.",
        labels={
            CONSTANT_F: "No advice rule",
            WITH_RULE: "With the advice rule",
            WITHOUT_ERROR: "No error, and a break at Blim",
        },
    ),
    StandardFigure(
        "drawn-curves",
        name="stock-recruit",
        caption="Recruits against the SSB that spawned them, with the curves of the first draws. "
        "The band holds 90% of all the draws' curves.",
        table=("curve_ssb", "curve_recruits"),
    ),
)

_BAND = "median, and 5th and 95th percentiles"

ESTIMATOR = Estimator(
    name="eqsim",
    version=VERSIONS["eqsim"],
    summary="ICES's Fmsy with its range, Fp05 and Flim, from a long stochastic simulation",
    citation="The method of ICES's EqSim",
    roles=(
        replace(roles.ASSESSMENT, description="a run with f and n at age"),
        optional_role(
            "reference_points",
            "gives Blim and Btrigger, unless they are set; by default the stock's dataset",
            "reference-points",
            default="",
        ),
        *roles.BIOLOGY_ROLES,
    ),
    parameters=Eqsim,
    common_parameters=(
        "curves",
        "blim",
        "btrigger",
        "recruitment_years",
        "biology_years",
        "selectivity_years",
    ),
    quantities=(
        Quantity(
            "reference_point",
            "as the series",
            "Fmsy, Fmsy_lower and Fmsy_upper, all capped at Fp05; Fp05, Flim, MSY (landings) and "
            "SSBmsy; and Blim and Btrigger as used (series)",
            not_stated,
            series_measured_as=MEASURED_AS.__getitem__,
            label="Reference point",
        ),
        yearly_rate(
            "uncapped_f",
            "F before the cap at Fp05",
            "Fmsy, Fmsy_lower and Fmsy_upper (series)",
            basis_from=f_basis,
        ),
        yearly_rate(
            "f_at_risk",
            "F at a risk to Blim, with no advice rule",
            "where p_below_blim is 5% and 50% (series)",
            basis_from=f_basis,
        ),
        replace(points.CURVE_F, description="each target F (series)", label="Target F"),
        weight_caught("long_term_landings", "Landings", f"at curve_f: {_BAND}", catch_unit),
        spawning_stock("long_term_ssb", "SSB", f"at curve_f: {_BAND}", ssb_unit),
        pure_number(CONSTANT_F, "Probability of SSB below Blim", "at curve_f, with no advice rule"),
        pure_number(WITH_RULE, "Probability with the advice rule", "with F cut below Btrigger"),
        pure_number(
            WITHOUT_ERROR,
            "Probability with no error",
            "with no rule, no error in F, and the curve hockey-stick-blim",
        ),
        pure_number("curve_share", "Share of the draws", "that kept each curve (series)"),
        pure_number("recruitment_sd", "SD of log recruitment", f"of the draws: {_BAND}"),
        pure_number("recruitment_rho", "Autocorrelation of recruitment", f"of the draws: {_BAND}"),
        spawning_stock(
            "parent_ssb", "Parents' SSB", "the spawners of each year's recruits", ssb_unit
        ),
        fish_count("recruits", "Recruits", "the assessment's, at the youngest age", fish_unit),
        spawning_stock(
            "curve_ssb", "SSB", "the spawners of each point (series) of the curves", ssb_unit
        ),
        fish_count("curve_recruits", "Recruits", f"of the curves at curve_ssb: {_BAND}", fish_unit),
        fish_count(
            "drawn_recruits",
            "Recruits of one draw's curve",
            f"for the first {output.CURVES_SHOWN} draws, with the SSB as coordinate",
            fish_unit,
        ),
        replace(points.SELECTIVITY, description="the mean F at age of selectivity_years, scaled"),
    ),
    estimate=estimate,
    headline=("reference_point",),
    anchors=(Anchor("weight_unit", ("blim", "btrigger"), is_held=True),),
    category="advice",
    figures=FIGURES,
    tables=TABLES,
)
