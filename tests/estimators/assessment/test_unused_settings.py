"""A setting is obeyed, or the run warns that it was not."""

from dataclasses import replace

import pytest

from estimators import registry
from estimators.common.checks import checked_estimate
from estimators.contract import Inputs
from tests.estimators.assessment.fit_cases import survey_stock
from tests.estimators.helpers import file_input, run


@pytest.mark.parametrize("name", ["scca", "state-space"])
def test_a_survey_year_that_no_index_has(name):
    outcome = run(name, survey_stock("survey-to-2020"), False, m=0.2, survey_years_after=1)
    assert "unused-setting" in outcome.warned
    assert "no index has 2021, so the model ends in 2020" in outcome.messages
    assert outcome.parameters["survey_years_after"] == 0


def test_a_peel_only_notes_a_setting_that_lost_its_data():
    estimator = registry.load("scca")
    given = estimator.parameters(m=0.2, last_year=2019, survey_years_after=1)
    inputs = Inputs.of(**survey_stock("survey-to-2020"))
    levels = {w.code: w.level for w in checked_estimate(estimator, inputs, given, 1).warnings}
    assert levels["unused-setting"] == "note"


@pytest.mark.parametrize(
    ("name", "setting", "others"),
    [
        ("scca", {"index_cv": 0.5}, {}),
        ("scca", {"tagging_scale": "natural"}, {}),
        ("state-space", {"use_cv": {"catch": "fixed"}}, {"residuals": "none"}),
        ("state-space", {"scaled_years": [1990]}, {"residuals": "none"}),
        ("vpa", {"separable_years": 30}, {"terminal_f": 0.3}),
        ("vpa", {"oldest_f": {"1990": 0.3}}, {"terminal_f": 0.3}),
        ("vpa", {"oldest_ratio": 0.5}, {"terminal_f": 0.3, "oldest_f": 0.3}),
        ("catch-curve", {"zeros": "add"}, {"method": "poisson"}),
        ("catch-curve", {"min_sample": 10}, {}),
    ],
)
def test_a_setting_with_no_effect_is_named(name, setting, others):
    outcome = run(name, survey_stock("survey-with-cv"), False, m=0.2, **setting, **others)
    assert "unused-setting" in outcome.warned
    assert f"{next(iter(setting))} had no effect" in outcome.messages


def test_a_catch_cv_is_unused_only_where_every_value_has_its_own():
    inputs = survey_stock()
    assert "unused-setting" not in run("scca", inputs, False, m=0.2, catch_cv=0.1).codes
    inputs["catch"] = replace(inputs["catch"], rows=inputs["catch"].rows.assign(cv=0.2))
    assert "unused-setting" in run("scca", inputs, False, m=0.2, catch_cv=0.1).warned


def test_replicates_need_a_bootstrap():
    inputs = {
        "catch": file_input("catch-at-age", "red-drum-north/harvest-at-age.csv"),
        "tagging_f": file_input("tagging-f", "red-drum-north/tagging-f.csv"),
    }
    assert "unused-setting" in run("tagging-abundance", inputs, m=0.2, replicates=50).warned
