"""The marginal likelihood and its gradient, with every option at once, on a short series."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz

from estimators.assessment.state_space.problem import LogFTerm, Source
from estimators.assessment.state_space.solving.density import Density
from estimators.assessment.state_space.solving.equations import Equations
from estimators.assessment.state_space.solving.starting import start_of
from tests.estimators.assessment.state_space.problems import M, simulated

YEARS = 5
OPTIONS = [("random-walk", "ar1"), ("ricker", "equal"), ("beverton-holt", "none")]
TAG_COVARIANCE = 0.04 * toeplitz([1, 0.5, 0.25])
COVERED = np.array([False, True, True, True])


def with_every_option(curve, f_correlation):
    base = simulated(years=YEARS, curve=curve, f_correlation=f_correlation)
    catch, survey = base.sources
    totals, young = survey.values.sum(axis=1, keepdims=True), survey.values * [1, 1, 2, np.nan]
    young[2, 1] = np.nan
    young_survey = replace(
        survey,
        values=young,
        plus_age=3,
        power_keys=np.array([0, -1, -1, -1]),
        q_keys=np.array([0, 1, 1, -1]),
        distance_keys=np.array([0, 1, -1]),
    )
    aggregates = [
        Source(
            name=kind,
            measures=kind,
            values=totals,
            sd_keys=np.array([2]),
            q_keys=np.array([key]),
            timing=0.3,
            covered=COVERED,
        )
        for key, kind in enumerate(["ssb", "biomass", "numbers"], 2)
    ]
    weights, scale_keys = np.zeros((3, YEARS, 4)), np.full((YEARS, 4), -1)
    weights[[0, 1, 2], [0, 2, 4], 1], scale_keys[3] = 1, 0
    tags = LogFTerm(
        name="tags", values=np.log([0.3, 0.2, 0.4]), weights=weights, covariance=TAG_COVARIANCE
    )
    return replace(
        base,
        sources=[replace(catch, weights=np.full((YEARS, 4), 4.0)), young_survey, *aggregates],
        log_f_terms=[tags],
        scale_keys=scale_keys,
        f_before_spawning=0.2,
        m_before_spawning=0.4,
    )


def trial_of(problem):
    density = Density(Equations(problem))
    start = start_of(density, f=0.3, widening=0, use_given=False)
    moved = np.random.default_rng(2).normal(0, 0.1, len(start.parameters))
    return density, density.marginal(start.parameters + moved, start.states)


def normal(errors, covariance):
    """The negative log density of each line of errors."""
    errors = np.atleast_2d(errors)
    squares = np.sum(errors.T * np.linalg.solve(covariance, errors.T))
    return (squares + len(errors) * np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2


def joint(problem, p, states):
    """As Nielsen and Berg write it. `p` holds the exponentials of the parameters."""
    log_n, phi = np.hsplit(states.reshape(YEARS, 7), [4])
    n, f = np.exp(log_n), np.exp(phi)[:, [0, 1, 2, 2]]
    z, weight = f + M, problem.stock_weights
    ssb = (n * weight * problem.maturity * np.exp(-0.2 * f - 0.4 * M)).sum(axis=1)

    rho = np.tanh(np.log(p.get("atanh_rho", 1)))
    correlation = toeplitz([1, rho, rho**2 if problem.f_correlation == "ar1" else rho])
    total = normal(np.diff(phi, axis=0), p["log_sd_f[0]"] ** 2 * correlation)

    left, recruits = (n * np.exp(-z))[:-1], n[:-1, 0]
    if problem.curve != "random-walk":
        x = p["log_beta"] * ssb[:-1]
        recruits = p["log_alpha"] * ssb[:-1] / (np.exp(x) if problem.curve == "ricker" else 1 + x)
    expected = np.column_stack([recruits, left[:, :2], left[:, 2:].sum(axis=1)])
    deviations = np.array([p["log_sd_n[0]"], *[p["log_sd_n[1]"]] * 3])
    total += normal(np.log(n[1:] / expected), np.diag(deviations**2))

    catch, survey, *aggregates = (source.values for source in problem.sources)
    caught = n * f / z * (1 - np.exp(-z))
    caught[3] /= p["log_scale[0]"]
    total += normal(np.log(catch / caught), p["log_sd_obs[0]"] ** 2 / 4 * np.eye(4))

    alive = n * np.exp(-z / 2)
    seen = np.column_stack([alive[:, 0] ** p["log_power[0]"], alive[:, 1], alive[:, 2:].sum(1)])
    places = np.cumsum([0, p["log_distance[0]"], p["log_distance[1]"]])
    covariance = p["log_sd_obs[1]"] ** 2 * 0.5 ** np.abs(np.subtract.outer(places, places))
    for errors in np.log(survey[:, :3] / seen / [p["log_q[0]"], p["log_q[1]"], p["log_q[1]"]]):
        known = np.isfinite(errors)
        total += normal(errors[known], covariance[np.ix_(known, known)])

    alive = n * np.exp(-0.3 * z) * COVERED
    for key, counted in enumerate([ssb, (alive * weight).sum(axis=1), alive.sum(axis=1)]):
        errors = np.log(aggregates[key][:, 0] / counted / p[f"log_q[{key + 2}]"])
        total += normal(errors, p["log_sd_obs[2]"] ** 2 * np.eye(YEARS))
    return total + normal(problem.log_f_terms[0].values - phi[[0, 2, 4], 1], TAG_COVARIANCE)


@pytest.mark.parametrize("options", OPTIONS)
def test_the_value_is_laplaces_for_the_density_written_out(options):
    problem = with_every_option(*options)
    density, trial = trial_of(problem)
    p = dict(zip(density.names, np.exp(density.reported(trial.parameters)[0]), strict=True))

    def at(step):
        return joint(problem, p, trial.mode.states + step)

    h = 2e-4
    steps = h * np.eye(len(trial.mode.states))
    centre, up, down = at(0), *(np.array([at(sign * s) for s in steps]) for sign in (1, -1))
    np.testing.assert_allclose((up - down) / (2 * h), 0, atol=1e-5)
    own, hessian = up + down - 2 * centre, np.zeros(steps.shape)
    for i, j in zip(*np.triu_indices(len(steps)), strict=True):
        both = at(steps[i] + steps[j]) + at(-steps[i] - steps[j]) - 2 * centre
        hessian[i, j] = hessian[j, i] = (both - own[i] - own[j]) / (2 * h * h)
    expected = centre + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2
    assert trial.mode.value == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("options", OPTIONS)
def test_the_gradient_is_that_of_finite_differences(options):
    density, trial = trial_of(with_every_option(*options))

    def at(step):
        return density.marginal(trial.parameters + step, trial.mode.states).mode.value

    steps = 1e-4 * np.eye(len(trial.parameters))
    expected = [(at(step) - at(-step)) / 2e-4 for step in steps]
    np.testing.assert_allclose(trial.gradient, expected, rtol=1e-5, atol=1e-5)


def test_the_hessians_band_does_not_widen_with_the_years():
    short, long = (Density(Equations(simulated(years=years))).joint for years in (10, 100))
    assert long.band.width == short.band.width
    assert len(long.places) < 11.5 * len(short.places)
