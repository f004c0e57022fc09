import pytest

import fishdb
from tests.support import SEED_DATA, import_text, rows_of

MORTALITY = {"release_mortality": 0.05}


def load(archive, kind, name, dataset=None, **attributes):
    path = SEED_DATA / f"simulated-releases/{name}.csv"
    archive.import_file(kind, path, stock="cod", dataset=dataset or name, attributes=attributes)


@pytest.fixture
def fleets(local):
    load(local, "catch-at-age", "harvest", component="harvest", fleet="anglers")
    load(local, "catch-at-age", "commercial", component="harvest", fleet="commercial")
    load(local, "annual-catch", "releases", component="releases", fleet="anglers")
    load(local, "selectivity", "selectivity-harvest", component="harvest")
    load(local, "selectivity", "selectivity-releases", component="releases")
    return local


def release_ages(archive, **inputs):
    inputs = {"catch": "harvest"} | inputs
    return archive.run("release-ages", stock="cod", inputs=inputs, parameters=MORTALITY)


def removals(archive, run):
    query = f"select value from estimates where quantity = 'removals' and run_id = {run.run_id}"
    return sorted(rows_of(archive, query))


def test_a_wildcard_passes_by_what_another_role_has(fleets):
    named, starred = (release_ages(fleets, other_catch=name) for name in ("commercial", "*"))
    assert removals(fleets, starred) == removals(fleets, named)


def test_a_wildcard_passes_by_what_its_own_role_names(fleets):
    named, starred = (release_ages(fleets, other_catch=n) for n in ("commercial", "commercial,*"))
    assert removals(fleets, starred) == removals(fleets, named)


def test_what_a_wildcard_passed_by_does_not_make_the_run_out_of_date(fleets):
    release_ages(fleets, other_catch="*")
    fleets.import_file("natural-mortality", SEED_DATA / "simulated-releases/m.csv", stock="cod")
    assert not len(fleets.refresh())


def test_a_refresh_takes_in_a_new_fleet_once(fleets):
    release_ages(fleets, other_catch="*")
    load(fleets, "catch-at-age", "commercial", "nets", component="harvest", fleet="nets")
    fleets.refresh()
    named = release_ages(fleets, other_catch="commercial,nets")
    query = "select run_id, sum(value) from estimates where quantity = 'removals' group by 1"
    totals = dict(rows_of(fleets, query))
    assert totals[2] == pytest.approx(totals[named.run_id])


def test_one_dataset_in_two_roles_is_refused(fleets):
    with pytest.raises(fishdb.InvalidInputError, match="both hold the dataset 'harvest'"):
        release_ages(fleets, other_catch="harvest")


def scca(archive, *catch):
    return archive.run("scca", stock="cod", inputs={"catch": list(catch)}, parameters={"m": 0.15})


def test_a_run_beside_a_fleet_that_it_holds_is_refused(fleets):
    run = release_ages(fleets, other_catch="commercial")
    with pytest.raises(fishdb.InvalidInputError, match="both hold the dataset 'commercial'"):
        scca(fleets, run, "commercial")


def test_a_wildcard_beside_a_run_binds_only_the_fleets_that_it_lacks(fleets):
    run = scca(fleets, release_ages(fleets), "*")
    query = f"select distinct series from estimates where quantity = 'f' and run_id = {run.run_id}"
    assert {name for (name,) in rows_of(fleets, query)} == {None, "release-ages", "commercial"}
    assert "catch-overlap" not in dict(run.warnings)


def test_the_red_drums_removals_beside_its_harvest_are_refused(local):
    for name, component in (("harvest", "harvest"), ("removals", "total")):
        path = SEED_DATA / f"red-drum-north/{name}-at-age.csv"
        local.import_file(
            "catch-at-age", path, stock="cod", dataset=name, attributes={"component": component}
        )
    with pytest.raises(fishdb.InvalidInputError, match="'removals' is a total"):
        scca(local, "*")


def expanded(archive, kind, column, label="by-age", **attributes):
    """A yearly total, given the ages of the commercial catch."""
    years = rows_of(archive, "select distinct year from catch_at_age")
    text = f"year,{column}\n" + "".join(f"{year},{year}\n" for (year,) in years)
    import_text(archive, kind, text, dataset="yearly", attributes=attributes)
    inputs = {"total": f"{kind}:yearly", "composition": "catch-at-age:commercial"}
    return archive.run("expand-ages", stock="cod", inputs=inputs, label=label)


def test_a_catch_that_only_lent_its_ages_is_not_counted_twice(fleets):
    run = expanded(fleets, "annual-catch", "number", fleet="traps", component="harvest")
    assert "catch-overlap" not in dict(scca(fleets, run, "commercial").warnings)


def test_an_index_beside_the_run_that_expands_it_is_refused(fleets):
    inputs = {"catch": "harvest", "index": [expanded(fleets, "index", "value"), "yearly"]}
    with pytest.raises(fishdb.InvalidInputError, match="count a survey twice"):
        fleets.run("scca", stock="cod", inputs=inputs, parameters={"m": 0.15})


def test_two_inputs_of_one_name_are_refused(fleets):
    run = expanded(fleets, "annual-catch", "number", label="harvest", fleet="traps")
    with pytest.raises(fishdb.InvalidInputError, match="two inputs called 'harvest'"):
        scca(fleets, run, "harvest")
