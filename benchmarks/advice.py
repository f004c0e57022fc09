"""A forecast's speed, against the fit that it rests on."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

import fishdb
from benchmarks.measuring import Line, at_most, cpu_time, medians
from tests.support import OUTSIDE_DATA

POINTS = "name,value\nFmsy,0.17\nFpa,0.25\nFlim,0.35\nBlim,4000\nBpa,5000\nBtrigger,5500\n"
"""Made up, to give the table its usual rows."""

OPTIONS = {"last_tac": 500, "f": [0.05, 0.1], "catch": [250, 750, 1000], "replicates": 1000}


def forecast() -> Iterator[Line]:
    """Whole runs, from reading the data to storing the estimates."""
    if not (folder := OUTSIDE_DATA / "real/stocks/gulf-of-maine-cod").exists():
        return
    Path("points.csv").write_text(POINTS, encoding="utf-8")
    with fishdb.init("fishdb.sqlite") as archive, threadpool_limits(1):
        archive.add_stock("cod")
        archive.import_file("lowestoft", folder, stock="cod")
        archive.import_file("reference-points", "points.csv", stock="cod")
        fit = partial(archive.run, "state-space", stock="cod")
        advise = partial(
            archive.run, "forecast", stock="cod", inputs={"assessment": fit()}, parameters=OPTIONS
        )
        count = len(advise().catch_options)
        costs = medians({"fit": partial(cpu_time, fit), "forecast": partial(cpu_time, advise)}, 7)
    work = f"`forecast` of Gulf of Maine cod, {count} options with 1,000 draws"
    yield at_most(work, costs["forecast"], costs["fit"], "its `state-space` fit", 1)
