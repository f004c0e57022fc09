"""Rounding for display."""

import csv

import numpy as np
import pytest

from fishdb.rounding import ices_rounded, rounded
from measures import PER_YEAR, Measure
from tests.support import outside_file


def test_f_and_percentages_are_rounded_as_by_icesadvice():
    with outside_file("peers/projections/ices-rounding.csv").open() as listed:
        rows = list(csv.DictReader(listed))
    ours = [ices_rounded(float(row["value"]), row["percent"] == "true") for row in rows]
    assert ours == [row["rounded"] for row in rows]
    assert len(rows) > 30


@pytest.mark.parametrize(
    ("value", "unit", "by_ices_rule", "text"),
    [
        (0.225, PER_YEAR, True, "0.22"),
        (0.235, PER_YEAR, True, "0.24"),
        (0.1 + 0.2, PER_YEAR, True, "0.30"),
        (9.96, PER_YEAR, True, "10.0"),
        (-0.0, "%", True, "+0.00%"),
        (0.04637, PER_YEAR, False, "0.0464"),
        (1447053.6, "t", True, "1,447,054"),
        (45.3, "t", True, "45"),
        (0.4, "t", True, "0.400"),
        (1.4471, "kt", True, "1.45"),
        (0.0496, "", True, "0.0496"),
        (0.0, "t", True, "0"),
    ],
)
def test_a_number_is_rounded_by_its_unit_and_keeps_its_value(value, unit, by_ices_rule, text):
    shown = rounded(value, Measure(unit), by_ices_rule)
    assert (shown, shown.number) == (text, value)


def test_ices_rounding_moves_no_value_by_more_than_half_of_its_last_figure():
    for value in 10 ** np.random.default_rng(1).uniform(-8, 4, 2000):
        first, power = f"{value:.12e}"[0], np.floor(np.log10(value))
        step = 10 ** (power - (2 if first == "1" else 1))
        assert abs(float(ices_rounded(value)) - value) <= step / 2
