from dataclasses import replace

import numpy as np
import pytest

from estimators.assessment.scca import estimator as scca
from estimators.contract import Inputs, Start
from estimators.result import Result
from tests.estimators.helpers import file_input, run

SETTINGS = {"selectivity_periods": [1983, 1992, 1999], "reference_age": 2, "m": 0.2}


@pytest.fixture(scope="module")
def red_drum():
    harvest = {"component": "harvest"}
    return {
        "catch": file_input("catch-at-age", "red-drum-north/harvest-at-age.csv", "a", harvest),
        "tagging_f": file_input("tagging-f", "red-drum-north/tagging-f.csv"),
    }


def first_state(inputs, start):
    inputs = replace(Inputs.of(**inputs), start=start)
    population = scca.build(inputs, scca.Scca(**SETTINGS), Result()).population
    return population.state(np.array(population.unknowns.start))


def test_a_search_from_the_base_fit_begins_at_its_estimates(red_drum):
    base = run("scca", red_drum, False, **SETTINGS)
    state = first_state(red_drum, Start(base=base.past))
    assert state.n == pytest.approx(base.matrix("n").to_numpy())
    assert state.f == pytest.approx(base.matrix("f").to_numpy())


def test_a_seed_gives_the_same_start_again(red_drum):
    first, again = (first_state(red_drum, Start(seed=(1, 1))) for _ in range(2))
    assert np.array_equal(first.f, again.f)


@pytest.mark.parametrize("other", [None, (1, 2), (2, 1)])
def test_each_seed_gives_another_start(red_drum, other):
    first, second = (first_state(red_drum, Start(seed=seed)) for seed in ((1, 1), other))
    assert np.log(first.n / second.n).std() > 0.3
