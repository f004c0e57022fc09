"""Abundance at age from the kept catch and tagging F.

Cadigan and Paramore (2009), Tagging estimates of abundance at age for the northern region red
drum stock, SEDAR 18-AW11.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import stdtrit

from estimators.assessment import figures
from estimators.assessment.declaring import declared_population
from estimators.common.fitting import interval, loess
from estimators.common.fitting.derivatives import mean_survival
from estimators.common.parameters import (
    NATURAL_MORTALITY,
    Rate,
    Share,
    WithConfidence,
    WithMortality,
    WithYearsAndAges,
    described,
    warn_if_set,
)
from estimators.common.population.mortality import natural_mortality
from estimators.common.population.summaries import N_TOTAL, N
from estimators.common.population.year_age import (
    Span,
    amount_cv_matrix,
    catch_numbers,
    covering_rows,
    rate_matrix,
    span_of,
)
from estimators.common.tagging.tagging_f import TaggingF, tagging_f
from estimators.contract import Estimator, Input, Inputs, Role
from estimators.declarations import optional_role, yearly_rate
from estimators.errors import InputError
from estimators.registry import VERSIONS
from estimators.result import Result, listed

REPLICATES_A_TASK = 500
CLEAR_GROWTH = 2.0
"""In standard errors of z_cohort."""


class TaggingAbundance(WithConfidence, WithMortality, WithYearsAndAges):
    """The parameters of tagging-abundance."""

    equation: Literal["baranov", "ratio"] = described(
        "the paper's equation 1, or its N = C/F", "baranov"
    )
    release_mortality: Share | None = described("rescales f_adjusted − f; by default as stored")
    catch_cv: Rate | None = described("CV of the catch; by default the dataset's, else 0")
    interval: Literal["normal", "inverted", "bootstrap", "covariance"] = described(
        "how errors are found", "normal"
    )
    replicates: Annotated[int, Field(ge=20, le=1_000_000)] = described("of the bootstrap", 2000)
    seed: Annotated[int, Field(ge=0, lt=2**53)] = described("of the bootstrap", 1)


@dataclass(frozen=True)
class Cells:
    """The catch, F and M from which abundance follows.

    Matrices of year by age. `pooling` sums ages into those reported, and then into a total.
    """

    catch: np.ndarray
    f: np.ndarray
    f_adjusted: np.ndarray
    m: np.ndarray
    catch_cv: np.ndarray
    f_cv: np.ndarray
    is_baranov: bool
    pooling: np.ndarray

    def abundance(self, f_factor: Any = 1.0) -> np.ndarray:
        """N by equations 1 and 2, with `f` and `f_adjusted` moved together by a factor."""
        z = self.f_adjusted * f_factor + self.m
        return self.catch / (self.f * f_factor * (mean_survival(z) if self.is_baranov else 1))

    def slope_by_z(self) -> np.ndarray:
        """d ln N / dZ."""
        z = self.f_adjusted + self.m
        return 1 / z - 1 / np.expm1(z) if self.is_baranov else np.zeros(z.shape)

    def pooled(self, values: np.ndarray) -> np.ndarray:
        """Sums over the ages that are reported together, missing where any of their parts is."""
        return np.where(
            np.isnan(values) @ self.pooling > 0, np.nan, np.nan_to_num(values) @ self.pooling
        )


def _log_sd(cv: np.ndarray) -> np.ndarray:
    return np.sqrt(np.log1p(cv**2))


def _normal(cells: Cells, z_score: float) -> dict[str, Any]:
    """N with the limits of equation 3, which overstates the error where F is high."""
    n = cells.abundance()
    se = np.sqrt(cells.pooled(n**2 * (cells.f_cv**2 + cells.catch_cv**2)))
    limits = interval(cells.pooled(n), se, z_score, log=False)
    return limits | {"lower": np.maximum(limits["lower"], 0)}


def _inverted(cells: Cells, z_score: float) -> dict[str, Any]:
    """N with the limits that follow from F's, which are taken on the log scale."""
    n = cells.abundance()
    elasticity = 1 - cells.f_adjusted * cells.slope_by_z()
    se = np.sqrt(cells.pooled(n**2 * ((elasticity * cells.f_cv) ** 2 + cells.catch_cv**2)))
    limits = interval(cells.pooled(n), se, z_score)
    unit_catch = replace(cells, catch=np.ones(n.shape))
    is_one_age = cells.pooling.sum(axis=0) == 1
    for name, sign in (("lower", -1), ("upper", 1)):
        by_f = np.log(
            unit_catch.abundance(np.exp(-sign * z_score * _log_sd(cells.f_cv)))
            / unit_catch.abundance()
        )
        limit = n * np.exp(sign * np.hypot(by_f, z_score * _log_sd(cells.catch_cv)))
        limits[name] = np.where(is_one_age, cells.pooled(limit), limits[name])
    return limits


def draw_replicates(task: tuple[Cells, np.random.SeedSequence, int]) -> np.ndarray:
    cells, seed, count = task
    for_f, for_catch = np.random.default_rng(seed).standard_normal((2, count, *cells.f.shape))
    n = cells.abundance(np.exp(for_f * _log_sd(cells.f_cv)))
    return cells.pooled(n * np.exp(for_catch * _log_sd(cells.catch_cv)))


def _bootstrap(cells: Cells, given: TaggingAbundance, inputs: Inputs) -> dict[str, Any]:
    if given.replicates * cells.f.size > 100_000_000:
        raise InputError(
            f"{given.replicates:,} replicates of {cells.f.size:,} cells is too many to hold."
        )
    # Tasks of a fixed size, each with its own seed, give the same draws on any number of workers.
    counts = np.diff([*range(0, given.replicates, REPLICATES_A_TASK), given.replicates])
    seeds = np.random.SeedSequence(given.seed).spawn(len(counts))
    tasks = [(cells, seed, count) for seed, count in zip(seeds, counts, strict=True)]
    draws = np.concatenate(list(inputs.map_tasks(draw_replicates, tasks)))
    lower, upper = np.quantile(
        draws, [(1 - given.confidence) / 2, (1 + given.confidence) / 2], axis=0
    )
    value, se = cells.pooled(cells.abundance()), draws.std(axis=0, ddof=1)
    return {"value": value, "se": se, "lower": lower, "upper": upper}


def _by_covariance(
    cells: Cells, rates: TaggingF, places: np.ndarray, z_score: float
) -> dict[str, Any]:
    if rates.covariance is None:
        raise InputError(
            "interval=covariance needs a tag-return run that kept its covariance.",
            remedies=[{"inputs": {"tagging_f": "run:RUN"}}],
        )
    assert rates.kept_by_parameter is not None and rates.after_release_by_parameter is not None
    n, kept = cells.abundance(), rates.kept_by_parameter[places]
    adjusted = kept + rates.after_release_by_parameter[places]
    by_parameter = n[..., None] * (
        cells.slope_by_z()[..., None] * adjusted - kept / cells.f[..., None]
    )
    pooled = cells.pooled(np.moveaxis(by_parameter, 2, 0))
    variance = np.einsum("pya,pq,qya->ya", pooled, rates.covariance, pooled, optimize=True)
    se = np.sqrt(np.maximum(variance, 0) + cells.pooled((n * cells.catch_cv) ** 2))
    return interval(cells.pooled(n), se, z_score)


def _working_span(catch: Input, rates: Input, span: Span) -> Span:
    """The finest ages that catch and F both have. N is found there, and pooled afterwards."""
    rows = catch.rows[catch.rows["year"].isin(span.years)]
    plus_ages = [*rows.loc[rows["is_plus"], "age"], *rates.rows.loc[rates.rows["is_plus"], "age"]]
    oldest = max(min([rows["age"].max(), *plus_ages]), span.ages[-1])
    return Span(span.years, np.arange(span.ages[0], oldest + 1), span.has_plus)


def _f_cv(inputs: Inputs, span: Span, result: Result) -> np.ndarray:
    cv = rate_matrix(inputs["tagging_f"], "cv", span, result)
    if (source := inputs.get("selectivity")) is None:
        return cv
    selectivity = span.require(rate_matrix(source, "selectivity", span, result), "Selectivity")
    selectivity_cv = span.require(rate_matrix(source, "cv", span, result), "The cv of selectivity")
    # The reference age is the one fixed at 1, even where another is selected more.
    full = np.where(selectivity == 1, np.inf, selectivity).argmax(axis=1)
    is_full = np.arange(len(span.ages)) == full[:, None]
    return np.hypot(np.where(is_full, 0, selectivity_cv), cv[is_full][:, None])


def _cells(
    inputs: Inputs,
    given: TaggingAbundance,
    rates: TaggingF,
    span: Span,
    reported: Span,
    result: Result,
) -> Cells:
    source, places = inputs["tagging_f"], covering_rows(inputs["tagging_f"], span)
    catch, f = catch_numbers(inputs["catch"], span, result), rate_matrix(source, "f", span, result)
    for is_unusable, reason in (
        (np.isnan(catch), "the catch is missing"),
        (np.isnan(f) & ~np.isnan(catch), "there is no tagging F"),
        ((f == 0) & ~np.isnan(catch), "F is zero"),
    ):
        result.drop("cells", reason, span.names(is_unusable))
    is_usable = (f > 0) & ~np.isnan(catch)
    if not is_usable.any():
        raise InputError("No year and age has both a catch and a tagging F above zero.")

    after_release = rates.after_release[places]
    if source.run is None and np.isnan(rates.after_release).all():
        # A release_mortality says that fish do die after release, and they are then missed.
        say = result.warn if source.attributes.get("release_mortality") else result.note
        say("no-release-deaths", "The tagging F has no f_adjusted, so Z = f + M.")
        after_release = np.zeros(span.shape)
    advice = "Set release_mortality." if source.run else ""
    span.require(np.where(is_usable, after_release, 0), "f_adjusted", advice)

    m = natural_mortality(inputs, given.m, span if given.m is None else reported, result, is_usable)
    reported_place = np.minimum(np.arange(len(span.ages)), len(reported.ages) - 1)
    catch_cv = np.full(span.shape, given.catch_cv, dtype=float)
    if given.catch_cv is None:
        catch_cv = np.nan_to_num(amount_cv_matrix(inputs["catch"], "number", span))
        result.resolve(catch_cv=None if inputs["catch"].rows["cv"].notna().any() else 0.0)
    f_cv = _f_cv(inputs, span, result)
    if given.interval != "covariance":
        result.drop("standard errors", "F has no cv", span.names(is_usable & np.isnan(f_cv)))
    f = np.where(is_usable, f, np.nan)
    pooling = np.column_stack([np.eye(len(reported.ages))[reported_place], np.ones(len(span.ages))])
    m = m if given.m is None else m[:, reported_place]
    return Cells(
        catch=catch,
        f=f,
        f_adjusted=f + after_release,
        m=m,
        catch_cv=catch_cv,
        f_cv=f_cv,
        is_baranov=given.equation == "baranov",
        pooling=pooling,
    )


def _warn_of_growing_cohorts(cells: Cells, z: np.ndarray, starts: Span, result: Result) -> None:
    """Warn of cohorts that grow by more than their errors allow.

    Noise alone makes some cohorts seem to grow. One with no stated error has no such excuse.
    """
    years, ages = z.shape
    variance = np.nan_to_num(_log_sd(cells.f_cv) ** 2) + _log_sd(cells.catch_cv) ** 2
    sd = np.sqrt(variance[:years, :ages] + variance[1:, 1 : ages + 1])
    if (is_clear := z < -CLEAR_GROWTH * sd).any():
        result.warn(
            "negative-mortality",
            f"Cohorts grow, so catch and tagging F disagree, from {listed(starts.names(is_clear))}"
            ". Check the catch's ages, and whether the tagged fish stand for the stock.",
        )
    elif (z < 0).any():
        result.note(
            "negative-mortality",
            f"Cohorts grow, though within their errors, from {listed(starts.names(z < 0))}.",
        )


def _add_cohort_check(cells: Cells, span: Span, confidence: float, result: Result) -> None:
    """Add the paper's check on itself: the mortality that its own abundances imply."""
    ages = span.true_ages[:-1]
    if not len(ages) or len(span.years) < 2:
        return
    n = cells.abundance()
    logs = np.log(np.where(n > 0, n, np.nan))
    starts = Span(span.years[:-1], ages, False)
    here = np.s_[:-1, : len(ages)]
    z = logs[here] - logs[1:, 1 : len(ages) + 1]
    is_known = ~np.isnan(z)
    f = z - cells.m[here]
    result.drop("z_cohort", "one of its two abundances is zero or unknown", starts.names(~is_known))
    for name, values in (
        ("z_cohort", z),
        ("f_cohort", f),
        ("f_discrepancy", f - cells.f_adjusted[here]),
    ):
        result.add(name, values[is_known], **starts.cells(is_known))
    _warn_of_growing_cohorts(cells, z, starts, result)
    is_long_enough = is_known.sum(axis=0) >= loess.FEWEST_POINTS
    result.drop(
        "the smooths of ages", f"they have under {loess.FEWEST_POINTS} years", ages[~is_long_enough]
    )
    for at in np.flatnonzero(is_long_enough):
        years = starts.years[is_known[:, at]]
        for name, values in (("z_smooth", z), ("f_smooth", f)):
            smooth = loess.loess(years, values[is_known[:, at], at])
            t_score = stdtrit(smooth.degrees_of_freedom, (1 + confidence) / 2)
            limits = interval(smooth.fit, smooth.se, t_score, log=False)
            result.add(name, **limits, year=years, age=ages[at])


def _declare_population(inputs: Inputs, cells: Cells, span: Span, result: Result) -> None:
    """The rates of a plus group are the means of its ages', weighted by their numbers."""
    n = cells.abundance()
    # The least of weights keeps the rates of an age that has no fish.
    weights = np.fmax(n, 1e-9)

    def mean(rate: np.ndarray) -> np.ndarray:
        return (cells.pooled(rate * weights) / cells.pooled(weights))[:, :-1]

    numbers, release_f = cells.pooled(n)[:, :-1], mean(cells.f_adjusted - cells.f)
    result.population = declared_population(
        inputs,
        span,
        n=numbers,
        m=mean(cells.m),
        f_by_catch=[mean(cells.f)],
        is_caught=~np.isnan(numbers),
        release_f=release_f if (release_f > 0).any() else None,
    )


def estimate(inputs: Inputs, given: TaggingAbundance) -> Result:
    result = Result()
    if (component := inputs["catch"].attributes.get("component", "harvest")) != "harvest":
        raise InputError(f"The catch must be the kept catch, but its component is {component}.")
    reported = span_of([inputs["catch"]], given, result)
    span = _working_span(inputs["catch"], inputs["tagging_f"], reported)
    rates = tagging_f(inputs["tagging_f"], given.release_mortality, result)
    cells = _cells(inputs, given, rates, span, reported, result)

    if given.interval != "bootstrap":
        warn_if_set(given, ["replicates", "seed"], "interval is not bootstrap", result)
    if given.interval == "bootstrap":
        found = _bootstrap(cells, given, inputs)
    elif given.interval == "covariance":
        found = _by_covariance(
            cells, rates, covering_rows(inputs["tagging_f"], span), given.z_score
        )
    else:
        found = (_normal if given.interval == "normal" else _inverted)(cells, given.z_score)
    is_known = ~np.isnan(found["value"])
    by_age, is_whole = is_known[:, :-1], is_known[:, -1]
    result.add("n", **{k: v[:, :-1][by_age] for k, v in found.items()}, **reported.cells(by_age))
    result.add(
        "n_total", **{k: v[is_whole, -1] for k, v in found.items()}, year=span.years[is_whole]
    )
    result.drop("n_total", "an age is missing", span.years[~is_whole & by_age.any(axis=1)])
    _add_cohort_check(cells, reported, given.confidence, result)
    _declare_population(inputs, cells, reported, result)
    return result


ESTIMATOR = Estimator(
    name="tagging-abundance",
    version=VERSIONS["tagging-abundance"],
    summary="Abundance at age from the kept catch and tagging F",
    citation="Cadigan and Paramore (2009)",
    roles=(
        Role("catch", "the kept catch", ("catch-at-age",), components=("harvest",)),
        Role("tagging_f", "a dataset, or a tag-return run", ("tagging-f",)),
        NATURAL_MORTALITY,
        optional_role(
            "selectivity",
            "with CVs, to build the CV of F at age",
            "selectivity",
            components=("harvest",),
        ),
    ),
    parameters=TaggingAbundance,
    common_parameters=("equation", "release_mortality", "m", "first_year", "last_year", "plus_age"),
    quantities=(
        N,
        N_TOTAL,
        yearly_rate("z_cohort", "Cohort Z", "ln of N over the same cohort's N a year later"),
        yearly_rate("f_cohort", "Cohort F", "z_cohort − M"),
        yearly_rate("f_discrepancy", "Cohort F less adjusted F", "f_cohort − f_adjusted"),
        yearly_rate("z_smooth", "Smoothed Z", "loess of z_cohort over years"),
        yearly_rate("f_smooth", "Smoothed F", "loess of f_cohort over years"),
    ),
    estimate=estimate,
    headline=("n_total",),
    corrections={2: "An F on a bound of its tag-return fit is left out. It gave a far too high N."},
    category="assessment",
    figures=figures.TAGGING_ABUNDANCE,
)
