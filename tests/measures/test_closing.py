from dataclasses import replace
from math import exp

import numpy as np
import pytest

from measures.closing import Yearly, closing_sums
from measures.population import Population, Removal


def rows(*values):
    return np.array([values, values], float)


# Worked by hand: thousands of fish, Z of 0.5 and 0.8, and spawning in the middle of the year.
STOCK = Population(
    years=(2000, 2001),
    ages=(1, 2),
    has_plus=True,
    n=np.array([[100, 50], [80, 100 * exp(-0.5) + 50 * exp(-0.8)]]),
    removals=(
        Removal("trawl", "landed", rows(0.1, 0.6), rows(1, 2)),
        Removal("trawl", "discarded", rows(0.2, 0)),
    ),
    m=rows(0.2, 0.2),
    fecundity=rows(0, 3),
    f_before_spawning=rows(0.5, 0.5),
    m_before_spawning=rows(0.5, 0.5),
    number_unit="thousands",
    fecundity_unit="kg",
    catch_unit="lb",
)
LANDED = 100 * 0.1 / 0.5 * (1 - exp(-0.5)) + 50 * 0.6 / 0.8 * (1 - exp(-0.8)) * 2
STATED = {
    "ssb": Yearly({2000: 150 * exp(-0.4)}, "t"),
    "landings": Yearly({2000: LANDED}, "1000 lb (whole)"),
    "recruitment": Yearly({2000: 100_000, 2001: 80_000}, "fish"),
}


@pytest.mark.parametrize(
    ("change", "open_sums"),
    [
        ({}, set()),
        ({"m": rows(0.2, 0.3)}, {"N", "SSB", "landings"}),
        ({"removals": STOCK.removals[:1]}, {"N", "landings"}),
        ({"has_plus": False}, {"N"}),
        ({"fecundity": rows(0, 3.1)}, {"SSB"}),
        ({"f_before_spawning": rows(0, 0)}, {"SSB"}),
        ({"catch_unit": "kg"}, {"landings"}),
        ({"number_unit": "fish"}, {"SSB", "landings", "recruitment"}),
    ],
)
def test_only_the_sums_with_a_spoilt_term_stay_open(change, open_sums):
    sums = closing_sums(replace(STOCK, **change), STATED)
    assert len(sums) == 4
    assert {each.name for each in sums if each.gap > 1e-12} == open_sums


def test_a_sum_with_a_side_unknown_is_not_taken_as_closed():
    assert closing_sums(Population(), STATED) == []
    assert [each.name for each in closing_sums(replace(STOCK, m=None), STATED)] == ["recruitment"]
    assert [each.name for each in closing_sums(STOCK, {})] == ["N"]
