"""Runs that were recorded before their reader was corrected."""

import shlex
from dataclasses import replace
from pathlib import Path

import pytest

from fishdb.formats.contract import ReadOptions
from fishdb.formats.results.result_files import read_results
from fishdb.jobs.runs import recording
from fishdb.store.runs import run_writer
from tests.formats.results import output_samples as samples
from tests.support import ROOT, cli

CASES = ROOT / "tests/cases/recorded"
LIMITS = "year,SSB,SSB.lbnd\n2019,540,450\n"
LIMITS_AS_READ = "year,quantity,value\n2019,ssb,540\n2019,SSB.lbnd,450\n"


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def record_as_before(archive, path, *, rows=None, units=None, given=None, keep=True, **options):
    """Stores a run with no reader's version or population. `rows` are what was read of it then."""
    results = read_results([written("then.csv", rows) if rows else path], ReadOptions(**options))
    file = results.files[0]._replace(name=path.name, content=path.read_bytes() if keep else None)
    results = replace(results, readers={}, population=None, files=[file])
    run = recording.new_run(results, "cod", "Mine", "base", units or {}, given or {})
    with archive._database.writing() as connection:
        return run_writer.record(connection, "someone", run)


@pytest.mark.parametrize(
    ("name", "text", "reader"),
    [
        ("renamed.txt", samples.REPORT, "Stock Synthesis"),
        ("ss_summary.sso", samples.SUMMARY.replace("(bio)", "(bio);log"), "Stock Synthesis"),
        ("ss_summary.sso", samples.SUMMARY, None),
        ("a.rdat", samples.ASAP, "ASAP"),
        ("a.rdat", samples.BEAUFORT, "Beaufort"),
        ("a.xml", (CASES / "relative-f.xml").read_text(encoding="utf-8"), "Standard Graphs"),
        ("a.xml", samples.STANDARD_GRAPHS, None),
        ("a.csv", "year,F\n2019,0.3\n", "tables"),
        ("a.csv", samples.SAM, None),
    ],
    ids=lambda value: str(value)[:15],
)
def test_only_runs_that_a_correction_can_touch_are_listed(local, name, text, reader):
    record_as_before(local, written(name, text))
    listed = [
        (reason.split(" has ")[0], remedy)
        for reason, remedy in local.status()[["reason", "remedy"]].to_numpy()
    ]
    assert listed == ([(f"the reader of {reader}", "refresh")] if reader else [])
    assert list(local.refresh().outcome) == ["done"] * len(listed)
    assert local.status().empty


def test_the_new_version_keeps_what_the_user_gave(local):
    path = written("a.rdat", samples.ASAP)
    record_as_before(local, path, units={"ssb": "t"}, given={"build": "x"}, first_age=0)
    path.unlink()
    local.refresh()
    old, new = local.get_run(1), local.get_run("cod/base")
    assert (new.version, new.estimator, new.estimator_version) == (2, "Mine", None)
    assert new.parameters == old.parameters and new.parameters["recruitment_age"] == 0
    assert new.units == old.units and new.estimates.equals(old.estimates)
    local.mark(2, "withdrawn")
    assert "would repeat run 2" in local.refresh().detail.item()


def test_limits_that_were_quantities_become_limits(local):
    record_as_before(local, written("a.csv", LIMITS), rows=LIMITS_AS_READ)
    local.refresh()
    assert local.get_run(1).estimates.value.tolist() == [450, 540]
    assert local.get_run(2).estimates[["value", "lower"]].to_numpy().tolist() == [[540, 450]]


@pytest.mark.parametrize(
    ("text", "keep", "cause"),
    [
        (LIMITS, False, "does not hold a.csv"),
        (LIMITS.replace("year", "t"), True, "results need the columns"),
        (LIMITS.replace("540", "541"), True, "now gives other numbers"),
    ],
)
def test_refresh_says_why_it_cannot_record_again(local, text, keep, cause):
    record_as_before(local, written("a.csv", text), rows=LIMITS_AS_READ, keep=keep)
    assert local.status().remedy.item() == ("refresh" if keep else "record it again")
    (step,) = local.refresh().itertuples()
    assert step.outcome == "skipped" and cause in step.detail and "again yourself" in step.detail


def test_a_remedy_with_a_space_in_its_label_works_as_typed(local):
    folder = ROOT / "tests/cases/fits/survey-year"
    local.import_file("catch-at-age", folder / "catch.csv", stock="cod")
    for name in ("old", "new"):
        survey = folder / "survey-to-2020.csv"
        local.import_file("index", survey, stock="cod", dataset=name, attributes={"timing": 0})
    local.run(
        "scca", stock="cod", label="base case", inputs={"index": "old"}, parameters={"m": 0.2}
    )
    local.retire_dataset("index", stock="cod", dataset="old")
    remedy = local.status().remedy.item()
    assert '--label "base case"' in remedy
    done = cli(*shlex.split(remedy))
    assert done.returncode == 0, done.stderr
    assert local.get_run("cod/base case").version == 2
