"""The page that records another program's results."""

import shlex
import shutil
from pathlib import Path

import pytest

from tests.support import ROOT, cli, everything, outside_file, rows_of
from tests.web.sent_forms import upload

DB = "fishdb.sqlite"
TABLE = ("summary.csv", "year,ssb,f_bar\n2019,1500,0.2\n2020,1250,0.3\n")


@pytest.fixture
def client(visit_open, local):
    return visit_open(DB)


def test_a_table_is_shown_and_then_recorded_once(opened, archive, db):
    assert 'href="/record?stock=cod"' in opened.get("/stock?stock=cod").text
    before = everything(db)
    page = upload(opened, TABLE, address="/record").press("Choose: The program is NAME", "XSA")
    assert "ssb 2 2019–2020 1,250 1,500" in page.text
    assert everything(db) == before
    done = page.press("Store")
    assert "Recorded as run 1." in done.text
    assert "Recorded as run 1." in page.press("Store").text
    assert opened.commands(done.response)[0].endswith("record summary.csv --stock cod --model XSA")
    assert rows_of(archive, "select estimator, author from runs") == [("XSA", "Ann")]
    ssb = "select value from estimates where quantity = 'ssb' order by year"
    assert rows_of(archive, ssb) == [(1500,), (1250,)]


def test_the_results_are_picked_from_a_programs_folder(client, local):
    report = ("Report.sso", (ROOT / "tests/cases/ss3/pope.sso").read_text())
    page = upload(client, report, ("control.ss", "# not results\n"), address="/record")
    assert page.values.getlist("file") == ["Report.sso"]
    assert "Tick the files" in page.press("Preview again", file=[]).text
    assert "is not among the files" in page.press("Store", file=[DB]).text
    [units] = [each for each in page.choices if "ssb in t" in each]
    other = shutil.copy(DB, "other.sqlite")
    [command] = client.commands(page.press(units).press("Store").response)
    assert "--unit ssb=t" in command
    Path(report[0]).write_text(report[1])
    assert cli("--db", other, *shlex.split(command)[1:]).returncode == 0
    estimates = ("sql", "select quantity, year, age, value from estimates order by 1, 2, 3")
    assert cli("--db", other, *estimates).stdout == cli(*estimates).stdout != ""


def test_an_example_in_a_note_is_not_offered_as_the_answer(client, local):
    page = upload(client, ROOT / "tests/cases/recorded/escapement-point.xml", address="/record")
    assert page.choices == ["Choose: Set f_bar_ages to such as 2-4"]
    done = page.press(page.choices[0], "3-6").press("Store")
    assert client.commands(done.response)[0].endswith("--set f_bar_ages=3-6")


def test_an_input_that_the_stock_lacks_is_refused(client, local):
    page = upload(client, TABLE, address="/record", model="XSA", inputs="catch=catch-at-age:none")
    page = page.press("Store")
    assert (page.status, page.values["inputs"]) == (400, "catch=catch-at-age:none")
    assert local.runs().empty


def test_an_rdat_comes_with_its_std(client, local):
    files = sorted(outside_file("real/outputs/asap/georges-bank-haddock").iterdir())
    upload(client, *files, address="/record").press("Store")
    assert rows_of(local, "select name from files order by 1") == [("asap3.rdat",), ("asap3.std",)]
