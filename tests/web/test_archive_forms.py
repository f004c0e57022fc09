"""Making, upgrading and backing up an archive, and keeping its stocks, in the browser."""

import shlex
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import fishdb
from tests.support import ROOT, behind_our_back, cli, everything, import_text, rows_of
from tests.web.filling import fill, follow, held, words

CATCH = "year,age,number\n2000,1,10\n2000,2,20\n"


def test_every_page_leads_to_making_a_missing_archive(visit_open, new_location):
    client = visit_open(location := new_location())
    for address in ("/", "/runs", "/stock/add", "/archive/upgrade", "/archive/backup"):
        assert client.get(address).location == "/archive/new"
    assert client.get("/static/site.css").status_code == 200
    page = client.send("/stock/add", code="cod")
    assert "There is no archive at" in page.text
    assert not Path(location).exists()
    made = fill(client, page)
    assert (made.request.path, client.commands(made)[0].split()[-1]) == ("/", "init")
    assert client.get("/archive/new").location == "/"
    with fishdb.connect(location) as archive:
        assert archive.stocks().empty


@pytest.mark.long
def test_an_archive_is_made_with_the_example_data(visit_open):
    client = visit_open("new.sqlite")
    made = fill(client, client.get("/archive/new"), seed="yes")
    assert "red-drum-north" in made.text
    assert client.commands(made)[0].endswith("init --seed")


def test_a_folder_that_is_missing_is_told(visit_open):
    assert "cannot be created" in visit_open("nowhere/new.sqlite").send("/archive/new").text


@pytest.mark.parametrize("number", ["0001", "0002"])
def test_an_older_archive_is_upgraded_only_when_asked(visit_open, number):
    old = ROOT / "tests" / "fixtures" / f"format-{number}.sqlite"
    client = visit_open(shutil.copy(old, "old.sqlite"))
    page = client.get("/runs", follow_redirects=True)
    assert f"A backup is made first, in the folder {Path.cwd()}" in page.text
    assert Path("old.sqlite").read_bytes() == old.read_bytes()
    done = fill(client, page)
    [backup] = Path.cwd().glob("*.backup")
    assert f"The archive as it was is in {backup}" in done.text
    assert client.get("/runs").status_code == 200


def test_what_is_no_archive_or_a_newer_one_is_told(visit_open, local):
    Path("catch.csv").write_text(CATCH * 20)
    with closing(sqlite3.connect("fishdb.sqlite")) as raw, raw:
        raw.execute("UPDATE fishdb_format SET version_num = '9999'")
    for file, cause in (
        ("catch.csv", "is not a fishdb archive"),
        ("fishdb.sqlite", "newer fishdb"),
    ):
        assert cause in visit_open(file).send("/archive/new").text
        refused = cli("open", file, "--no-browser", "--port", 0)
        assert (refused.returncode, cause in refused.stderr) == (1, True)
    assert Path("catch.csv").read_text() == CATCH * 20


def test_a_backup_holds_everything(opened, archive, db):
    import_text(archive, "catch-at-age", CATCH)
    page = follow(opened, opened.get("/"), "Download a backup")
    with fill(opened, page) as sent:
        assert sent.headers["Content-Disposition"].startswith("attachment")
        Path("backup.sqlite").write_bytes(sent.data)
    words = shlex.split(opened.commands(page)[0])
    assert cli("--db", db, *words[3:]).returncode == 0
    assert everything("backup.sqlite") == everything(words[-1])
    with fishdb.connect("backup.sqlite") as copy:
        assert rows_of(copy, "select sum(number) from catch_at_age") == [(30,)]


def test_a_damaged_backup_is_sent_only_once_its_faults_are_told(visit_open, local):
    import_text(local, "catch-at-age", CATCH)
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql("UPDATE stored_catch_at_age SET number = 1")
    client = visit_open("fishdb.sqlite")
    refused = client.send("/archive/backup")
    assert "The archive is damaged" in refused.text
    assert "catch-at-age" in refused.text
    with fill(client, refused, anyway="yes") as sent:
        assert sent.data.startswith(b"SQLite format 3")


def test_a_stocks_life_and_its_commands(visit_open, local):
    shutil.copy("fishdb.sqlite", "twin.sqlite")
    client, commands = visit_open("fishdb.sqlite"), []
    page = client.get("/")
    for button, typed in (
        ("Add a stock", {"code": "ling", "name": "<i>Ling</i>", "notes": "One\r\ntwo"}),
        ("Edit the stock", {"name": "", "region": "ICES 5"}),
        ("Rename the stock", {"new_code": "ling & tusk"}),
        ("Retire the stock", {"message": "Split"}),
        ("Restore the stock", {}),
    ):
        page = fill(client, follow(client, page, button), **typed)
        assert "<i>" not in page.text
        commands += client.commands(page)
    assert commands[1] == 'fishdb stock edit ling --name "" --region "ICES 5"'
    for command in commands:
        assert cli("--db", "twin.sqlite", *shlex.split(command)[1:]).returncode == 0
    query = "select stock, name, region, notes, is_active from stocks where stock <> 'cod'"
    with fishdb.connect("twin.sqlite") as twin:
        assert rows_of(twin, query) == [("ling & tusk", None, "ICES 5", "One\ntwo", True)]
        assert rows_of(twin, query) == rows_of(local, query)


def test_editing_a_stock_keeps_anothers_change_to_another_detail(visit_open, local):
    client = visit_open("fishdb.sqlite")
    page = client.get("/stock/edit?stock=cod")
    local.edit_stock("cod", species="Gadus morhua")
    fill(client, page, region="North Sea")
    assert rows_of(local, "select species, region from stocks") == [("Gadus morhua", "North Sea")]


def test_a_refused_code_comes_back_by_its_input(visit_open, local):
    client = visit_open("fishdb.sqlite")
    for code, cause in (("cod", "already a stock"), ("a/b", "cannot be"), ("COD", "anyway")):
        page = client.send("/stock/add", code=code, name="Kept")
        assert 'id="field-code-help"><p class="fault">' in page.text
        assert cause in words(page)
        assert held(page)["name"] == "Kept"
    assert "Added the stock COD" in fill(client, page, remedy="anyway").text
