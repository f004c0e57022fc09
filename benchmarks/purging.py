"""Purging simulated e-mail addresses, with like addresses in another column."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import fishdb
from benchmarks.measuring import Cost, Line, at_most, cpu_time, medians

FEW, MANY = 5_000, 50_000


def _write_archive(rows: int) -> None:
    lines = (
        f"SIM{n},release,2000-01-01,a{n}@anglers.example,b{n}@anglers.example\n"
        for n in range(rows)
    )
    Path("tags.csv").write_text("".join(["tag,event,date,email,reporter\n", *lines]))
    with fishdb.init(f"{rows}.sqlite") as archive:
        archive.add_stock("simulated")
        archive.import_file("tag-events", "tags.csv", stock="simulated")


def _purge(rows: int) -> Cost:
    with fishdb.connect(shutil.copy(f"{rows}.sqlite", "purged.sqlite")) as archive:
        return cpu_time(partial(archive.purge, stock="simulated", column="email", message="Asked"))


def scaling() -> Iterator[Line]:
    for rows in (FEW, MANY):
        _write_archive(rows)
    costs = medians({"few": partial(_purge, FEW), "many": partial(_purge, MANY)})
    yield at_most(f"purge {MANY:,} e-mail addresses", costs["many"], costs["few"], f"{FEW:,}", 15)
