"""Whole commands, as a user waits for them."""

import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import fishdb
from benchmarks.measuring import Cost, Line, at_most, call, medians, program, python, under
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
    shutil.copy("fishdb.sqlite", "other.sqlite")
    values = [f"0.{n}" for n in range(10, 74)]

    def two_halves() -> None:
        """The most that this machine gains from a second process."""
        with ThreadPoolExecutor(2) as both:
            list(both.map(_sweep, (values[::2], values[1::2]), ("fishdb.sqlite", "other.sqlite")))

    costs = medians(
        {
            "one": partial(_sweep, values),
            "two": partial(_sweep, values, workers=2),
            "halves": partial(call, two_halves),
        },
        1,
    )
    gain, most = (costs["one"].seconds / costs[name].seconds for name in ("two", "halves"))
    yield Line(
        "64 `scca` fits on two workers",
        f"{costs['two']}: {gain:.2f} × as fast as one ({costs['one']})",
        "at least 1.7 ×",
        gain >= 1.7,
    )
    yield Line("the same as two separate commands", f"{costs['halves']}: {most:.2f} × as fast")


def _sweep(values: list[str], db: str = "fishdb.sqlite", workers: int = 1) -> Cost:
    return program(
        "fishdb",
        "--db",
        db,
        "run",
        "scca",
        "--stock",
        "simulated",
        "--input",
        "index=default",
        "--sweep",
        "m=" + ",".join(values),
        "--workers",
        workers,
    )
