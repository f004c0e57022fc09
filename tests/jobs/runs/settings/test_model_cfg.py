"""SAM's model.cfg as settings, and what a state-space run binds when nothing is named."""

from pathlib import Path

import pytest

from fishdb import InvalidInputError
from fishdb.jobs.runs import running
from tests.estimators.assessment.fit_cases import FOLDER
from tests.jobs.runs.sam_stock import MODEL_CFG, write_stock
from tests.support import outside_file


@pytest.fixture
def stock(local):
    local.import_file("lowestoft", write_stock(), stock="cod")
    return local


def planned(archive, text=None, estimator="state-space", **request):
    if text is not None:
        Path("model.cfg").write_text(text)
        request["settings"] = "model.cfg"
    with archive._database.reading() as connection:
        return running.plan(connection, running.RunRequest(estimator, "cod", **request))[0]


def bound(plan, role):
    return [each.name for each in plan.inputs if each.role == role]


def test_the_file_becomes_ordinary_parameters(stock):
    assert planned(stock, MODEL_CFG).parameters == {
        "first_age": 1,
        "plus_age": 4,
        "f_bar_ages": [2, 3],
        "f_groups": {"1": "0", "2": "1", "3": "2", "4": "2"},
        "f_sd_groups": dict.fromkeys("1234", "0"),
        "f_correlation": "none",
        "n_sd_groups": {"1": "0", "2": "1", "3": "1", "4": "1"},
        "curve": "random-walk",
        "catchability_groups": {
            "spring": {"1": "0", "2": "1", "3": "1"},
            "autumn": {"2": "1", "3": "2", "4": "2"},
        },
        "error_groups": {
            "catch": dict.fromkeys("1234", "0"),
            "spring": dict.fromkeys("123", "1"),
            "autumn": dict.fromkeys("234", "1"),
        },
        "correlation_groups": {"autumn": {"2": "0", "3": "0"}},
        "scaled_years": {"2005": {"1": "0", "2": "0", "3": "1", "4": "none"}},
    }


def test_the_new_layout_can_give_a_survey_a_plus_group(stock):
    text = MODEL_CFG.replace("PlusGroup\n 1", "PlusGroup\n 1 1 1")
    assert planned(stock, text).parameters["plus_indices"] == ["spring"]


def test_set_wins_over_the_file(stock):
    given = planned(stock, MODEL_CFG, parameters={"curve": "ricker", "scaled_years": None})
    assert given.parameters["curve"] == "ricker"
    assert "scaled_years" not in given.parameters


def test_the_run_notes_the_pairing_and_replays_without_the_file(stock):
    (path := Path("model.cfg")).write_text(MODEL_CFG)
    run = stock.run("state-space", stock="cod", settings=path)
    path.unlink()
    assert run.warnings[0].message == (
        "In model.cfg, row 1 is the catch; row 2 is 'spring' (ages 1–3); row 3 is 'autumn' "
        "(ages 2–4)."
    )
    assert not stock.replay(run).differences


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 0 0 0\n", " 0 0.1 0\n", "line 45: fracMixObs is '0.1', which asks for heavy tails"),
        ('"AR"', '"US"', "line 29: obsCorStruct is 'US', which state-space lacks"),
        ("Code\n 0", "Code\n 61", "line 35: stockRecruitmentModelCode is 61, which state-space"),
        ("$fracMixObs", "$novelty", "line 44: novelty is an option that state-space does not"),
        ("$fracMixObs", "$minAge", "line 44: minAge was already given on line 2"),
        ("$corFlag\n 0\n", "", "line 43: the file ends without .corFlag"),
        (" 0 1 1 -1", " 0 1 1", "line 16: keyLogFpar has 3 values in this row, but needs 4"),
        (" 0 1 1 -1", " 0 1 x -1", "line 16: keyLogFpar has 'x' where a whole number"),
        (" 1 1 1 -1", " 1 1 -1 -1", "line 26: keyVarObs has no parameter for age 3"),
        ("2 2\n -1 -1 -1 -1", "2 2\n 3 4 5 5", "line 10: keyLogFsta gives a second fleet an F"),
        ("PlusGroup\n 1", "PlusGroup\n 0", "line 7: maxAgePlusGroup is 0, but the catch holds"),
        ("PlusGroup\n 1", "PlusGroup\n 1 0 0", "line 7: maxAgePlusGroup is 0 for 'autumn'"),
        (" 2 3\n", " 3 2\n", "line 43: fbarRange is reversed. Write 2 3"),
        (" 0 1 1 -1", " 0 1 -1 -1", "line 16: keyLogFpar has ages 1–2.*Give the row a key"),
        (" 2 3\n", " 2 9\n", "line 43: fbarRange must lie within ages 1–4"),
    ],
)
def test_a_fault_is_refused_by_name_and_line(stock, old, new, message):
    with pytest.raises(InvalidInputError, match=f"model.cfg, {message}"):
        planned(stock, new.join(MODEL_CFG.rsplit(old, 1)))


def test_a_row_must_have_its_indexs_ages(stock):
    with pytest.raises(InvalidInputError, match=r"ages 1–3 in row 2.*'autumn', which has ages 2–4"):
        planned(stock, MODEL_CFG, inputs={"index": ["autumn,spring"]})


def test_each_row_needs_an_index(stock):
    with pytest.raises(InvalidInputError, match=r"2 rows after the catch's.*has 1: .*diagnose"):
        planned(stock, MODEL_CFG, inputs={"index": ["spring"]})


def test_another_estimator_refuses_the_file(stock):
    with pytest.raises(InvalidInputError, match="suits state-space, not scca"):
        planned(stock, MODEL_CFG, "scca")


def test_indices_are_bound_in_the_order_of_the_newest_survey_file(stock):
    stock.import_file("lowestoft", write_stock(("winter", "autumn", "spring"), 16), stock="cod")
    assert bound(planned(stock), "index") == ["winter", "autumn", "spring"]
    assert bound(planned(stock, at=1), "index") == ["spring", "autumn"]


def test_an_import_that_changes_only_the_order_warns(stock):
    path = Path("stock/survey.dat")
    assert not any(
        "order" in w for w in stock.import_file("lowestoft", "stock", stock="cod").warnings
    )
    lines = path.read_text().splitlines(keepends=True)
    at = lines.index("autumn\n")
    path.write_text("".join(lines[:2] + lines[at:] + lines[2:at]))
    change = stock.import_file("lowestoft", "stock", stock="cod")
    assert any("still go to spring, autumn" in warning for warning in change.warnings)


def test_half_finished_edits_warn(stock):
    text = MODEL_CFG.replace('"AR"', '"ID"').replace("VarF\n 0 0 0 0", "VarF\n 0 0 0 1")
    Path("model.cfg").write_text(text)
    run = stock.run("state-space", stock="cod", settings="model.cfg")
    assert {"settings-rows", "unused"} <= set(run.codes("warning"))


def test_a_survey_that_comes_alone_goes_last(stock):
    stock.import_file("lowestoft", write_stock(("winter",)) / "survey.dat", stock="cod")
    assert bound(planned(stock), "index") == ["spring", "autumn", "winter"]


def test_surveys_weights_and_maturity_are_bound_unasked(stock):
    plan = planned(stock)
    roles = ("index", "weights", "catch_weights", "maturity")
    expected = [["spring", "autumn"], ["stock"], ["catch"], ["default"]]
    assert [bound(plan, role) for role in roles] == expected
    assert plan.wildcards == ["index"]


def test_catch_weights_never_stand_in_for_the_stocks(local):
    (write_stock() / "sw.dat").unlink()
    local.import_file("lowestoft", "stock", stock="cod")
    assert bound(planned(local), "weights") == []


def test_a_role_that_was_left_empty_stays_so_in_a_run_like_it(stock):
    run = stock.run("state-space", stock="cod", inputs={"maturity": ""})
    assert "ssb" not in set(run.estimates.quantity)
    assert bound(planned(stock, like=run.run_id), "maturity") == []


def test_what_the_file_switches_off_does_not_carry_over_from_a_past_run(stock):
    run = stock.run("state-space", stock="cod", parameters={"power_groups": {"spring": "a"}})
    assert "power_groups" in planned(stock, like=run.run_id).parameters
    assert "power_groups" not in planned(stock, MODEL_CFG, like=run.run_id).parameters


SURVEY_YEAR = FOLDER / "survey-year"


@pytest.fixture
def surveyed(local):
    local.import_file("catch-at-age", SURVEY_YEAR / "catch.csv", stock="cod")
    survey = SURVEY_YEAR / "survey-with-cv.csv"
    local.import_file("index", survey, stock="cod", attributes={"timing": 0})
    return local


def test_cvs_are_relative_weights_unless_the_file_fixes_them(surveyed):
    file = SURVEY_YEAR / "model.cfg"
    run = surveyed.run("state-space", stock="cod", settings=file, parameters={"m": 0.2})
    last = run.estimates.query("year == 2020 and quantity in ('f_bar', 'n_total')")
    assert list(last.value) == pytest.approx([0.230, 644_862], rel=3e-3)


@pytest.mark.parametrize(
    ("name", "given"), [("text-after-key", {}), ("other-curve", {"curve": "random-walk"})]
)
def test_text_after_a_key_and_an_overruled_option_change_nothing(surveyed, name, given):
    def parameters(name):
        text = (SURVEY_YEAR / f"{name}.cfg").read_text()
        return planned(surveyed, text, parameters={"m": 0.2, **given}).parameters

    assert parameters(name) == parameters("model")


def test_set_wins_over_a_correlation_that_we_lack(stock):
    text, table = MODEL_CFG.replace('"AR"', '"US"'), {"autumn": "all"}
    given = planned(stock, text, parameters={"correlation_groups": table})
    assert given.parameters["correlation_groups"] == table


def test_a_lone_value_beside_its_key_is_read(stock):
    text = MODEL_CFG.replace("$corFlag\n 0", "$corFlag 1")
    assert planned(stock, text).parameters["f_correlation"] == "equal"


def test_the_file_of_blue_whiting_is_read(local):
    folder = outside_file("real/stocks/blue-whiting-2024")
    local.import_file("lowestoft", folder, stock="cod")
    given = planned(local, (folder / "SAM/model.cfg").read_text()).parameters
    assert len(given["correlation_groups"]) == 2


def test_a_survey_year_that_no_index_has_is_stored_as_none(surveyed):
    parameters = {"m": 0.2, "survey_years_after": 1}
    run = surveyed.run("state-space", stock="cod", parameters=parameters)
    assert run.parameters["survey_years_after"] == 0
    assert not surveyed.replay(run).differences
