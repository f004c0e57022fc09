import datetime
import shlex
from contextlib import closing

import pytest

from fishdb.errors import NotFoundError
from fishdb.jobs.runs import retro, running
from fishdb.jobs.runs.workers import Workers
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from tests.support import SEED_DATA, cli, everything, rows_of

VPA = {"terminal_f": 0.5, "m": 0.2}


def recount(archive, number=30000):
    where, values = {"year": 1990, "age": 2}, {"number": number}
    return archive.edit("catch-at-age", stock="cod", where=where, values=values)


def vpa(archive, **options):
    return archive.run("vpa", stock="cod", parameters=VPA, **options)


@pytest.fixture
def releases(archive):
    for kind, name, component in (
        ("catch-at-age", "harvest", "harvest"),
        ("annual-catch", "releases", "releases"),
        ("selectivity", "selectivity-harvest", "harvest"),
        ("selectivity", "selectivity-releases", "releases"),
    ):
        file = SEED_DATA / f"simulated-releases/{name}.csv"
        archive.import_file(
            kind, file, stock="cod", dataset=name, attributes={"component": component}
        )
    add_fleet(archive, "nets")
    return archive


def add_fleet(archive, name):
    file = SEED_DATA / "simulated-releases/harvest.csv"
    archive.import_file("catch-at-age", file, stock="cod", dataset=name)


def removals(archive, other_catch="*", **options):
    inputs = {"catch": "harvest", "releases": "releases", "other_catch": other_catch}
    parameters = {"release_mortality": 0.05}
    return archive.run("release-ages", stock="cod", inputs=inputs, parameters=parameters, **options)


def curve_on(archive, source):
    return archive.run("catch-curve", stock="cod", inputs={"catch": source})


def test_refresh_says_that_it_displaces_an_accepted_run(red_drum):
    red_drum.mark(vpa(red_drum), "accepted")
    recount(red_drum)
    assert "displaces accepted run 1" in red_drum.refresh().detail.item()
    assert rows_of(red_drum, "select distinct run_id from accepted_estimates") == [(1,)]
    recount(red_drum, 31000)
    assert "displaces" not in str(red_drum.refresh().detail.item())


def test_a_withdrawn_result_stays_withdrawn_until_the_data_change(red_drum, db):
    vpa(red_drum)
    recount(red_drum)
    red_drum.refresh()
    red_drum.mark(2, "withdrawn")
    before = everything(db)
    assert red_drum.refresh().outcome.item() == "skipped"
    assert everything(db) == before
    status = red_drum.status()
    assert "would repeat run 2 (cod/vpa@2), which was withdrawn" in status.reason.item()
    assert "mark 2 none" in status.remedy.item()
    recount(red_drum, 31000)
    assert red_drum.status().remedy.item() == "refresh"
    assert red_drum.refresh().outcome.item() == "done"


def test_a_revert_does_not_bring_back_an_older_withdrawn_result(red_drum):
    red_drum.mark(vpa(red_drum), "withdrawn")
    revision = recount(red_drum).revision
    vpa(red_drum)
    red_drum.revert(revision)
    assert "would repeat run 1" in red_drum.refresh().detail.item()


def test_each_refreshed_sweep_is_a_new_batch(red_drum):
    for label in ("a", "b"):
        red_drum.sweep("vpa", {"terminal_f": [0.5, 1]}, stock="cod", label=label)
    vpa(red_drum)
    recount(red_drum)
    red_drum.refresh()
    assert red_drum.runs().batch_id.fillna(0).tolist() == [1, 1, 2, 2, 0, 3, 3, 4, 4, 0]


def test_status_lists_what_is_built_on_a_withdrawn_run_named_by_id(releases):
    source = removals(releases, "nets")
    base = vpa(releases, inputs={"catch": source})
    releases.mark(source, "withdrawn")
    (row,) = releases.status().itertuples()
    assert (row.run_id, row.is_stale) == (base.run_id, False)
    assert row.reason.startswith("catch: run 1 (release-ages) was withdrawn")
    assert row.remedy == "run vpa --like 2, with another catch"
    assert releases.refresh().outcome.item() == "skipped"


def test_a_withdrawn_source_gives_way_only_to_the_same_settings(releases):
    curve_on(releases, removals(releases, "nets"))
    releases.mark(1, "withdrawn")
    releases.run("release-ages", like=1, parameters={"release_mortality": 0.1})
    assert releases.refresh().outcome.item() == "skipped"
    again = releases.run("release-ages", like=1)
    assert releases.refresh().outcome.item() == "done"
    assert releases.get_run("cod/catch-curve").inputs[0].source_run_id == again.run_id


def test_status_lists_the_peels_and_rho_of_a_run_with_a_new_version(red_drum):
    red_drum.retro(vpa(red_drum), peels=2)
    assert red_drum.status().empty
    red_drum.run("vpa", like=1, parameters={"terminal_f": 0.7})
    status = red_drum.status()
    assert status.label.tolist() == ["vpa:peel=1", "vpa:peel=2", "vpa:retro"]
    assert set(status.reason) == {"base: run 1 (vpa) has a newer version"}
    assert set(status.remedy) == {"run retro again"}
    assert not red_drum.runs().is_stale.any()
    red_drum.retro("cod/vpa", peels=2)
    assert red_drum.status().empty


def test_status_lists_the_peels_of_a_withdrawn_run(red_drum):
    red_drum.retro(vpa(red_drum), peels=1)
    red_drum.mark(1, "withdrawn")
    assert red_drum.status().reason.tolist() == ["base: run 1 (vpa) was withdrawn"] * 2


def test_a_peel_with_no_rho_is_traced_by_its_label(red_drum, db):
    with closing(Database(Location.parse(db))) as database:
        running.execute(database, retro.plan_peels(vpa(red_drum), 1), Workers(), is_batch=True)
    vpa(red_drum)
    assert red_drum.status().label.item() == "vpa:peel=1"


def test_status_lists_a_wildcard_that_matches_more_and_what_is_built_on_it(releases):
    curve_on(releases, removals(releases))
    removals(releases, "nets", label="named")
    removals(releases, at=5)
    add_fleet(releases, "traps")
    assert releases.status().reason.tolist() == [
        "other_catch: * now also matches catch-at-age 'traps'",
        "catch: run 1 (release-ages) is out of date",
    ]
    assert releases.refresh().outcome.tolist() == ["done", "done"]
    assert releases.status().empty
    assert releases.check().query("level == 'fault'").empty


def test_a_refreshed_wildcard_equals_a_fresh_run(releases):
    removals(releases)
    add_fleet(releases, "traps")
    add_fleet(releases, "lines")
    releases.retire_dataset("catch-at-age", stock="cod", dataset="nets")
    releases.refresh()
    refreshed, fresh = releases.get_run("cod/release-ages"), removals(releases, label="fresh")
    assert refreshed.version == 2
    assert refreshed.sha256 == fresh.sha256


def test_like_binds_a_wildcard_anew_and_keeps_what_was_named_beside_it(releases):
    add_fleet(releases, "lines")
    file, attributes = SEED_DATA / "simulated-releases/releases.csv", {"component": "releases"}
    releases.import_file("annual-catch", file, stock="cod", dataset="lines", attributes=attributes)
    inputs, parameters = {"catch": "lines", "releases": "lines"}, {"release_mortality": 0}
    source = releases.run(
        "release-ages", stock="cod", inputs=inputs, parameters=parameters, label="source"
    )
    first = removals(releases, f"*, run:{source.run_id}")
    add_fleet(releases, "traps")
    second = releases.run("release-ages", like=first)
    assert {i.name for i in second.inputs} - {i.name for i in first.inputs} == {"traps"}
    assert len(second.inputs) == len(first.inputs) + 1


def test_a_retired_stock_is_passed_by_unless_named(red_drum):
    vpa(red_drum)
    recount(red_drum)
    red_drum.retire_stock("cod")
    assert red_drum.status().empty
    assert red_drum.refresh().empty
    assert red_drum.status(stock="cod").run_id.item() == 1
    assert red_drum.refresh(stock="cod").outcome.item() == "done"


def test_a_run_at_a_day_is_labelled_with_its_revision(red_drum):
    run = vpa(red_drum, at=datetime.date(2999, 1, 1))
    assert (run.label, run.origin, run.revision) == ("vpa:at=3", "at", 3)


def test_a_retired_input_gives_the_command_that_binds_its_role_anew(releases, db):
    add_fleet(releases, "traps")
    run = removals(releases, "nets, traps")
    releases.retire_dataset("catch-at-age", stock="cod", dataset="nets")
    command = f'run release-ages --like {run.run_id} --input "other_catch=*"'
    assert releases.status()["remedy"].item() == command
    assert command in releases.refresh()["detail"].item()
    with pytest.raises(NotFoundError, match=r"give inputs={'other_catch': '\*'}"):
        releases.run("release-ages", like=run)
    cli("--db", db, *shlex.split(command))
    assert releases.status().empty
