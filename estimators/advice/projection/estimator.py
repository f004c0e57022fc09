"""A stochastic projection, with the rebuilding F, OFL, ABC and status that US councils ask for.

limits gives the reference points, status the current F, and rules what each year is fished by.
future steps the draws through those years, with recruitment's recruits, and output sums them up.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estimators.advice import draws
from estimators.advice.agreement import compare_assessed_years
from estimators.advice.assessment import (
    Assessment,
    assessment_of,
    report_weighting,
    require_numbers,
)
from estimators.advice.biology import BY_AGE, recent_biology, yearly_biology
from estimators.advice.engine import Stock
from estimators.advice.equations import Biology, ssb
from estimators.advice.forecast import units
from estimators.advice.population import stated_unit
from estimators.advice.projected_biology import projected_biology
from estimators.advice.projection import output, status
from estimators.advice.projection.future import AbcRule, Future, Rebuilding, Rule
from estimators.advice.projection.limits import compare_own_msy, points_of
from estimators.advice.projection.parameters import Projection
from estimators.advice.projection.quantities import FIGURES, QUANTITIES
from estimators.advice.projection.recruitment import Recruits, own_curve, recruits_by_year
from estimators.advice.projection.rules import rules_of, years_of
from estimators.advice.projection.tables import TABLES
from estimators.advice.roles import ASSESSMENT, BIOLOGY_ROLES, PROJECTED_ROLES
from estimators.common.parameters import each_year
from estimators.contract import Anchor, Estimator, Inputs
from estimators.declarations import optional_role
from estimators.errors import InputError
from estimators.registry import VERSIONS
from estimators.result import Result
from measures import factor_between


def _ssb_factor(assessment: Assessment, ours: np.ndarray, unit: str | None) -> float:
    """What takes the assessment's own SSB, and so its benchmarks and curve, to this run's unit."""
    if factor := factor_between(stated_unit(assessment.run, "ssb"), unit):
        return factor
    # With no units to go by, the two differ by the scale in which the fish or eggs are counted.
    theirs = assessment.yearly_totals("ssb")
    is_known = (ours > 0) & (theirs > 0)
    ratio = np.median(ours[is_known] / theirs[is_known]) if is_known.any() else 1.0
    return float(10 ** np.round(np.log10(ratio)))


def _first_stock(
    assessment: Assessment,
    biology: Biology,
    first: draws.FirstNumbers,
    past_ssb: np.ndarray,
    recruits: Recruits,
    count: int,
) -> Stock:
    """Every draw's stock after the last catch. Recruits that no data saw are the model's."""
    n, age = np.broadcast_to(first.n, (count, len(biology.ages))).copy(), int(biology.ages[0])
    past = (*np.full(age, np.nan), *past_ssb[:-1], first.last_ssb)[-age:] if age else ()
    is_seen = not np.isnan(n[0, 0])
    if callable(recruits) and any(np.isnan(each).any() for each in past[is_seen:]):
        raise InputError(
            f"Recruits of age {age} come from the SSB of the last {age} years, which cannot be "
            f"worked out from '{assessment.name}'. Check its weights and maturity in those years."
        )
    if is_seen:
        return Stock(biology, n, past)
    if callable(recruits) and not age:
        n[:, 0] = 0
        return Stock(biology, n, past, unborn=recruits)
    n[:, 0] = recruits(np.asarray(past[0])) if callable(recruits) else recruits
    return Stock(biology, n, past)


def _report_equal_starts(why: str | None, rules: dict[int, Rule], result: Result) -> None:
    if any(isinstance(rule, AbcRule) and rule.sigma is None for rule in rules.values()):
        raise InputError(
            f"The draws cannot give the OFL's uncertainty, as {why or 'replicates is 0'}.",
            remedies=[{"parameters": {"sigma": "SD"}}, {"parameters": {"ofl_cv": "CV"}}],
        )
    if why:
        result.note(
            "no-limits",
            f"All draws start alike, so the limits and probabilities reflect only the future "
            f"recruits, as {why}.",
        )


def _warn_of_unit_slips(
    given: Projection,
    years: range,
    stock: Stock,
    unit: tuple[str | None, str | None],
    result: Result,
) -> None:
    """Warn of a catch, or an SSB to rebuild to, that is far from anything this stock could have."""
    usual = replace(stock, n=np.median(stock.n, axis=0), unborn=None).fished(0.2)
    catches = {
        f"the {name} of {year}": amount
        for name, setting in (("catch", given.catch), ("landings", given.landings))
        for year, amount in each_year(name, setting, years).items()
    }
    goals = {"rebuild_ssb": given.rebuild_ssb or 0.0}
    what = "The first year's catch at an F of 0.2"
    units.warn_of_unit_slips(catches, float(usual.catch), what, unit[0], result)
    units.warn_of_unit_slips(goals, float(usual.ssb), "The first year's SSB", unit[1], result)


def estimate(inputs: Inputs, given: Projection) -> Result:
    result = Result()
    assessment = assessment_of(inputs, given, result)
    require_numbers(assessment, result)
    facts = units.unit_facts(inputs, given, result)
    mean = recent_biology(assessment, inputs, given, result)
    biology = units.in_run_units(mean, facts)
    yearly = yearly_biology(assessment, inputs, given, result)
    compare_assessed_years(assessment, yearly, inputs, given, result)
    yearly = units.in_run_units(yearly, facts)
    last_year = replace(yearly, **{name: getattr(yearly, name)[-1] for name in BY_AGE})
    past_ssb, ssb_unit = ssb(yearly, assessment.n, 1), units.ssb_unit(facts)
    ssb_factor = _ssb_factor(assessment, past_ssb, ssb_unit)

    points = points_of(inputs, assessment, biology, ssb_unit, ssb_factor, result)
    if "reference_points" not in inputs and (curve := own_curve(assessment, ssb_factor)):
        compare_own_msy(assessment, biology, points, curve, result)
    fs = status.named_fs(assessment, points, given, result)
    f_limit = status.f_limit_of(assessment, biology, fs, given)
    typed = given.f.values() if isinstance(given.f, Mapping) else [given.f]
    report_weighting(assessment, biology, typed, result)
    stated_ssb = assessment.yearly_totals("ssb")[-1] * ssb_factor
    last_ssb = float(past_ssb[-1] if np.isnan(stated_ssb) else stated_ssb)
    msst = status.add_status(assessment, biology, last_ssb, fs, f_limit, given, result)
    years = years_of(assessment.last_year, given, result)
    rules = rules_of(years, fs, given, result)

    rng = np.random.default_rng(given.seed)
    why = draws.why_no_draws(assessment) if given.replicates else None
    if given.replicates and not why:
        first = draws.drawn_numbers(assessment, last_year, given.replicates, rng)
        sd = draws.survival_sd(assessment)
    else:
        _report_equal_starts(why, rules, result)
        first, sd = draws.first_numbers(assessment, last_year), np.zeros(1)
    recruits = recruits_by_year(
        assessment, inputs, past_ssb, ssb_unit, ssb_factor, len(years), rng, given, result
    )
    count = max(given.replicates, 1)
    ahead = projected_biology(mean, years, assessment, inputs, given, result)
    biologies = [units.in_run_units(each, facts) for each in ahead]
    stock = _first_stock(assessment, biologies[0], first, past_ssb, recruits[0], count)
    _warn_of_unit_slips(given, years, stock, (units.catch_unit(facts), ssb_unit), result)
    future = Future(years[0], stock, recruits, sd if sd.any() else None, given.seed, biologies)

    goals = (rule.ssb for rule in rules.values() if isinstance(rule, Rebuilding))
    levels = {"p_rebuilt": next(goals, points.ssb.get("SSBmsy")), "p_above_msst": msst}
    output.add_years(
        future.under(rules, f_limit),
        rules,
        output.fleet_shares(assessment, biology, given),
        {quantity: level for quantity, level in levels.items() if level},
        given,
        result,
    )
    span = assessment.span
    result.add("selectivity", biology.selectivity, age=span.ages, is_plus=span.is_plus)
    for quantity, used in (("f_point", points.f), ("ssb_point", points.ssb)):
        result.add(quantity, list(used.values()), series=list(used))
    return result


ESTIMATOR = Estimator(
    name="projection",
    version=VERSIONS["projection"],
    summary="Years ahead at a set F or catch, with the rebuilding F, OFL, ABC and status",
    citation="As in AGEPRO, the Beaufort Assessment Model and Stock Synthesis",
    roles=(
        replace(ASSESSMENT, description="a run with f and n at age, ours or recorded"),
        optional_role(
            "reference_points",
            "a dataset, or a run such as msy; by default the stock's dataset, or else the "
            "assessment's own",
            "reference-points",
            runs=("*",),
            run_needs=("reference_point",),
            default="",
        ),
        optional_role("stock_recruit", "the curve that gives the recruits", runs=("msy",)),
        *BIOLOGY_ROLES,
        *PROJECTED_ROLES,
    ),
    parameters=Projection,
    common_parameters=(
        "years",
        "f",
        "catch",
        "landings",
        "recruitment_model",
        "recruitment_years",
        "rebuild_year",
        "p_star",
        "sigma",
        "weight_unit",
    ),
    quantities=QUANTITIES,
    estimate=estimate,
    headline=("abc", "f_rebuild", "ssb", "catch"),
    anchors=(
        Anchor("last_year", ("catch", "landings", "abc_years", "rebuild_from", "assessment_year")),
        Anchor("f_bar_ages", ("f", "f_limit")),
        Anchor("weight_unit", ("catch", "landings", "rebuild_ssb", "phi0"), is_held=True),
    ),
    category="advice",
    figures=FIGURES,
    tables=TABLES,
)
