"""The engine against a plain loop over years, ages and components."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest

from estimators.advice.engine import HIGHEST_F, Ahead, Stock, Target, project
from estimators.advice.equations import Biology, Component, with_components

AGES, YEARS, DRAWS = 5, 4, 3
FATES = ("landed", "landed", "discarded")


def made_up(rng, first_age=1, before_spawning=0.3):
    """A biology and components that differ by draw."""

    def some(low, high):
        return rng.uniform(low, high, (DRAWS, AGES))

    parts = [Component(str(i), fate, some(0, 0.6), some(1, 3)) for i, fate in enumerate(FATES)]
    timing, unset = np.full(AGES, before_spawning), np.zeros(AGES)
    ages = first_age + np.arange(AGES)
    living = some(0.1, 0.5), some(1, 3), some(0, 1)
    biology = Biology(ages, True, unset, *living, timing, timing, unset, unset, unset)
    return with_components(biology, parts), parts


def curve(ssb):
    return 900 * ssb / (400 + ssb)


def by_hand(years, n, levels, past, draw):
    """Each year's SSB and components' yields in one draw."""
    n, past, rows = list(n[draw]), list(past), []
    for index, ((b, parts), f) in enumerate(zip(years, levels, strict=True)):
        fishing = [f * sum(part.selectivity[draw, a] for part in parts) for a in range(AGES)]
        z = [fishing[a] + b.m[draw, a] for a in range(AGES)]
        each = [
            b.weight[draw, a] * b.maturity[draw, a] * exp(-b.f_before_spawning[a] * z[a])
            for a in range(AGES)
        ]
        if index:
            n[0] = curve(past[-b.ages[0]] if b.ages[0] else np.dot(n[1:], each[1:]))
        past.append(np.dot(n, each))
        dying = [n[a] * (1 - exp(-z[a])) / z[a] for a in range(AGES)]
        taken = [f * np.dot(dying, p.selectivity[draw] * p.weight[draw]) for p in parts]
        rows.append([past[-1], *taken, sum(taken[:2]), sum(taken)])
        left = [n[a] * exp(-z[a]) for a in range(AGES)]
        n = [0, *left[:-2], left[-2] + left[-1]]
    return rows


@pytest.mark.parametrize("first_age", [0, 1, 3])
@pytest.mark.parametrize("before_spawning", [0, 0.3])
def test_every_target_is_met_and_agrees_with_a_plain_loop(first_age, before_spawning):
    rng = np.random.default_rng(first_age)
    years = [made_up(rng, first_age, before_spawning) for _ in range(YEARS)]
    n, past = rng.uniform(200, 900, (DRAWS, AGES)), (700.0, 1500.0)
    targets = [Target("catch", 900), Target("landings", 300), Target("next_ssb", 500)]
    ahead = [Ahead(biology, curve) for biology, _ in years[1:]]
    stock = Stock(years[0][0], n, past)
    fished, missing = zip(*project(stock, [*targets, Target("f", 0.2)], ahead), strict=True)
    assert missing == (0, 0, 0, 0)
    np.testing.assert_allclose([fished[0].catch / 900, fished[1].landings / 300], 1, rtol=1e-12)
    ours = np.array(
        [
            [year.ssb, *map(year.yield_of, parts), year.landings, year.catch]
            for year, (_, parts) in zip(fished, years, strict=True)
        ]
    )
    for draw in range(DRAWS):
        levels = [np.broadcast_to(year.f, DRAWS)[draw] for year in fished]
        np.testing.assert_allclose(ours[..., draw], by_hand(years, n, levels, past, draw), 1e-12)


@pytest.mark.parametrize("m", [0, 0.2])
def test_draws_with_too_few_fish_are_counted(m):
    biology = replace(made_up(np.random.default_rng(1))[0], m=np.full(AGES, m))
    stock = Stock(biology, np.array([[0.0], [1], [1000]]) * np.ones(AGES))
    ((year, missing),) = project(stock, [Target("catch", 500)], [])
    assert missing == pytest.approx(2 / 3)
    assert list(year.f[:2]) == [HIGHEST_F, HIGHEST_F]
    assert year.catch[2] == pytest.approx(500, rel=1e-12)
    assert not stock.f_for(Target("catch", 0)).any()
    ((year, missing),) = project(stock, [Target("next_ssb", 100)], [Ahead(biology, 0.0)])
    assert missing == pytest.approx(2 / 3)
    assert list(year.f[:2]) == [0, 0]
    assert stock.next_ssb(year.f, Ahead(biology, 0.0))[2] == pytest.approx(100, rel=1e-12)


def test_the_f_of_any_catch_is_found_again():
    rng = np.random.default_rng(2)
    stock = Stock(made_up(rng)[0], rng.uniform(1, 1000, (DRAWS, AGES)))
    f = np.geomspace(1e-9, 9.9, 50)[:, None] * np.ones(DRAWS)
    np.testing.assert_allclose(stock.f_for(Target("catch", stock.fished(f).catch)), f, 1e-11)
