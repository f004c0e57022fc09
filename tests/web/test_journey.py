"""The tutorial's year of work, done in Chromium with no shell, against the same done in a shell."""

import os
import shlex
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import fishdb
from fishdb.kinds import KINDS
from tests import postgres
from tests.report.test_reports import browser  # noqa: F401
from tests.support import ROOT, cli
from tests.test_manual import BLOCKS

pytestmark = pytest.mark.long
TUTORIAL = BLOCKS.findall((ROOT / "docs/tutorial.md").read_text("utf-8"))
WRITING = ("init", "stock", "import", "run", "diagnose", "mark", "refresh")


@contextmanager
def opened_site(location):
    command = [sys.executable, "-m", "fishdb", "open", location, "--port", "0", "--no-browser"]
    environment = os.environ | {"FISHDB_AUTHOR": "Ann"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


class Biologist:
    """Works the site by what its pages say, and notes down the commands that they show."""

    def __init__(self, page):
        self.page, self.commands = page, []
        page.set_default_timeout(90_000)

    def follow(self, *names):
        for name in names:
            with self.page.expect_navigation():
                self.page.get_by_role("link", name=name, exact=True).first.press("Enter")
            self.look()

    def press(self, name):
        with self.page.expect_navigation():
            self.page.get_by_role("button", name=name).last.press("Enter")
        self.look()

    def look(self):
        unlabelled = """[...document.querySelectorAll('input:not([type=hidden]), select, textarea')]
            .filter(e => !e.labels.length && !e.ariaLabel).map(e => e.name)"""
        assert self.page.evaluate(unlabelled) == []
        assert self.page.evaluate("document.documentElement.scrollWidth") <= 1280
        assert postgres.PASSWORD not in self.page.content()
        if folder := os.environ.get("FISHDB_TEST_PICTURES"):
            self.page.screenshot(path=f"{folder}/{len(os.listdir(folder)):03}.png")

    def finish(self, button):
        """Press the button that does it, and wait for the outcome."""
        self.press(button)
        self.page.locator(".outcome").wait_for()
        self.look()
        self.commands += self.page.locator("code.command").all_inner_texts()

    def at_stock(self, *names):
        self.follow("Stocks", "cod", *names)

    def at_run(self, label, *names):
        self.at_stock(label, *names)

    def fill(self, **fields):
        for name, value in fields.items():
            field = self.page.locator(f'[name="{name}"]')
            for folded in self.page.locator("details:not([open])", has=field).all():
                folded.locator("summary").press("Enter")
            is_list = field.evaluate("e => e.tagName") == "SELECT"
            field.select_option(value) if is_list else field.fill(value)

    def preview(self, kind, files=None, **fields):
        self.at_stock("Import data")
        self.fill(kind=kind, **fields)
        if files:
            self.page.locator("input[type=file]").set_input_files(files)
        self.press("Preview")

    def accept(self, label, reason):
        self.at_run(label, "Accept")
        self.fill(reason=reason)
        self.finish("Accept")

    def diagnose(self):
        self.at_run("state-space", "Diagnose")
        self.fill(starts="3")
        self.finish("Diagnose")


def a_years_work(she):
    she.finish("Make the archive")
    she.follow("Add a stock")
    she.fill(code="cod", name="Cod, with simulated data")
    she.finish("Add")
    she.preview("lowestoft", sorted(Path("files").iterdir()))
    she.finish("Store")
    she.preview("reference-points", "points.xlsx")
    she.finish("Store")

    she.at_stock("Run an estimator", "state-space")
    she.fill(**{"parameters.f_bar_ages": "2-4"})
    she.finish("Run")
    she.diagnose()
    for estimator, settings in (
        ("per-recruit", {}),
        ("msy", {"parameters.curve": "beverton-holt"}),
        ("forecast", {}),
    ):
        she.at_run("state-space", f"Use in {estimator}")
        she.fill(**settings)
        she.finish("Run")
    she.accept("state-space", "Agreed at the 2021 review")
    she.accept("forecast", "Advice for 2022")

    she.preview("catch-at-age", "catch.csv", dataset="harvest")
    she.fill(message="Catch of 2021")
    she.finish("Store")
    she.preview("index", pasted=Path("surveys.csv").read_text().replace(",", "\t"))
    with she.page.expect_download() as download:
        she.page.locator('a[href^="/pasted/"]').press("Enter")
    download.value.save_as(download.value.suggested_filename)
    she.press("Fill one dataset for each survey")
    she.fill(message="Surveys of 2021")
    she.finish("Store")

    she.follow("Stocks", "Refresh what is stale")
    she.finish("Refresh")
    she.follow("Runs", "forecast", "Run again with other settings")
    she.fill(**{"parameters.last_tac": "650"})
    she.finish("Run")
    she.follow("Runs", "state-space", "Diagnose")
    she.fill(starts="3")
    she.finish("Diagnose")
    she.follow("Stocks")


def assert_same_contents(first, second):
    """Every row of data with its history, every run's settings and marks, and every estimate."""
    views = [f"{kind.view}_history" for kind in KINDS.values()]
    queries = [f"SELECT * FROM {view}" for view in (*views, "results", "run_parameters")]
    queries.append("SELECT run_id, label, version, revision, mark FROM runs")
    with fishdb.connect(first) as one, fishdb.connect(second) as other:
        assert len(one.sql("SELECT * FROM results")) > 10_000
        for query in queries:
            ours, theirs = (each.sql(query) for each in (one, other))
            ours, theirs = (
                each.sort_values(list(each.columns), ignore_index=True) for each in (ours, theirs)
            )
            pd.testing.assert_frame_equal(ours, theirs, check_exact=True, obj=query)


def type_in(location, *words):
    done = cli("--db", location, *words)
    assert done.returncode == 0, (words, done.stderr)


def test_the_tutorials_year_of_work_and_the_commands_that_its_pages_show(new_location, browser):  # noqa: F811
    in_shell, in_browser, replayed = new_location(), new_location(), new_location()
    for mark, name, language, code in TUTORIAL:
        if mark == "file":
            Path(name).write_text(code)
        for words in map(shlex.split, code.splitlines() if language == "sh" else ()):
            if words[2:3] == ["examples.sqlite"]:
                type_in(*words[2:])
            elif words[1] in WRITING:
                type_in(in_shell, *words[1:])

    page, complaints = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.on("pageerror", lambda each: complaints.append(str(each)))
    page.on("console", lambda each: "Policy" in each.text and complaints.append(each.text))
    with opened_site(in_browser) as address:
        page.goto(address)
        a_years_work(she := Biologist(page))
    assert complaints == []
    assert_same_contents(in_browser, in_shell)
    with fishdb.connect(in_browser) as archive:
        for view in ("revisions", "runs"):
            assert set(archive.sql(f"SELECT author FROM {view}")["author"]) == {"Ann"}

    assert len(she.commands) == 16
    for _, _, _, *words in map(shlex.split, she.commands):
        type_in(replayed, *("files" if word == "." else word for word in words))
    assert_same_contents(replayed, in_shell)
