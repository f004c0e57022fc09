"""What the archive and the estimators each declare, as neither may import the other's."""

import pytest

from estimators import result, units
from fishdb.kinds.estimates import ESTIMATE_DTYPES, ESTIMATE_KEY
from fishdb.kinds.units import measure_of


def test_estimates_have_the_columns_that_estimators_give_in_the_same_order():
    assert list(ESTIMATE_DTYPES.items()) == list(result.ESTIMATE_DTYPES.items())
    assert ESTIMATE_KEY == result.ESTIMATE_KEY


@pytest.mark.parametrize(("first", "last"), [(2, 4), (3, 3)])
def test_a_further_mean_f_has_the_basis_of_a_headline_f_of_the_same_ages(first, last):
    headline = units.mean_of_ages("ages")(units.RunFacts({"ages": [first, last]}, {}))
    assert measure_of({}, "f_bar", f"{first}-{last}").basis == headline
