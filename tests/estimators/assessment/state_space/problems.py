"""Problems simulated from the model, by code that shares nothing with it."""

import numpy as np

from estimators.assessment.state_space.problem import Problem, Source

AGES, M = np.arange(1, 5), 0.2


def simulated(seed=1, years=30, survival_sd=0.2, rho=0.5, survey_sd=0.25, **changes):
    """Four ages, of which the oldest two share an F, with a catch and a survey at mid-year."""
    rng, lags = np.random.default_rng(seed), np.abs(np.subtract.outer(range(3), range(3)))
    steps = rng.multivariate_normal(np.zeros(3), 0.15**2 * rho**lags, years)
    f = (np.array([0.15, 0.3, 0.4]) * np.exp(steps.cumsum(axis=0)))[:, [0, 1, 2, 2]]
    z, n = f + M, np.tile(1e4 * np.array([1, 0.7, 0.4, 0.5]), (years, 1))
    for year in range(1, years):
        left = n[year - 1] * np.exp(-z[year - 1])
        expected = [n[year - 1, 0], left[0], left[1], left[2] + left[3]]
        n[year] = expected * rng.lognormal(0, [0.4, *[survival_sd] * 3])
    catch = n * f / z * (1 - np.exp(-z)) * rng.lognormal(0, 0.15, f.shape)
    seen = n * np.exp(-z / 2) / 100 * rng.lognormal(0, survey_sd, f.shape)
    zeros = np.zeros(4, int)
    fields = {
        "years": 1990 + np.arange(years),
        "ages": AGES,
        "has_plus_group": True,
        "m": np.full(f.shape, M),
        "sources": [
            Source(name="catch", measures="catch", values=catch, sd_keys=zeros),
            Source(
                name="survey",
                measures="at-age",
                values=seen,
                sd_keys=zeros + 1,
                q_keys=zeros,
                timing=0.5,
            ),
        ],
        "f_keys": np.array([0, 1, 2, 2]),
        "f_sd_keys": zeros,
        "n_sd_keys": np.array([0, 1, 1, 1]),
        "stock_weights": np.tile(AGES / 2, (years, 1)),
        "maturity": np.tile([0, 0.5, 1, 1], (years, 1)),
        "f_bar_ages": [(2, 3)],
    }
    return Problem(**fields | changes)
