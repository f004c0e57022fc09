"""What the model holds beyond ASAP, on a simulated stock whose data have no error."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimators.assessment.multi_fleet.equations import sum_to_zero_basis
from estimators.assessment.multi_fleet.fitting import PARAMETER, fit, reweighted
from estimators.assessment.multi_fleet.objective import Objective
from estimators.assessment.multi_fleet.problem import (
    Biology,
    Compositions,
    Curve,
    Deviations,
    FirstYear,
    Fleet,
    Index,
    Parameter,
    Problem,
    Recruitment,
    Series,
    Tagging,
    Totals,
)
from estimators.common.fitting.derivatives import Traced
from estimators.common.observations.tagging_rates import Component, TaggingCells
from estimators.contract import PastRun, Start

YEARS, AGES = SHAPE = 12, 5
AGE, EVERY_AGE = np.arange(1, AGES + 1), np.ones(AGES, bool)
WEIGHT, M = np.ones(SHAPE) * AGE**1.5, 0.2
RISING, DOMED = 1 / (1 + np.exp((2 - AGE) / 0.5)), np.array([0.3, 1, 1.6, 0.9, 0.5])
RISING /= RISING.max()
RNG = np.random.default_rng(4)
TRAWL_F = RNG.uniform(0.1, 0.5, (YEARS, 1)) * RISING
CAUGHT_BY_ROD = RNG.uniform(0.1, 0.3, (YEARS, 1)) * DOMED * (np.arange(YEARS) >= 2)[:, None]
RELEASED = np.ones(SHAPE) * [0.9, 0.6, 0.3, 0.1, 0.1]
KEPT_F, DISCARD_F = CAUGHT_BY_ROD * (1 - RELEASED), CAUGHT_BY_ROD * RELEASED * 0.25
Z = M + TRAWL_F + KEPT_F + DISCARD_F


def true_numbers():
    n = np.zeros((YEARS + 1, AGES))
    n[0], n[:-1, 0] = [0, 700, 400, 300, 250], RNG.lognormal(7, 0.4, YEARS)
    for year in range(YEARS):
        for age in range(AGES):
            n[year + 1, min(age + 1, AGES - 1)] += n[year, age] * np.exp(-Z[year, age])
    return n[:-1], n[-1]


N, SURVIVORS = true_numbers()
MEAN_N = N * (1 - np.exp(-Z)) / Z


def series(numbers, weights=None, has_ages=True):
    totals = (numbers * (1 if weights is None else weights)).sum(1)
    ages = Compositions(numbers, np.full(YEARS, 100.0)) if has_ages else None
    return Series(Totals(totals, np.full(YEARS, 0.1), weights), ages)


def stock_problem(**changes):
    by_age = tuple(Parameter(1.0, is_estimated=age != 2) for age in AGE)
    trawl = Fleet(
        name="trawl",
        blocks=np.zeros(YEARS, int),
        has_age=EVERY_AGE,
        landings=series(TRAWL_F * MEAN_N, WEIGHT),
        first_f=Parameter(0.1),
    )
    rod = Fleet(
        name="rod",
        blocks=np.ones(YEARS, int),
        has_age=EVERY_AGE,
        landings=series(KEPT_F * MEAN_N),
        discards=series(DISCARD_F * MEAN_N),
        released=RELEASED,
        release_mortality=0.25,
        first_f=Parameter(0.1),
        is_fishing=np.arange(YEARS) >= 2,
    )
    survey = Index(
        name="survey",
        observed=series(0.01 * RISING * N * np.exp(-Z / 2), has_ages=False),
        selectivity=0,
        timing=0.5,
        has_age=EVERY_AGE,
        first_q=Parameter(0.02),
    )
    problem = Problem(
        years=2000 + np.arange(YEARS),
        ages=AGE,
        biology=Biology(m=np.full(SHAPE, M), fecundity=WEIGHT * (AGE > 2), spawning_time=0.25),
        blocks=(
            Curve("trawl", "logistic", (Parameter(2.5), Parameter(0.6))),
            Curve("rod", "by-age", by_age, most=20),
        ),
        fleets=(trawl, rod),
        indices=(survey,),
        recruitment=Recruitment(scaler=Parameter(2000), deviations=Deviations()),
        first_year=FirstYear(guesses=2000 * np.exp(-0.4 * AGE)),
        mean_f_ages=AGE > 2,
    )
    return replace(problem, **changes)


def tagging(name, f, fleets, whitening=None):
    """The F of the third age from the third year on."""
    cells = np.zeros(SHAPE, bool)
    cells[2:, 2] = True
    terms = [(Component(name, cells), np.eye(YEARS - 2))]
    cv = np.full(YEARS - 2, 0.1)
    data = TaggingCells(
        series=name, place={}, values=f[cells], cv=cv, terms=terms, whitening=whitening
    )
    return Tagging(data, fleets)


def assert_is_the_truth(solution):
    stock = solution.stock
    assert stock.n == pytest.approx(N, rel=1e-4)
    assert stock.survivors == pytest.approx(SURVIVORS, rel=1e-4)
    assert stock.landed_f == pytest.approx(np.array([TRAWL_F, KEPT_F]), rel=1e-4)
    assert stock.discard_f == pytest.approx(np.array([0 * Z, DISCARD_F]), rel=1e-4)
    solution_is_sound = not (solution.fit.is_unsettled.any() or solution.fit.flat_directions.size)
    assert solution_is_sound and not solution.at_bound


@pytest.fixture(scope="module")
def solution():
    return fit(stock_problem())


def test_exact_data_give_the_truth(solution):
    assert_is_the_truth(solution)
    assert solution.parameters["selectivity[rod,3]"] == pytest.approx(1.6, rel=1e-4)
    assert solution.parameters["first_q[survey]"] == pytest.approx(0.01, rel=1e-4)
    assert sum(solution.parts.values()) == pytest.approx(solution.fit.value)


def test_a_year_with_no_total_is_not_a_catch_of_zero():
    def with_total(value):
        trawl, rod = stock_problem().fleets
        trawl.landings.totals.values[5] = value
        return fit(stock_problem(fleets=(trawl, rod)))

    assert_is_the_truth(with_total(np.nan))
    assert with_total(0.0).stock.landed_f[0, 5].max() < 1e-3


@pytest.mark.parametrize(
    ("name", "f", "fleets"),
    [
        ("total", Z - M, (0, 1)),
        ("harvest", TRAWL_F + KEPT_F, (0, 1)),
        ("harvest", KEPT_F, (1,)),
        ("release-deaths", DISCARD_F, (1,)),
    ],
)
def test_tagging_f_can_stand_in_for_the_indices(name, f, fleets):
    assert_is_the_truth(fit(stock_problem(indices=(), tagging=(tagging(name, f, fleets),))))


def test_correlated_tagging_f_has_the_density_of_its_covariance(solution):
    from scipy.stats import multivariate_normal

    covariance = 0.01 * 0.7 ** np.abs(np.subtract.outer(*[np.arange(YEARS - 2)] * 2))
    variances, directions = np.linalg.eigh(covariance)
    errors = np.random.default_rng(1).normal(0, 0.1, SHAPE)
    data = tagging("harvest", KEPT_F * np.exp(errors), (1,), (directions / np.sqrt(variances)).T)
    parts = Objective(stock_problem(tagging=(data,), has_constants=True)).parts(solution.stock)
    expected = -multivariate_normal(cov=covariance).logpdf(errors[2:, 2])
    assert parts["tagging"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_jittered_start_finds_the_same_stock(solution, seed):
    jittered = fit(stock_problem(), Start(seed=(seed,)))
    assert_is_the_truth(jittered)
    assert (jittered.fit.point != solution.fit.point).any()


def test_a_warm_start_begins_at_a_past_fit():
    """Nothing fixes the q of an index with no emphasis, so it stays where it starts."""
    (survey,) = stock_problem().indices
    unheeded = Series(replace(survey.observed.totals, emphasis=0))
    problem = stock_problem(indices=(survey, replace(survey, name="other", observed=unheeded)))
    past = pd.DataFrame({"quantity": PARAMETER, "series": ["first_q[other]"], "value": 0.37})
    warm = fit(problem, Start(base=PastRun("multi-fleet", {}, past)))
    assert warm.parameters["first_q[other]"] == pytest.approx(0.37, rel=1e-4)
    assert warm.stock.n == pytest.approx(N, rel=1e-4)


def test_reweighting_scales_only_the_series_that_have_a_multiplier(solution):
    factors = {"landings": np.array([0.5, np.nan]), "discards": np.array([np.nan, 3.0])}
    trawl, rod = reweighted(
        stock_problem(), replace(solution.francis_multipliers, **factors)
    ).fleets
    parts = (trawl.landings, rod.landings, rod.discards)
    assert [each.compositions.sample_size[-1] for each in parts] == [50, 100, 300]


def test_the_derivatives_match_finite_differences():
    recruitment = Recruitment(scaler=Parameter(2000), steepness=Parameter(0.5))
    tagged = (tagging("total", Z - M, (0, 1)),)
    objective = Objective(stock_problem(recruitment=recruitment, tagging=tagged, max_f=0.05))
    rng, start = np.random.default_rng(2), objective.layout.unknowns.start
    point, step = start + rng.normal(0, 0.05, len(start)), rng.normal(0, 1e-6, len(start))
    here, after, before = (objective(Traced.inputs(point + h)) for h in (0, step, -step))
    assert here.value == pytest.approx(objective(point), rel=1e-12)
    assert here.jacobian @ step == pytest.approx((after.value - before.value) / 2, rel=1e-6)
    assert here.hessian() @ step == pytest.approx((after.jacobian - before.jacobian) / 2, rel=1e-5)


@pytest.mark.parametrize("count", [2, 7])
def test_the_basis_of_the_recruit_deviations(count):
    basis = sum_to_zero_basis(count)
    assert basis.sum(axis=0) == pytest.approx(0)
    assert basis.T @ basis == pytest.approx(np.eye(count - 1))


def test_ignored_guesses_give_way_to_the_middle_of_the_bounds():
    objective = Objective(stock_problem(ignores_guesses=True))
    stock = objective.equations.stock(np.array(objective.layout.unknowns.start))
    assert stock.curves[1] == pytest.approx(np.full(AGES, 10))
    assert stock.full_f[0, 0] == pytest.approx(np.exp(-6.5))
    assert stock.q[0, 0] == pytest.approx(np.exp(-12.5))
    assert stock.stock_recruit.steepness == pytest.approx(0.600005)
    assert stock.stock_recruit.unfished_recruitment == pytest.approx(2000)
