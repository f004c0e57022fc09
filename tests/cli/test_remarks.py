"""The screen and reports lead with warnings, and fold notes and rounding."""

import csv
import io
import json
from pathlib import Path

import pytest

from fishdb.cli import _status
from tests.support import SEED_DATA, import_text

# The tagging F is zero or missing in some cells, which is a note, and cohorts grow: a warning.
RUN = "run tagging-abundance --stock cod --set m=0.2"
FOLDED = "for the record (dropped"


@pytest.fixture
def typed(local, capsys):
    catch = "year,1,2,3\n2000,100,50,20\n2001,100,5000,20\n2002,100,50,20\n"
    import_text(local, "catch-at-age", catch)
    import_text(local, "tagging-f", "year,1,2,3\n2000,.2,.2,.2\n2001,.2,.2,.2\n2002,.2,.2,0\n")

    def typed(line):
        capsys.readouterr()
        assert _status(line.split()) == 0
        return capsys.readouterr()

    return typed


def assert_leads_with_warnings(text):
    assert text.count(FOLDED) == 1 and "Left out" not in text
    assert text.index("negative-mortality") < text.index(FOLDED)


def test_a_run_shows_warnings_and_then_one_line_of_notes(typed):
    out, err = typed(RUN)
    assert_leads_with_warnings(err)
    assert "negative-mortality" in out and "dropped" not in out


def test_a_sweeps_notes_share_one_line(typed):
    assert_leads_with_warnings(typed(f"{RUN} --sweep confidence=0.8,0.9").err)


def test_the_line_of_notes_says_how_to_see_them(typed):
    command = typed(RUN).err.partition("see 'fishdb ")[2].partition("'")[0]
    assert "Left out" in typed(command).out


def test_show_folds_the_notes(typed):
    typed(RUN)
    assert_leads_with_warnings(typed("show 1").out)


def test_export_folds_the_notes(typed):
    typed(RUN)
    assert_leads_with_warnings(typed("export estimates --run 1 -o run.csv").err)


def test_refresh_folds_the_notes(typed):
    typed(RUN)
    typed("edit catch-at-age --stock cod --where year=2000 --where age=1 --set number=90")
    assert_leads_with_warnings(typed("refresh").err)


def test_json_lists_both_levels(typed):
    (run,) = json.loads(typed(f"{RUN} --format json").out)
    levels = {each["code"]: each["level"] for each in run["warnings"]}
    assert (levels["dropped"], levels["negative-mortality"]) == ("note", "warning")


def test_csv_keeps_every_code_and_says_which_are_notes(typed):
    (row,) = csv.DictReader(io.StringIO(typed(f"{RUN} --format csv").out))
    assert {"dropped", "negative-mortality"} <= set(row["warnings"].split())
    assert "dropped" in row["notes"] and "negative-mortality" not in row["notes"]


def test_a_report_leads_with_warnings_and_folds_the_notes(typed):
    typed(RUN)
    typed("report 1 -o run.html")
    page = Path("run.html").read_text(encoding="utf-8")
    warned, _, rest = page.partition('<aside class="warnings"')[2].partition("</aside>")
    assert "negative-mortality" in warned and "Left out" not in warned
    assert "Left out" in rest.partition('<details class="notes">')[2].partition("</details>")[0]


@pytest.fixture
def two_vpas(local, typed):
    file = SEED_DATA / "red-drum-north/removals-at-age.csv"
    local.add_stock("drum")
    local.import_file("catch-at-age", file, stock="drum")
    return lambda m: typed(f"run vpa --stock drum --set terminal_f=0.5 --sweep m=0.2,{m}")


def test_diff_leads_with_the_main_estimates(typed, two_vpas):
    two_vpas(0.3)
    moves, _, causes = typed("diff 1 2").out.partition("\n\n")
    name, change, *_ = moves.splitlines()[2].split()
    assert name in ("f_bar", "n_total") and change.endswith("%")
    assert causes.splitlines()[2].split() == ["parameter", "m", "0.2", "0.3", "+50%"]


def test_diff_folds_rounding_on_screen_but_not_in_csv(typed, two_vpas):
    two_vpas(0.2000000001)
    folded = typed("diff 1 2").out.partition("Moved by rounding alone")
    assert "n_total" not in folded[0] and "n_total" in folded[2]
    assert "estimate,n_total," in typed("diff 1 2 --format csv").out


def test_a_further_mean_f_is_shown_with_its_own_ages(typed, two_vpas):
    typed("run vpa --stock drum --set terminal_f=0.5 --set m=0.2 --set more_f_bar_ages=[[4,5]]")
    titles = [line for line in typed("show 1").out.splitlines() if line.startswith("f_bar (4-5)")]
    assert len(titles) == 1 and "ages 4–5" in titles[0]
