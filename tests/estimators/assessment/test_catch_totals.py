"""A fit must give back the yearly catch."""

import numpy as np
import pytest

from estimators.simulation.stocks import simulate_stock, with_noise
from tests.estimators.assessment.fit_cases import case
from tests.estimators.helpers import run
from tests.support import make_input


def noisy_ages():
    return {
        "catch": case("catch-at-age", "noisy-ages/catch"),
        "index": case("index", "noisy-ages/survey"),
    }


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("scca", {"catch_cv": "estimate", "index_cv": "estimate"}),
        ("scca", {"catch_cv": 0.9}),
        ("state-space", {"residuals": "none"}),
    ],
)
def test_noisy_ages_lose_a_quarter_of_the_catch_and_say_so(name, parameters):
    inputs = noisy_ages()
    outcome = run(name, inputs, False, m=0.2, **parameters)
    assert "catch-misfit" in outcome.warned
    assert f"against {inputs['catch'].rows.number.sum():,.0f} observed" in outcome.messages
    assert "N is probably too low" in outcome.messages


def test_a_poor_fit_does_not_advise_to_free_the_catch():
    outcome = run("scca", noisy_ages(), False, m=0.2)
    assert {"poor-fit", "catch-misfit"} <= outcome.warned
    assert not any("catch_cv" in remedy["parameters"] for remedy in outcome.remedies)


@pytest.mark.long
@pytest.mark.parametrize(("cv", "years"), [(0.05, 8), (0.2, 8), (0.2, 25), (0.4, 15)])
def test_sound_fits_are_silent(cv, years):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        f = np.outer(rng.uniform(0.3, 0.8, years), [0.1, 0.4, 0.7, 1, 1])
        stock = simulate_stock(rng, 2000, {"kept": f}, 0.2)
        caught, seen = with_noise(rng, stock.catch("kept"), cv), stock.survey(0.5)
        inputs = {
            "catch": make_input("catch-at-age", stock.table(number=caught)),
            "index": make_input("index", stock.table(value=with_noise(rng, seen, 0.3)), timing=0.5),
        }
        assert "catch-misfit" not in run("scca", inputs, False, m=0.2, catch_cv=cv).warned
        outcome = run("state-space", inputs, False, m=0.2, residuals="none")
        assert "catch-misfit" not in outcome.warned
