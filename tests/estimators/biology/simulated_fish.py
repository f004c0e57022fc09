"""Simulated fish of known growth, weight and maturity, and runs on them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators import registry
from estimators.contract import Input
from estimators.units import RunFacts
from tests.estimators.helpers import run
from tests.support import make_input

L_INF, K, T0, A, B, AGE_50 = 80.0, 0.25, -0.5, 1e-5, 3.0, 3.0
STATED = {"length_unit": "cm", "unit": "kg", "length_type": "fork", "weight_type": "whole"}


def true_length(age):
    return L_INF * (1 - np.exp(-K * (age - T0)))


def fish(n=500, seed=0, cv=0.08, z=0.35):
    """A random sample through one year. Lengths are in cm and weights in kg."""
    rng = np.random.default_rng(seed)
    age, day = rng.geometric(1 - np.exp(-z), n), rng.integers(0, 365, n)
    length = true_length(age + day / 365) * (1 + cv * rng.standard_normal(n))
    is_mature = rng.random(n) < 1 / (1 + np.exp(-1.5 * (age - AGE_50)))
    return pd.DataFrame(
        {
            "year": 2021,
            "date": np.datetime64("2021-01-01") + day,
            "age": age.astype(float),
            "length": length,
            "weight": A * length**B * np.exp(0.1 * rng.standard_normal(n) - 0.005),
            "sex": rng.choice(["female", "male"], n),
            "maturity": np.where(is_mature, "ripe", "immature"),
        }
    )


def samples(rows, name="default", **attributes):
    rows = pd.DataFrame(rows)
    rows = rows.assign(fish=[f"{at:07}" for at in range(len(rows))], year=rows.get("year", 2021))
    stated = {k: v for k, v in (STATED | attributes).items() if v}
    return make_input("fish-samples", rows, name, **stated)


def run_as_input(name, inputs, **parameters):
    """A run as the archive hands it to another, with its units."""
    outcome = run(name, inputs, **parameters)
    bound = {role: own if isinstance(own, list) else [own] for role, own in inputs.items()}
    facts = RunFacts(outcome.parameters, {r: [s.facts for s in own] for r, own in bound.items()})
    units = {quantity.name: quantity.measure(facts) for quantity in registry.load(name).quantities}
    return Input(name, "run", outcome.estimates, run=replace(outcome.past, units=units))
