"""What a forecast takes from the archive, and what becomes of its settings a year on."""

import re

import pytest

from fishdb.errors import InvalidInputError
from tests.estimators.advice import known_stock as known
from tests.estimators.advice.known_stock import by_age, history
from tests.support import cli, import_text

ON_MODEL = {"assessment": "run:model"}
POINTS = "name,value\nFmsy,0.25\nBtrigger,400\n"


def as_csv(rows):
    ages = rows["age"].astype(str) + rows["is_plus"].map({True: "+", False: ""})
    return rows.assign(age=ages).drop(columns="is_plus").to_csv(index=False)


def add_biology(archive, stock="cod"):
    for kind, name, rows, attributes in (
        ("natural-mortality", "default", by_age(m=known.M), {}),
        ("maturity", "default", by_age(proportion=known.MATURITY), {}),
        ("weight-at-age", "stock", by_age(weight=known.WEIGHT), {"unit": "kg"}),
        ("weight-at-age", "catch", by_age(weight=known.LANDED_WEIGHT), {"unit": "kg"}),
    ):
        import_text(archive, kind, as_csv(rows), stock, dataset=name, attributes=attributes)


def record(archive, last_year, **options):
    rows = history().query("quantity != 'ssb' and year <= @last_year")
    wide = rows.pivot(index=["year", "age", "is_plus"], columns="quantity", values="value")
    with open("model.csv", "w") as file:
        file.write(as_csv(wide.reset_index()))
    settings = {"parameters": {"f_bar_ages": "2-4"}, "units": {"n": "fish"}}
    return archive.record(["model.csv"], stock="cod", model="model", **settings, **options)


def add_catch(archive, year):
    import_text(archive, "catch-at-age", f"year,age,number\n{year},1,100\n")


@pytest.fixture
def cod(local):
    add_biology(local)
    record(local, 2019)
    return local


def forecast(archive, **parameters):
    return archive.run("forecast", stock="cod", inputs=ON_MODEL, parameters=parameters)


def value_of(run, quantity, series):
    return run.estimates.query("quantity == @quantity and series == @series")["value"].tolist()


def test_the_chain_of_advice_holds_on_each_database(archive):
    add_biology(archive)
    record(archive, 2020)
    per_recruit = archive.run("per-recruit", stock="cod", inputs=ON_MODEL)
    settings = {"curve": "beverton-holt", "replicates": 10}
    msy = archive.run("msy", stock="cod", inputs=ON_MODEL, parameters=settings)
    run = archive.run("forecast", stock="cod", inputs=ON_MODEL | {"reference_points": "run:msy"})
    selectivity = per_recruit.estimates.query("quantity == 'selectivity'")["value"]
    assert selectivity.tolist() == pytest.approx(known.SELECTIVITY)
    table = run.catch_options.set_index("option")
    assert [table.loc["advice", "F 2022 (mean of ages 2–4)"]] == value_of(
        msy, "reference_point", "Fmsy"
    )
    assert archive.replay(run).matches
    record(archive, 2019)
    assert list(archive.refresh()["outcome"]) == ["done"] * 3
    assert archive.get_run("cod/forecast").parameters["last_year"] == 2019


@pytest.mark.parametrize(
    "setting",
    [{"intermediate_catch": 2e5}, {"intermediate_f": 0.2}, {"last_tac": 2e5}, {"last_advice": 2e5}],
)
def test_refresh_does_not_carry_a_years_setting_into_the_next(cod, setting):
    first = forecast(cod, **setting)
    record(cod, 2020)
    (step,) = cod.refresh().itertuples()
    assert step.outcome == "skipped"
    assert f"set {next(iter(setting))} for last_year 2019, which is now 2020" in step.detail
    assert cod.get_run("cod/forecast").run_id == first.run_id


def test_like_needs_each_of_a_years_settings_anew(cod):
    first = forecast(cod, intermediate_catch=2e5, last_tac=2e5)
    record(cod, 2020)
    with pytest.raises(InvalidInputError, match="set intermediate_catch for last_year 2019"):
        cod.run("forecast", like=first.run_id, parameters={"last_tac": 1e5})
    anew = ("--set", "last_tac=1e5", "--set", "intermediate_catch=null")
    cli("run", "forecast", "--like", str(first.run_id), *anew)
    assert cod.get_run("cod/forecast").given == {"last_tac": 1e5}


def test_a_plan_names_a_setting_that_it_left_for_a_new_year(cod):
    with open("plan.toml", "w") as file:
        file.write(
            '[[run]]\nestimator = "forecast"\nstock = "cod"\n'
            'input.assessment = "run:model"\nset.last_tac = 2e5\n'
        )
    cod.batch("plan.toml")
    record(cod, 2020)
    assert "set last_tac for last_year 2019" in cod.batch("plan.toml")["detail"].item()


def test_refresh_keeps_the_unit_of_a_catch_that_was_set(cod):
    first = forecast(cod, intermediate_catch=2e5)
    for _ in range(2):
        import_text(cod, "reference-points", POINTS, attributes={"unit": "t"})
        record(cod, 2019)
        assert list(cod.refresh()["outcome"]) == ["done"]
        run = cod.get_run("cod/forecast")
        assert value_of(run, "catch", "F=last") == value_of(first, "catch", "F=last")
        assert value_of(run, "ssb_point", "Btrigger") == [400_000]


def test_like_does_not_read_an_old_catch_in_a_new_unit(cod):
    first = forecast(cod, last_tac=2e5)
    with pytest.raises(InvalidInputError, match="set last_tac for weight_unit kg, which is now lb"):
        cod.run("forecast", like=first.run_id, parameters={"weight_unit": "lb"})


def test_status_lists_a_forecast_made_before_there_were_points(cod):
    forecast(cod)
    import_text(cod, "reference-points", POINTS, attributes={"unit": "t"})
    assert "reference_points: it had none" in cod.status()["reason"].item()
    cod.refresh()
    assert cod.status().empty


def test_a_recorded_runs_named_catch_ends_its_years_as_it_stood(cod):
    add_catch(cod, 2019)
    record(cod, 2020, inputs={"catch": "catch-at-age:default"})
    add_catch(cod, 2020)
    assert forecast(cod).parameters["last_year"] == 2019


def test_a_stale_assessment_warns(cod):
    add_catch(cod, 2019)
    record(cod, 2019, inputs={"catch": "catch-at-age:default"})
    assert not forecast(cod).codes("warning")
    add_catch(cod, 2020)
    assert forecast(cod).codes("warning") == ["stale-input"]


def test_another_stocks_run_warns(cod):
    cod.add_stock("herring")
    add_biology(cod, "herring")
    run = cod.run("per-recruit", stock="herring", inputs={"assessment": "run:cod/model"})
    assert "is of cod, not of herring" in dict(run.remarks("warning"))["other-stock"]


def test_diff_sets_one_years_advice_beside_the_next(cod):
    import_text(cod, "reference-points", POINTS, attributes={"unit": "t"})
    first = forecast(cod)
    record(cod, 2020)
    second = forecast(cod)
    rows = cod.diff(first.run_id, second.run_id).set_index("name")
    advised = [
        r.estimates.query("quantity == 'advised_catch'")["value"].item() for r in (first, second)
    ]
    assert rows.loc["advised_catch", ["first", "second"]].tolist() == advised
    assert rows.loc["advised_catch", "where"].endswith("2021 against 2022")
    assert rows.loc["year of advice", ["first", "second"]].tolist() == [2021, 2022]
    assert "count in this run only" not in set(rows["where"])


def test_diff_gives_a_residuals_largest_difference_with_no_percentage_on_screen(local):
    for near_zero, large in ((0.001, -1), (0.2, 1.5)):
        with open("fit.csv", "w") as file:
            file.write(f"year,residual\n2001,{near_zero}\n2002,{large}\n")
        local.record(["fit.csv"], stock="cod", model="model")
    screen = cli("diff", "1", "2").stdout
    assert "most at 2002" in screen
    assert "%" not in screen
    row = local.diff(1, 2).set_index("name").loc["residual"]
    assert row["relative_change"] == pytest.approx(199)


def test_refresh_rounds_a_default_and_passes_by_the_years_of_recruitment(cod):
    forecast(cod)
    record(cod, 2020)
    detail = cod.refresh()["detail"].item()
    assert re.search(r"default recruitment was [\d,.]{1,11}, is [\d,.]{1,11}(;|$)", detail)
    assert "recruitment_years" not in detail


def test_like_does_not_carry_a_catch_limit_to_another_stock(cod):
    first = forecast(cod, last_tac=2e5, average_years=2)
    cod.add_stock("herring")
    add_biology(cod, "herring")
    with pytest.raises(InvalidInputError, match="set last_tac for cod, which does not carry"):
        cod.run("forecast", like=first.run_id, stock="herring")
    run = cod.run("forecast", like=first.run_id, stock="herring", parameters={"last_tac": None})
    assert run.given == {"average_years": 2}


def add_landed_share(archive, last_year):
    ages = as_csv(by_age(share=1.0)).split()
    lines = [f"{year},{line}" for year in range(2015, last_year + 1) for line in ages[1:]]
    import_text(archive, "landed-share", "\n".join([f"year,{ages[0]}", *lines, ""]))


@pytest.mark.parametrize(("last_year", "is_noted"), [(2019, False), (2020, True)])
def test_biology_of_the_intermediate_year_is_noted_as_unused(cod, last_year, is_noted):
    add_landed_share(cod, last_year)
    notes = " ".join(text for _, text in forecast(cod).remarks("note"))
    assert (
        "values for 2020 (1), as every projected year takes the means of 2017–2019" in notes
    ) == is_noted


def test_biology_that_ends_before_the_catch_is_to_be_imported(cod):
    add_catch(cod, 2019)
    record(cod, 2019, inputs={"catch": "catch-at-age:default"})
    add_landed_share(cod, 2018)
    with pytest.raises(InvalidInputError, match=r"Import its values for 2019\.$"):
        forecast(cod)


def test_status_gives_the_command_for_a_forecast_that_refresh_skips(cod):
    run = cod.run(
        "forecast", stock="cod", inputs=ON_MODEL, parameters={"last_tac": 2e5}, label="tac"
    )
    record(cod, 2020)
    command = f"run forecast --like {run.run_id} --label tac --set last_tac=VALUE"
    assert cod.status()["remedy"].item() == command
    cli(*command.replace("VALUE", "1e5").split())
    assert cod.status().empty


def test_status_says_refresh_where_a_years_setting_still_holds(cod):
    forecast(cod, last_tac=2e5)
    record(cod, 2019)
    assert cod.status()["remedy"].item() == "refresh"


def test_status_says_that_a_forecast_may_be_skipped_while_its_assessment_is_stale(cod):
    add_catch(cod, 2019)
    record(cod, 2019, inputs={"catch": "catch-at-age:default"})
    forecast(cod, last_tac=2e5)
    add_catch(cod, 2020)
    remedy = cod.status().set_index("label").loc["forecast", "remedy"]
    assert remedy.startswith("refresh; if that skips it, run forecast --like")


@pytest.mark.parametrize(
    "setting",
    [{"base_year": 2020}, {"advice_year": 2021}, {"rule_year": 2021}, {"recruits": "2021:gm"}],
)
def test_refresh_does_not_give_last_years_advice_again(cod, setting):
    first = forecast(cod, **setting)
    assert cod.replay(first).matches
    record(cod, 2020)
    (step,) = cod.refresh().itertuples()
    assert step.outcome == "skipped"
    assert f"set {next(iter(setting))} for last_year 2019, which is now 2020" in step.detail


@pytest.mark.parametrize(
    ("setting", "moved"),
    [({"last_tac": 2e5}, {"advice_year": 2022}), ({"intermediate_f": 0.2}, {"base_year": 2019})],
)
def test_like_does_not_move_a_setting_to_other_years(cod, setting, moved):
    first = forecast(cod, **setting)
    with pytest.raises(InvalidInputError, match=f"set {min(setting)} for {min(moved)} 202"):
        cod.run("forecast", like=first.run_id, parameters=moved)


def test_refresh_names_the_years_of_a_mean_that_it_keeps(cod):
    forecast(cod, weight_years="2017-2019")
    record(cod, 2020)
    assert "keeps weight_years 2017–2019" in cod.refresh()["detail"].item()


def test_diff_pairs_the_years_of_advice_that_were_chosen(cod):
    first, second = forecast(cod, advice_year=2020), forecast(cod)
    rows = cod.diff(first, second)
    (years,) = rows[rows.iloc[:, 1] == "year of advice"].itertuples(index=False)
    assert years[3:5] == (2020, 2021)
