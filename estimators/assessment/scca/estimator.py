"""A statistical catch-at-age model, which tagging F can tune.

The model that Cadigan and Paramore (2009) recommend in their discussion.
"""

from dataclasses import dataclass, replace

import numpy as np

from estimators.assessment import figures
from estimators.assessment.declaring import declared_population, last_covariance
from estimators.assessment.scca import sources, weighting
from estimators.assessment.scca.next_year import SurveyedStock
from estimators.assessment.scca.parameters import Scca, as_made_by
from estimators.assessment.scca.population import Population, one_or_table, set_starting_values
from estimators.assessment.scca.sources import Source
from estimators.common.fitting import ZERO, Fit, MaybeTraced
from estimators.common.observations.catch_totals import check_yearly_catch
from estimators.common.observations.groups import require_bound
from estimators.common.observations.observed import OBSERVED_AND_FITTED
from estimators.common.observations.release_deaths import uncounted_release_deaths
from estimators.common.observations.tagging_rates import TAGGING_ROLES, is_plus_tagged
from estimators.common.parameters import NATURAL_MORTALITY, warn_if_set
from estimators.common.population.mortality import natural_mortality
from estimators.common.population.summaries import (
    MATURITY,
    STOCK_HEADLINE,
    STOCK_QUANTITIES,
    WEIGHTS,
    Summaries,
    summaries_of,
)
from estimators.common.population.year_age import span_of
from estimators.contract import Estimator, Inputs, Role
from estimators.declarations import fish_count, optional_role, pure_number
from estimators.errors import InputError
from estimators.registry import VERSIONS
from estimators.result import Result

MAX_DERIVATIVES = 10_000_000
"""Cells × parameters × fleets. Each takes some hundred bytes while the Hessian is built."""


@dataclass(frozen=True)
class Model:
    """The modelled stock, and the sources of data that it is fitted to."""

    population: Population
    summaries: Summaries
    surveyed: SurveyedStock
    sources: list[Source]


def _without_peeled_fleets(inputs: Inputs, given: Scca) -> Scca:
    """The parameters, less their entries for fleets that begin after a peel ends."""
    gone = set(inputs.peeled_away) - {catch.name for catch in inputs.all("catch")}
    tables = {
        name: {fleet: value for fleet, value in table.items() if fleet not in gone}
        for name in ("catch_cv", "flat_from", "reference_age")
        if isinstance(table := getattr(given, name), dict)
    }
    return given.model_copy(update=tables)


def _warn_of_idle_settings(
    inputs: Inputs, given: Scca, data: list[Source], fleets: int, result: Result
) -> None:
    for name, own in (("catch_cv", data[:fleets]), ("index_cv", data[fleets:])):
        if all((source.data.cv > 0).all() and not source.is_estimated for source in own):
            warn_if_set(given, [name], "no value that it could serve lacks a cv of its own", result)
    if not any(index.rows["age"].notna().any() for index in inputs.all("index")):
        warn_if_set(given, ["catchability_groups"], "no index has ages", result)
    if "tagging_f" not in inputs and "selectivity" not in inputs:
        warn_if_set(given, ["tagging_scale"], "tagging_f is not bound", result)
        if not any(source.is_estimated for source in data):
            warn_if_set(given, ["min_cv"], "no CV is estimated", result)


def build(inputs: Inputs, given: Scca, result: Result) -> Model:
    given = _without_peeled_fleets(inputs, given)
    catches, indices = inputs.all("catch"), list(inputs.all("index"))
    span = span_of(catches, given, result)
    if len(span.true_ages) < 2 or len(span.years) < 2:
        raise InputError("scca needs at least two years, and two ages below any plus group.")
    index_names = [*(index.name for index in indices), *inputs.peeled_away]
    require_bound("catch_cv", given.catch_cv, [catch.name for catch in catches])
    require_bound("index_cv", given.index_cv, index_names)
    require_bound("catchability_groups", given.catchability_groups, index_names)
    m = natural_mortality(inputs, given.m, span, result)
    is_tagged, rates = is_plus_tagged(inputs, span), inputs.get("tagging_f")
    deaths = uncounted_release_deaths(catches, rates, span, given.add_release_deaths, result)
    population = Population(catches, span, m, given, result, is_tagged, deaths)
    if m.size * len(population.unknowns.names) * len(population.fleets) > MAX_DERIVATIVES:
        raise InputError(
            "The model is too large: see the manual's limits. Set first_year or plus_age."
        )
    set_starting_values(population, inputs.start)
    summaries = summaries_of(inputs, given, span, result)
    data = list(sources.catches(population, result))
    surveyed = SurveyedStock(population, indices, summaries, result)
    data += sources.indices(surveyed.indices, surveyed)
    if "tagging_f" in inputs or "selectivity" in inputs:
        data += sources.tagging(inputs, population, result)
    if "tagging_n" in inputs:
        data.append(sources.tagging_numbers(inputs["tagging_n"], population, result))
    if "f_index" in inputs:
        data += sources.mortality_index(inputs["f_index"], population, summaries, result)
    _warn_of_idle_settings(inputs, given, data, len(catches), result)
    return Model(population, summaries, surveyed, data)


def _add_stock(model: Model, fit: Fit, result: Result) -> None:
    population, summaries, surveyed = model.population, model.summaries, model.surveyed
    span, state, z_score = population.span, population.state(fit.traced), population.given.z_score
    result.add("n", **fit.interval(state.n, z_score), **span.cells())
    result.add("f", **fit.interval(state.f, z_score), **span.cells())
    summaries.add_to(
        result, span.years, state.n, state.f, population.m, lambda x: fit.interval(x, z_score)
    )
    result.covariance = last_covariance(fit, span.ages, state.n[-1], state.f[-1])
    if surveyed.is_extended:
        ages = slice(int(surveyed.recruits == ZERO), None)
        survivors = fit.interval(surveyed.survivors(state)[ages], z_score)
        place = {"age": span.ages[ages], "is_plus": span.is_plus[ages]}
        result.add("n_next", **survivors, year=surveyed.year, **place)
    if state.release_f is not None:
        result.add("f", state.release_f.value, series="after release", **span.cells())
    for fleet, f in zip(population.fleets, state.fleet_f, strict=True):
        result.add("f", **fit.interval(f, z_score), fleet=fleet.source.name, **span.cells())
        is_fished = (fleet.selectivity != ZERO).any(axis=1)
        is_shown = (span.years == population.period_starts) & is_fished
        cells = np.broadcast_to(is_shown[:, None], span.shape)
        selectivity = fit.interval(state.values[fleet.selectivity[cells]], z_score)
        result.add("selectivity", **selectivity, fleet=fleet.source.name, **span.cells(cells))


def _declare_population(inputs: Inputs, model: Model, fit: Fit, result: Result) -> None:
    """A year after the catch has no F of its own, and has recruits only if they were surveyed."""
    surveyed, state = model.surveyed, model.population.state(fit.point)
    n, _, m = surveyed.matrices(state)

    def padded(f: MaybeTraced) -> np.ndarray:
        return np.vstack([f, np.full((int(surveyed.is_extended), f.shape[1]), np.nan)])

    result.population = declared_population(
        inputs,
        surveyed.span,
        n=np.where(n > 0, n, np.nan),
        m=m,
        f_by_catch=[padded(f) for f in state.fleet_f],
        is_caught=np.any([fleet.catch > 0 for fleet in model.population.fleets], axis=0),
        release_f=None if state.release_f is None else padded(state.release_f),
        indices=surveyed.indices,
        biology=surveyed.biology,
    )


def _add_fits(population: Population, data: list[Source], fit: Fit, result: Result) -> None:
    state = population.state(fit.point)
    for source in data:
        series = source.data.series
        place = {"series": series} | source.data.place
        result.add("observed", source.data.values, **place)
        result.add("fitted", source.predict(state), **place)
        result.add("residual", source.relative_errors(state) / source.sd, **place)
        result.add("log_likelihood", source.log_likelihood(state), series=series)
        if source.is_estimated:
            result.add("cv", np.sqrt(np.expm1(weighting.typical_sd(source) ** 2)), series=series)
    result.add("log_likelihood", sum(source.log_likelihood(state) for source in data))
    weighting.warn_of_poor_fit(data, state, result)
    for catch in data[: len(population.fleets)]:
        stated_sd = None if catch.is_estimated else catch.sd
        check_yearly_catch(catch.data, np.asarray(catch.predict(state)), stated_sd, result)


def estimate(inputs: Inputs, given: Scca) -> Result:
    result = Result()
    model = build(inputs, given, result)
    population = model.population
    fit, data = weighting.fit_with_cvs(population, model.sources, result)
    references = population.most_selected_ages(fit.point)
    if references != population.reference_ages:
        # The same model on another scale. It is fitted afresh, as a replay will fit it.
        result = estimate(inputs, given.model_copy(update={"reference_age": references}))
        result.resolve(reference_age=one_or_table(references))
        return result
    result.resolve(reference_age=one_or_table(references))
    fit.warn(result)
    if not any(source.sets_level for source in data):
        result.warn(
            "not-identifiable",
            "The catch alone does not fix the level of f, recruitment and n. Bind an index of "
            "several years, tagging_f, tagging_n or f_index.",
        )
        # Wherever such a fit comes to rest, its curvature there gives no errors to trust.
        fit = replace(fit, hessian=np.zeros_like(fit.hessian))
    _add_stock(model, fit, result)
    _add_fits(population, data, fit, result)
    _declare_population(inputs, model, fit, result)
    return result


ESTIMATOR = Estimator(
    name="scca",
    version=VERSIONS["scca"],
    summary="Statistical catch-at-age, tuned by surveys or by tagging",
    citation="After Cadigan and Paramore (2009)",
    roles=(
        Role("catch", "one for each fleet or component", ("catch-at-age",), takes_several=True),
        optional_role("index", "surveys and other indices", "index", takes_several=True),
        NATURAL_MORTALITY,
        *TAGGING_ROLES,
        optional_role("tagging_n", "abundance, with catchability 1", runs=("tagging-abundance",)),
        optional_role("f_index", "follows f_bar, with a free scale", runs=("recapture-mortality",)),
        WEIGHTS,
        MATURITY,
    ),
    parameters=Scca,
    common_parameters=(
        "f_bar_ages",
        "reference_age",
        "flat_from",
        "selectivity_periods",
        "m",
        "first_year",
        "last_year",
        "plus_age",
    ),
    quantities=(
        *STOCK_QUANTITIES,
        fish_count(
            "n_next",
            "Numbers in the next year",
            "numbers on 1 January after last_year, where that year has an index",
        ),
        pure_number("cv", "CV", "by source (series), where it was estimated"),
        pure_number(
            "selectivity", "Selectivity", "by fleet (series), period (its first year) and age"
        ),
        *OBSERVED_AND_FITTED,
        pure_number("residual", "Residual", "observed less fitted, in standard deviations"),
        pure_number("log_likelihood", "Log likelihood", "by source (series), and in total"),
    ),
    estimate=estimate,
    can_peel=True,
    can_jitter=True,
    index_tables=("index_cv", "catchability_groups"),
    headline=STOCK_HEADLINE,
    corrections={
        2: "The plus group shares the oldest true age's selectivity by default, deaths after "
        "release enter Z, an index is fitted to its own range of ages and in the year after the "
        "last catch, and a tagging F on its bound is left out."
    },
    as_made_by=as_made_by,
    category="assessment",
    figures=figures.SCCA,
)
