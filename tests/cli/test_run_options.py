"""How runs are told their parameters and their day."""

import datetime
from pathlib import Path

import pytest

from fishdb.cli import _status
from tests.support import SEED_DATA


@pytest.fixture
def drum(local):
    local.import_file("catch-at-age", SEED_DATA / "red-drum-north/removals-at-age.csv", stock="cod")
    return local


def typed(line):
    return _status(line.split())


def test_a_short_form_is_stored_as_its_value(drum):
    assert typed("run vpa --stock cod --set terminal_f=0.5 --set m=0.2 --set f_bar_ages=2-4") == 0
    assert drum.get_run(1).parameters["f_bar_ages"] == [2, 4]


def test_commas_in_a_sweep_part_its_runs(drum):
    assert (
        typed("run vpa --stock cod --set m=0.2 --sweep terminal_f=1,2 --sweep f_bar_ages=2-4") == 0
    )
    assert [drum.get_run(i).parameters["terminal_f"] for i in (1, 2)] == [1, 2]


def test_record_keeps_a_short_form_as_text_and_finds_files_by_pattern(local):
    for name in ("ssb", "f_bar"):
        Path(f"{name}.csv").write_text(f"quantity,year,value\n{name},2020,0.5\n")
    assert typed("record *.csv --stock cod --model SAM --set ages=2-4") == 0
    run = local.get_run(1)
    assert run.parameters == {"ages": "2-4"}
    assert set(run.estimates["quantity"]) == {"ssb", "f_bar"}


@pytest.mark.parametrize(
    "line",
    ["export catch-at-age --stock cod", "run vpa --stock cod --set m=0.2 --set terminal_f=0.5"],
)
def test_at_takes_a_day(drum, capsys, line):
    assert typed(f"{line} --at {datetime.datetime.now(datetime.UTC).date()}") == 0
    assert typed(f"{line} --at 2001-01-01") == 1
    assert "no data by the end of 2001-01-01" in capsys.readouterr().err


@pytest.mark.parametrize("day", ["2024-02-30", "01/02/2024", "2024-2"])
def test_at_refuses_what_is_no_day(capsys, day):
    assert typed(f"export catch-at-age --stock cod --at {day}") == 2
    assert "YYYY-MM-DD" in capsys.readouterr().err


def test_set_and_sweep_win_over_a_settings_file(drum):
    Path("vpa.toml").write_text("terminal_f = 0.5\nm = 0.2\nf_bar_ages = [2, 4]\n", "utf-16")
    assert typed("run vpa --stock cod --settings vpa.toml --set m=0.3 --sweep terminal_f=0.4") == 0
    stored = drum.get_run(1).parameters
    assert (stored["terminal_f"], stored["m"], stored["f_bar_ages"]) == (0.4, 0.3, [2, 4])


def test_a_plan_finds_its_settings_beside_it(drum):
    Path("plans").mkdir()
    Path("plans/vpa.toml").write_text("terminal_f = 0.5\nm = 0.2\n")
    Path("plans/a.toml").write_text('[[run]]\nestimator="vpa"\nstock="cod"\nsettings="vpa.toml"\n')
    assert typed("batch plans/a.toml") == 0
    Path("plans/vpa.toml").write_text("terminal_f = 0.6\nm = 0.2\n")
    assert typed("batch plans/a.toml") == 0
    assert [drum.get_run(i).parameters["terminal_f"] for i in (1, 2)] == [0.5, 0.6]


def test_record_states_a_unit_and_converts_nothing(local):
    Path("sam.csv").write_text("quantity,year,value\nssb,2020,1500\n")
    assert typed("record sam.csv --stock cod --model SAM --unit ssb=t") == 0
    assert list(local.get_run(1).estimates["value"]) == [1500]
    assert list(local.sql("select unit from run_quantities")["unit"]) == ["t"]
