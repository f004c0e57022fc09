"""The site: its listing pages on a large archive, and an edit while many clients browse."""

import gc
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from itertools import count, cycle, islice
from statistics import median
from typing import Any
from urllib.parse import urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import sqlalchemy as sa

import fishdb
from benchmarks.imports import write_events
from benchmarks.measuring import Cost, Line, at_most, call, cpu_time, program
from fishdb.store.engine import schema
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.web.app import create_app, prepare
from fishdb.web.guard import Guard

RUNS, LABELS = 10_000, 20
CLIENTS = 20
ROUNDS, EDITS = 3, count(10_000)
VISITS = ("first visit", "after a change", "repeat visit")
STOCK, TAGGED = "red-drum-north", "simulated-grouper"
PAGES = {
    "home": "/",
    "the stock with the runs": f"/stock?stock={STOCK}",
    "the stock with the tags": f"/stock?stock={TAGGED}",
    "tag events": "/dataset?stock=" + TAGGED + "&kind=tag-events&dataset={tags}",
    "history": "/revisions",
    "runs": "/runs",
    "runs of one stock": f"/runs?stock={STOCK}",
    "runs by label": "/runs?label=vpa",
    "latest runs": "/runs?state=latest",
    "stale runs": "/runs?state=stale",
    "the SQL console": "/sql",
}


def _add_runs(location: str) -> None:
    """Copies of one VPA, 500 versions to a label. They are for listing, and bear no seal."""
    numbers = f"""WITH RECURSIVE copies (n) AS (
        SELECT 0 UNION ALL SELECT n + 1 FROM copies WHERE n < {RUNS - 1})"""
    with closing(Database(Location.parse(location))) as database, database.writing() as connection:
        last = connection.scalar(sa.select(sa.func.max(schema.run.c.id)))
        model = connection.exec_driver_sql(
            f"SELECT min(run_id) FROM runs WHERE stock = '{STOCK}' AND estimator = 'vpa'"
        ).scalar()
        changed = {
            "id": f"{last} + 1 + n",
            "run_id": f"{last} + 1 + n",
            "label": f"'vpa-copy-' || (n - n / {LABELS} * {LABELS})",
            "version": f"1 + n / {LABELS}",
        }
        for table, which in (
            (schema.run, f"id = {model}"),
            (schema.run_input, f"run_id = {model}"),
            (schema.run_parameter, f"run_id = {model}"),
            (schema.run_warning, f"run_id = {model}"),
            (schema.estimate, f"run_id = {model} AND quantity = 'n_total'"),
        ):
            values = ", ".join(changed.get(c.name, f't."{c.name}"') for c in table.columns)
            names = ", ".join(f'"{c.name}"' for c in table.columns)
            connection.exec_driver_sql(
                f"INSERT INTO {table.name} ({names}) {numbers} "
                f"SELECT {values} FROM copies, {table.name} t WHERE {which}"
            )


def enlarge(location: str) -> None:
    with fishdb.connect(location) as archive:
        archive.import_file("tag-events", "tags.csv", stock=TAGGED, dataset="million")
    _add_runs(location)


def _visit(client: Any, address: str) -> None:
    if (status := client.get(address).status_code) != 200:
        raise RuntimeError(f"{address} answered {status}.")


def _one_session(location: str, address: str) -> dict[str, Cost]:
    """Starts a site, and visits one page: first of all, after a change, and once more.

    The change is the worst for it: a correction of the catch, which all 10,000 runs have read.
    """
    # PostgreSQL works in other processes, so only the clock sees it.
    timed = cpu_time if Location.parse(location).path else call
    with closing(Database(Location.parse(location), read_only=True)) as database:
        guard = Guard(port=80)
        app = create_app(database, guard)
        start = timed(partial(prepare, app, guard))
        client = app.test_client()
        client.set_cookie(guard.cookie, guard.token)
        visit = partial(_visit, client, address)
        gc.collect()
        first = timed(visit)
        with fishdb.connect(location) as archive:
            values = {"number": next(EDITS)}
            archive.edit(
                "catch-at-age",
                stock=STOCK,
                dataset="removals",
                where={"year": 2000, "age": 2},
                values=values,
            )
        return {"start": start} | dict(
            zip(VISITS, (first, timed(visit), timed(visit)), strict=True)
        )


def _typical(sessions: list[dict[str, Cost]], step: str) -> Cost:
    return Cost(median(each[step].seconds for each in sessions))


def measure(demo: str, large: str, name: str) -> Iterator[Line]:
    with fishdb.connect(demo) as archive:
        tags = archive.datasets(stock=TAGGED).query("kind == 'tag-events'")["dataset"].iloc[0]
    _one_session(demo, "/")  # Python's imports cost the same on any archive.
    for page, address in PAGES.items():
        ours, theirs = [], []
        for _ in range(ROUNDS):
            theirs.append(_one_session(demo, address.format(tags=tags)))
            ours.append(_one_session(large, address.format(tags="million")))
        if address == "/":
            start = f"{_typical(ours, 'start')}; the demo {_typical(theirs, 'start')}"
            yield Line(f"{name}: preparing the site", start)
        for step in VISITS:
            work = f"{name}: {page}, {step}"
            yield at_most(work, _typical(ours, step), _typical(theirs, step), "the demo", 3)
    years = _one_session(large, f"/stock?stock={TAGGED}&years=all")["first visit"]
    yield Line(f"{name}: the years of the million tags, on request", str(years))
    with fishdb.connect(large) as archive:
        yield Line(f"{name}: `archive.runs()`", str(call(archive.runs)))


def listings() -> Iterator[Line]:
    """On the demo, and with 10,000 runs and a million tag events more."""
    from tests import postgres

    fishdb.demo("demo.sqlite")
    write_events("tags.csv", 1)
    enlarge(shutil.copy("demo.sqlite", "large.sqlite"))
    yield from measure("demo.sqlite", "large.sqlite", "SQLite")
    if not postgres.is_available():
        return
    server = postgres.Server()
    try:
        demo, large = server.new_database(), server.new_database()
        with fishdb.connect("demo.sqlite") as archive:
            archive.copy(demo)
            archive.copy(large)
        enlarge(large)
        yield from measure(demo, large, "PostgreSQL")
    finally:
        server.remove()


@contextmanager
def _browsed(location: str, pages: list[str]) -> Iterator[None]:
    """A server of its own, whose clients ask for page after page with no pause."""
    serve = [sys.executable, "-m", "fishdb", "--db", location, "serve", "--port=0", "--no-browser"]
    begun, done = threading.Semaphore(0), threading.Event()

    def browse(address: str, first: int) -> None:
        browser = build_opener(ProxyHandler({}), HTTPCookieProcessor())
        try:
            browser.open(address).read()
        finally:
            begun.release()
        for page in islice(cycle(pages), first, None):
            if done.is_set():
                return
            browser.open(urljoin(address, page)).read()

    with subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert server.stdout
            address = server.stdout.readline().decode().strip()
            with ThreadPoolExecutor(CLIENTS) as pool:
                clients = [pool.submit(browse, address, first) for first in range(CLIENTS)]
                try:
                    for _ in clients:
                        begun.acquire()
                    yield
                finally:
                    done.set()
            for client in clients:
                client.result()  # a page that failed spoils the figure
        finally:
            server.terminate()


def edit_among_clients() -> Iterator[Line]:
    def edits() -> list[Cost]:
        cell = (
            "--stock",
            STOCK,
            "--dataset",
            "removals",
            "--where",
            "year=2000",
            "--where",
            "age=2",
        )
        edit = ("fishdb", "--db", "demo.sqlite", "edit", "catch-at-age", *cell, "--set")
        return sorted(program(*edit, f"number={next(EDITS)}") for _ in range(9))

    fishdb.demo("demo.sqlite")
    idle = edits()[4]
    with _browsed("demo.sqlite", [page for page in PAGES.values() if "{" not in page]):
        busy = edits()
    for which, cost in (("median", busy[4]), ("slowest", busy[-1])):
        work = f"`edit` with {CLIENTS} clients on the site, {which} of 9"
        yield at_most(work, cost, idle, "on an idle archive", 10)
