"""Each projected year's recruits: drawn from past ones, or about a stock-recruit curve."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from estimators.advice.assessment import Assessment
from estimators.advice.engine import FromSpawners
from estimators.advice.projection.parameters import Projection
from estimators.advice.stock_recruit import Curve
from estimators.common.parameters import warn_if_set
from estimators.contract import Input, Inputs, PastRun
from estimators.errors import InputError
from estimators.result import Result, listed
from measures import factor_between

FEWEST_RECRUITMENTS = 3
OF_BEVERTON_HOLT = ("steepness", "r0", "phi0")
OF_CURVES = (*OF_BEVERTON_HOLT, "recruitment_sd", "recruitment_rho", "bias_correction")

Recruits = np.ndarray | FromSpawners
"""One year's recruits by draw, or the function that gives them from their parents' SSB."""


@dataclass(frozen=True)
class StatedCurve:
    """A curve in fish and in the projection's SSB, with what its source says of the scatter.

    to_mean: the mean recruits over the curve's. None for a median whose source uses no mean.
    """

    recruits: Callable[[np.ndarray], np.ndarray]
    sd: float | None = None
    rho: float = 0.0
    to_mean: float | None = None


def beverton_holt(steepness: float, r0: float, ssb0: float, ssb: np.ndarray) -> np.ndarray:
    crowded = ssb0 * (1 - steepness) + (5 * steepness - 1) * ssb
    return 4 * steepness * r0 * ssb / np.maximum(crowded, np.finfo(float).tiny)


def _single_values(run: PastRun) -> dict[str, float]:
    rows = run.estimates[run.estimates[["series", "year", "age", "cohort"]].isna().all(axis=1)]
    return dict(zip(rows["quantity"], rows["value"], strict=True))


def own_curve(assessment: Assessment, ssb_factor: float) -> StatedCurve | None:
    """The assessment's own Beverton–Holt curve, if it has one."""
    assert assessment.run is not None
    own = _single_values(assessment.run)
    if not {"steepness", "unfished_recruitment", "unfished_ssb"} <= own.keys():
        return None
    r0 = own["unfished_recruitment"] * assessment.fish_per_unit
    return StatedCurve(
        partial(beverton_holt, own["steepness"], r0, own["unfished_ssb"] * ssb_factor),
        own.get("recruitment_sd"),
        own.get("recruitment_rho", 0.0),
        own.get("bias_correction"),
    )


def _fitted_curve(source: Input, ssb_unit: str | None) -> StatedCurve:
    """The curve of an msy run, which is that of the mean if the run corrected it."""
    run = source.run
    assert run is not None
    theirs = run.units.get("parent_ssb", (None, None))[0]
    if not (factor := 1.0 if theirs == ssb_unit else factor_between(ssb_unit, theirs)):
        raise InputError(
            f"The spawners of '{source.name}' ({theirs or 'unit not stated'}) do not convert to "
            f"those here ({ssb_unit or 'unit not stated'}). Give both runs the same assessment "
            "and weights."
        )
    fitted = run.estimates.query("quantity == 'curve_parameter'").set_index("series")["value"]
    curve = Curve(run.parameters["curve"], fitted["a"], fitted["b"])
    return StatedCurve(
        lambda ssb: curve.recruits(ssb * factor),
        _single_values(run)["recruitment_sd"],
        to_mean=1.0 if run.parameters.get("bias_correction") else None,
    )


def _given_curve(
    assessment: Assessment, inputs: Inputs, given: Projection, ssb_unit: str | None
) -> StatedCurve | None:
    lacking = [name for name in OF_BEVERTON_HOLT if getattr(given, name) is None]
    if len(lacking) == len(OF_BEVERTON_HOLT):
        source = inputs.get("stock_recruit")
        return _fitted_curve(source, ssb_unit) if source else None
    if "stock_recruit" in inputs:
        raise InputError("Bind stock_recruit, or set steepness, r0 and phi0, but not both.")
    if not (given.steepness and given.r0 and given.phi0):
        raise InputError(f"A curve needs steepness, r0 and phi0. Set {listed(lacking)} too.")
    r0 = given.r0 * assessment.fish_per_unit
    return StatedCurve(partial(beverton_holt, given.steepness, r0, given.r0 * given.phi0))


def _past_years(assessment: Assessment, given: Projection, result: Result) -> np.ndarray:
    """Which of the assessment's years lend their recruits."""
    years = assessment.span.years
    first, last = given.recruitment_years or (int(years[0]), int(years[-1]))
    if first < years[0] or last > years[-1]:
        raise InputError(
            f"recruitment_years is {first}–{last}, but it takes a first and a last year within "
            f"{years[0]}–{years[-1]}."
        )
    result.resolve(recruitment_years=(first, last))
    is_chosen, is_known = (years >= first) & (years <= last), assessment.n[:, 0] > 0
    is_seen = ~np.isin(years, assessment.population.unseen_recruits)
    what = "years of recruitment"
    result.drop(what, "it is zero or missing", years[is_chosen & ~is_known], warn=True)
    result.drop(what, "no data saw it", years[is_chosen & is_known & ~is_seen])
    if not (is_used := is_chosen & is_known & is_seen).any():
        raise InputError(
            f"'{assessment.name}' has estimated no recruits in {first}–{last}. Set other "
            "recruitment_years."
        )
    if given.replicates and is_used.sum() < FEWEST_RECRUITMENTS:
        result.warn(
            "few-recruitments",
            f"Recruits are drawn from under {FEWEST_RECRUITMENTS} years, so the limits are too "
            "narrow. Widen recruitment_years.",
        )
    return np.asarray(is_used)


def from_past(
    past: np.ndarray, is_interpolated: bool, shape: tuple[int, int], rng: np.random.Generator
) -> np.ndarray:
    """Recruits by year and draw: past values, or as in AGEPRO, points between the sorted ones."""
    if not is_interpolated:
        return rng.choice(past, shape)
    return np.interp(rng.random(shape), np.linspace(0, 1, len(past)), np.sort(past))


def log_errors(
    sd: float, rho: float, shape: tuple[int, int], rng: np.random.Generator
) -> np.ndarray:
    """Errors by year and draw, with the same SD in every year, and a correlation between years."""
    errors = sd * rng.standard_normal(shape)
    for year in range(1, len(errors)):
        errors[year] = rho * errors[year - 1] + np.sqrt(1 - rho**2) * errors[year]
    return errors


def _scatter_about(
    curve: StatedCurve, assessment: Assessment, ssb: np.ndarray, given: Projection, result: Result
) -> float:
    """The root mean square of the past recruits' log residuals."""
    age, is_used = int(assessment.span.ages[0]), _past_years(assessment, given, result)
    parents = np.append(np.full(age, np.nan), ssb)[: len(ssb)]
    if not (is_used := is_used & (parents > 0)).any():
        raise InputError("No past recruits have a known SSB, so set recruitment_sd.")
    residuals = np.log(assessment.n[is_used, 0] / curve.recruits(parents[is_used]))
    return float(np.sqrt(np.mean(residuals**2)))


def _about_curve(
    curve: StatedCurve,
    assessment: Assessment,
    ssb: np.ndarray,
    shape: tuple[int, int],
    rng: np.random.Generator,
    given: Projection,
    result: Result,
) -> list[Recruits]:
    if given.recruitment_sd is not None:
        curve = replace(curve, sd=given.recruitment_sd)
    sd = _scatter_about(curve, assessment, ssb, given, result) if curve.sd is None else curve.sd
    rho = curve.rho if given.recruitment_rho is None else given.recruitment_rho
    result.resolve(recruitment_sd=sd, recruitment_rho=rho)
    # Benchmarks rest on the mean where the source has one, so another SD leaves it as it is.
    median = 1.0 if curve.to_mean is None else curve.to_mean * np.exp(-(sd**2) / 2)
    if given.replicates:
        warn_if_set(given, ["bias_correction"], "the draws have the mean in any case", result)
        errors = log_errors(sd, rho, shape, rng)
    else:
        is_mean = given.bias_correction
        is_mean = curve.to_mean is not None if is_mean is None else is_mean
        result.resolve(bias_correction=is_mean)
        errors = np.full(shape, sd**2 / 2 * is_mean)

    def recruits(factors: np.ndarray, parents: np.ndarray) -> np.ndarray:
        return curve.recruits(parents) * factors

    return [partial(recruits, factors) for factors in median * np.exp(errors)]


def recruits_by_year(
    assessment: Assessment,
    inputs: Inputs,
    past_ssb: np.ndarray,
    ssb_unit: str | None,
    ssb_factor: float,
    year_count: int,
    rng: np.random.Generator,
    given: Projection,
    result: Result,
) -> list[Recruits]:
    """The recruits of each projected year. `ssb_factor` takes the assessment's SSB to ours."""
    curve = _given_curve(assessment, inputs, given, ssb_unit)
    own = own_curve(assessment, ssb_factor)
    has_curve = curve or (own and assessment.population.benchmarks)
    model = given.recruitment_model or ("curve" if has_curve else "resample")
    result.resolve(recruitment_model=model)
    shape = (year_count, max(given.replicates, 1))
    if model != "curve":
        warn_if_set(given, OF_CURVES, f"recruitment_model is {model}", result)
        if "stock_recruit" in inputs:
            result.warn("unused", f"stock_recruit was not used, as recruitment_model is {model}.")
        past = assessment.n[_past_years(assessment, given, result), 0]
        if not given.replicates:
            return list(np.full(shape, past.mean()))
        return list(from_past(past, model == "empirical", shape, rng))
    if (curve := curve or own) is None:
        raise InputError(
            f"'{assessment.name}' has no stock-recruit curve of its own. Bind an msy run, or set "
            "steepness, r0 and phi0.",
            remedies=[{"inputs": {"stock_recruit": "run:RUN"}}],
        )
    if curve.sd is not None:
        warn_if_set(given, ["recruitment_years"], "the recruits come from a curve", result)
    return _about_curve(curve, assessment, past_ssb, shape, rng, given, result)
