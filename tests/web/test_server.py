"""The command itself, in a process of its own, and a real browser on it."""

import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import psutil
import pytest

from tests import postgres
from tests.report.test_reports import browser  # noqa: F401
from tests.support import ROOT, cli


@contextmanager
def serving(location):
    command = [sys.executable, "-m", "fishdb", "--db", location, "serve", "--port", "0"]
    with (
        open("errors.txt", "a") as errors,
        subprocess.Popen(
            [*command, "--no-browser"], stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process,
    ):
        try:
            yield process.stdout.readline().strip(), process
        finally:
            process.terminate()


def fetched(address):
    """The status, and the headers with the text."""
    try:
        answer = build_opener(ProxyHandler({})).open(address)
    except HTTPError as error:
        answer = error
    with answer:
        return answer.status, f"{answer.headers}{answer.read().decode()}"


def test_it_listens_on_loopback_alone_and_tells_no_password(db):
    with serving(db) as (address, process):
        answer = build_opener(ProxyHandler({})).open(address)
        page, sockets = answer.read().decode(), psutil.Process(process.pid).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
    assert ">cod<" in page
    assert postgres.PASSWORD not in address + page + Path("errors.txt").read_text()


def test_no_page_error_or_download_tells_the_password(red_drum, db):
    for f in (0.3, 0.5):
        red_drum.run("vpa", stock="cod", parameters={"terminal_f": f})
    catch = "stock=cod&kind=catch-at-age&dataset=default"
    paths = {
        **dict.fromkeys(("", "?download=stocks.csv", "stock?stock=cod", f"dataset?{catch}"), 200),
        **dict.fromkeys((f"cell?{catch}&year=2000&age=2", "revisions", "revisions/1"), 200),
        **dict.fromkeys(("runs", "runs/1", "runs/1/years/2000", "compare?run=1&run=2"), 200),
        **dict.fromkeys(("sql", "sql?query=select+*+from+revisions"), 200),
        **dict.fromkeys(("nowhere", "runs/9", "stock?stock=ling"), 404),
        "sql?query=select+nothing": 400,
        "sql?query=delete+from+stored_run": 400,
    }
    with serving(db) as (address, _):
        site, token = address.split("?")
        answers = {p: fetched(f"{site}{p}{'&' if '?' in p else '?'}{token}") for p in paths}
        answers["no token"] = fetched(site)
    assert {path: status for path, (status, _) in answers.items()} == paths | {"no token": 403}
    assert [path for path, (_, text) in answers.items() if postgres.PASSWORD in text] == []
    assert postgres.PASSWORD not in Path("errors.txt").read_text()


def test_a_busy_port_gets_a_plain_message(local):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cli("serve", "--no-browser", "--port", str(taken.getsockname()[1]))
    assert done.returncode == 1
    assert re.fullmatch(r"Error: Port \d+ is in use[^\n]*\n", done.stderr)


def test_an_old_archive_is_left_as_it_is():
    shutil.copy(old := ROOT / "tests/fixtures/format-0001.sqlite", "fishdb.sqlite")
    done = cli("serve", "--no-browser", "--port", "0")
    assert (done.returncode, "fishdb upgrade" in done.stderr) == (1, True)
    assert Path("fishdb.sqlite").read_bytes() == old.read_bytes()


@pytest.mark.long
def test_two_sites_keep_their_own_cookies(local, browser):  # noqa: F811
    with serving(local.location) as (first, _), serving(local.location) as (second, _):
        page = browser.new_page()
        page.goto(first)
        page.goto(second)
        assert page.goto(first.partition("?")[0]).status == 200


@pytest.mark.long
def test_a_bookmark_opens_once_the_address_is_pasted(local, browser):  # noqa: F811
    with serving(local.location) as (address, _):
        page = browser.new_page()
        assert page.goto(bookmark := address.partition("?")[0] + "stock?stock=cod").status == 403
        page.get_by_label("Address or token").fill(address)
        page.keyboard.press("Enter")
        page.get_by_role("heading", name="cod", exact=True).wait_for()
        assert page.url == bookmark


@pytest.mark.long
def test_from_the_home_page_to_a_revision_a_comparison_and_a_query(red_drum, db, browser):  # noqa: F811
    change = {"where": {"year": 1994, "age": 2}, "values": {"number": 12345}}
    red_drum.edit("catch-at-age", stock="cod", message="Otoliths read again", **change)
    for f in (0.3, 0.5):
        run = red_drum.run("vpa", stock="cod", parameters={"terminal_f": f}, label=f"f={f}")
    red_drum.mark(run, "accepted")
    page, complaints, requests = browser.new_page(), [], []
    for event in ("console", "pageerror"):
        page.on(event, lambda each: complaints.append(str(each)))
    page.on("request", lambda request: requests.append(request.url))

    def enter(name, role="link"):
        page.get_by_role(role, name=name, exact=True).first.press("Enter")

    with serving(db) as (address, _):
        page.goto(address)
        for name in ("f=0.5", "1994", "12,345", "4"):
            with page.expect_navigation():
                enter(name)
        assert page.inner_text("h1") == "Revision 4"
        assert "Otoliths read again" in page.inner_text("main")
        with page.expect_navigation():
            enter("Runs")
        for box in page.get_by_role("checkbox").all():
            box.press("Space")
        with page.expect_navigation():
            enter("Compare", "button")
        assert "terminal_f" in page.inner_text("main")
        with page.expect_navigation():
            enter("SQL")
        page.fill("textarea", "select label from runs order by 1")
        with page.expect_navigation():
            enter("Run", "button")
        with page.expect_download() as download:
            page.get_by_role("link", name="CSV").press("Enter")
        assert download.value.path().read_text("utf-8-sig").split() == ["label", "f=0.3", "f=0.5"]
    assert complaints == []
    assert all(each.startswith(address.partition("?")[0]) for each in requests)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process with no signal")
def test_a_terminated_server_removes_its_uploads(local, tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    command = [sys.executable, "-m", "fishdb", "open", "--port", "0", "--no-browser"]
    environment = {**os.environ, "TMPDIR": str(temporary)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            opener = build_opener(ProxyHandler({}), HTTPCookieProcessor())
            opener.open(address := process.stdout.readline().strip()).close()
            with pytest.raises(HTTPError) as refusal:  # any look for an upload makes the folder
                opener.open(f"{address.partition('/?')[0]}/pasted/none")
            refusal.value.close()
            assert list(temporary.glob("fishdb-uploads-*"))
        finally:
            process.terminate()
    assert list(temporary.glob("fishdb-uploads-*")) == []
