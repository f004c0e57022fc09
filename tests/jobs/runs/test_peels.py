from pathlib import Path

import pandas as pd
import pytest

from estimators import registry
from estimators.common.checks import peeling
from estimators.contract import Inputs
from estimators.result import Result
from tests.support import SEED_DATA, make_input, rows_of

SHORT_SURVEY = Path(__file__).parents[2] / "cases/runs/short-survey"
CHAIN = SEED_DATA / "simulated-chain"


def values(archive, quantity, label):
    query = f"""select e.value from estimates e join runs r on r.run_id = e.run_id
        where r.label = '{label}' and e.quantity = '{quantity}' order by e.series, e.year, e.age"""
    return [value for (value,) in rows_of(archive, query)]


def remarks(archive, label):
    query = f"""select w.code, w.message from run_warnings w join runs r on r.run_id = w.run_id
        where r.label = '{label}'"""
    return rows_of(archive, query)


@pytest.fixture
def short_survey(local):
    local.import_file("catch-at-age", SHORT_SURVEY / "catch.csv", stock="cod")
    for name in ("long", "short"):
        path = SHORT_SURVEY / f"{name}.csv"
        local.import_file("index", path, stock="cod", dataset=name, attributes={"timing": 0.5})
    local.run("scca", stock="cod", inputs={"index": "*"}, parameters={"m": 0.2, "flat_from": 3})
    local.retro("cod/scca", peels=5)
    return local


def test_peels_before_a_short_survey_go_without_it(short_survey):
    assert values(short_survey, "mohns_rho", "scca:retro") == pytest.approx([0, 0, 0], abs=1e-3)
    assert "peeled-away" in dict(remarks(short_survey, "scca:peel=3"))


def test_a_peel_does_not_report_the_years_that_it_removed(short_survey):
    assert remarks(short_survey, "scca:peel=1") == remarks(short_survey, "scca")


def test_a_peel_replays(short_survey):
    assert not short_survey.replay("cod/scca:peel=4").differences


def chain(archive, stock, last_year, through_n):
    """The simulated chain, from files that end in that year."""
    tags = pd.read_csv(CHAIN / "tags.csv", dtype=str, comment="#")
    tags[tags["date"] < str(last_year + 1)].to_csv("tags.csv", index=False)
    archive.import_file("tag-events", "tags.csv", stock=stock)
    harvest = {"component": "harvest"}
    archive.import_file("catch-at-age", CHAIN / "harvest.csv", stock=stock, attributes=harvest)
    shared = {"m": 0.2, "last_year": last_year, "plus_age": 6}
    tagging = {"reporting_rate": 0.6, "reference_age": 3, "end": f"{last_year}-12-31"}
    inputs = {"tagging_f": archive.run("tag-return", stock=stock, parameters=shared | tagging)}
    if through_n:
        n = archive.run("tagging-abundance", stock=stock, inputs=inputs, parameters=shared)
        inputs = {"tagging_n": n}
    parameters = shared | {"reference_age": 3}
    return archive.run("scca", stock=stock, inputs=inputs, parameters=parameters, label=stock)


@pytest.mark.parametrize("through_n", [False, True])
def test_a_peel_built_on_tags_equals_the_analysis_of_that_year(local, through_n):
    local.add_stock("then")
    local.retro(chain(local, "cod", 2012, through_n).run_id, peels=2)
    chain(local, "then", 2010, through_n)
    assert values(local, "f_bar", "cod:peel=2") == pytest.approx(
        values(local, "f_bar", "then"), rel=1e-5
    )


def test_with_a_survey_year_after_the_catch_each_source_loses_its_own_last_years():
    def ending(kind, last, **columns):
        return make_input(kind, {"year": range(2001, last + 1), **columns}, str(last))

    inputs = Inputs.of(
        catch=ending("catch-at-age", 2010, age=1, number=1.0),
        index=[ending("index", last, value=1.0) for last in (2010, 2011)],
    )
    parameters = {"last_year": 2008, "survey_years_after": 1}
    cut = peeling.cut(registry.load("scca"), inputs, parameters, 2, Result())
    sources = [*cut.all("catch"), *cut.all("index")]
    assert [source.rows["year"].max() for source in sources] == [2008, 2008, 2009]


def test_the_peels_of_a_run_with_a_survey_after_its_catch_keep_such_a_year(local):
    catch = pd.read_csv(SHORT_SURVEY / "catch.csv")
    catch[catch["year"] < 2010].to_csv("catch.csv", index=False)
    local.import_file("catch-at-age", "catch.csv", stock="cod")
    local.import_file("index", SHORT_SURVEY / "long.csv", stock="cod", attributes={"timing": 0.5})
    local.run("scca", stock="cod", inputs={"index": "*"}, parameters={"m": 0.2, "flat_from": 3})
    local.retro("cod/scca", peels=2)
    query = """select e.series, max(e.year) from estimates e join runs r on r.run_id = e.run_id
        where r.label = 'scca:peel=2' and e.quantity = 'observed' group by e.series"""
    assert dict(rows_of(local, query)) == {"catch:default": 2007, "index:default": 2008}
