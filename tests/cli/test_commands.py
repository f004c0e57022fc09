import csv
import json
import os
import subprocess
import sys
from contextlib import suppress

import click
import pytest

from fishdb.cli import cli as commands
from fishdb.requests import pairs
from tests.support import SEED_DATA, cli, command, import_text

NORTH = SEED_DATA / "red-drum-north"


def every_command(group=commands):
    for each in group.commands.values():
        yield each
        if isinstance(each, click.Group):
            yield from every_command(each)


@pytest.fixture
def drum(local):
    local.import_file("catch-at-age", NORTH / "removals-at-age.csv", stock="cod")
    local.run("vpa", stock="cod", parameters={"terminal_f": 0.5, "m": 0.2})
    return local


def test_every_command_has_an_example_and_every_option_has_help():
    for each in every_command():
        assert "Example: fishdb " in each.help, each.name
        assert all(option.help for option in each.params if isinstance(option, click.Option)), (
            each.name
        )


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], "sqlalchemy"),
        (["sql", "select 1"], "pandas"),
        (["runs"], "pandas"),
        (["status"], "numpy"),
    ],
)
def test_quick_commands_import_no_heavy_library(drum, arguments, unwanted):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *command(*arguments)[1:]],
        capture_output=True,
        text=True,
        check=True,
    )
    assert " click\n" in done.stderr
    assert f" {unwanted}\n" not in done.stderr
    assert " alembic\n" not in done.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "stock list",
        "datasets",
        "log",
        "changes 1",
        "runs",
        "show 1",
        "show cod/vpa --part inputs",
        "estimators vpa",
    ],
)
def test_whatever_lists_rows_gives_csv_and_json(drum, arguments):
    objects = json.loads(cli(*arguments.split(), "--format", "json").stdout)
    rows = list(csv.DictReader(cli(*arguments.split(), "--format", "csv").stdout.splitlines()))
    assert len(objects) == len(rows) > 0
    assert list(objects[0]) == list(rows[0])


def test_a_sweep_prints_one_table_and_exits_1_if_a_run_failed(drum):
    arguments = [
        "run",
        "vpa",
        "--like",
        "cod/vpa",
        "--set",
        "max_ratio=0.01",
        "--sweep",
        "f_bar_ages=[1,3],[1,9]",
    ]
    done = cli(*arguments)
    assert done.returncode == 1
    assert [line.split()[1:3] for line in done.stdout.splitlines()[2:]] == [
        ["vpa:f_bar_ages=[1,3]", "succeeded"],
        ["vpa:f_bar_ages=[1,9]", "failed"],
    ]
    assert "Warning in run 2 (at-bound)" in done.stderr
    first, _ = json.loads(cli(*arguments, "--format", "json").stdout)
    assert (first["run_id"], first["status"], first["warnings"][0]["code"]) == (
        4,
        "succeeded",
        "at-bound",
    )


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("runs --stock cdo", 1, "Did you mean 'cod'"),
        ("show 99999999999999999999", 1, "There is no run"),
        ("show cod/vap", 1, "Did you mean 'vpa'"),
        ("import catch-at-age absent.csv --stock cod", 1, "absent.csv cannot be read"),
        (
            "export catch-at-age --stock cod -o fishdb.sqlite",
            1,
            "is a database, and was not overwritten",
        ),
        ("export catch-at-age --stock cod -o no/such/folder.csv", 1, "cannot be written"),
        ("--db absent.sqlite runs", 1, "fishdb init"),
        ("run vpa --stock cod --set terminal_f", 2, "NAME=VALUE"),
        ("edit catch-at-age --stock cod --where year=1990", 2, "either --set or --delete"),
        ("runs --stok cod", 2, "--stock"),
    ],
)
def test_errors_are_one_message_on_standard_error(drum, arguments, status, message):
    done = cli(*arguments.split())
    assert (done.returncode, done.stdout) == (status, "")
    assert done.stderr.startswith("Error: ")
    assert message in done.stderr


def test_export_pipes_into_import(drum):
    done = cli(
        "import",
        "catch-at-age",
        "-",
        "--stock",
        "cod",
        stdin=cli("export", "catch-at-age", "--stock", "cod", "--wide").stdout,
    )
    assert "no new revision" in done.stdout
    assert "years 1982–2007; ages 1–6; plus group 6+" in done.stderr


def test_stored_text_cannot_move_the_cursor_or_run_as_a_formula(local):
    import_text(local, "tag-events", "tag,event,date,area\n=A1,release,2000-01-01,\x1b[2Jx\n")
    assert "\\x1b[2Jx" in cli("sql", "select area from tag_events").stdout
    assert (
        cli(
            "sql",
            "select tag from tag_events where tag = :t",
            "--param",
            "t==A1",
            "--format",
            "csv",
        ).stdout
        == "tag\n'=A1\n"
    )


def test_a_closed_pipe_ends_an_endless_query_quietly(local):
    query = "with recursive n(i) as (select 1 union all select i + 1 from n) select i from n"
    with subprocess.Popen(
        command("sql", query), stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as streaming:
        assert streaming.stdout.readline().strip() == b"i"
        streaming.stdout.close()
        assert streaming.stderr.read() == b""


def test_a_closed_pipe_ends_an_export_quietly(local):
    rows = "".join(f"T{number},release,2020-01-01\n" for number in range(10_000))
    import_text(local, "tag-events", f"tag,event,date\n{rows}")
    arguments = command("export", "tag-events", "--stock", "cod")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as streaming:
        assert streaming.stdout.readline().startswith(b"tag,event,date")
        streaming.stdout.close()
        assert b"Traceback" not in streaming.stderr.read()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal(drum):
    ours, theirs = os.openpty()
    arguments = command("run", "vpa", "--like", "1", "--sweep", "terminal_f=0.2,0.4")
    shown, terminal = b"", os.environ | {"TERM": "xterm"}
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=theirs, env=terminal) as run:
        os.close(theirs)
        # A terminal that nobody reads fills up, and the command would wait for ever.
        with suppress(OSError), open(ours, "rb", buffering=0) as screen:
            while more := screen.read(4096):
                shown += more
    assert run.returncode == 0
    assert b"Running vpa" in shown


def test_values_are_json_or_else_text():
    assert pairs.settings(["a=0.5", "b=007", "c=NaN", 'd={"4": 1}', "e=x=y"]) == {
        "a": 0.5,
        "b": "007",
        "c": "NaN",
        "d": {"4": 1},
        "e": "x=y",
    }
    assert pairs.sweeps(['a=mode,mode+1,3,[1,2],{"x,y": 1}']) == {
        "a": ["mode", "mode+1", 3, [1, 2], {"x,y": 1}]
    }
