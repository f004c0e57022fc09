import numpy as np
import pytest

from estimators.errors import InputError
from estimators.simulation import scenarios
from estimators.simulation.tags import Programme, constant, simulate_tags
from estimators.tagging.recovery_rates import apparent_selectivity, catch_ratio, share_recovered
from tests.estimators.helpers import covered, run, tags_input


@pytest.mark.parametrize(
    ("f", "decline", "at_a", "a_year_older"),
    [
        (0.3, 0.44, 0.25093600, 0.12046476),
        (0.05, 0.44, 0.04766778, 0.02129266),
        (1, 0.44, 0.60117085, 0.34307631),
        (0.3, 0.9, 0.54117874, 0.51170499),
        (0.3, 1, 0.6, 0.6),
    ],
)
def test_equations_11_and_12(f, decline, at_a, a_year_older):
    assert [share_recovered(f, 0.2, decline, k) for k in (0, 1)] == pytest.approx(
        [at_a, a_year_older], abs=1e-8
    )


def test_equations_23_and_24():
    assert catch_ratio(0.3, 0.2, 0.44) == pytest.approx(0.288579, abs=1e-6)
    assert apparent_selectivity(0.82) == pytest.approx(0.44, abs=1e-3)


def fishery(seed, fish=8000, decline=1.0, emigration=0.0):
    return {
        "tags": tags_input(
            scenarios.domed_fishery(
                np.random.default_rng(seed),
                fish=fish,
                f=0.3,
                gear_decline=decline,
                emigration=emigration,
            )
        )
    }


def test_a_gear_dome_and_emigration_are_told_apart():
    gear = run("recovery-rates", fishery(1, decline=0.44), by="age", m=0.2)
    assert gear.one("p_gear") < 1e-10 < 0.01 < gear.one("p_emigration")
    assert gear.one("gear_decline") == pytest.approx(0.44, abs=0.04)
    leaving = run("recovery-rates", fishery(1, emigration=0.82), by="age", m=0.2)
    assert leaving.one("p_emigration") < 1e-10 < 0.01 < leaving.one("p_gear")
    assert leaving.one("emigration") == pytest.approx(0.82, abs=0.1)


@pytest.mark.long
def test_the_corrected_rates_recover_the_truth():
    outcomes = [
        run("recovery-rates", fishery(seed, emigration=0.2), False, m=0.2, end="2015-06-30")
        for seed in range(20)
    ]
    for quantity, truth in (("f_corrected", 0.3), ("e_corrected", 0.2)):
        assert np.mean([outcome.one(quantity) for outcome in outcomes]) == pytest.approx(
            truth, rel=0.03
        )
        assert np.mean([covered(outcome.rows(quantity), truth) for outcome in outcomes]) >= 0.85
    assert all("short-follow-up" in outcome.codes for outcome in outcomes)


def test_with_long_follow_up_the_papers_formulas_hold():
    programme = Programme(
        start="2000-01-01",
        last_release="2000-12-31",
        end="2040-12-31",
        harvest=constant(0.3),
        loss=constant(0.5),
        reporting_rate=0.5,
    )
    events = simulate_tags(np.random.default_rng(1), programme, np.full(20_000, 3))
    outcome = run(
        "recovery-rates", {"tags": tags_input(events)}, m=0.2, reporting_rate=0.5, end="2040-12-31"
    )
    for quantity, truth in (("r", 0.1875), ("t", 1.25), ("f", 0.3), ("e", 0.3), ("m_implied", 0.5)):
        assert covered(outcome.rows(quantity), truth), quantity
    for name in "fe":
        assert outcome.one(name) == pytest.approx(outcome.one(f"{name}_corrected"), rel=1e-4)
        assert outcome.values(name, column="se") == pytest.approx(
            outcome.values(f"{name}_corrected", column="se"), rel=0.05
        )
    assert not outcome.codes


def test_length_classes_are_named_in_series():
    rows = fishery(1, 2000)["tags"].rows
    inputs = {"tags": tags_input(rows.assign(length=rows.age * 10.0))}
    outcome = run("recovery-rates", inputs, m=0.2, by="length", classes=[30, 50, 60])
    assert outcome.one("released", "30-50") == rows.age.isin([3, 4]).sum()
    assert "outside the classes" in outcome.messages
    with pytest.raises(InputError, match="needs classes"):
        run("recovery-rates", inputs, m=0.2, by="length")


@pytest.fixture(scope="module")
def mostly_released():
    programme = Programme(
        start="2001-01-01",
        last_release="2002-12-31",
        end="2020-12-31",
        harvest=constant(0.15),
        loss=constant(0.3),
        catch_and_release=constant(0.45),
        keeps_tag=True,
    )
    return {
        "tags": tags_input(simulate_tags(np.random.default_rng(1), programme, np.full(20_000, 3)))
    }


def test_fish_released_alive_are_warned_of(mostly_released):
    assert run("recovery-rates", mostly_released, m=0.2).warned == {"released-alive"}


@pytest.mark.parametrize(("dying", "f"), [(0, 0.15), (0.2, 0.24), (1, 0.6)])
def test_release_mortality_says_how_many_count_in_f(mostly_released, dying, f):
    outcome = run("recovery-rates", mostly_released, m=0.2, release_mortality=dying)
    assert [outcome.one("f"), outcome.one("f_corrected")] == pytest.approx([f, f], rel=0.04)
    assert outcome.one("e_corrected") == pytest.approx(0.1, abs=0.015)
    assert not outcome.warned
