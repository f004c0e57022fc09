"""Next year's rows that land in a new dataset, beside the one they were meant for."""

import pytest

from tests.support import import_text

LAST_YEAR = "year,age,value\n2000,1,5\n"
THIS_YEAR = "year,age,value\n2001,1,6\n"


@pytest.fixture
def surveyed(local):
    import_text(local, "index", LAST_YEAR, dataset="Q1_Spring")
    return local


@pytest.mark.parametrize("name", ["Q1 Spring", "q1_spring", "Q1-Spring"])
def test_a_respelt_survey_is_warned_of(surveyed, name):
    text = f"survey,year,age,value\n{name},2001,1,6\n"
    (warning,) = import_text(surveyed, "index", text, split="survey").warnings
    assert f"'{name}' is a new dataset, beside 'Q1_Spring'" in warning


@pytest.mark.parametrize("name", ["Q1_Spring", "Q2_Spring"])
def test_the_same_survey_or_another_draws_no_remark(surveyed, name):
    change = import_text(surveyed, "index", THIS_YEAR, dataset=name)
    assert "new dataset" not in " ".join([*change.warnings, *change.notes])


def test_a_forgotten_dataset_option_is_noted(surveyed):
    notes = import_text(surveyed, "index", THIS_YEAR).notes
    assert "'default' is a new dataset, beside 'Q1_Spring'" in " ".join(notes)
