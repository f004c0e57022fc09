"""A year in the wrong unit, or with next to no catch, is named in a warning."""

import pytest

from estimators.assessment import scca, state_space
from estimators.common.checks import checked_estimate
from estimators.contract import Inputs
from tests.estimators.assessment.state_space.test_inputs import CAUGHT, SEEN
from tests.support import make_input


def warned(module=state_space, year=2014, catch=1.0, index=1.0):
    caught = CAUGHT.assign(number=CAUGHT.number.mask(CAUGHT.year == year, CAUGHT.number * catch))
    seen = SEEN.assign(value=SEEN.value.mask(SEEN.year == year, SEEN.value * index))
    inputs = {
        "catch": make_input("catch-at-age", caught, "landed"),
        "index": make_input("index", seen, "survey", timing=0.5),
    }
    estimator = module.ESTIMATOR
    result = checked_estimate(estimator, Inputs.of(**inputs), estimator.parameters(m=0.2))
    return {each.code: each.message for each in result.warnings if each.level == "warning"}


@pytest.mark.parametrize("module", [state_space, scca])
@pytest.mark.parametrize("source", ["catch", "index"])
def test_a_last_year_in_the_wrong_unit_is_named(module, source):
    message = warned(module, **{source: 1000})["outlier"]
    assert message.startswith(source) and " in 2014 (" in message


def test_a_survey_that_missed_the_fish_long_ago_is_no_warning():
    assert "outlier" not in warned(year=2000, index=1e-3)


def test_a_tiny_catch_for_a_closure_is_a_jump_in_f():
    assert "into 2003, 2004" in warned(year=2003, catch=1e-4)["f-jump"]
