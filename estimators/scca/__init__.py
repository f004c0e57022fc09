"""A statistical catch-at-age model, which tagging F can tune.

The model that Cadigan and Paramore (2009) recommend in their discussion.
"""

from dataclasses import replace

import numpy as np

from estimators.common.fitting import ZERO, Fit, MaybeTraced, Objective, minimise
from estimators.common.parameters import NATURAL_MORTALITY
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
from estimators.contract import Estimator, Inputs, Quantity, Role
from estimators.errors import InputError
from estimators.registry import VERSIONS
from estimators.result import Result
from estimators.scca import observations, tagging
from estimators.scca.observations import Observations
from estimators.scca.parameters import Scca
from estimators.scca.population import Population
from estimators.units import not_stated

POOR_FIT = 2.0
MAX_DERIVATIVES = 10_000_000
"""Cells × parameters × fleets. Each takes some hundred bytes while the Hessian is built."""


def build(
    inputs: Inputs, given: Scca, result: Result
) -> tuple[Population, Summaries, list[Observations]]:
    span = span_of(inputs.all("catch"), given, result)
    if len(span.true_ages) < 2 or len(span.years) < 2:
        raise InputError("scca needs at least two years, and two ages below any plus group.")
    m = natural_mortality(inputs, given.m, span, result)
    population = Population(catches=inputs.all("catch"), span=span, m=m, given=given, result=result)
    if m.size * len(population.unknowns.names) * len(population.fleets) > MAX_DERIVATIVES:
        raise InputError(
            "The model is too large: see the manual's limits. Set first_year or plus_age."
        )
    summaries = summaries_of(inputs, given, span, result)
    data = list(observations.catches(population, result))
    data += [
        observations.index(source, population, summaries, result) for source in inputs.all("index")
    ]
    if "tagging_f" in inputs or "selectivity" in inputs:
        data += tagging.observations(
            inputs.get("tagging_f"), inputs.get("selectivity"), population, result
        )
    if "tagging_n" in inputs:
        data.append(observations.tagging_numbers(inputs["tagging_n"], population, result))
    if "f_index" in inputs:
        data.append(observations.mortality_index(inputs["f_index"], population, summaries, result))
    return population, summaries, data


def objective_of(population: Population, data: list[Observations]) -> Objective:
    def objective(logs: MaybeTraced) -> MaybeTraced:
        state = population.state(logs)
        return sum(source.misfit(state) for source in data)

    return objective


def _add_stock(population: Population, summaries: Summaries, fit: Fit, result: Result) -> None:
    span, state, z_score = population.span, population.state(fit.traced), population.given.z_score
    result.add("n", **fit.interval(state.n, z_score), **span.cells())
    result.add("f", **fit.interval(state.f, z_score), **span.cells())
    summaries.add_to(
        result, span.years, state.n, state.f, population.m, lambda x: fit.interval(x, z_score)
    )
    for fleet, f in zip(population.fleets, state.fleet_f, strict=True):
        result.add("f", **fit.interval(f, z_score), series=fleet.source.name, **span.cells())
        is_shown = (span.years == population.period_starts) & (fleet.selectivity != ZERO).any(
            axis=1
        )
        cells = np.broadcast_to(is_shown[:, None], span.shape)
        selectivity = fit.interval(state.values[fleet.selectivity[cells]], z_score)
        result.add("selectivity", **selectivity, series=fleet.source.name, **span.cells(cells))


def _add_fits(population: Population, data: list[Observations], fit: Fit, result: Result) -> None:
    state = population.state(fit.point)
    for source in data:
        place = {"series": source.series} | source.place
        result.add("observed", source.observed, **place)
        result.add("fitted", source.predict(state), **place)
        residuals = source.relative_errors(state) / source.sd
        result.add("residual", residuals, **place)
        if (spread := np.sqrt(np.mean(residuals**2))) > POOR_FIT:
            result.warn(
                "poor-fit",
                f"The residuals of {source.series} are {spread:.1f} times as wide as "
                "its CVs allow. "
                "The model or the CVs are wrong, and the intervals are too narrow.",
            )
        result.add("log_likelihood", source.log_likelihood(state), series=source.series)
    result.add("log_likelihood", sum(source.log_likelihood(state) for source in data))


def estimate(inputs: Inputs, given: Scca) -> Result:
    result = Result()
    population, summaries, data = build(inputs, given, result)
    fit = minimise(objective_of(population, data), population.unknowns)
    fit.warn(result)
    if all(source.series.startswith(("catch:", "selectivity:")) for source in data):
        result.warn(
            "not-identifiable",
            "The catch alone does not fix the level of f, recruitment and n. Bind an index, "
            "tagging_f, tagging_n or f_index.",
        )
        # Wherever such a fit comes to rest, its curvature there gives no errors to trust.
        fit = replace(fit, hessian=np.zeros_like(fit.hessian))
    _add_stock(population, summaries, fit, result)
    _add_fits(population, data, fit, result)
    return result


ESTIMATOR = Estimator(
    name="scca",
    version=VERSIONS["scca"],
    summary="Statistical catch-at-age, tuned by surveys or by tagging",
    citation="After Cadigan and Paramore (2009)",
    roles=(
        Role("catch", "one for each fleet or component", ("catch-at-age",), takes_several=True),
        Role(
            "index", "surveys and other indices", ("index",), is_optional=True, takes_several=True
        ),
        NATURAL_MORTALITY,
        Role("tagging_f", "a dataset, or a tag-return run", ("tagging-f",), is_optional=True),
        Role(
            "selectivity",
            "of the model that gave a tagging_f dataset",
            ("selectivity",),
            is_optional=True,
        ),
        Role(
            "tagging_n",
            "abundance, with catchability 1",
            runs=("tagging-abundance",),
            is_optional=True,
        ),
        Role(
            "f_index",
            "follows f_bar, with a free scale",
            runs=("recapture-mortality",),
            is_optional=True,
        ),
        WEIGHTS,
        MATURITY,
    ),
    parameters=Scca,
    quantities=(
        *STOCK_QUANTITIES,
        Quantity("selectivity", "", "by fleet (series), period (its first year) and age"),
        Quantity("observed", "as the source", "the data, by source (series)", not_stated),
        Quantity("fitted", "as the source", "the model's values for them", not_stated),
        Quantity("residual", "", "observed less fitted, in standard deviations"),
        Quantity("log_likelihood", "", "by source (series), and in total"),
    ),
    estimate=estimate,
    can_peel=True,
    headline=STOCK_HEADLINE,
)
