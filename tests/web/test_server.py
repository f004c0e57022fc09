"""The command itself, in a process of its own, and a real browser on it."""

import re
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest

from tests import postgres
from tests.report.test_reports import browser  # noqa: F401
from tests.support import ROOT, cli

pytestmark = pytest.mark.slow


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


def test_it_listens_on_loopback_alone_and_tells_no_password(db):
    with serving(db) as (address, process):
        answer = build_opener(ProxyHandler({})).open(address)
        page, sockets = answer.read().decode(), psutil.Process(process.pid).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
    assert ">cod<" in page
    assert postgres.PASSWORD not in address + page + Path("errors.txt").read_text()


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


def test_two_sites_keep_their_own_cookies(local, browser):  # noqa: F811
    with serving(local.location) as (first, _), serving(local.location) as (second, _):
        page = browser.new_page()
        page.goto(first)
        page.goto(second)
        assert page.goto(first.partition("?")[0]).status == 200


def test_a_bookmark_opens_once_the_address_is_pasted(local, browser):  # noqa: F811
    with serving(local.location) as (address, _):
        page = browser.new_page()
        assert page.goto(bookmark := address.partition("?")[0] + "stock?stock=cod").status == 403
        page.get_by_label("Address or token").fill(address)
        page.keyboard.press("Enter")
        page.get_by_role("heading", name="cod", exact=True).wait_for()
        assert page.url == bookmark
