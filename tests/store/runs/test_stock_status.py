"""The view `stock_status`: which run and year it takes, and when it gives a ratio."""

import json
from pathlib import Path

import pytest

from fishdb.store import listings
from tests.support import behind_our_back, cli, import_text, rows_of

POINTS = "name,value (t)\nFmsy,0.25\nBlim,2000\n"
RESULTS = "year,ssb,fbar\n2001,1000,0.6\n2002,3000,0.5\n"


def adopt(archive, text=POINTS, **options):
    import_text(archive, "reference-points", text, **options)


def accepted(archive, text=RESULTS, model="sam", **options):
    Path("results.csv").write_text(text)
    options.setdefault("units", {"ssb": "t"})
    run = archive.record("results.csv", stock="cod", model=model, **options)
    archive.mark(run, "accepted")
    return run


def status(archive, columns="year, ratio"):
    return rows_of(archive, f"select {columns} from stock_status order by quantity, dataset")


def test_each_point_is_set_against_the_last_year(archive):
    adopt(archive)
    accepted(archive)
    assert status(archive, "stock, run_id, year, value, reference, reference_value, ratio") == [
        ("cod", 1, 2002, 0.5, "Fmsy", 0.25, 2),
        ("cod", 1, 2002, 3000, "Blim", 2000, 1.5),
    ]


def test_a_last_year_with_no_f_is_passed_by(archive):
    adopt(archive)
    accepted(archive, RESULTS + "2003,8000,\n")
    assert status(archive) == [(2002, 2), (2002, 1.5)]


def test_a_year_past_the_catch_that_the_run_used_is_passed_by(archive):
    adopt(archive)
    import_text(archive, "catch-at-age", "year,1,2\n2001,5,4\n2002,6,3\n")
    accepted(archive, RESULTS + "2003,8000,0.1\n", inputs={"catch": "catch-at-age:default"})
    import_text(archive, "catch-at-age", "year,1,2\n2003,5,4\n")
    assert status(archive) == [(2002, 2), (2002, 1.5)]


def test_a_year_past_a_tables_own_catch_is_passed_by(local):
    adopt(local)
    accepted(local, "year,ssb,fbar,catch\n2002,3000,0.5,70\n2003,8000,0.1,\n")
    assert status(local) == [(2002, 2), (2002, 1.5)]


def test_years_of_a_series_are_passed_by(local):
    adopt(local)
    accepted(local, "quantity,series,year,value\nssb,,2002,3000\nssb,forecast,2003,9000\n")
    assert status(local) == [(None, None), (2002, 1.5)]


def test_the_newest_accepted_run_with_the_quantity_counts(archive):
    adopt(archive)
    accepted(archive)
    accepted(archive, "year,ssb\n2002,4000\n", model="survey")
    archive.mark(accepted(archive), "none")
    assert status(archive, "run_id, ratio") == [(1, 2), (2, 2)]


@pytest.mark.parametrize("category", ["advice", "diagnostics"])
def test_advice_and_diagnostics_are_no_assessments(local, category):
    adopt(local)
    accepted(local)
    accepted(local, "year,ssb,fbar\n2003,1,1\n", model="other")
    with behind_our_back(None) as connection:  # `record` refuses the name of an estimator
        connection.exec_driver_sql(f"UPDATE stored_run SET category = '{category}' WHERE id = 2")
    assert status(local, "run_id") == [(1,), (1,)]


def test_a_peel_is_no_assessment(local):
    adopt(local)
    catch = "".join(f"{year},90,50,20,9\n" for year in range(2000, 2005))
    import_text(local, "catch-at-age", "year,1,2,3,4+\n" + catch)
    import_text(local, "natural-mortality", "m\n0.2\n")
    local.mark(local.run("vpa", stock="cod", parameters={"terminal_f": 0.5}), "accepted")
    local.retro(1, peels=1)
    [(peel,)] = rows_of(local, "select max(run_id) from runs where origin = 'peel'")
    local.mark(int(peel), "accepted")
    assert status(local, "run_id, year") == [(1, 2004), (1, None)]


def test_a_point_is_converted_to_the_unit_of_the_run(archive):
    adopt(archive, "name,value\nBlim,2\n", attributes={"unit": "Kilotonnes"})
    accepted(archive)
    assert status(archive, "reference_value, reference_unit, ratio") == [(2000, "t", 1.5)]


@pytest.mark.parametrize(
    ("text", "units", "why"),
    [
        ("name,value\nBlim,2\n", {"ssb": "t"}, "the points state no unit"),
        ("name,value\nBlim,2\n", {}, "the run states no unit"),
        ("name,value (t)\nBlim,2\n", {"ssb": "eggs"}, "the units do not convert"),
        ("name,value (t)\nBlim,0\n", {"ssb": "t"}, "the point is 0"),
    ],
)
def test_a_missing_ratio_has_its_reason(archive, text, units, why):
    adopt(archive, text)
    accepted(archive, units=units)
    assert status(archive, "ratio, why_no_ratio") == [(None, why)]


@pytest.mark.parametrize(("ages", "ratio"), [("2-4", 2), ("2-14", None), (None, 2)])
def test_f_has_no_ratio_where_its_ages_are_known_to_differ(archive, ages, ratio):
    adopt(archive, attributes={"first_age": 2, "last_age": 4})
    accepted(archive, parameters={"f_bar_ages": ages} if ages else {})
    assert status(archive, "ratio") == [(ratio,), (1.5,)]


def test_every_dataset_counts_until_it_is_retired(local):
    adopt(local, "Fmsy\n0.25\n", dataset="federal")
    adopt(local, "Fmsy\n0.5\n", dataset="state")
    accepted(local)
    assert status(local, "dataset, ratio") == [("federal", 2), ("state", 1)]
    local.retire_dataset("reference-points", stock="cod", dataset="state")
    assert status(local, "dataset") == [("federal",)]


def test_a_retired_stock_is_listed_only_by_name(local):
    adopt(local)
    accepted(local)
    local.retire_stock("cod")
    assert (len(local.stock_status()), len(local.stock_status(stock="cod"))) == (0, 2)


def test_points_cover_no_years(archive):
    adopt(archive)
    with archive._database.reading() as connection:
        assert listings.list_coverage(connection, "cod").rows == []


def test_the_command_gives_every_column_as_json(local):
    adopt(local)
    accepted(local)
    rows = json.loads(cli("stock", "status", "--format", "json").stdout)
    assert [(row["reference"], row["ratio"]) for row in rows] == [("Fmsy", 2), ("Blim", 1.5)]


def test_accepted_estimates_prefers_the_unit_of_a_series(archive):
    accepted(archive, "quantity,series,year,value\nssb,,2002,3\nssb,males,2002,9\n")
    with archive._database.writing() as connection:
        connection.exec_driver_sql(
            "insert into stored_run_quantity values (1, 'ssb:males', 'kg', NULL)"
        )
    found = rows_of(archive, "select series, unit from accepted_estimates order by value")
    assert found == [(None, "t"), ("males", "kg")]
