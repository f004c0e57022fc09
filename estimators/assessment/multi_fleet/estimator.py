"""Catch at age by fleet, with the equations of ASAP 3, which tagging F can tune too.

sources turns the inputs into a `Problem`, and fitting finds its `Solution`. output, fits and
population store that.
"""

from dataclasses import replace

import numpy as np

from estimators.assessment import figures
from estimators.assessment.multi_fleet.fit_warnings import has_level, warn_of_misfit
from estimators.assessment.multi_fleet.fits import add_fits
from estimators.assessment.multi_fleet.fitting import Solution, fit, reweighted
from estimators.assessment.multi_fleet.output import Output
from estimators.assessment.multi_fleet.parameters import COMMON_PARAMETERS, INDEX_TABLES, MultiFleet
from estimators.assessment.multi_fleet.population import catches_of, declared_population
from estimators.assessment.multi_fleet.problem import Problem
from estimators.assessment.multi_fleet.quantities import QUANTITIES
from estimators.assessment.multi_fleet.roles import ROLES
from estimators.assessment.multi_fleet.sources import stock_data
from estimators.common.population.summaries import STOCK_HEADLINE
from estimators.contract import Estimator, Inputs, Start
from estimators.registry import VERSIONS
from estimators.result import Result


def _solve(problem: Problem, rounds: int, start: Start, result: Result) -> Solution:
    solution = fit(problem, start)
    for _ in range(rounds):
        solution = fit(reweighted(solution.problem, solution.francis_multipliers), start)
    solution.fit.warn(result)
    if has_level(problem):
        return solution
    result.warn(
        "not-identifiable",
        "The catch alone does not fix the level of f, recruitment and n. Bind an index of several "
        "years, or tagging_f.",
    )
    # Wherever such a fit comes to rest, its curvature there gives no errors to trust.
    return replace(solution, fit=replace(solution.fit, hessian=np.zeros_like(solution.fit.hessian)))


def estimate(inputs: Inputs, given: MultiFleet) -> Result:
    result = Result()
    stock = stock_data(inputs, given, result)
    solution = _solve(stock.problem, given.francis_rounds, inputs.start, result)
    warn_of_misfit(solution, result)
    catches = catches_of(stock, inputs)
    output = Output(solution, stock.span, given.z_score, result)
    output.add_stock(stock.mean_f_ages)
    if stock.spawning:
        output.add_spawners()
    output.add_fleets(catches)
    output.add_indices()
    output.add_parameters()
    output.add_covariance()
    add_fits(solution, stock.span, catches, result)
    result.population = declared_population(stock, solution, inputs)
    return result


ESTIMATOR = Estimator(
    name="multi-fleet",
    version=VERSIONS["multi-fleet"],
    summary="Catch totals and ages by fleet, as ASAP fits them, tuned by surveys or by tagging",
    citation="Legault and Restrepo (1998)",
    roles=ROLES,
    parameters=MultiFleet,
    common_parameters=COMMON_PARAMETERS,
    quantities=QUANTITIES,
    estimate=estimate,
    can_peel=True,
    can_jitter=True,
    index_tables=INDEX_TABLES,
    headline=STOCK_HEADLINE,
    category="assessment",
    figures=figures.MULTI_FLEET,
)
