"""Several processes import, edit, rename, purge, run and read at once.

A seed fixes what each process tries, though not how their turns fall.
"""

import json
import os
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import fishdb
from tests.support import ROOT, import_text, rows_of

HANDS, STEPS = 4, 20
SEEDS = os.environ.get("FISHDB_TEST_SEEDS", "1").split()
STOCKS = ("cod", "hake", "ling")


def simulated_catch(years, scale):
    rows = (f"{y},{900 * scale + y},{500 * scale},{200 * scale},{90 * scale}" for y in years)
    return "\n".join(["year,1,2,3,4", *rows])


class Hand:
    """One user, who notes all that fishdb reports as done. A stock's `name` never changes."""

    def __init__(self, archive, name):
        self.archive, self.name, self.random = archive, name, random.Random(name)
        self.done, self.count = [], 0

    def note(self, what, *facts):
        self.done.append([what, *facts])

    def unique(self):
        self.count += 1
        return f"{self.name}n{self.count}x"

    def stock(self):
        codes = self.archive.stocks().set_index("name").stock
        return codes[self.random.choice(STOCKS)]

    def attempt(self, *actions):
        """Only a name that someone else has just changed is a reason to refuse."""
        try:
            self.random.choice(actions)()
        except (fishdb.NotFoundError, fishdb.ConflictError) as error:
            self.note("refused", str(error))

    def change(self, *_):
        self.attempt(self.import_files, self.edit, self.swap, self.rename_dataset, self.purge)

    def work(self):
        for _ in range(STEPS):
            self.attempt(self.change, self.change, self.sweep, self.summarise, self.peel, self.read)
        self.refresh()

    def import_files(self):
        message, scale = self.unique(), self.random.randrange(2, 10**6)
        stock = self.stock()
        change = import_text(
            self.archive, "tag-events", f"tag,event,date\n{message},release,2001-01-01\n", stock
        )
        self.note("tagged", change.revision, message)
        text = simulated_catch([self.random.randrange(2000, 2008)], scale)
        change = import_text(self.archive, "catch-at-age", text, stock)
        self.note("caught", change.revision, 500 * scale)

    def edit(self):
        number, where = self.random.randrange(1, 10**6) + 0.5, {"year": 2003, "age": 2}
        change = self.archive.edit(
            "catch-at-age", stock=self.stock(), where=where, values={"number": number}
        )
        self.note("caught", change.revision, number)

    def swap(self):
        """Give one stock's code to another."""
        first, second, new = self.stock(), self.stock(), self.unique()
        for old, code in ((first, new), (second, first))[: 1 + (first != second)]:
            self.archive.rename_stock(old, code, anyway=True)
            self.note("renamed", old, code)

    def rename_dataset(self):
        new = self.unique()
        change = self.archive.rename_dataset("natural-mortality", new, stock=self.stock())
        self.note("called", change.revision, new)

    def purge(self):
        stock, column = self.stock(), self.unique()
        text = f"tag,event,date,{column}\nT{self.random.getrandbits(40)},release,2001-01-01,Kim\n"
        import_text(self.archive, "tag-events", text, stock)

        def erase(done, _total):
            if done == 1:
                self.archive.purge(stock=stock, column=column, message="Asked to")
                self.note("purged", column)

        self.summarise(stock, erase)

    def ran(self, runs):
        self.note("ran", [[run.run_id, run.label] for run in runs])

    def sweep(self):
        options = {"stock": self.stock(), "label": self.unique(), "progress": self.change}
        self.ran(self.archive.sweep("vpa", {"terminal_f": [0.3, 0.6]}, **options))

    def summarise(self, stock=None, progress=None):
        options = {"stock": stock or self.stock(), "progress": progress or self.change}
        sweep = {"tags": ["default", "tag-events:default"]}
        self.ran(self.archive.sweep("tag-summary", sweep, label=self.unique(), **options))

    def peel(self):
        base = self.archive.run("vpa", stock=self.stock(), parameters={"terminal_f": 0.5})
        try:
            self.ran([base, self.archive.retro(base, peels=2, progress=self.change)])
        except fishdb.NotFoundError as error:
            raise AssertionError("A run that is named by its id cannot be lost.") from error

    def refresh(self):
        def swap_once(done, _total):
            if done == 1:
                self.attempt(self.swap)

        def refresh():
            for step in self.archive.refresh(stock=self.stock(), progress=swap_once).itertuples():
                assert step.outcome == "done", step
                self.note("ran", [[step.run_id, step.name]])

        self.attempt(refresh)

    def read(self):
        self.archive.status()
        self.archive.sql("SELECT * FROM results")
        self.archive.read("tag-events", stock=self.stock())
        assert self.archive.check().query("level == 'fault'").empty
        for run_id in self.archive.runs().run_id[-1:]:
            assert self.archive.replay(run_id).matches
        self.note("read")


def at_once(db, seed):
    """All that the hands noted. They start together, once each has connected."""
    hands, environment = [], os.environ | {"PYTHONPATH": str(ROOT), "FISHDB_LOCK_TIMEOUT": "600"}
    try:
        for name in (f"s{seed}h{number}" for number in range(HANDS)):
            Path(name).mkdir()
            words = [sys.executable, "-m", "tests.store.test_many_hands", str(db), name]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            hands.append(subprocess.Popen(words, cwd=name, env=environment, **pipes))
        for hand in hands:
            hand.stdout.readline()
        for hand in hands:
            hand.stdin.close()
        printed = [hand.stdout.read() for hand in hands]
        assert [hand.wait() for hand in hands] == [0] * HANDS
    finally:
        for hand in hands:
            hand.kill()
    return [each for text in printed for each in json.loads(text)]


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS)
def test_all_that_was_reported_is_there_and_every_run_replays(new_location, seed):
    db = new_location()
    with fishdb.init(db) as archive:
        for scale, stock in enumerate(STOCKS, 1):
            archive.add_stock(stock, name=stock)
            import_text(archive, "catch-at-age", simulated_catch(range(2000, 2008), scale), stock)
            import_text(archive, "natural-mortality", f"m\n0.{scale}\n", stock)
            import_text(archive, "tag-events", "tag,event,date\nA,release,2000-01-01\n", stock)
        done = at_once(db, seed)

        def reported(what):
            found = [tuple(facts) for kind, *facts in done if kind == what]
            assert found, f"Nothing was {what}, so this seed tests too little."
            return found

        print(Counter(what for what, *_ in done), *(each for each in done if each[0] == "refused"))
        assert archive.check().query("level == 'fault'").empty
        for what, query in {
            "tagged": "SELECT added_in, tag FROM tag_events_history",
            "caught": "SELECT added_in, number FROM catch_at_age_history",
            "called": "SELECT added_in, name_then FROM datasets_history",
        }.items():
            assert set(reported(what)) <= set(rows_of(archive, query)), what
        query = "SELECT old_value, new_value FROM stock_changes WHERE action = 'renamed'"
        assert sorted(reported("renamed")) == sorted(rows_of(archive, query))
        extras = str(rows_of(archive, "SELECT extra FROM tag_events_history"))
        assert not [column for (column,) in reported("purged") if column in extras]

        runs = archive.runs().set_index("run_id")
        for (together,) in reported("ran"):
            assert all(runs.label[run_id] == label for run_id, label in together)
            assert len({runs.stock[run_id] for run_id, _ in together}) == 1
        query = """SELECT DISTINCT r.stock_id = coalesce(d.stock_id, source.stock_id)
            FROM stored_run r JOIN stored_run_input i ON i.run_id = r.id
            LEFT JOIN stored_dataset d ON d.id = i.dataset_id
            LEFT JOIN stored_run source ON source.id = i.source_run_id"""
        assert rows_of(archive, query) == [(True,)]
        assert set(runs.status) == {"succeeded"}
        assert all(archive.replay(run_id).matches for run_id in runs.index)
    assert not list(Path().glob("*/fishdb-run-*"))


if __name__ == "__main__":
    with fishdb.connect(sys.argv[1]) as opened:
        print(flush=True)
        sys.stdin.read()
        user = Hand(opened, sys.argv[2])
        user.work()
    print(json.dumps(user.done))
