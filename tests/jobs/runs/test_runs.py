import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fishdb
from estimators import registry
from tests.support import SEED_DATA, behind_our_back, everything, import_text, outside_file, rows_of

TAGGING = "tagging-abundance"


def revise(archive, number=1.0):
    return archive.edit(
        "catch-at-age", stock="cod", where={"year": 1990, "age": 2}, values={"number": number}
    )


def stale(archive):
    return [
        run_id
        for (run_id,) in rows_of(archive, "select run_id from runs where is_stale order by 1")
    ]


@pytest.fixture
def chain(archive):
    """Releases are given ages, and those removals feed a VPA."""
    for kind, name, component in (
        ("catch-at-age", "harvest", "harvest"),
        ("annual-catch", "releases", "releases"),
        ("selectivity", "selectivity-harvest", "harvest"),
        ("selectivity", "selectivity-releases", "releases"),
    ):
        archive.import_file(
            kind,
            SEED_DATA / f"simulated-releases/{name}.csv",
            stock="cod",
            dataset=name,
            attributes={"component": component},
        )
    archive.run("release-ages", stock="cod", parameters={"release_mortality": 0.05})
    archive.run(
        "vpa",
        stock="cod",
        inputs={"catch": "run:cod/release-ages"},
        parameters={"terminal_f": 0.7, "m": 0.15},
    )
    return archive


def test_a_run_is_stored_with_every_parameter_and_read_from_the_views(red_drum):
    run = red_drum.run(TAGGING, stock="cod", parameters={"catch_cv": np.float64(0.1)})
    query = "select value from estimates where quantity = 'n' and year = 1983 and is_plus"
    assert rows_of(red_drum, query) == [(pytest.approx(37474.8, abs=0.05),)]
    stored = {
        name: (json.loads(value), bool(is_default))
        for name, value, is_default in rows_of(
            red_drum, "select name, value, is_default from run_parameters"
        )
    }
    assert (stored["catch_cv"], stored["last_year"], stored["seed"]) == (
        (0.1, False),
        (2004, True),
        (1, True),
    )
    assert [warning.code for warning in run.warnings] == ["negative-mortality"]
    assert rows_of(red_drum, "select unit from quantities where quantity = 'n'") == [("fish",)]


def test_after_a_revision_both_runs_stand(red_drum):
    red_drum.run(TAGGING, stock="cod")
    red_drum.set_dataset("catch-at-age", {"source": "the paper"}, stock="cod")
    red_drum.rename_dataset("catch-at-age", "harvest", stock="cod")
    assert stale(red_drum) == []
    revision = revise(red_drum, 2 * 24039).revision
    red_drum.run(TAGGING, stock="cod")
    old = red_drum.run(TAGGING, stock="cod", at=3, label=TAGGING)
    assert old.label == "tagging-abundance:at=3"
    query = "select revision, value from runs join estimates using (run_id) where quantity = 'n' and year = 1990 and age = 2 order by run_id"
    (_, first), *others = rows_of(red_drum, query)
    assert others == [(revision, pytest.approx(2 * first)), (3, first)]
    assert stale(red_drum) == [1, 3]
    red_drum.revert(revision)
    assert stale(red_drum) == [2]


def test_marks_choose_the_latest_run_and_survive_a_rename(red_drum):
    for _ in range(2):
        red_drum.run(TAGGING, stock="cod")
    red_drum.mark(f"cod/{TAGGING}", "withdrawn")
    red_drum.rename_stock("cod", "drum")
    assert rows_of(red_drum, "select distinct stock, version from latest_estimates") == [
        ("drum", 1)
    ]
    assert red_drum.get_run(f"drum/{TAGGING}").run_id == 1
    assert red_drum.mark(f"drum/{TAGGING}@2", "none").mark is None
    assert red_drum.get_run(f"drum/{TAGGING}").run_id == 2


def test_bad_calls_store_nothing(red_drum, db):
    import_text(red_drum, "natural-mortality", "age,m\n1,0.2\n", dataset="short")
    import_text(
        red_drum,
        "catch-at-age",
        "year,1\n2000,5\n",
        dataset="all",
        attributes={"component": "total"},
    )
    m, before = {"m": 0.2}, everything(db)
    for estimator, options, message in (
        ("vpaa", {}, "Did you mean 'vpa'"),
        (TAGGING, {}, "several datasets for the role natural_mortality: default, short"),
        (
            TAGGING,
            {"inputs": {"natural_mortality": "short"}},
            "M in 'short' is missing for 1983 age 2",
        ),
        (TAGGING, {"inputs": {"natural_mortality": "shrt"}}, "Did you mean 'short'"),
        (TAGGING, {"inputs": {"natural_mortality": "short"}, "parameters": m}, "not both"),
        (TAGGING, {"inputs": {"catch": "all"}, "parameters": m}, "needs component harvest"),
        (TAGGING, {"inputs": {"cach": "all"}}, "Did you mean 'catch'"),
        (TAGGING, {"parameters": {"catchcv": 1}}, "Did you mean 'catch_cv'"),
        (
            TAGGING,
            {"parameters": {"m": -1}},
            "m cannot be -1: it must be greater than or equal to 0",
        ),
        (TAGGING, {"parameters": {"m": True}}, "m cannot be true"),
        (TAGGING, {"parameters": {"m": float("nan")}}, "not a finite number"),
        (TAGGING, {"parameters": {"m": [0.2, 0.1]}}, "m has 2 values, but the model has 4 ages"),
        (TAGGING, {"parameters": m, "label": "a@b"}, "cannot be a label"),
        (TAGGING, {"parameters": m, "at": 99}, "no revision 99"),
        ("vpa", {"parameters": m}, "vpa needs terminal_f"),
        ("recapture-mortality", {"parameters": m}, "has neither"),
    ):
        with pytest.raises(fishdb.FishdbError, match=message):
            red_drum.run(estimator, stock="cod", **options)
    assert everything(db) == before


def test_a_sweep_goes_on_past_a_failed_run(red_drum):
    grid = {"reference_age": [9, 2], "terminal_f": [0.5, 1]}
    runs = red_drum.sweep("vpa", grid, stock="cod")
    assert [run.status for run in runs] == ["failed", "failed", "succeeded", "succeeded"]
    assert runs[2].label == "vpa:reference_age=2,terminal_f=0.5"
    assert len({run.batch_id for run in runs}) == 1
    assert red_drum.side_by_side(runs)["f_bar 2004"].notna().tolist() == [False, False, True, True]
    assert red_drum.replay(runs[0]).matches
    with pytest.raises(fishdb.InvalidInputError, match="The limit is 100,000"):
        red_drum.sweep(
            "vpa", {"terminal_f": range(1, 1000), "max_ratio": range(1, 1000)}, stock="cod"
        )


def test_like_works_out_the_defaults_anew(red_drum):
    first = red_drum.run("vpa", stock="cod", parameters={"terminal_f": 0.5, "equation": "baranov"})
    import_text(red_drum, "catch-at-age", "year,1,2,3,4+\n2005,9000,8000,700,60\n")
    second = red_drum.run("vpa", like=first, parameters={"m": 0.3})
    assert (second.parameters["equation"], second.parameters["last_year"]) == ("baranov", 2005)
    assert [each.role for each in second.inputs] == ["catch"]
    assert red_drum.replay(first).matches


def test_a_settings_file_wins_over_like_and_yields_to_set_and_sweep(red_drum):
    first = red_drum.run("vpa", stock="cod", parameters={"terminal_f": 0.5, "equation": "pope"})
    Path("vpa.toml").write_text('equation = "baranov"\nterminal_f = 0.9\nm = 0.1\n')
    (run,) = red_drum.sweep(
        "vpa", {"terminal_f": [0.7]}, like=first, settings="vpa.toml", parameters={"m": 0.3}
    )
    assert run.given == {"equation": "baranov", "terminal_f": 0.7, "m": 0.3}


def test_a_run_and_a_record_store_their_units(red_drum):
    red_drum.run(TAGGING, stock="cod")
    Path("theirs.csv").write_text("quantity,year,value\nssb,2000,5\n")
    red_drum.record("theirs.csv", stock="cod", model="XSA", units={"ssb": "t"})
    query = "select unit from run_quantities where quantity in ('n', 'ssb') order by run_id"
    assert rows_of(red_drum, query) == [("fish",), ("t",)]


def test_diff_shows_parameters_cells_and_movement(red_drum):
    red_drum.run(TAGGING, stock="cod")
    revise(red_drum, 2 * 24039)
    red_drum.run(TAGGING, stock="cod", parameters={"confidence": 0.9})
    rows = red_drum.diff(1, 2).set_index(["part", "name"])
    assert rows.loc["parameter", "confidence"][["first", "second"]].tolist() == [0.95, 0.9]
    assert rows.loc["cell", "catch"][["where", "first"]].tolist() == [
        "year=1990, age=2: number",
        24039,
    ]
    assert rows.loc["estimate", "n"][["where", "relative_change"]].tolist() == [
        "1 of 88 moved, most at 1990 age 2",
        pytest.approx(1),
    ]
    assert red_drum.diff(1, 1).empty


def test_replay_finds_a_difference_and_status_an_older_estimator(red_drum, db):
    red_drum.run(TAGGING, stock="cod", parameters={"interval": "bootstrap"})
    assert red_drum.replay(1).matches
    with behind_our_back(db) as connection:
        connection.exec_driver_sql(
            "UPDATE stored_estimate SET se = se * 1.00001 WHERE quantity = 'n_total' AND year = 1990"
        )
        connection.exec_driver_sql("UPDATE stored_run SET estimator_version = 0")
    with pytest.warns(UserWarning, match="changed outside fishdb"):
        replay = red_drum.replay(1)
    assert [text.split(" was")[0] for text in replay.differences] == ["n_total at 1990: se"]
    assert replay.versions == [f"{TAGGING} was 0, is {registry.version(TAGGING)}"]
    assert "made by tagging-abundance version 0" in red_drum.status().reason.item()


def test_status_and_refresh_follow_chains(chain):
    chain.run("catch-curve", stock="cod", inputs={"catch": "run:1"})
    chain.run("catch-curve", stock="cod", at=4, label="old")
    import_text(chain, "annual-catch", "year,number\n1990,1\n", dataset="releases")
    assert stale(chain) == [1, 2, 3]
    assert chain.status().reason.tolist() == [
        "releases: annual-catch 'releases' changed in revision 5",
        *["catch: run 1 (release-ages) is stale"] * 2,
    ]
    steps = chain.refresh()
    assert steps[["name", "outcome"]].values.tolist() == [
        ["release-ages", "done"],
        ["vpa", "done"],
        ["catch-curve", "done"],
    ]
    assert chain.get_run("cod/vpa").inputs[0].source_run_id == 5
    assert chain.status().empty
    assert chain.refresh().empty


def test_a_newer_source_outdates_only_the_runs_that_follow_its_label(chain):
    chain.run("catch-curve", stock="cod", inputs={"catch": chain.get_run(1)})
    chain.run("release-ages", like=1, parameters={"release_mortality": 0.1})
    assert stale(chain) == [2]
    import_text(chain, "annual-catch", "year,number\n1990,1\n", dataset="releases")
    outcomes = chain.refresh().set_index("name")
    assert outcomes.outcome.to_dict() == {
        "release-ages": "done",
        "vpa": "done",
        "catch-curve": "skipped",
    }
    assert "other settings" in outcomes.detail["catch-curve"]


def test_a_retired_input_is_stale_and_never_binds(chain):
    chain.retire_dataset("annual-catch", stock="cod")
    assert stale(chain) == [1, 2]
    assert chain.refresh().outcome.tolist() == ["skipped", "skipped"]
    assert chain.replay(1).matches


def test_retro_stores_its_peels_and_rho(chain):
    rho = chain.retro("cod/vpa", peels=3)
    totals = (
        chain.sql("select label, year, value from estimates where quantity = 'n_total'")
        .set_index(["label", "year"])
        .value
    )
    expected = np.mean(
        [totals[f"vpa:peel={n}", 2007 - n] / totals["vpa", 2007 - n] - 1 for n in (1, 2, 3)]
    )
    stored = rho.estimates.query("quantity == 'mohns_rho'").set_index("series").value
    assert stored["n_total"] == pytest.approx(expected)
    assert set(stored.index) == {"f_bar", "n_total", "recruitment"}
    assert len(chain.runs(batch=rho.batch_id)) == 4
    for reference, peels in ((1, 3), (2, 19)):
        with pytest.raises(fishdb.InvalidInputError, match="peel"):
            chain.retro(reference, peels=peels)


def test_record_stores_another_programs_results(red_drum):
    Path("theirs.csv").write_text(
        "quantity,year,age,value,se\nssb,2000,,5,1\nn,2000,4+,7,\nloglik,,,-3.5,\n"
    )
    run = red_drum.record(
        "theirs.csv",
        stock="cod",
        model="XSA",
        inputs={"catch": "catch-at-age:default"},
        parameters={"shrink": 2},
    )
    query = "select quantity, year, age, value, se from latest_estimates where estimator = 'XSA' order by 1"
    assert rows_of(red_drum, query) == [
        ("loglik", None, None, -3.5, None),
        ("n", 2000, 4, 7, None),
        ("ssb", 2000, None, 5, 1),
    ]
    assert run.estimates.is_plus[1]
    with pytest.raises(fishdb.InvalidInputError, match="cannot be replayed"):
        red_drum.replay(run)
    revise(red_drum)
    assert red_drum.status().remedy.item() == "record it again"
    assert red_drum.refresh().empty
    assert red_drum.check().empty


def test_sams_results_are_recorded_as_they_are(local):
    files = [outside_file(f"real/results/nscod_sam_{part}.csv") for part in ("at_age", "summary")]
    estimates = local.record(files, stock="cod", model="SAM").estimates.set_index("quantity")
    at_age, summary = map(pd.read_csv, files)
    assert np.allclose(estimates.value["n"], at_age.stock_n)
    assert np.allclose(estimates.se["f_bar"], summary.fbar * summary.fbar_log_sd)


def test_a_doubtful_source_warns_in_the_runs_built_on_it(local):
    folder = SEED_DATA / "simulated-chain"
    local.import_file("tag-events", folder / "tags.csv", stock="cod")
    local.import_file("catch-at-age", folder / "harvest.csv", stock="cod")
    settings = {
        "reporting_rate": "estimate",
        "m": "estimate",
        "reference_age": 3,
        "f_periods": [2001],
        "plus_age": 3,
        "max_selectivity": 1,
    }
    tagged = local.run("tag-return", stock="cod", parameters=settings)
    run = local.run(
        TAGGING, stock="cod", inputs={"tagging_f": tagged}, parameters={"m": 0.2, "plus_age": 3}
    )
    assert run.warnings[0].code == "doubtful-input"
