from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fishdb.errors import InvalidInputError
from tests.jobs.runs.test_peels import SHORT_SURVEY, chain, values
from tests.jobs.runs.test_workers import cluster  # noqa: F401 (a fixture)
from tests.support import rows_of

SETTINGS = {"m": 0.2, "flat_from": 3}


def scca(archive, **parameters):
    inputs = {"index": "*", "catch": "*"}
    return archive.run("scca", stock="cod", inputs=inputs, parameters=SETTINGS | parameters)


def members(archive, summary):
    runs = (archive.get_run(each.source_run_id) for each in summary.inputs[1:])
    return {run.label: run for run in runs}


@pytest.fixture
def cod(local):
    """Simulated, with noise in the indices. One of them has the catch's name."""
    local.import_file("catch-at-age", SHORT_SURVEY / "catch.csv", stock="cod")
    rng = np.random.default_rng(1)
    for name in ("default", "other"):
        index = pd.read_csv(SHORT_SURVEY / "long.csv")
        ages = index.columns[1:] if "value" not in index else ["value"]
        index[ages] = index[ages] * rng.lognormal(0, 0.05, index[ages].shape)
        index.to_csv("index.csv", index=False)
        timing = {"timing": 0.5}
        local.import_file("index", "index.csv", stock="cod", dataset=name, attributes=timing)
    return local


def add_late_fleet(archive, has_zeros):
    catch = pd.read_csv(SHORT_SURVEY / "catch.csv").set_index("year")
    numbers = ["number"] if "number" in catch else catch.columns
    catch.loc[:2008, numbers] = 0
    catch.loc[None if has_zeros else 2009 :].to_csv("late.csv")
    archive.import_file("catch-at-age", "late.csv", stock="cod", dataset="late")


def test_a_sound_run_has_one_batch_with_no_warning(cod):
    summary = cod.diagnose(scca(cod), peels=1, starts=2)
    assert [label for (label,) in rows_of(cod, "select label from runs where batch_id = 1")] == [
        f"scca:{name}"
        for name in (
            *("peel=1", "without=default", "without=other", "start=1", "start=2", "diagnostics"),
        )
    ]
    assert values(cod, "starts_agreeing", "scca:diagnostics") == [2]
    assert not summary.codes("warning")


def test_rho_is_that_of_retro(cod):
    base = scca(cod)
    cod.retro(base, peels=2)
    cod.diagnose(base, peels=2, starts=0, leave_out=False)
    assert values(cod, "mohns_rho", "scca:diagnostics") == pytest.approx(
        values(cod, "mohns_rho", "scca:retro"), abs=1e-6
    )


def test_a_left_out_run_is_the_run_without_that_index_and_its_entries(cod):
    shared = {"catch_cv": {"default": 0.05}, "reference_age": 3}
    tables = {"index_cv": {"default": 0.1, "other": 0.2}, "catchability_groups": {"default": [1]}}
    cod.diagnose(scca(cod, **shared, **tables), peels=0, starts=0)
    parameters = SETTINGS | shared | {"index_cv": 0.2}
    cod.run("scca", stock="cod", inputs={"index": "other"}, parameters=parameters, label="hand")
    assert values(cod, "n", "scca:without=default") == pytest.approx(values(cod, "n", "hand"))


def test_the_only_tuning_is_not_left_out(cod):
    base = cod.run("scca", stock="cod", inputs={"index": "other"}, parameters=SETTINGS)
    assert list(members(cod, cod.diagnose(base, peels=1, starts=0))) == ["scca:peel=1"]


def test_a_vpa_has_only_peels(cod):
    base = cod.run("vpa", stock="cod", parameters={"m": 0.2, "terminal_f": 0.5})
    assert list(members(cod, cod.diagnose(base))) == [f"vpa:peel={k}" for k in range(1, 6)]


def test_every_member_and_the_summary_replay(cod):
    summary = cod.diagnose(scca(cod), peels=1, starts=1)
    for run in (summary, *members(cod, summary).values()):
        replay = cod.replay(run)
        assert replay.compared and replay.largest_difference == 0


def test_the_base_stays_the_latest(cod):
    cod.diagnose(base := scca(cod), peels=1, starts=1)
    query = "select distinct run_id from latest_estimates where label = 'scca'"
    assert rows_of(cod, query) == [(base.run_id,)]


def test_status_lists_the_batch_once_the_base_has_a_newer_version(cod):
    cod.diagnose(scca(cod), peels=1, starts=1)
    assert cod.status().empty
    scca(cod, m=0.3)
    status = cod.status()
    assert len(status) == 5
    assert set(status["reason"]) == {"base: run 1 (scca) has a newer version"}
    assert set(status["remedy"]) == {"run diagnose again"}
    assert cod.refresh().empty


def test_a_peel_that_fails_does_not_sink_the_rest(cod):
    add_late_fleet(cod, has_zeros=True)
    summary = cod.diagnose(scca(cod), peels=2, starts=1, leave_out=False)
    assert "'scca:peel=2' failed" in dict(summary.warnings)["member-failed"]
    assert values(cod, "members_used", "scca:diagnostics") == [1, 1]
    assert not cod.replay(summary).differences
    assert cod.status().empty
    cod.report("report.html", runs=[summary])
    assert "has no fish in the model" in Path("report.html").read_text(encoding="utf-8")


def test_a_peel_goes_without_a_later_fleet_that_a_table_names(cod):
    add_late_fleet(cod, has_zeros=False)
    summary = cod.diagnose(scca(cod, catch_cv={"late": 0.1}), peels=2, starts=0, leave_out=False)
    assert "peeled-away" in dict(members(cod, summary)["scca:peel=2"].warnings)


def test_a_member_is_not_diagnosed(cod):
    cod.diagnose(scca(cod), peels=0, starts=1, leave_out=False)
    with pytest.raises(InvalidInputError, match="one of another run's diagnostics"):
        cod.diagnose("cod/scca:start=1")


@pytest.mark.parametrize(
    "asked",
    [{"starts": -1}, {"seed": 0.5}, {"peels": 99}, {"peels": 0, "starts": 0, "leave_out": False}],
)
def test_a_bad_request_stores_nothing(cod, asked):
    with pytest.raises(InvalidInputError):
        cod.diagnose(scca(cod), **asked)
    assert len(cod.runs()) == 1


def test_a_plan_diagnoses_again_only_what_changed(cod):
    scca(cod)

    def outcome(seed):
        entry = f'run = "cod/scca"\npeels = 0\nno-leave-out = true\nstarts = 1\nseed = {seed}'
        Path("plan.toml").write_text(f"[[diagnose]]\n{entry}")
        return cod.batch("plan.toml")["outcome"].item()

    assert [outcome(1), outcome(1), outcome(2)] == ["done", "unchanged", "done"]


def test_only_the_peels_fit_a_tagging_source_again(local):
    local.diagnose(chain(local, "cod", 2012, False), peels=1, starts=1)
    query = "select label from runs where estimator = 'tag-return' and batch_id = 1"
    assert rows_of(local, query) == [("cod:peel=1:tag-return",)]


@pytest.mark.long
def test_workers_and_a_cluster_give_the_same_numbers(cod, cluster):  # noqa: F811
    base = scca(cod)
    places = ({}, {"workers": 2}, {"cluster": cluster.scheduler.address})
    found = {cod.diagnose(base, peels=1, starts=2, **at).estimates.to_csv() for at in places}
    assert len(found) == 1


def test_the_report_of_the_batch_has_all_three_tests(cod):
    summary = cod.diagnose(scca(cod), peels=1, starts=2)
    cod.report(batch=summary.batch_id, output="report.html")
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(
        text in page
        for text in ("years peeled off", "without each index in turn", "Every start found")
    )


@pytest.mark.parametrize(
    ("sweep", "is_other_data"),
    [({"m": [0.1, 0.3]}, False), ({"index": ["default", "other"]}, True)],
)
def test_a_sweeps_report_shows_the_likelihood(cod, sweep, is_other_data):
    (first, _) = cod.sweep("scca", sweep, like=scca(cod))
    cod.report(batch=first.batch_id, output="report.html")
    page = Path("report.html").read_text(encoding="utf-8")
    assert f"The log-likelihood against {next(iter(sweep))}." in page
    assert ("fit different data" in page) == is_other_data


def test_retro_refuses_a_peel_of_another_estimator(cod):
    parameters = {"m": 0.2, "terminal_f": 0.5, "last_year": 2009}
    inputs = {"base": scca(cod), "peels": cod.run("vpa", stock="cod", parameters=parameters)}
    with pytest.raises(InvalidInputError, match="'vpa' is a vpa run and 'scca' a scca run"):
        cod.run("retro", stock="cod", inputs=inputs)
