import pytest

from measures import Measure, measure_of
from tests.support import rows_of


@pytest.mark.parametrize(
    ("unit", "target", "factor"),
    [
        ("g", "kg", 0.001),
        ("Tonnes", "g", 1e6),
        ("lbs", "kg", 0.45359237),
        ("thousands", "fish", 1000),
        ("in per year", "mm per year", 25.4),
        ("stone", "stone", 1),
        (None, None, 1),
        ("kg", None, None),
        ("", None, None),
        ("kg", "fish", None),
        ("tons", "t", None),
    ],
)
def test_units_convert_only_within_their_family(unit, target, factor):
    assert Measure(unit).factor_to(Measure(target)) == factor


def test_the_view_gives_factors_as_numbers(archive):
    query = "select * from units where unit in ('g', 'lb', 'thousands', 'tonnes') order by 1"
    assert rows_of(archive, query) == [
        ("g", "kg", 0.001),
        ("lb", "kg", 0.45359237),
        ("thousands", "fish", 1000.0),
        ("tonnes", "kg", 1000.0),
    ]


def test_a_series_with_a_unit_of_its_own_has_that_one():
    units = {"reference_point": Measure(), "reference_point:MSY": Measure("t")}
    assert measure_of(units, "reference_point", "MSY") == Measure("t")
    assert measure_of(units, "reference_point", "F30") == Measure()
