"""A stock's datasets and settings, put together as one problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.assessment.multi_fleet.parameters import FLEET_TABLES, INDEX_TABLES, MultiFleet
from estimators.assessment.multi_fleet.problem import Biology, Curve, Index, Problem
from estimators.assessment.multi_fleet.sources import curves, starts
from estimators.assessment.multi_fleet.sources.ages import weight_matrix
from estimators.assessment.multi_fleet.sources.fleets import FleetData, fleets_of
from estimators.assessment.multi_fleet.sources.indices import index_of
from estimators.assessment.multi_fleet.sources.pairing import Paired, pair
from estimators.assessment.multi_fleet.sources.settings import require_known
from estimators.assessment.multi_fleet.sources.tagging import tagging_of
from estimators.common.population.mortality import natural_mortality
from estimators.common.population.summaries import MeanFAges, mean_f_ages, spawning_shares
from estimators.common.population.year_age import Span, rate_matrix, span_of, years_of
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result


@dataclass(frozen=True)
class Spawning:
    """By year and age, what a fish adds to the SSB, and the shares of F and M that come first."""

    fecundity: np.ndarray
    f_before: np.ndarray
    m_before: np.ndarray
    unit: str | None


@dataclass(frozen=True)
class Weights:
    """The weight of one fish by year and age, NaN where it is not known, and its dataset."""

    values: np.ndarray
    source: Input


@dataclass(frozen=True)
class StockData:
    """A problem, and what its results need that the fit does not.

    spawning: None without maturity. The model's SSB is then a count of fish, not to be reported.
    landed_weights, discard_weights: for each fleet, if it has them.
    """

    problem: Problem
    span: Span
    mean_f_ages: MeanFAges
    spawning: Spawning | None
    january_weights: Weights | None
    landed_weights: tuple[Weights | None, ...]
    discard_weights: tuple[Weights | None, ...]


def problem_of(inputs: Inputs, given: MultiFleet, result: Result) -> Problem:
    return stock_data(inputs, given, result).problem


def stock_data(inputs: Inputs, given: MultiFleet, result: Result) -> StockData:
    paired = pair(inputs, result)
    span = _span(paired, given, result)
    m = natural_mortality(inputs, given.m, span, result)
    spawning = _spawning(inputs, given, span, result)
    biology = _biology(inputs, m, spawning, given, span, result)
    found = fleets_of(paired, inputs, given, span, result)
    if not inputs.peeled_away:
        # A refit has its base run's settings, and may have lost what they name.
        _require_known_names(paired, found, given)
    fleets, blocks = curves.with_blocks([each.fleet for each in found], given, span, result)
    multiplier = starts.multiplier_of(found, given, result)
    numbers = starts.first_numbers(fleets, m, multiplier, given, span)
    indices = [
        index_of(data, inputs, fleets, biology if spawning else None, given, span, result)
        for data in paired.indices.values()
    ]
    f_ages = mean_f_ages(given, span, result)
    problem = Problem(
        years=span.years,
        ages=span.ages,
        biology=biology,
        blocks=blocks,
        fleets=tuple(fleets),
        indices=tuple(
            starts.with_first_q(index, numbers, multiplier, given) for index in indices if index
        ),
        tagging=tagging_of(inputs, found, given, span, result),
        recruitment=starts.recruitment_of(numbers, multiplier, given, span, result),
        first_year=starts.first_year_of(numbers, given),
        mean_f_ages=np.isin(span.ages, span.ages[f_ages[None]]),
        mean_f_weighting=given.f_bar_weighting,
        max_f=given.max_f,
        has_constants=given.likelihood_constants,
        ignores_guesses=given.ignore_starts,
    )
    problem = _with_distinct_curves(problem)
    _report_defaults(problem, given, result)
    january = inputs.get("january_weights") or inputs.get("weights")
    return StockData(
        problem,
        span,
        f_ages,
        spawning,
        _weights(january, span),
        tuple(_weights(each.landings.weights if each.landings else None, span) for each in found),
        tuple(_weights(each.discard_weights, span) for each in found),
    )


def _weights(source: Input | None, span: Span) -> Weights | None:
    return Weights(rate_matrix(source, "weight", span, Result()), source) if source else None


def _span(paired: Paired, given: MultiFleet, result: Result) -> Span:
    """The years of the catch, and the ages of its samples. The oldest is always a plus group."""
    found = pd.concat(source.rows["year"] for data in paired.catches for source in data.catches)
    years = years_of(found, given, result)
    aged = [data.ages for data in paired.catches if data.ages]
    if not aged:
        raise InputError(
            "No catch has ages. Import a catch-at-age, or an age-composition with the fleet of its "
            "total, or bind a catch-ages run to the role catch."
        )
    within = given.model_copy(update={"first_year": int(years[0]), "last_year": int(years[-1])})
    span = span_of(aged, within, result)
    if len(span.ages) < 3 or len(years) < 2:
        raise InputError("multi-fleet needs at least two years, and two ages below the plus group.")
    if not span.has_plus:
        result.warn(
            "plus-group",
            f"The catch has no plus group, but this model needs one, so age {span.ages[-1]} was "
            "taken to hold all older fish. Set plus_age if that is right.",
            [{"parameters": {"plus_age": int(span.ages[-1])}}],
        )
    return replace(span, has_plus=True)


def _spawning(inputs: Inputs, given: MultiFleet, span: Span, result: Result) -> Spawning | None:
    maturity, weights = inputs.get("maturity"), inputs.get("weights")
    if maturity is None:
        if given.steepness < 1 or given.estimate_steepness or given.unfished_ssb:
            raise InputError("A stock-recruit curve needs an ssb. Bind weights and maturity.")
        result.note("dropped", "There is no ssb, as the role maturity is not bound.")
        return None
    column = "fecundity" if maturity.kind == "fecundity" else "proportion"
    each, f_before, m_before = spawning_shares(maturity, column, span, result)
    if maturity.kind == "fecundity":
        return Spawning(each, f_before, m_before, None)
    if weights is None:
        raise InputError("ssb needs weights as well as maturity. Bind the role weights too.")
    weight = weight_matrix(weights, each > 0, span, result)
    return Spawning(each * weight, f_before, m_before, weights.attributes.get("unit"))


def _biology(
    inputs: Inputs,
    m: np.ndarray,
    spawning: Spawning | None,
    given: MultiFleet,
    span: Span,
    result: Result,
) -> Biology:
    january = None
    if given.f_bar_weighting == "biomass":
        if not (source := inputs.get("january_weights") or inputs.get("weights")):
            raise InputError("f_bar_weighting is biomass, which needs the role january_weights.")
        january = weight_matrix(source, np.ones(span.shape, bool), span, result)
    if spawning is None:
        return Biology(m=m, fecundity=np.ones(span.shape), january_weights=january)
    # The model has one time for F and M. Any further M before spawning is known, so it goes here.
    fecundity = spawning.fecundity * np.exp((spawning.f_before - spawning.m_before) * m)
    time = spawning.f_before
    return Biology(
        m=m,
        fecundity=fecundity,
        spawning_time=time if np.ptp(time) else float(time[0, 0]),
        january_weights=january,
    )


def _require_known_names(paired: Paired, fleets: Sequence[FleetData], given: MultiFleet) -> None:
    names = list(dict.fromkeys([*(each.fleet.name for each in fleets), *paired.fleets]))
    blocks = list(dict.fromkeys(b for name in names for b in curves.block_names(given, name)))
    require_known(given, FLEET_TABLES, "fleets", names)
    require_known(given, INDEX_TABLES, "indices", paired.indices)
    require_known(given, ["selectivity"], "fleets and blocks", dict.fromkeys([*names, *blocks]))
    require_known(given, curves.VALUES, "blocks", blocks)


def _with_distinct_curves(problem: Problem) -> Problem:
    """The problem, with another name for the curve of an index that is called as a block is."""
    taken = {block.name for block in problem.blocks}
    indices = (
        replace(index, selectivity=replace(curve, name=f"{curve.name} (index)"))
        if isinstance(curve := index.selectivity, Curve) and curve.name in taken
        else index
        for index in problem.indices
    )
    return replace(problem, indices=tuple(indices))


def _report_defaults(problem: Problem, given: MultiFleet, result: Result) -> None:
    tuned = ("selectivity", "selectivity_periods", "selectivity_blocks", *curves.VALUES)
    is_default = all(getattr(given, n) == MultiFleet.model_fields[n].default for n in tuned)
    if is_default:
        result.note(
            "first-look",
            "This fit has the default selectivity, one curve a fleet for all years, so it is a "
            "first look. On real stocks such a fit's SSB is typically a sixth away from a tuned "
            "assessment's, and further in the last year. Check the residuals, and choose curves, "
            "blocks and sample sizes.",
        )
    is_tied = problem.tagging or any(map(_ties_oldest_age, problem.indices))
    if problem.indices and not is_tied and all(map(_is_free, problem.blocks)):
        result.warn(
            "free-selectivity",
            "Every curve of selectivity that the oldest fish are seen through is free by age. So "
            "nothing says whether they are few or only unseen, and the SSB can be out severalfold. "
            "Make one such curve logistic, or hold its oldest ages.",
            [{"parameters": {"selectivity": "logistic"}}] if is_default else [],
        )


def _ties_oldest_age(index: Index) -> bool:
    """Whether an index counts the oldest fish apart, at a selectivity that is not free."""
    is_apart = index.observed.compositions is not None
    curve = index.selectivity
    return bool(is_apart and index.has_age[-1] and isinstance(curve, Curve) and not _is_free(curve))


def _is_free(curve: Curve) -> bool:
    """Whether a curve is by age, with nothing to tie its oldest selected age to a younger one."""
    selected = [each for each in curve.parameters if each.is_estimated or each.guess > 0]
    held = [each for each in selected if not each.is_estimated]
    return curve.form == "by-age" and (len(held) < 2 or selected[-1].is_estimated)
