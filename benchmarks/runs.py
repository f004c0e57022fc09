"""Recording runs, and querying ten thousand of them."""

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing

import pandas as pd

import fishdb
from benchmarks.measuring import Line, at_most, call, medians, program, under
from fishdb.store.data import datasets
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.store.runs import run_writer
from fishdb.store.runs.run_writer import NewRun, RunInput

PARAMETERS = {f"parameter_{n}": n / 10 for n in range(10)}
CELLS = [
    (quantity, 1990 + year, age) for quantity in "nf" for year in range(25) for age in range(6)
]
WHERE = "where quantity = 'n' and year = 2000 and age = 3"


def _archive() -> tuple[Database, RunInput]:
    with fishdb.init("fishdb.sqlite") as archive:
        archive.add_stock("simulated")
        archive.import_file("natural-mortality", pd.DataFrame({"m": [0.2]}), stock="simulated")
    database = Database(Location.parse("fishdb.sqlite"))
    with database.reading() as connection:
        (m,) = datasets.in_use(connection)
    return database, RunInput(
        role="natural_mortality",
        kind=m.kind.name,
        name=m.name,
        dataset_id=m.dataset_id,
        source_run_id=None,
        follows_label=False,
        sha256=m.sha256,
    )


def _run(number: int, m: RunInput) -> NewRun:
    estimates = [
        (q, None, year, None, age, False, number + year / (age + 7), 0.1, None, None)
        for q, year, age in CELLS
    ]
    return NewRun(
        stock="simulated",
        label=f"vpa:number={number}",
        estimator="vpa",
        estimator_version=1,
        revision=1,
        parameters=PARAMETERS,
        given=frozenset(PARAMETERS),
        inputs=[m],
        software={},
        estimates=estimates,
        quantities=[(q, "", "") for q in "nf"],
    )


def recording() -> Iterator[Line]:
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    logging.disable(logging.INFO)
    from mlflow import MlflowClient
    from mlflow.entities import Metric, Param

    client, (database, m) = MlflowClient("sqlite:///mlflow.sqlite"), _archive()
    run = _run(1, m)
    metrics = [Metric(f"{row[0]}_{row[2]}_{row[4]}", row[6], 0, 0) for row in run.estimates]
    parameters = [Param(name, str(value)) for name, value in PARAMETERS.items()]

    def theirs() -> None:
        run_id = client.create_run("0").info.run_id
        client.log_batch(run_id, metrics, parameters)
        client.set_terminated(run_id)

    def ours() -> None:
        with database.writing() as connection:
            run_writer.record(connection, "benchmark", run)

    costs = medians({"ours": lambda: call(ours), "theirs": lambda: call(theirs)}, 41)
    yield at_most(
        "record 10 parameters and 300 estimates",
        costs["ours"],
        costs["theirs"],
        "MLflow on SQLite",
        0.1,
    )


def querying() -> Iterator[Line]:
    database, m = _archive()
    with database.writing() as connection:
        for number in range(10_000):
            run_writer.record(connection, "benchmark", _run(number, m))
    with (
        closing(sqlite3.connect("plain.sqlite")) as plain,
        fishdb.connect("fishdb.sqlite") as archive,
        closing(sqlite3.connect("fishdb.sqlite")) as ours,
    ):
        plain.executescript(
            """attach 'fishdb.sqlite' as ours;
            create table estimates as
                select run_id, quantity, year, age, value from ours.stored_estimate;
            create index by_cell on estimates (quantity, year, age); detach ours"""
        )
        query = f"select run_id, value from estimates {WHERE}"
        costs = medians(
            {db: lambda db=db: call(lambda: db.execute(query).fetchall()) for db in (ours, plain)},
            9,
        )
        yield at_most(
            "one cell across 10,000 runs", costs[ours], costs[plain], "a plain indexed table", 3
        )
        archive.edit("natural-mortality", stock="simulated", where={"m": 0.2}, values={"m": 0.3})
    for name, arguments in (
        ("the same by `fishdb sql`", ["sql", query]),
        ("`fishdb runs`, 10,000 of them", ["runs"]),
        ("`fishdb status`, with all of them stale", ["status"]),
    ):
        yield under(
            name, medians({"": lambda a=arguments: program("fishdb", *a)}, 5)[""].seconds, 1, "s"
        )
