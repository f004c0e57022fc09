"""Whatever is done to an archive, its past reads back and its runs replay."""

import json
import random
from contextlib import suppress

import pandas as pd
import pytest

import fishdb

KINDS = ("catch-at-age", "tag-events")


class Keeper:
    """Does things at random, and notes what each revision showed."""

    def __init__(self, archive, seed):
        self.archive, self.random, self.stock = archive, random.Random(seed), "cod"
        self.names = dict.fromkeys(KINDS, "default")
        self.past, self.purges = [], 0

    def target(self, kind=None):
        kind = kind or self.random.choice(KINDS)
        return {"kind": kind, "stock": self.stock, "dataset": self.names[kind]}

    def import_catch(self):
        years = range(2000, self.random.randint(2004, 2006))
        rows = [(y, a, self.random.randint(50, 53) / a) for y in years for a in (1, 2, 3)]
        self.archive.import_file(
            **self.target("catch-at-age"),
            file=pd.DataFrame(rows, columns=["year", "age", "number"]),
            attributes={"multiplier": self.random.choice([1, 1000]), "fleet": "rod"},
            replace=self.random.random() < 0.6,
        )

    def import_tags(self):
        rows = [
            (
                f"T{n}",
                event,
                date,
                self.random.randint(30, 31),
                f"Angler {self.random.randint(1, 3)}",
                "Tern",
            )
            for n in range(self.random.randint(2, 4))
            for event, date in (("release", "2000-01-01"), ("recapture", "2001-01-01"))
        ]
        frame = pd.DataFrame(rows, columns=["tag", "event", "date", "length", "who", "boat"])
        self.archive.import_file(
            **self.target("tag-events"), file=frame, replace=self.random.random() < 0.5
        )

    def edit(self):
        number = self.random.randint(40, 60)
        self.archive.edit(
            **self.target("catch-at-age"), where={"year": 2001, "age": 1}, values={"number": number}
        )

    def set_notes(self):
        self.archive.set_dataset(**self.target(), attributes={"notes": str(self.random.random())})

    def revert(self):
        self.archive.revert(self.random.choice(self.archive.log().revision.tolist()[:3]))

    def retire(self):
        self.archive.retire_dataset(**self.target())

    def rename(self):
        self.archive.rename_dataset(**self.target(), new_name=f"name-{len(self.past)}")

    def rename_stock(self):
        self.archive.rename_stock(self.stock, self.stock + "x")
        self.stock += "x"

    def run(self):
        self.archive.run("tag-summary", stock=self.stock)
        self.archive.retro(
            self.archive.run("vpa", stock=self.stock, parameters={"terminal_f": 0.5, "m": 0.2}),
            peels=1,
        )

    def purge(self):
        fresh = set(self.archive.runs().query("not is_stale").run_id)
        self.archive.purge(stock=self.stock, column="who", message="Asked to")
        assert fresh <= set(self.archive.runs().query("not is_stale").run_id)
        self.purges += 1
        for _, kind, rows in self.past:
            if kind == "tag-events":
                rows["extra"] = pd.Series(
                    [json.dumps({"boat": "Tern"}, separators=(",", ":"))] * len(rows), dtype=object
                )

    def do(self, action):
        with suppress(fishdb.ConflictError, fishdb.NotFoundError):
            getattr(self, action)()
        query = "select kind, dataset from datasets_history"
        self.names |= dict(self.archive.sql(query).values)
        newest = int(self.archive.log().revision[0])
        for kind in self.archive.datasets().kind:
            self.past.append((newest, kind, self.archive.read(**self.target(kind))))


@pytest.mark.parametrize("seed", range(3))
def test_each_past_revision_reads_back_and_each_run_replays(archive, seed):
    keeper = Keeper(archive, seed)
    actions = 2 * ["import_catch", "import_tags", "edit", "revert", "revert", "purge", "run"]
    actions += ["set_notes", "retire", "rename", "rename", "rename_stock"]
    keeper.random.shuffle(actions)
    for action in ("import_catch", "import_tags", "run", *actions):
        keeper.do(action)
    assert keeper.purges
    for revision, kind, expected in keeper.past:
        found = archive.read(**keeper.target(kind), at=revision)
        pd.testing.assert_frame_equal(found, expected)
        assert found.attrs == expected.attrs
    assert all(archive.replay(run_id).matches for run_id in archive.runs().run_id.tolist())
    assert "fault" not in set(archive.check().level)
