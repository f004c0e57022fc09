"""A simulated stock, in plain loops that share no code with the estimators."""

import math

import numpy as np
import pandas as pd

from estimators.contract import Input, PastRun
from estimators.result import Result
from tests.support import make_input

AGES = [1, 2, 3, 4, 5, 6]
SELECTIVITY = [0.2, 0.7, 1.0, 1.3, 1.2, 1.2]  # ages 2 to 4 have a mean of 1
M = [0.4, 0.3, 0.2, 0.2, 0.2, 0.2]
WEIGHT = [0.1, 0.5, 1.2, 2.2, 3.4, 5.5]
MATURITY = [0, 0.3, 0.8, 1, 1, 1]
LANDED = [0.2, 0.6, 0.9, 1, 1, 1]
LANDED_WEIGHT = [0.3, 0.8, 1.5, 2.5, 3.6, 5.6]
DISCARD_WEIGHT = [0.15, 0.4, 0.9, 0, 0, 0]
F_BEFORE, M_BEFORE = 0.2, 0.3
FIRST_YEAR = 1981
HISTORY = [*np.linspace(0.05, 1.0, 25), *np.linspace(1.0, 0.3, 15)]
CURVES = {
    "beverton-holt": lambda s, a=2.0, b=2e-6: a * s / (1 + b * s),
    "ricker": lambda s, a=1.5, b=3e-7: a * s * math.exp(-b * s),
    "hockey-stick": lambda s, a=1.2, b=8e5: a * min(s, b),
}


def project(recruits_from, levels, errors=None):
    """Each year's numbers, spawners and landings."""
    n, years = [1e6 * 0.7**at for at in range(6)], []
    for year, level in enumerate(levels):
        spawners = landings = 0.0
        older = [0.0] * 6
        for at, fish in enumerate(n):
            f = level * SELECTIVITY[at]
            z = f + M[at]
            spawning = fish * math.exp(-F_BEFORE * f - M_BEFORE * M[at])
            spawners += spawning * WEIGHT[at] * MATURITY[at]
            landings += fish * f / z * (1 - math.exp(-z)) * LANDED[at] * LANDED_WEIGHT[at]
            older[min(at + 1, 5)] += fish * math.exp(-z)
        years.append((n, spawners, landings))
        n = [recruits_from(spawners) * (1 if errors is None else errors[year]), *older[1:]]
    return years


def history(recruits_from=CURVES["beverton-holt"], sd=0.0, seed=0):
    """An assessment's estimates."""
    errors = np.random.default_rng(seed).lognormal(0, sd, len(HISTORY))
    n, spawners, _ = zip(*project(recruits_from, HISTORY, errors), strict=True)
    result, years = Result(), FIRST_YEAR + np.arange(len(HISTORY))
    cells = {"year": years[:, None], "age": AGES, "is_plus": np.equal(AGES, 6)}
    result.add("n", n, **cells)
    result.add("f", np.outer(HISTORY, SELECTIVITY), **cells)
    result.add("ssb", spawners, year=years)
    return result.estimates


def assessment(estimates=None, units=(), **parameters):
    estimates = history() if estimates is None else estimates
    stated = {"n": ("fish", None), "ssb": ("kg", None), **dict(units)}
    run = PastRun("simulated", {"f_bar_ages": [2, 4], **parameters}, estimates, units=stated)
    return Input("simulated", "run", estimates, run=run)


def by_age(**columns):
    return pd.DataFrame({"age": AGES, "is_plus": np.equal(AGES, 6), **columns})


def weights(values, name="stock", unit="kg"):
    return make_input("weight-at-age", by_age(weight=values), name, unit=unit)


def stock(source=None, **changed):
    """Every role's input. One that is changed to None is left out."""
    spawning = by_age(proportion=MATURITY, f_before_spawning=F_BEFORE, m_before_spawning=M_BEFORE)
    roles = {
        "assessment": source or assessment(),
        "natural_mortality": make_input("natural-mortality", by_age(m=M)),
        "weights": weights(WEIGHT),
        "maturity": make_input("maturity", spawning),
        "landed_share": make_input("landed-share", by_age(share=LANDED)),
        "landings_weights": weights(LANDED_WEIGHT, "landings"),
        "discard_weights": weights(DISCARD_WEIGHT, "discards"),
    }
    return {role: each for role, each in (roles | changed).items() if each is not None}


def points_of(outcome, column="value"):
    rows = outcome.estimates.query("quantity == 'reference_point'")
    return dict(zip(rows["series"], rows[column], strict=True))
