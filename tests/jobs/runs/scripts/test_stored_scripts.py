"""No command runs a stored script unasked."""

import shutil
from pathlib import Path

import click
import pytest

import fishdb
from fishdb import cli
from fishdb.errors import DatabaseError, InvalidInputError
from fishdb.store.runs.run_writer import NewRun
from fishdb.store.runs.unstored import Unstored, newest_seal
from tests.jobs.runs.scripts.samples import CATCH, NEXT_YEAR, SHARES, run_script
from tests.support import behind_our_back, everything, import_text

NEED_THE_SCRIPT = {
    "run": [
        "script --like 1",
        "script --like 1 --at 1 --set factor=2",
        "script --like cod/script --sweep factor=2,3",
    ],
    "batch": ["like.toml", "retro.toml", "diagnose.toml"],
    "retro": ["1 --peels 1"],
    "diagnose": ["1 --peels 1"],
    "replay": ["1"],
    "refresh": ["", "--stock cod"],
}
WORK_WITHOUT = {
    "run": [
        "script --like 1 --script own.py",
        "script --script own.py --stock cod --input a=run:1",
    ],
    "batch": ["like.toml --dry-run"],
    "sql": ["values(1)"],
    "report": ["1 -o run.html", "-o all.html"],
    "backup": ["backup.sqlite"],
    "copy": ["copy.sqlite", "cod.sqlite --stock cod"],
    "purge": ["--stock cod --column boat -m why --yes"],
    "upgrade": [""],
    "stock add": ["hake"],
    "stock list": [""],
    "stock edit": ["cod --name Cod"],
    "stock rename": ["cod torsk"],
    "stock retire": ["cod -m why"],
    "stock restore": ["old"],
    "stock log": [""],
    "stock status": [""],
    "import": ["catch-at-age catch.csv --stock cod --replace"],
    "export": ["file --run 1 -o files", "estimates --run 1 -o estimates.csv"],
    "edit": ["catch-at-age --stock cod --where year=2001 --where age=1 --set number=9"],
    "datasets": [""],
    "dataset set": ["catch-at-age --stock cod --attr multiplier=10"],
    "dataset rename": ["catch-at-age --stock cod landings"],
    "dataset retire": ["catch-at-age --stock cod"],
    "log": [""],
    "changes": ["1"],
    "revert": ["2"],
    "check": [""],
    "estimators": [""],
    "record": ["other.csv --stock cod --model other --input fit=run:1"],
    "store": ["kept.json"],
    "runs": [""],
    "show": ["1"],
    "mark": ["1 accepted"],
    "diff": ["1 2"],
    "status": [""],
}
REFUSE_AN_ARCHIVE = {"demo": [""], "init": [""]}
FILES = {
    "like.toml": '[[run]]\nestimator = "script"\nlike = 1',
    "retro.toml": "[[retro]]\nrun = 1\npeels = 1",
    "diagnose.toml": "[[diagnose]]\nrun = 1\npeels = 1",
    "catch.csv": CATCH,
    "other.csv": "year,ssb\n2001,1\n",
    "own.py": "open('results.csv', 'w').write('year,ssb\\n2001,1\\n')",
}


def commands(group=cli.cli, prefix=""):
    for name, each in group.commands.items():
        if isinstance(each, click.Group):
            yield from commands(each, f"{prefix}{name} ")
        else:
            yield prefix + name, each


def lines(table):
    return [f"{name} {arguments}".strip() for name, own in table.items() for arguments in own]


def keep_a_run_like(archive, run):
    """The file that another run of the same script would leave, were it stopped as it waited."""
    names = ("label", "estimator", "estimator_version", "revision", "parameters", "inputs")
    same = {name: getattr(run, name) for name in names}
    new = NewRun(stock=run.stock_id, given=frozenset(), software={}, **same)
    with archive._database.reading() as connection:
        return Unstored("", newest_seal(connection), "ann", False, None, [new]).write()


@pytest.fixture(scope="module")
def received(tmp_path_factory):
    """An archive with two stale runs of a script, which leaves a trace whenever it runs."""
    folder = tmp_path_factory.mktemp("received")
    trace = folder / "trace"
    with pytest.MonkeyPatch.context() as patch, fishdb.init(folder / "fishdb.sqlite") as archive:
        patch.chdir(folder)
        archive.add_stock("cod")
        archive.add_stock("old")
        archive.retire_stock("old", message="It is in cod")
        import_text(archive, "catch-at-age", CATCH)
        for mark in ("# first", "# second"):
            run_script(archive, f"open({str(trace)!r}, 'w')\n{SHARES}{mark}")
        keep_a_run_like(archive, archive.get_run(1)).rename("kept.json")
        import_text(archive, "catch-at-age", NEXT_YEAR)
        import_text(archive, "tag-events", "tag,event,date,boat\nA1,release,2001-05-01,Freja\n")
    return folder


@pytest.fixture
def trace(received):
    shutil.copy(received / "fishdb.sqlite", ".")
    shutil.copy(received / "kept.json", ".")
    for name, text in FILES.items():
        Path(name).write_text(text)
    (received / "trace").unlink(missing_ok=True)
    return received / "trace"


def test_every_command_is_tried_here():
    """A new command needs a line in one of the tables above."""
    tried = {*NEED_THE_SCRIPT, *WORK_WITHOUT, *REFUSE_AN_ARCHIVE}
    # `serve` and `open` never return, so tests/web tries their pages instead.
    assert {name for name, _ in commands()} == {*tried, "serve", "open"}


def test_every_command_that_can_be_allowed_is_tried_both_ways():
    allowing = {n for n, each in commands() if any(p.name == "run_scripts" for p in each.params)}
    assert allowing == set(NEED_THE_SCRIPT)


@pytest.mark.parametrize("line", lines(NEED_THE_SCRIPT))
def test_a_stored_script_is_passed_by_and_that_is_said(trace, line, capsys):
    before = everything("fishdb.sqlite")
    assert cli._status(line.split()) == 1
    assert not trace.exists()
    assert "--run-scripts" in capsys.readouterr().err
    assert everything("fishdb.sqlite") == before


@pytest.mark.parametrize("line", lines(NEED_THE_SCRIPT))
def test_a_stored_script_runs_when_asked(trace, line):
    assert cli._status([*line.split(), "--run-scripts"]) == 0
    assert trace.exists()


@pytest.mark.parametrize("line", lines(WORK_WITHOUT | REFUSE_AN_ARCHIVE))
def test_no_other_command_runs_a_stored_script(trace, line):
    assert cli._status(["--db", "fishdb.sqlite", *line.split()]) == (line in REFUSE_AN_ARCHIVE)
    assert not trace.exists()


def test_refresh_goes_on_with_the_other_runs(either):
    run_script(either, SHARES)
    either.run("vpa", stock="cod", parameters={"m": 0.2, "terminal_f": 0.5})
    import_text(either, "catch-at-age", NEXT_YEAR)
    steps = either.refresh()
    assert dict(zip(steps["name"], steps["outcome"], strict=True)) == {
        "script": "skipped",
        "vpa": "done",
    }


def test_text_does_not_allow_a_script(cod):
    with pytest.raises(InvalidInputError, match="True or False"):
        cod.replay(run_script(cod, SHARES), run_scripts="no")


def test_a_stored_script_that_was_altered_does_not_run(cod):
    run = run_script(cod, SHARES)
    with behind_our_back(cod.location) as connection:
        connection.exec_driver_sql("UPDATE stored_file SET content = x'00'")
    with pytest.raises(DatabaseError, match="changed outside fishdb"):
        cod.replay(run, run_scripts=True)
