import numpy as np
import pytest

from estimators.errors import InputError
from tests.estimators.assessment.scca.test_fits import two_fleets
from tests.estimators.helpers import run
from tests.support import make_input


@pytest.fixture
def surveyed():
    stock, inputs = two_fleets()
    index = make_input("index", stock.table(value=stock.survey(0.5)), timing=0.5)
    return stock, inputs | {"index": index}


def test_further_means_of_f_are_series_beside_the_main_one(surveyed):
    stock, inputs = surveyed
    outcome = run("scca", inputs, flat_from=5, f_bar_ages=[2, 3], more_f_bar_ages=[[4, 5], [1, 1]])
    assert np.allclose(outcome.values("f_bar"), stock.f[:, 1:3].mean(axis=1), rtol=1e-4)
    assert np.allclose(outcome.values("f_bar", "4-5"), stock.f[:, 3:].mean(axis=1), rtol=1e-4)
    assert np.allclose(outcome.values("f_bar", "1-1"), stock.f[:, 0], rtol=1e-4)
    assert outcome.rows("f_bar", "4-5").se.gt(0).all()


@pytest.mark.parametrize("ages", [[4, 9], [4, 2]])
def test_further_ages_must_be_a_range_of_the_models(surveyed, ages):
    with pytest.raises(InputError, match="more_f_bar_ages"):
        run("scca", surveyed[1], more_f_bar_ages=[ages])
