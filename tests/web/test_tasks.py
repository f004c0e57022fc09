"""Work in another process, and the forms that start it. Each task is a real process."""

import html
import re
import shlex
import signal
import subprocess
import time
from contextlib import suppress
from http.cookiejar import CookieJar
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, Request, build_opener

import psutil
import pytest
from flask import redirect, request

from fishdb.errors import InvalidInputError
from fishdb.requests.runs import RefreshRequest, RunRequest
from fishdb.web import forms, tasks
from tests import postgres
from tests.support import behind_our_back, cli, command, everything, import_text, rows_of

VPA = {"m": 0.2, "terminal_f": 0.4}
CATCH = "year,1,2,3,4\n" + "".join(
    f"{year},{900 + 7 * (year % 5)},{600 + 11 * (year % 3)},300,120\n" for year in range(2000, 2010)
)
ENDLESS = {"terminal_f": [0.1 + n / 5000 for n in range(3000)]}


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", page.text)).split())


def until(holds):
    deadline = time.monotonic() + 120
    while not (found := holds()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def finished(site, page):
    """The task's page, once it no longer reloads itself."""
    address = page.request.path
    assert address.startswith("/tasks/"), text_of(page)
    until(lambda: "Refresh" not in site.get(address).headers)
    return site.get(address)


def task_processes(parent=None):
    found = []
    for child in psutil.Process(parent).children():
        with suppress(psutil.Error):
            found += [child] * ("task_process" in " ".join(child.cmdline()))
    return found


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def with_any_request(site):
    """Give the site a form that starts whatever request the test has put in `site.asked`."""

    @site.application.route("/any", methods=["GET", "POST"])
    def any_form():
        form = forms.Form("Any", "Go", [forms.Input("typed", "Typed")])
        title = request.form.get("typed", "Work")
        return forms.respond(form, lambda: redirect(tasks.start(title, *site.asked), 303))

    def start(*asked, **fields):
        site.asked = asked
        return site.send("/any", **fields)

    site.start = start
    return site


@pytest.fixture
def cod(local):
    import_text(local, "catch-at-age", CATCH)
    return local


@pytest.fixture
def site(visit_open, cod):
    yield with_any_request(visit_open(cod.location))
    for process in task_processes():
        process.kill()


def endless(**more):
    return RunRequest("vpa", "cod", parameters={"m": 0.2}, sweep=ENDLESS, **more)


def test_a_run_is_stored_by_its_author_and_its_command_does_the_same(archive, db, opened):
    import_text(archive, "catch-at-age", CATCH)
    site = with_any_request(opened)
    asked = RunRequest("vpa", "cod", parameters={"m": 0.2})
    page = site.start(asked, "../my settings.toml", b"terminal_f = 0.3\n")
    typed = " ".join(until(task_processes)[0].cmdline())
    page = finished(site, page)
    assert postgres.PASSWORD not in typed + page.text
    assert "Run 1 (cod/vpa@1) is stored." in text_of(page) and 'href="/runs/1"' in page.text
    run = archive.get_run(1)
    assert (run.author, run.given) == ("Ann", {"m": 0.2, "terminal_f": 0.3})
    Path("my settings.toml").write_text("terminal_f = 0.3\n")
    (shown,) = site.commands(page)
    assert cli("--db", db, *shlex.split(shown)[3:]).returncode == 0
    assert archive.get_run(2).estimates.equals(run.estimates)


def test_a_refusal_leads_back_to_the_form_as_it_was_filled_in(site, cod):
    before = everything(cod.location)
    asked = RunRequest("vpa", "cod", parameters=VPA)
    page = finished(site, site.start(asked, "s.toml", b"\nmm = 1\n", typed="<b>mine"))
    assert re.search(r"could not be done. s.toml, line 2: .*Nothing was stored", text_of(page))
    assert "<b>" not in page.text
    fields = re.findall(r'name="(typed|refused_task)" value="([^"]*)"', page.text)
    back = site.send("/any", {name: html.unescape(value) for name, value in fields})
    assert back.status_code == 400 and "s.toml, line 2" in back.text
    assert 'value="&lt;b&gt;mine"' in back.text and "refused_task" not in back.text
    assert site.get("/tasks/2").status_code == 404
    assert everything(cod.location) == before


@pytest.mark.parametrize(
    "more",
    [{"run_scripts": True}, {"cluster": "nowhere"}, {"script": "a.py"}, {"settings": "a.toml"}],
)
def test_no_script_cluster_or_path_is_taken(site, more):
    with site.application.test_request_context(), pytest.raises(InvalidInputError, match="no scr"):
        tasks.start("Work", RunRequest("vpa", "cod", **more))
    assert "Nothing has been run" in site.get("/tasks").text


def test_tasks_take_turns_show_everywhere_and_stop_leaving_whole_runs(site, cod):
    site.start(endless(workers=2), typed="Long")
    assert site.start(endless(workers=2)).request.path == "/tasks/1"  # a double click
    waiting = site.start(RefreshRequest())
    assert "Waiting for Long" in text_of(waiting)
    assert "Working: Long, and 1 more" in site.get("/revisions").text
    assert "not begun, so nothing was stored" in text_of(site.send("/tasks/2/stop"))
    until(lambda: re.search(r'<progress[^>]* value="\d+" max="3000"', site.get("/tasks/1").text))
    (process,) = task_processes()
    assert process.nice() != psutil.Process().nice()
    family = [process, *process.children(recursive=True)]
    assert len(family) >= 3
    page = finished(site, site.send("/tasks/1/stop"))
    until(lambda: all(map(is_gone, family)))
    counts = rows_of(cod, "SELECT count(*) FROM estimates GROUP BY run_id")
    assert len(set(counts)) == 1 and len(counts) == len(cod.runs()) < 3000
    assert f"It was stopped. {len(counts):,} run" in text_of(page)
    assert cli("check").returncode == 0
    assert "Working" not in site.get("/revisions").text


def test_a_killed_process_is_told_of_and_the_next_task_is_done(site):
    first = site.start(endless())
    second = site.start(RefreshRequest())
    until(task_processes)[0].kill()
    assert "The work crashed. Its process ended with status" in text_of(finished(site, first))
    until(lambda: "Ended: Work" in site.get("/revisions").text)
    assert "There is nothing to refresh." in finished(site, second).text
    assert "Ended" not in site.get("/revisions").text


def test_work_that_waits_for_the_archive_says_so(site, cod):
    with behind_our_back(cod.location):
        page = site.start(RunRequest("vpa", "cod", parameters=VPA))
        until(lambda: "waits for another program" in site.get("/tasks/1").text)
    assert "Run 1 (cod/vpa@1) is stored." in finished(site, page).text


def test_a_failed_run_of_a_sweep_leads_to_a_form_like_it(site):
    asked = RunRequest("vpa", "cod", parameters=VPA, sweep={"last_year": [2009, 2008, 1990]})
    page = finished(site, site.start(asked))
    assert "3 runs are stored" in page.text and "Run 3 (vpa:last_year=1990) failed" in page.text
    assert 'href="/run?like=3"' in page.text and "/compare?run=1&amp;run=2" in page.text
    assert "1 run failed" in site.get("/tasks").text


def test_the_remedy_of_a_failed_run_is_a_link_that_fills_in_the_form(site, cod):
    rows = "".join(f"{y},{a},{900 // a}\n" for y in range(2000, 2010) for a in (1, 2, 3))
    rows += "".join(f"{y},4+,90\n" for y in range(2000, 2009)) + "2009,4,60\n2009,5+,30\n"
    cod.add_stock("hake")
    import_text(cod, "catch-at-age", "year,age,number\n" + rows, stock="hake")
    asked = RunRequest("vpa", "hake", parameters=VPA, sweep={"last_year": [2008, 2009]})
    page = finished(site, site.start(asked))
    address = re.search(r'href="([^"]+)">Run again with “plus_age: 4”', page.text)[1]
    form = site.get(html.unescape(address)).text
    assert re.search(r'<input(?=[^>]*name="parameters.plus_age")[^>]*value="4"', form)


@pytest.mark.parametrize(
    "how", [pytest.param(signal.SIGINT, marks=pytest.mark.long), signal.SIGKILL]
)
def test_no_process_outlives_the_server(cod, how):
    cod.run("vpa", stock="cod", parameters=VPA)
    words = command("open", "--port", "0", "--no-browser")
    with subprocess.Popen(
        words,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # Tests that a shell starts in the background inherit a Ctrl-C that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as server:
        try:
            first = server.stdout.readline().strip()
            origin = first.partition("/?")[0]
            browser = build_opener(ProxyHandler({}), HTTPCookieProcessor(CookieJar()))
            browser.open(first).close()
            with browser.open(f"{origin}/runs/1/retro") as form:
                secret = re.search(r'csrf_token" value="([^"]+)', form.read().decode())[1]
            data = urlencode({"csrf_token": secret}).encode()
            with behind_our_back(cod.location):  # so that the work cannot end by itself
                browser.open(Request(f"{origin}/runs/1/retro", data, {"Origin": origin})).close()
                (process,) = until(lambda: task_processes(server.pid))
                until(lambda: list(Path().glob("fishdb-run-*.json")))
                server.send_signal(how)
                until(lambda: is_gone(process))
            assert "Traceback" not in server.stderr.read()
        finally:
            server.kill()
    assert len(cod.runs()) == 1


def test_retro_diagnose_and_replay(site, cod):
    cod.run("vpa", stock="cod", parameters=VPA)
    buttons = site.get("/runs/1").text
    assert all(f'href="/runs/1/{name}"' in buttons for name in ("retro", "diagnose", "replay"))
    wrong = site.send("/runs/1/retro", peels="two")
    assert wrong.status_code == 400 and 'value="two"' in wrong.text
    sent = site.send("/runs/1/retro", peels="2", run_scripts="yes", cluster="nowhere", run="9")
    retro = finished(site, sent)
    assert "Run 4 (cod/vpa:retro@1) is stored. It sums up 2 refits" in text_of(retro)
    assert site.commands(retro) == ["fishdb retro 1 --peels 2"]
    diagnosis = finished(site, site.send("/runs/1/diagnose", peels="1"))
    assert "(cod/vpa:diagnostics@1) is stored" in diagnosis.text
    assert "Run 1 replays: " in finished(site, site.send("/runs/1/replay")).text
    assert "/runs/4/retro" not in site.get("/runs/4").text
    assert "cannot be peeled" in site.get("/runs/4/retro").text


def test_a_refresh_says_why_and_what_moved_and_runs_no_script(site, cod):
    cod.mark(cod.run("vpa", stock="cod", parameters=VPA), "accepted")
    Path("mine.py").write_text("open('results.csv', 'w').write('quantity,value\\nssb,1\\n')\n")
    cod.run("script", stock="cod", script="mine.py", inputs={"catch": "catch-at-age:default"})
    assert "is up to date" in site.get("/refresh").text
    assert "runs no script" in site.send("/runs/2/replay").text
    import_text(cod, "catch-at-age", CATCH.replace("2009,928", "2009,1856"))
    assert 'href="/refresh?stock=cod"' in site.get("/stock?stock=cod").text
    reason = cod.status()["reason"][0]
    assert reason in text_of(site.get("/refresh?stock=cod"))
    assert reason in site.get("/refresh?download=stale.csv").text
    page = finished(site, site.send("/refresh?stock=cod", run_scripts="yes"))
    said = text_of(page)
    assert "1 of 2 runs refreshed. A new version is not accepted until" in said
    assert "The stored script 'mine.py' was passed by" in said
    assert "+100%" in said and "/compare?run=1&amp;run=3" in page.text
    assert site.commands(page) == ["fishdb refresh --stock cod"]
    assert rows_of(cod, "SELECT run_id, mark FROM runs ORDER BY 1") == [
        (1, "accepted"),
        (2, None),
        (3, None),
    ]


def test_a_mark_needs_a_reason_and_shows_what_is_wrong_first(site, cod):
    import_text(cod, "catch-at-age", CATCH.replace("2004,928,600", "2004,928,0"))
    run = cod.run("vpa", stock="cod", parameters={"m": 0.2, "terminal_f": 0.001})
    import_text(cod, "catch-at-age", CATCH.replace("2009,928", "2009,1856"))
    address = "/runs/1/mark?mark=accepted"
    assert address in site.get("/runs/1").text
    said = text_of(site.get(address))
    assert "This run is out of date" in said and f"Warning ({run.codes('warning')[0]})" in said
    assert "What this means" in said
    assert site.send(address, reason=" ").status_code == 400 and cod.get_run(1).mark is None
    assert site.send("/runs/1/mark?mark=fine", reason="x").status_code == 400
    page = site.send(address, reason="Agreed in May")
    assert "Run 1 (cod/vpa@1) is accepted." in page.text and address not in page.text
    assert site.commands(page) == ['fishdb mark 1 accepted --reason "Agreed in May"']
    site.send("/runs/1/mark?mark=none", reason="Too soon")
    marks = cod.show(1, "marks")
    assert list(marks["reason"]) == ["Agreed in May", "Too soon"] and set(marks["author"]) == {
        "Ann"
    }
    assert cod.get_run(1).mark is None


def test_a_whole_batch_is_withdrawn(site, cod):
    cod.sweep("vpa", {"terminal_f": [0.3, 0.4]}, stock="cod", parameters={"m": 0.2})
    page = site.send("/runs/1/mark?mark=withdrawn", reason="Wrong M", whole_batch="yes")
    assert "Batch 1 is withdrawn: 2 of 2 runs." in page.text
    assert set(cod.runs()["mark"]) == {"withdrawn"}


def test_a_refresh_leads_to_the_form_of_a_run_that_it_skips(site, cod):
    cod.run("vpa", stock="cod", parameters=VPA)
    cod.retire_dataset("catch-at-age", stock="cod")
    import_text(cod, "catch-at-age", CATCH, dataset="new")
    page = finished(site, site.send("/refresh?stock=cod"))
    assert "0 of 1 run refreshed" in text_of(page) and "--like" not in text_of(page)
    (address,) = re.findall(r'href="(/run\?like=1[^"]*)">Run cod/vpa with', page.text)
    assert site.get(html.unescape(address)).status_code == 200
    assert "To name another, use the run's form." in text_of(page)
