"""Whole commands, as a user waits for them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fishdb
from benchmarks.measuring import Line, at_most, medians, program, python, under
from estimators.simulation.stocks import simulate_stock, with_noise

COUNTING = (
    "with recursive n(i) as (select 1 union all select i + 1 from n where i < 2000000) select "
    "i, i * 0.5 from n"
)


def commands() -> Iterator[Line]:
    fishdb.init("fishdb.sqlite").close()
    rivals = {
        "help": partial(program, "fishdb", "--help"),
        "their help": partial(program, "sqlite-utils", "--help"),
        "sql": partial(program, "fishdb", "sql", "select 1"),
        "import": partial(python, "import sqlalchemy"),
    }
    costs = medians(rivals, 15)
    yield at_most("`fishdb --help`", costs["help"], costs["their help"], "`sqlite-utils --help`", 1)
    yield at_most(
        '`fishdb sql "select 1"`', costs["sql"], costs["import"], "`import sqlalchemy`", 1.5
    )
    ratio = program("fishdb", "sql", COUNTING, "--format", "csv").megabytes / costs["sql"].megabytes
    yield under("memory to print 2,000,000 rows", ratio, 1.5, "× one row's")


def workers() -> Iterator[Line]:
    rng = np.random.default_rng(1)
    f = np.outer(rng.uniform(0.2, 0.6, 70), 1 / (1 + np.exp(3 - np.arange(15))))
    stock = simulate_stock(rng, 1950, {"all": f}, 0.2)
    with fishdb.init("fishdb.sqlite") as archive:
        archive.add_stock("simulated")
        archive.import_file(
            "catch-at-age",
            stock.table(number=with_noise(rng, stock.catch("all"), 0.2)),
            stock="simulated",
        )
        archive.import_file(
            "index", stock.table(value=with_noise(rng, stock.survey(0.5), 0.3)), stock="simulated"
        )
    sweep = [
        "run",
        "scca",
        "--stock",
        "simulated",
        "--input",
        "index=default",
        "--sweep",
        "m=" + ",".join(f"0.{n}" for n in range(10, 74)),
    ]
    costs = medians({str(n): partial(program, "fishdb", *sweep, "--workers", n) for n in (1, 2)}, 1)
    gain = costs["1"].seconds / costs["2"].seconds
    yield Line(
        "64 `scca` fits on two workers",
        f"{costs['2']}: {gain:.2f} × as fast as one ({costs['1']})",
        "at least 1.7 ×",
        gain >= 1.7,
    )


def demo() -> Iterator[Line]:
    yield under("`fishdb demo`, with its report", program("fishdb", "demo").seconds, 30, "s")
