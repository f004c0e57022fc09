"""The forms of `fishdb open`: importing through them, and browsing while a fit runs."""

import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from html.parser import HTMLParser
from itertools import count
from pathlib import Path
from statistics import median
from typing import Any
from urllib.parse import urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, Request, build_opener

import psutil
from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart

import fishdb
from benchmarks.imports import write_events
from benchmarks.measuring import Cost, Line, at_most, call, medians, program

STOCK = "simulated-surveyed"


class HiddenFields(HTMLParser):
    def __init__(self, page: str) -> None:
        super().__init__()
        self.values: dict[str, Any] = {}
        self.feed(page)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = dict(attrs)
        if tag == "input" and given.get("type") == "hidden":
            self.values[str(given["name"])] = given.get("value") or ""


class Site:
    """A client of a server that runs in a process of its own."""

    def __init__(self, address: str, server: psutil.Process) -> None:
        self.address, self.server = address.partition("/?")[0], server
        self.opener = build_opener(ProxyHandler({}), HTTPCookieProcessor())
        self.opener.open(address).read()

    def get(self, path: str) -> str:
        return self.opener.open(urljoin(self.address, path)).read().decode()

    def send(self, path: str, page: str, **fields: Any) -> str:
        """Send the form of a page, with these fields filled in."""
        boundary, body = encode_multipart(HiddenFields(page).values | fields)
        headers = {
            "Origin": self.address,
            "Content-Type": f"multipart/form-data; boundary={boundary}",
        }
        return self.opener.open(Request(self.address + path, body, headers)).read().decode()

    def preview(self, file: str, **fields: str) -> str:
        with open(file, "rb") as content:
            upload = FileStorage(content, file)
            page = self.send("/import", self.get("/import"), file=upload, **fields)
        _require("What would be stored", page)
        return page

    @property
    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.server.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1e3


def _require(words: str, page: str) -> None:
    if words not in page:
        raise RuntimeError(f"The page does not say '{words}'.")


@contextmanager
def _opened() -> Iterator[Site]:
    command = [sys.executable, "-m", "fishdb", "open", "--port=0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert server.stdout
            yield Site(server.stdout.readline().decode().strip(), psutil.Process(server.pid))
        finally:
            server.terminate()


def _small_import() -> Line:
    with fishdb.connect() as archive:
        archive.export("catch-at-age", stock=STOCK, wide=True, output="catch.csv")
        stocks = [f"stock-{n}" for n in range(10)]
        for stock in stocks:
            archive.add_stock(stock)

    def by_page() -> None:
        fields = {"stock": stocks.pop(), "kind": "catch-at-age"}
        preview = site.preview("catch.csv", **fields)
        _require("Stored as revision", site.send("/import", preview, store="", **fields))

    def by_command() -> Cost:
        return program("fishdb", "import", "catch-at-age", "catch.csv", "--stock", stocks.pop())

    with _opened() as site:
        costs = medians({"page": lambda: call(by_page), "command": by_command}, rounds=5)
    work = "a small import by its page: preview, store, and show the revision"
    return at_most(work, costs["page"], costs["command"], "the command", 0.5)


def _large_preview() -> Iterator[Line]:
    write_events("tags.csv", 1)
    target = {"stock": STOCK, "kind": "tag-events", "dataset": "million"}

    def by_page() -> Cost:
        with _opened() as site:
            return Cost(
                call(lambda: site.preview("tags.csv", **target)).seconds, site.peak_megabytes
            )

    command = ("import", "tag-events", "tags.csv", "--stock", STOCK, "--dataset", "million")
    costs = medians({"page": by_page, "dry": lambda: program("fishdb", *command, "--dry-run")})
    page, dry = costs["page"], costs["dry"]
    yield at_most("uploading and previewing a million tag events", page, dry, "`--dry-run`", 1.5)
    ratio = page.megabytes / dry.megabytes
    measured = f"{page.megabytes:.0f} MB: {ratio:.2f} × `--dry-run` ({dry.megabytes:.0f} MB)"
    yield Line("the whole server's memory for that", measured, "at most 1 ×", ratio <= 1)


def _pages_during_a_fit() -> Line:
    with fishdb.connect() as archive:
        run = archive.run("state-space", stock=STOCK).run_id
    pages, turn = ("/", f"/stock?stock={STOCK}", "/runs", "/revisions"), count()

    def visits() -> Cost:
        times = [call(lambda: site.get(pages[next(turn) % len(pages)])).seconds for _ in range(200)]
        return Cost(median(times))

    with _opened() as site:
        idle, form = visits(), f"/runs/{run}/diagnose"
        site.send(form, site.get(form), starts="1000")
        time.sleep(3)  # for its process to start
        busy = visits()
        _require("Running", site.get("/tasks/1"))
    return at_most("a page while a diagnosis is fitting", busy, idle, "with no fit", 1.25)


def forms() -> Iterator[Line]:
    fishdb.init(seed=True).close()
    yield _small_import()
    yield _pages_during_a_fit()
    yield from _large_preview()
