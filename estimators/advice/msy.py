"""Maximum sustainable yield, from a stock-recruit curve and the per-recruit curves.

Sissenwine and Shepherd (1987).
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import chdtri

from estimators.advice import figures, points, roles, stock_recruit
from estimators.advice.agreement import compare_assessed_years, compare_benchmarks
from estimators.advice.assessment import Assessment, assessment_of, require_numbers
from estimators.advice.biology import recent_biology, yearly_biology
from estimators.advice.equations import Biology
from estimators.advice.pairs import StockRecruitPairs, pairs_of, warn_if_beyond_data
from estimators.advice.roles import AdviceParameters, fish_unit, ssb_unit
from estimators.advice.stock_recruit import Curve, CurveFit, Form, equilibrium, fit_curve
from estimators.common.parameters import WithConfidence, Year, described
from estimators.contract import Estimator, Inputs, Quantity
from estimators.declarations import fish_count, pure_number
from estimators.registry import VERSIONS
from estimators.result import Result, listed
from estimators.units import RunFacts, not_stated

CRITICAL_CHI_SQUARED = float(chdtri(1, 0.05))
"""Twice the gain in ln L by which a curve must beat a simpler one."""

MEASURED_AS = {
    "Fmsy": "curve_f",
    "MSY": "equilibrium_yield",
    "SSBmsy": "equilibrium_ssb",
    "SSB0": "equilibrium_ssb",
}


class Msy(WithConfidence, AdviceParameters):
    """The parameters of msy."""

    curve: Form = described("of recruits against spawners", ...)
    bias_correction: bool = described("use the mean recruitment, and not the median", False)
    recruitment_years: tuple[Year, Year] | None = described(
        "first and last year of the recruits that are fitted; by default all that any data saw"
    )
    replicates: roles.Replicates = described("of the bootstrap; 0 gives no limits", 500)
    seed: roles.Seed = described("of the bootstrap", 1)


def _bias_corrected(fit: CurveFit, given: Msy) -> Curve:
    factor = np.exp(fit.sd**2 / 2) if given.bias_correction else 1.0
    return replace(fit.curve, a=float(fit.curve.a * factor))


def _warn_of_fit(fit: CurveFit, pairs: StockRecruitPairs, result: Result) -> None:
    def is_no_better_than(residuals: np.ndarray) -> bool:
        count = len(residuals)
        return bool(count * residuals.var() <= fit.rss * np.exp(CRITICAL_CHI_SQUARED / count))

    if fit.bound == "line" or is_no_better_than(np.log(pairs.recruits / pairs.ssb)):
        outcome = "MSY, SSBmsy and SSB0 may be far larger."
        if fit.bound == "line":
            outcome = "There are no reference points."
        result.warn(
            "no-compensation",
            f"Recruits in proportion to spawners fit as well as the {fit.curve.form} curve, so the "
            f"data do not say where it levels off. {outcome} Consider an F from per-recruit.",
        )
    if fit.bound == "flat" or is_no_better_than(np.log(pairs.recruits)):
        result.warn(
            "flat-recruitment",
            f"Constant recruitment fits as well as the {fit.curve.form} curve, so the data do not "
            "say at what stock it fails. The steepness and Fmsy are not determined. Consider an "
            "F from per-recruit.",
        )


def _benchmarks(biology: Biology, fit: CurveFit, given: Msy) -> dict[str, float]:
    """Fmsy, MSY, SSBmsy, SSB0 and the steepness of a fitted curve.

    For the bootstrap, a point that does not exist takes the extreme that it lies towards.
    """
    curve = _bias_corrected(fit, given)
    f = stock_recruit.f_msy(biology, curve)
    state = equilibrium(biology, curve, [points.search_end(biology) if f is None else f, 0])
    sizes = {"MSY": state.yields.landings[0], "SSBmsy": state.ssb[0], "SSB0": state.ssb[1]}
    if fit.bound == "line" and f != 0:
        sizes = dict.fromkeys(sizes, np.inf)
    elif f is None:
        sizes["SSBmsy"] = -np.inf
    steepness = stock_recruit.steepness(biology, curve)
    return {"Fmsy": np.inf if f is None else f, **sizes, "steepness": steepness}


def _bootstrap(
    biology: Biology, fit: CurveFit, pairs: StockRecruitPairs, given: Msy
) -> dict[str, dict[str, float]]:
    """Percentile limits, from refits to resampled residuals. Each is infinite where it is open."""
    if not given.replicates:
        return {}
    count, rng = len(pairs.years), np.random.default_rng(given.seed)
    errors = rng.choice(fit.residuals * np.sqrt(count / (count - 2)), (given.replicates, count))
    drawn = [
        _benchmarks(biology, fit_curve(given.curve, pairs.ssb, recruits), given)
        for recruits in fit.curve.recruits(pairs.ssb) * np.exp(errors)
    ]
    tail = (1 - given.confidence) / 2
    ranks = {"lower": int(tail * given.replicates), "upper": -1 - int(tail * given.replicates)}
    return {
        name: {side: sorted(each[name] for each in drawn)[rank] for side, rank in ranks.items()}
        for name in drawn[0]
    }


def _add_fit(fit: CurveFit, pairs: StockRecruitPairs, given: Msy, result: Result) -> None:
    curve = _bias_corrected(fit, given)
    result.add("curve_parameter", [curve.a, curve.b], series=["a", "b"])
    result.add("recruitment_sd", fit.sd)
    result.add("parent_ssb", pairs.ssb, year=pairs.years)
    result.add("recruits", pairs.recruits, year=pairs.years)
    result.add("fitted_recruits", fit.curve.recruits(pairs.ssb), year=pairs.years)
    result.add("log_residual", fit.residuals, year=pairs.years)
    shares = np.linspace(0, 1.2, points.CURVE_STEPS + 1)
    series, spawners = [f"{share:g}" for share in shares], shares * pairs.ssb.max()
    result.add_curve("curve_ssb", spawners, series=series, coordinate=spawners)
    result.add_curve("curve_recruits", curve.recruits(spawners), series=series, coordinate=spawners)


def _add_equilibria(
    biology: Biology, curve: Curve, best: float, reported: points.Function, result: Result
) -> None:
    end = stock_recruit.f_crash(biology, curve) or points.search_end(biology)
    named = {"Fmsy": best} if np.isfinite(best) else {}
    series, f = points.curve_levels(min(1.05 * end, 4 * best), named, reported)
    state = equilibrium(biology, curve, f)
    f = reported(f)
    result.add_curve("curve_f", f, series=series, coordinate=f)
    result.add_curve("equilibrium_yield", state.yields.landings, series=series, coordinate=f)
    if (biology.landed_share < 1).any():
        result.add_curve("equilibrium_discards", state.yields.discards, series=series, coordinate=f)
    result.add_curve("equilibrium_ssb", state.ssb, series=series, coordinate=f)
    result.add_curve("equilibrium_recruits", state.recruits, series=series, coordinate=f)


def _warn_of_points(
    biology: Biology,
    curve: Curve,
    found: dict[str, float],
    pairs: StockRecruitPairs,
    result: Result,
) -> None:
    if found["Fmsy"] == stock_recruit.f_crash(biology, curve):
        result.warn(
            "fmsy-at-collapse",
            "Fmsy holds the stock on the hockey stick's break, and any higher F collapses it. It "
            "is a limit, and no target.",
        )
    warn_if_beyond_data(found["SSBmsy"], pairs, result)


def _add_points(
    assessment: Assessment,
    biology: Biology,
    fit: CurveFit,
    pairs: StockRecruitPairs,
    given: Msy,
    result: Result,
) -> None:
    curve, found = _bias_corrected(fit, given), _benchmarks(biology, fit, given)
    if found["Fmsy"] == 0:
        result.warn(
            "no-equilibrium",
            "With this curve and the recent biology, the stock does not replace itself even with "
            "no fishing. There are no reference points.",
        )
    if found["Fmsy"] == 0 or fit.bound == "line":
        return
    reported = partial(assessment.level_at_equilibrium, biology)
    _add_equilibria(biology, curve, found["Fmsy"], reported, result)
    if np.isfinite(found["Fmsy"]):
        _warn_of_points(biology, curve, found, pairs, result)
    else:
        points.warn_of_no_point("Fmsy", "the equilibrium yield has no peak", biology, result)
        found = {name: found[name] for name in ("SSB0", "steepness")}
    limits = _bootstrap(biology, fit, pairs, given)
    for name, value in found.items():
        own = limits.get(name, {})
        if name == "Fmsy":
            value, own = float(reported(value)), {k: float(reported(f)) for k, f in own.items()}
        quantity, series = ("reference_point", name) if name in MEASURED_AS else (name, None)
        result.add(quantity, value, series=series, lower=own.get("lower"), upper=own.get("upper"))
    if unbounded := [n for n in found if not all(map(np.isfinite, limits.get(n, {}).values()))]:
        result.warn(
            "open-limit",
            f"The interval of {listed(unbounded)} lacks a limit, as too many of the bootstrap's "
            "curves do not level off, or give a yield with no peak.",
        )


def estimate(inputs: Inputs, given: Msy) -> Result:
    result = Result()
    assessment = assessment_of(inputs, given, result)
    require_numbers(assessment, result)
    biology = recent_biology(assessment, inputs, given, result)
    yearly = yearly_biology(assessment, inputs, given, result)
    compare_assessed_years(assessment, yearly, inputs, given, result)
    pairs = pairs_of(assessment, yearly, given.recruitment_years, result)
    fit = fit_curve(given.curve, pairs.ssb, pairs.recruits)
    _warn_of_fit(fit, pairs, result)
    if points.has_equilibrium(biology, result):
        compare_benchmarks(assessment, biology, result)
        _add_points(assessment, biology, fit, pairs, given, result)
    _add_fit(fit, pairs, given, result)
    points.add_selectivity(biology, result)
    return result


def _curve_equation(run: RunFacts) -> str:
    shape = {"beverton-holt": "S/(1 + bS)", "ricker": "S·exp(−bS)", "hockey-stick": "min(S, b)"}
    return (
        f"R = a·{shape[run.parameters['curve']]}, with R in {fish_unit(run) or 'the unit of n'} "
        f"and S in {ssb_unit(run) or 'the unit of parent_ssb'}"
    )


ESTIMATOR = Estimator(
    name="msy",
    version=VERSIONS["msy"],
    summary="A stock-recruit curve, and the maximum sustainable yield with its F and SSB",
    citation="Sissenwine and Shepherd (1987)",
    roles=(
        replace(roles.ASSESSMENT, description="a run with f and n at age"),
        *roles.BIOLOGY_ROLES,
    ),
    parameters=Msy,
    common_parameters=("curve", "recruitment_years", "average_years"),
    quantities=(
        Quantity(
            "reference_point",
            "as the series",
            "Fmsy, MSY (landings), SSBmsy and SSB0 (series)",
            not_stated,
            series_measured_as=MEASURED_AS.__getitem__,
            label="Reference point",
        ),
        pure_number("steepness", "Steepness", "share of the unfished recruits at a fifth of SSB0"),
        Quantity(
            "curve_parameter",
            "as the series",
            "a and b (series)",
            not_stated,
            _curve_equation,
            label="Parameter of the curve",
        ),
        pure_number("recruitment_sd", "SD of log recruitment", "SD of log_residual"),
        roles.spawning_stock("parent_ssb", "Parents' SSB", "the spawners of each year's recruits"),
        fish_count("recruits", "Recruits", "the assessment's, at the youngest age", fish_unit),
        fish_count(
            "fitted_recruits", "Fitted recruits", "the curve's median at parent_ssb", fish_unit
        ),
        pure_number("log_residual", "Log residual", "log of recruits over fitted_recruits"),
        roles.spawning_stock(
            "curve_ssb", "SSB", "the spawners of each point (series) of the curve"
        ),
        fish_count("curve_recruits", "Recruits", "at curve_ssb", fish_unit),
        points.SELECTIVITY,
        points.CURVE_F,
        roles.weight_caught(
            "equilibrium_yield", "Equilibrium landings", "yearly landings, at curve_f"
        ),
        roles.weight_caught("equilibrium_discards", "Equilibrium discards", "dead, at curve_f"),
        roles.spawning_stock("equilibrium_ssb", "Equilibrium SSB", "at curve_f"),
        fish_count("equilibrium_recruits", "Equilibrium recruits", "at curve_f", fish_unit),
    ),
    estimate=estimate,
    headline=("reference_point", "steepness"),
    corrections={
        2: "It takes the biology and the dead discards that a recorded assessment declares, "
        "and fits no recruits that no data saw."
    },
    category="advice",
    figures=figures.MSY,
)
