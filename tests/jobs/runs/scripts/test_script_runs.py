import json
import platform
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from estimators import registry
from fishdb.errors import InvalidInputError, RunFailedError
from tests.jobs.runs.scripts.samples import (
    CATCH,
    INPUTS,
    NEXT_YEAR,
    ONE_VALUE,
    SHARES,
    kept_files,
    run_script,
)
from tests.support import cli, import_text, outside_file, rows_of

PRINTS_FOLDER = f"""import json, pathlib
files = [p for p in pathlib.Path().rglob('*') if p.is_file()]
print(json.dumps({{p.as_posix(): p.read_text() for p in files}}))
{ONE_VALUE}"""
PLAN = """[[run]]
estimator = "script"
script = "model.py"
stock = "cod"
input = { catch = "catch-at-age:default" }
time-limit = 60
unit = { ssb = "t" }
"""


def folder_seen(archive, **options):
    run = run_script(archive, PRINTS_FOLDER, **options)
    return json.loads(kept_files(archive, run)["script.log"])


def exported(archive, kind, **options):
    archive.export(kind, "exported.csv", **options)
    return Path("exported.csv").read_text("utf-8")


def test_the_folder_holds_only_the_inputs_and_parameters(cod):
    seen = folder_seen(cod, parameters={"ages": "2-4", "m": [0.2, 0.1]}, time_limit=60)
    assert seen.pop("inputs/catch.csv") == exported(cod, "catch-at-age", stock="cod")
    assert {name: json.loads(text) for name, text in seen.items()} == {
        "inputs/attributes.json": {"catch": {"multiplier": 1}},
        "parameters.json": {"ages": "2-4", "m": [0.2, 0.1]},
    }


def test_tags_come_as_export_writes_them(cod):
    tags = "tag,event,date,boat\n007,release,2001-05-01,=A\n007,recapture,2002-06-01,B\n"
    import_text(cod, "tag-events", tags)
    seen = folder_seen(cod, inputs={"tags": "tag-events:default"})
    assert seen["inputs/tags.csv"] == exported(cod, "tag-events", stock="cod")


def test_a_run_comes_as_export_writes_it(cod):
    first = run_script(cod, SHARES, units={"ssb": "t"}, label="first")
    seen = folder_seen(cod, inputs={"fit": first})
    assert seen["inputs/fit.csv"] == exported(cod, "estimates", run=first.run_id)


def test_results_are_stored_with_their_unit(either):
    run_script(either, SHARES, parameters={"factor": 165}, units={"ssb": "tonnes"})
    query = "select value, unit from estimates join run_quantities using (run_id, quantity) order by year"
    assert rows_of(either, query) == [(value, "t") for value in (11, 22, 33, 44, 55)]


def test_the_script_its_log_and_its_interpreter_are_kept(either):
    text = f"import sys\nprint('på vej')\nprint('oh', file=sys.stderr)\n{ONE_VALUE}"
    run = run_script(either, text)
    assert kept_files(either, run) == {
        "model.py": text,
        "script.log": "på vej\noh\n",
        "results.csv": "quantity,value\nx,1\n",
    }
    assert run.software["interpreter"] == f"Python {platform.python_version()}"


def test_a_script_may_leave_another_programs_output(cod):
    folder = outside_file("real/outputs/sag/sol.27.4")
    (xml,) = folder.glob("*.xml")
    run = run_script(cod, f"import shutil\nshutil.copy({str(xml)!r}, '.')")
    recorded = cod.record(xml, stock="cod", model="SAG")
    assert run.estimates.equals(recorded.estimates) and run.units == recorded.units


def test_lines_of_warnings_txt_are_warnings_or_notes(cod):
    run = run_script(cod, f"open('warnings.txt', 'w').write('Odd\\n\\nNote: Fine')\n{ONE_VALUE}")
    assert [(w.level, *w) for w in run.warnings] == [
        ("warning", "script", "Odd"),
        ("note", "script", "Fine"),
    ]


def test_a_source_runs_warnings_pass_on(cod):
    first = run_script(cod, f"open('warnings.txt', 'w').write('Odd')\n{ONE_VALUE}", label="a")
    assert run_script(cod, ONE_VALUE, inputs={"fit": first}).codes("warning") == ["doubtful-input"]


def test_a_multiplier_is_noted(cod):
    import_text(cod, "catch-at-age", CATCH, attributes={"multiplier": 1000}, replace=True)
    assert run_script(cod, ONE_VALUE).codes("note") == ["as-stored"]


def test_a_failure_is_stored_with_the_end_of_its_log(either):
    text = f"{ONE_VALUE}print('first', *range(300_000), 'a\\0b', sep='\\n')\n1 / 0"
    run = run_script(either, text)
    assert run.error.startswith("model.py ended with status 1. Its log ends:\n")
    assert run.error.endswith("ZeroDivisionError: division by zero")
    assert run.estimates.empty
    log = kept_files(either, run)["script.log"]
    assert log.startswith("first\n") and "bytes are left out" in log and len(log) < 1_000_100


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("pass", {}, "left no results.csv"),
        ("open('results.csv', 'w').write('year,ssb\\n2001,much')", {}, "results.csv.*line 2"),
        (ONE_VALUE, {"units": {"ssb": "t"}}, "quantity for --unit 'ssb'"),
    ],
)
def test_results_that_cannot_be_read_fail_the_run(cod, text, options, said):
    Path("model.py").write_text(text)
    with pytest.raises(RunFailedError, match=f"(?s){said}"):
        cod.run("script", script="model.py", stock="cod", **options)


def test_results_that_are_refused_are_kept(cod):
    run = run_script(cod, "open('results.csv', 'w').write('year,ssb\\n2001,much')")
    assert run.error and kept_files(cod, run)["results.csv"] == "year,ssb\n2001,much"


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"name": "model.sh"}, "must end in .R or .py"),
        ({"inputs": {"../catch": "default"}}, "names a file"),
        ({"inputs": {"nul": "default"}}, "names a file"),
        ({"inputs": {"a": "default", "A": "default"}}, "but for capitals"),
        ({"inputs": {"catch": "*"}}, "one file"),
        ({"parameters": {"script.sha256": "0"}}, "cannot name a parameter"),
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"units": {"x": " "}}, "name of a unit"),
    ],
)
def test_a_wrong_call_stores_nothing(cod, options, said):
    with pytest.raises(InvalidInputError, match=said):
        run_script(cod, ONE_VALUE, **options)
    assert cod.runs().empty


def test_another_estimator_takes_no_script(cod):
    with pytest.raises(InvalidInputError, match="only for 'run script"):
        cod.run("vpa", stock="cod", time_limit=5)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_sweep_varies_parameters_and_inputs(cod, workers):
    import_text(cod, "catch-at-age", "year,1,2+\n2001,7,3\n", dataset="short")
    sweep = {"factor": [165, 330], "catch": ["catch-at-age:default", "catch-at-age:short"]}
    runs = run_script(cod, SHARES, sweep=sweep, inputs={}, workers=workers)
    assert [run.estimates["value"][0] for run in runs] == [11, 165, 22, 330]


def test_like_keeps_all_but_what_is_given(cod):
    first = run_script(cod, SHARES, parameters={"factor": 165}, units={"ssb": "t"}, time_limit=9)
    second = run_script(
        cod, SHARES.replace("factor *", "2 * factor *"), inputs={}, like=first, units={"ssb": "t"}
    )
    assert second.estimates["value"][0] == 22
    assert {k for k, v in second.given.items() if first.given[k] != v} == {"script.sha256"}
    assert second.given.keys() == first.given.keys()


def test_like_gives_its_units_to_the_same_script(cod):
    first = run_script(cod, SHARES, units={"ssb": "t"})
    second = run_script(cod, SHARES, like=first)
    assert (second.units["ssb"].unit, second.warnings) == ("t", [])


def test_like_says_that_another_script_does_not_get_its_units(cod):
    first = run_script(cod, SHARES, units={"ssb": "t"})
    second = run_script(cod, SHARES.replace("factor *", "factor / 1000 *"), like=first)
    assert second.units["ssb"].unit is None
    assert "give --unit ssb=t" in second.warnings[0].message


def test_a_failure_advises_no_option_that_run_lacks(cod):
    table = "year\tssb\n2001\t1,234\n2002\t2.5\n2003\t3,5\nnew survey\n2004\t1\n"
    error = run_script(cod, f"open('results.csv', 'w').write({table!r})").error
    assert "write.csv(" in error
    assert "--" not in error


def test_diagnose_makes_only_peels_of_a_script_with_two_indices(cod):
    for name in ("north", "south"):
        import_text(cod, "index", "year,value\n2001,1\n2002,2\n2005,3\n", dataset=name)
    base = run_script(cod, SHARES, inputs=INPUTS | {"a": "index:north", "b": "index:south"})
    cod.diagnose(base, peels=2, run_scripts=True)
    runs = [cod.get_run(run_id) for (run_id,) in rows_of(cod, "select run_id from runs")]
    scripts = [run for run in runs if run.estimator == "script"]
    assert sorted(run.estimates["year"].max() for run in scripts) == [2003, 2004, 2005]
    assert {run.status for run in runs} == {"succeeded"}


def test_a_reports_command_makes_a_scripts_run_again_once_allowed(cod):
    run = run_script(cod, SHARES)
    assert cli("report", str(run.run_id), "-o", "run.html").returncode == 0
    assert f"fishdb replay {run.run_id}" in Path("run.html").read_text("utf-8")
    assert cli("replay", str(run.run_id), "--run-scripts").returncode == 0


def test_ssb_stands_in_one_column_however_it_is_spelled(cod):
    table = "quantity,year,value\nSSB,2001,2\n"
    Path("r.csv").write_text(table)
    runs = [
        cod.record("r.csv", stock="cod", model="other", units={"SSB": "t"}),
        run_script(cod, f"open('results.csv', 'w').write({table!r})", units={"SSB": "kt"}),
    ]
    assert list(cod.side_by_side(runs)["ssb (t)"]) == [2, 2000]


def test_diff_shows_the_lines_that_changed(cod):
    first, second = (run_script(cod, f"x = {x}\n{ONE_VALUE}") for x in (1, 2))
    lines = cod.diff(first, second).query("part == 'script'")
    assert lines[["where", "first", "second"]].to_numpy().tolist() == [["1", "x = 1", "x = 2"]]


def test_a_plan_runs_a_script_again_only_once_it_has_changed(cod):
    Path("plans").mkdir()
    Path("plans/plan.toml").write_text(PLAN)
    outcomes = []
    for text in (SHARES, SHARES, f"{SHARES}# changed"):
        Path("plans/model.py").write_text(text)
        outcomes += list(cod.batch("plans/plan.toml")["outcome"])
    assert outcomes == ["done", "unchanged", "done"]


def test_a_plan_tries_a_failed_script_again(cod):
    Path("plan.toml").write_text(PLAN)
    Path("model.py").write_text(f"open({str(Path('package').absolute())!r})\n{SHARES}")
    assert list(cod.batch("plan.toml")["outcome"]) == ["failed"]
    Path("package").touch()
    assert list(cod.batch("plan.toml")["outcome"]) == ["done"]


def test_refresh_runs_the_stored_script_on_new_data(either):
    first = run_script(either, SHARES, parameters={"factor": 200})
    Path("model.py").unlink()
    import_text(either, "catch-at-age", NEXT_YEAR)
    assert first.is_stale
    assert list(either.status()["remedy"]) == ["refresh --run-scripts"]
    either.refresh(run_scripts=True)
    assert list(either.get_run("cod/script").estimates["value"]) == [11, 22, 33, 44, 55, 35]
    assert either.status().empty


def test_a_script_replays(either):
    replay = either.replay(run_script(either, SHARES), run_scripts=True)
    assert (replay.matches, replay.compared, replay.versions) == (True, 5, [])


@pytest.mark.parametrize("command", ["retro", "diagnose"])
def test_peels_of_a_script_give_the_rho_of_the_closed_form(cod, command):
    summary = getattr(cod, command)(run_script(cod, SHARES), peels=2, run_scripts=True)
    (rho,) = summary.estimates.query("quantity == 'mohns_rho'")["value"]
    assert rho == pytest.approx((165 / 110 + 165 / 66) / 2 - 1)
    assert cod.replay("cod/script:peel=2", run_scripts=True).matches


def test_a_peel_that_does_not_end_earlier_fails(cod):
    rows = "".join(f"{year},1\\n" for year in range(2001, 2006))
    run = run_script(cod, f"open('results.csv', 'w').write('year,ssb\\n{rows}')")
    with pytest.raises(RunFailedError, match="should end in 2004"):
        cod.retro(run, peels=1, run_scripts=True)


def test_a_script_without_a_series_cannot_be_peeled(cod):
    with pytest.raises(InvalidInputError, match="by year"):
        cod.retro(run_script(cod, ONE_VALUE), run_scripts=True)


def test_a_recorded_program_may_be_called_script(cod):
    Path("r.csv").write_text("year,ssb\n2001,1\n")
    run = cod.record("r.csv", stock="cod", model="script", inputs=INPUTS)
    import_text(cod, "catch-at-age", NEXT_YEAR)
    assert list(cod.status()["remedy"]) == ["record it again"]
    with pytest.raises(InvalidInputError, match="was recorded"):
        cod.replay(run, run_scripts=True)


def test_another_packages_estimator_may_be_called_script(cod, monkeypatch):
    theirs = replace(registry.load("vpa"), name="script", version=7)
    point = SimpleNamespace(load=lambda: theirs, dist=None)
    monkeypatch.setattr(registry, "_offered", lambda: {"script": point})
    fit = cod.run("script", stock="cod", parameters={"m": 0.2, "terminal_f": 0.5})
    ours = run_script(cod, SHARES, label="ours")
    assert (fit.is_script, ours.is_script) == (False, True)
    assert cod.replay(fit).matches
    assert cod.status().empty
    import_text(cod, "catch-at-age", NEXT_YEAR)
    assert list(cod.refresh().sort_values("name")["outcome"]) == ["skipped", "done"]
