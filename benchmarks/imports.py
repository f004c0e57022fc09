"""Importing simulated tag events against plain loaders, and simulated fish against tag events."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import fishdb
from benchmarks.measuring import Cost, Line, at_most, medians, program, python, under

EXECUTEMANY = """
import csv, sqlite3
plain = sqlite3.connect("plain.sqlite")
plain.execute("create table tags (tag, event, date, fate, length real, age integer, fleet, area)")
{before}
rows = csv.reader(open("tags.csv", newline=""))
next(rows)
plain.executemany("insert into tags values (?, ?, ?, ?, ?, ?, ?, ?)", rows)
{after}
plain.commit()
"""
INDEX = 'plain.execute("create index by_tag on tags (tag, date)")'
TO_SQL = """
import pandas, sqlalchemy
with sqlalchemy.create_engine("sqlite:///plain.sqlite").begin() as connection:
    pandas.read_csv("tags.csv", dtype={"tag": str}).to_sql("tags", connection, index=False)
    connection.exec_driver_sql("create index by_tag on tags (tag, date)")
"""
COPY = """
import psycopg
with psycopg.connect({url!r}) as plain:
    plain.execute("create table tags (tag text, event text, date date, fate text, length float, "
                  "age int, fleet text, area text)")
    plain.execute("create index by_tag on tags (tag, date)")
    with plain.cursor().copy("copy tags from stdin (format csv, header)") as copy:
        copy.write(open("tags.csv").read())
"""


def write_events(name: str, millions: int, changed: int = 0) -> None:
    """One event in five is a recapture. Tags come in no order, the hard case for an index."""
    rng = np.random.default_rng(1)
    with Path(name).open("w") as file:
        for million in range(millions):
            fish = np.concatenate([np.arange(800_000), rng.permutation(800_000)[:200_000]])
            is_seen = np.arange(len(fish)) >= 800_000
            days = rng.integers(7300, 16_000, 800_000)[fish] + is_seen * rng.integers(
                1, 900, len(fish)
            )
            events = pd.DataFrame(
                {
                    "tag": [f"SIM{n:08d}" for n in (fish * millions + million)],
                    "event": np.where(is_seen, "recapture", "release"),
                    "date": days.astype("datetime64[D]").astype(str),
                    "fate": np.where(is_seen, rng.choice(["harvested", "released"], len(fish)), ""),
                    "length": rng.normal(55, 9, len(fish)).round(1).clip(5),
                    "age": rng.integers(1, 9, len(fish)),
                    "fleet": rng.choice(["rod", "gillnet", "survey"], len(fish)),
                    "area": rng.choice([f"A{n}" for n in range(40)], len(fish)),
                }
            ).sample(frac=1, random_state=million, ignore_index=True)
            events.loc[: changed - 1, "length"] += 1
            events.to_csv(file, header=not million, index=False)


def write_fish(name: str, size: int = 1_000_000) -> None:
    """Unnamed fish from samples of 200, in no order. One in five is weighed, sexed and aged."""
    rng = np.random.default_rng(1)
    sample, is_aged = rng.integers(0, size // 200, size), rng.random(size) < 0.2
    days = rng.integers(7300, 16_000, size // 200).astype("datetime64[D]")
    length = rng.normal(55, 9, size).round(1).clip(5)
    fish = {
        "date": days.astype(str)[sample],
        "fleet": np.array(["rod", "gillnet", "survey"])[sample % 3],
        "area": np.array([f"A{n}" for n in range(40)])[sample % 40],
        "sample": sample,
        "length_cm": length,
        "weight_kg": np.where(is_aged, (1e-5 * length**3).round(3), np.nan),
        "age": pd.Series(length // 10, dtype="Int64").where(is_aged),
        "sex": np.where(is_aged, rng.choice(["F", "M"], size), ""),
    }
    pd.DataFrame(fish).to_csv(name, index=False)


def _import(
    file: str, db: str = "fishdb.sqlite", into: str | None = None, kind: str = "tag-events"
) -> Cost:
    """Into a new archive, or a copy of the one named."""
    Path("fishdb.sqlite").unlink(missing_ok=True)
    if into:
        shutil.copy(into, db)
    else:
        with fishdb.init(db) as archive:
            archive.add_stock("simulated")
    return program("fishdb", "--db", db, "import", kind, file, "--stock", "simulated")


def _plain(code: str) -> Cost:
    Path("plain.sqlite").unlink(missing_ok=True)
    return python(code)


def one_million() -> Iterator[Line]:
    write_events("tags.csv", 1)
    write_events("changed.csv", 1, changed=100)
    _import("tags.csv")
    Path("fishdb.sqlite").rename("first.sqlite")
    costs = medians(
        {
            "first": lambda: _import("tags.csv"),
            "in place": lambda: _plain(EXECUTEMANY.format(before=INDEX, after="")),
            "afterwards": lambda: _plain(EXECUTEMANY.format(before="", after=INDEX)),
            "pandas": lambda: _plain(TO_SQL),
            "again": lambda: _import("changed.csv", into="first.sqlite"),
        }
    )
    work, first = "import 1,000,000 tag events", costs["first"]
    yield at_most(work, first, costs["in place"], "`executemany` into an index", 1.3)
    yield at_most("the same", first, costs["afterwards"], "`executemany`, indexed afterwards", 2)
    yield at_most("the same", first, costs["pandas"], "pandas `to_sql`", 1)
    yield under("its memory", first.megabytes, 500, "MB")
    yield at_most("again, with 100 rows changed", costs["again"], first, "the first import", 1.5)
    with fishdb.connect("fishdb.sqlite") as archive:
        more = archive.sql("select count(*) - 1000000 from tag_events_history").iloc[0, 0]
    growth = (Path("fishdb.sqlite").stat().st_size - Path("first.sqlite").stat().st_size) / 1000
    yield Line(
        "the archive's growth", f"{more} rows, {growth:.0f} kB", "100 rows", bool(more == 100)
    )


def one_million_fish() -> Iterator[Line]:
    """By CPU time, which other work on the machine changes less."""
    write_events("tags.csv", 1)
    write_fish("fish.csv")
    costs = medians(
        {
            "tags": lambda: _import("tags.csv"),
            "fish": lambda: _import("fish.csv", kind="fish-samples"),
        }
    )
    Path("fishdb.sqlite").rename("first.sqlite")
    again = _import("fish.csv", into="first.sqlite", kind="fish-samples")
    tags, fish = costs["tags"], costs["fish"]
    work, baseline = "import 1,000,000 fish, in CPU time", "as many tag events"
    yield at_most(work, Cost(fish.cpu_seconds), Cost(tags.cpu_seconds), baseline, 1.5)
    ratio = fish.megabytes / tags.megabytes
    memory = f"{fish.megabytes:.0f} MB: {ratio:.2g} × {baseline} ({tags.megabytes:.0f} MB)"
    yield Line("its memory", memory, "at most 1.5 ×", ratio <= 1.5)
    yield Line("the same file again", f"{Cost(again.cpu_seconds)}; {again.megabytes:.0f} MB")


def ten_million() -> Iterator[Line]:
    write_events("tags.csv", 1)
    write_events("ten.csv", 10)
    before, ten, after = (_import(file) for file in ("tags.csv", "ten.csv", "tags.csv"))
    yield at_most(
        "import 10,000,000 tag events",
        ten,
        Cost((before.seconds + after.seconds) / 2),
        "one million",
        12,
    )
    yield under("its memory", ten.megabytes, 1000, "MB")


def on_postgresql() -> Iterator[Line]:
    from tests.postgres import Server

    write_events("tags.csv", 1)
    server = Server()
    try:
        ours, plain = (
            _import("tags.csv", server.new_database()),
            python(COPY.format(url=server.new_database())),
        )
    finally:
        server.remove()
    ratio = f"{ours.seconds / plain.seconds:.2g} × a bare COPY into an index ({plain})"
    yield Line(
        "import 1,000,000 on PostgreSQL, by COPY", f"{ours}: {ratio}; {ours.megabytes:.0f} MB"
    )
