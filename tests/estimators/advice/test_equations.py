"""The shared equations, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from estimators.advice import equations
from estimators.advice.equations import Biology

ONES = np.ones(5)
FLAT = Biology(
    ages=np.arange(1, 6),
    has_plus=True,
    selectivity=ONES,
    m=0.2 * ONES,
    weight=2 * ONES,
    maturity=ONES,
    f_before_spawning=0.5 * ONES,
    m_before_spawning=0.25 * ONES,
    landed_share=0.75 * ONES,
    landings_weight=4 * ONES,
    discard_weight=ONES,
)


def test_a_recruit_is_caught_with_chance_f_over_z():
    found = equations.yields_per_recruit(FLAT, 0.3)
    assert (found.landings, found.discards) == pytest.approx((0.6 * 3, 0.6 * 0.25))


def test_spawners_per_recruit_are_a_geometric_series():
    expected = 2 * np.exp(-0.15 - 0.05) / (1 - np.exp(-0.5))
    assert equations.ssb_per_recruit(FLAT, 0.3) == pytest.approx(expected)


@pytest.mark.parametrize("has_plus", [True, False])
def test_survivorship_is_unchanged_by_a_year_with_one_recruit(has_plus):
    biology = replace(FLAT, has_plus=has_plus, selectivity=np.linspace(0, 1, 5))
    f = np.array([0, 0.4, 3])
    n = equations.survivorship(biology, f)
    assert equations.next_numbers(biology, n, f, 1) == pytest.approx(n)


def test_no_deaths_give_no_catch():
    assert equations.yields(replace(FLAT, m=0 * ONES), ONES, 0).catch == 0
