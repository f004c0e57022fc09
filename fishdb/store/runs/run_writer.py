"""Writes runs, whole or not at all, and marks them."""

import datetime
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import TYPE_CHECKING, Any, NamedTuple

import sqlalchemy as sa

from fishdb.errors import InvalidInputError, unknown
from fishdb.store.data import datasets, kept_files, stocks
from fishdb.store.data.kept_files import OriginalFile
from fishdb.store.engine import bulk, schema, seals, stored_remedies
from fishdb.store.engine.database import next_id
from fishdb.store.engine.query_rows import now, quoted
from fishdb.store.engine.valid_names import checked_label, refuse_long_keys
from measures.estimates import BREAKDOWN_DTYPES, ESTIMATE_DTYPES

if TYPE_CHECKING:
    from measures.population import Population

ESTIMATE_COLUMNS = tuple(ESTIMATE_DTYPES)
NO_BREAKDOWN = (None,) * len(BREAKDOWN_DTYPES)
PART_TABLES = (
    schema.run_parameter,
    schema.run_input,
    schema.run_warning,
    schema.estimate,
    schema.run_covariance,
)
UNHASHED = ("run_id", "level", "remedies")
"""A warning's level and remedies came after the hash was fixed, so the run's seal covers them."""

MARKS = ("accepted", "withdrawn", "none")


class RunInput(NamedTuple):
    """What a run read. `name` is the input's name then, which the run's series may carry.

    follows_label: the source run was named by its label alone, so a newer version outdates it.
    """

    role: str
    kind: str
    name: str
    dataset_id: int | None
    source_run_id: int | None
    follows_label: bool
    sha256: str


@dataclass
class NewRun:
    """A run to store. `origin` is run, at, peel or record; `given` names what the user set.

    stock: its code. A run that began in an earlier transaction gives the id, which no rename moves.
    warnings: pairs of code and message. One with no `level` is a warning.
    estimates: rows with the columns of `RESULT_DTYPES`, or only those of `ESTIMATE_DTYPES`.
    quantities: the estimator's, each with its usual unit and its description.
    units: this run's quantities, each with its unit and its basis.
    wildcards: the roles that were bound by `*`.
    """

    stock: str | int
    label: str
    estimator: str
    estimator_version: int | None
    revision: int | None
    parameters: Mapping[str, Any]
    given: frozenset[str]
    inputs: Sequence[RunInput]
    software: Mapping[str, str]
    origin: str = "run"
    batch_id: int | None = None
    started_at: datetime.datetime = field(default_factory=now)
    seconds: float = 0.0
    error: str | None = None
    warnings: Sequence[tuple[str, str]] = ()
    estimates: Sequence[tuple[Any, ...]] = ()
    covariances: Sequence[tuple[str, str, float]] = ()
    quantities: Sequence[tuple[str, str | None, str | None]] = ()
    units: Sequence[tuple[str, str | None, str | None]] = ()
    wildcards: Sequence[str] = ()
    files: Sequence[OriginalFile] = ()
    category: str | None = None
    population: "Population | None" = None


def json_text(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def run_hash(*parts: Iterable[Sequence[Any]]) -> str:
    """The hash of a run's parameters, inputs, warnings, estimates and covariances.

    It is part of the archive's format, and depends on neither row order nor database.
    """
    *others, estimates, covariances = parts
    # Without a fleet, sex, length or coordinate, an estimate is hashed as before there were any.
    width = len(ESTIMATE_COLUMNS)
    estimates = (row[:width] if tuple(row[width:]) == NO_BREAKDOWN else row for row in estimates)
    digest = sha256()
    for rows in (*others, estimates, covariances):
        # Adding 0.0 gives flags, whole numbers and -0.0 one spelling.
        lines = (
            ascii([cell if cell is None or isinstance(cell, str) else cell + 0.0 for cell in row])
            for row in rows
        )
        digest.update("\n".join([*sorted(lines), "\f"]).encode())
    return digest.hexdigest()


def stored_hash(connection: sa.Connection, each: RunInput, revision: int | None) -> str | None:
    """The hash that the archive now holds for what a run read at a revision."""
    if each.dataset_id is None:
        return connection.scalar(sa.select(schema.run.c.sha256).filter_by(id=each.source_run_id))
    version = datasets.by_id(connection, each.dataset_id, revision)
    return version.sha256 if version else None


def after_purges(
    connection: sa.Connection, inputs: Sequence[RunInput], revision: int | None
) -> list[RunInput]:
    """The inputs, with the hashes that purges have given them since they were bound.

    Only a change that a purge logged is followed, so that any other still shows.
    """
    query = "SELECT old_value, new_value FROM stored_stock_change WHERE action = 'rehashed'"
    if not inputs or not connection.exec_driver_sql(f"{query} LIMIT 1").all():
        return list(inputs)

    def followed(each: RunInput) -> RunInput:
        today, later = stored_hash(connection, each, revision), {each.sha256}
        if today != each.sha256:
            for old, new in connection.exec_driver_sql(f"{query} ORDER BY id"):
                if old in later:
                    later.add(new)
        return each._replace(sha256=today) if today in later else each

    return list(map(followed, inputs))


def record(connection: sa.Connection, author: str, run: NewRun) -> int:
    """Store and seal a run as its label's next version, and return its id."""
    run_id = next_id(connection, schema.run.c.id)
    stock_id = run.stock if isinstance(run.stock, int) else stocks.find(connection, run.stock)
    last_version = connection.execute(
        sa.text("SELECT max(version) FROM stored_run WHERE stock_id = :stock AND label = :label"),
        {"stock": stock_id, "label": checked_label(run.label)},
    ).scalar()
    parameters = [
        (name, json_text(value), _as_number(value), name not in run.given)
        for name, value in run.parameters.items()
    ]
    refuse_long_keys("quantity and series", {row[0] + (row[1] or "") for row in run.estimates})
    refuse_long_keys("parameter's name", run.parameters)
    read = after_purges(connection, run.inputs, run.revision)
    inputs = [(at, *row) for at, row in enumerate(read)]
    warnings = [(at, *row) for at, row in enumerate(run.warnings)]
    width = len(ESTIMATE_COLUMNS)
    estimates = [(*row, *NO_BREAKDOWN) if len(row) == width else row for row in run.estimates]
    connection.execute(
        schema.run.insert(),
        {
            "id": run_id,
            "stock_id": stock_id,
            "label": run.label,
            "version": (last_version or 0) + 1,
            "estimator": run.estimator,
            "estimator_version": run.estimator_version,
            "status": "succeeded" if run.error is None else "failed",
            "error": run.error,
            "revision": run.revision or None,
            "batch_id": run.batch_id,
            "origin": run.origin,
            "author": author,
            "started_at": run.started_at,
            "seconds": run.seconds,
            "parameters": json_text(dict(run.parameters)),
            "software": json_text(dict(run.software)),
            "sha256": run_hash(parameters, inputs, warnings, estimates, run.covariances),
            "category": run.category,
        },
    )
    whole_warnings = [
        (at, *row, getattr(row, "level", "warning"), stored_remedies.to_json(row[1]))
        for at, row in enumerate(run.warnings)
    ]
    parts: list[Sequence[Any]] = [parameters, inputs, whole_warnings, estimates, run.covariances]
    for table, rows in zip(PART_TABLES, parts, strict=True):
        bulk.insert_rows(connection, table, _part_columns(table), rows, {"run_id": run_id})
    add_units(connection, run_id, run.units)
    bulk.insert(connection, schema.run_wildcard, {"role": list(run.wildcards)}, {"run_id": run_id})
    if run.population:
        _add_population(connection, run_id, run.population)
    kept_files.add(connection, run.files, run_id=run_id)
    seals.seal(connection, seals.RUN, run_id)
    _describe_quantities(connection, run)
    return run_id


def _add_population(connection: sa.Connection, run_id: int, population: "Population") -> None:
    """Store a population whole, and beside it what the view `stock_status` reads."""
    year = population.last_catch_year
    row: dict[str, Any] = {
        "run_id": run_id,
        "content": population.to_json(),
        "last_catch_year": None if year is None else int(year),
    }
    benchmarks = {b.name: (b.quantity, float(b.value)) for b in population.benchmarks}
    if f := population.yearly_f:
        first_age, last_age = map(int, f.ages) if f.ages else (None, None)
        row |= {
            "f_quantity": f.quantity,
            "f_summary": f.summary,
            "f_relative_to": f.relative_to,
            "f_first_age": first_age,
            "f_last_age": last_age,
            "f_years_averaged": int(f.years_averaged),
        }
        if f.relative_to:  # such an F tells the status, even where that point's value is not given
            benchmarks[f.relative_to] = (f.quantity, benchmarks.get(f.relative_to, ("", 1.0))[1])
    connection.execute(schema.run_population.insert(), row)
    rows = [(name, quantity, value) for name, (quantity, value) in benchmarks.items() if quantity]
    table = schema.run_benchmark
    bulk.insert_rows(connection, table, _part_columns(table), rows, {"run_id": run_id})


def add_units(
    connection: sa.Connection, run_id: int, units: Sequence[tuple[str, str | None, str | None]]
) -> None:
    table = schema.run_quantity
    bulk.insert_rows(connection, table, _part_columns(table), units, {"run_id": run_id})


def wildcards_of(connection: sa.Connection, run_id: int) -> list[str]:
    """The roles that a run bound with `*`."""
    query = f"SELECT role FROM stored_run_wildcard WHERE run_id = {run_id:d}"
    return sorted(connection.exec_driver_sql(query).scalars())


def _part_columns(table: sa.Table) -> list[str]:
    return [column.name for column in table.columns if column.name != "run_id"]


def read_parts(connection: sa.Connection, first: int, last: int) -> list[dict[int, list[Any]]]:
    """For each part that a run's hash covers, its rows by run id."""
    parts = []
    for table in PART_TABLES:
        names = quoted(c.name for c in table.columns if c.name not in UNHASHED)
        query = (
            f"SELECT run_id, {names} FROM {table.name} WHERE run_id BETWEEN {first:d} AND {last:d}"
        )
        by_run = defaultdict(list)
        for chunk in bulk.fetch(connection, query):
            for row in chunk:
                by_run[row[0]].append(row[1:])
        parts.append(by_run)
    return list(parts)


def is_intact(stored_hash: str, parameters: str, parts: Sequence[Sequence[Any]]) -> bool:
    """Whether a run's rows, from `read_parts`, agree with its hash and its parameters."""
    try:
        listed = {name: json.loads(value) for name, value, *_ in parts[0]}
        return run_hash(*parts) == stored_hash and json.loads(parameters) == listed
    except (TypeError, ValueError):
        return False


def _as_number(value: object) -> float | None:
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else None


def _describe_quantities(connection: sa.Connection, run: NewRun) -> None:
    query = sa.text("SELECT quantity, unit, description FROM stored_quantity WHERE estimator = :e")
    known = {row[0]: tuple(row) for row in connection.execute(query, {"e": run.estimator})}
    table = schema.quantity
    for row in run.quantities:
        name, unit, description = row
        if name not in known:
            connection.execute(table.insert().values((run.estimator, *row)))
        elif known[name] != row and description is not None:
            described = table.update().filter_by(estimator=run.estimator, quantity=name)
            connection.execute(described.values(unit=unit, description=description))
        else:
            continue
        seals.seal(connection, seals.QUANTITY, f"{run.estimator} {name}")


def next_batch_id(connection: sa.Connection) -> int:
    return next_id(connection, schema.run.c.batch_id)


def batch_of(connection: sa.Connection, run_id: int) -> int | None:
    return connection.scalar(sa.select(schema.run.c.batch_id).filter_by(id=run_id))


def set_mark(
    connection: sa.Connection, author: str, run_id: int, mark: str | None, reason: str | None = None
) -> None:
    if mark is not None and mark not in MARKS:
        raise InvalidInputError(unknown("mark", mark, MARKS))
    mark = None if mark == "none" else mark
    status = connection.scalar(sa.select(schema.run.c.status).filter_by(id=run_id))
    if mark == "accepted" and status == "failed":
        raise InvalidInputError(f"Run {run_id} failed, so it cannot be accepted.")
    connection.execute(schema.run.update().filter_by(id=run_id).values(mark=mark))
    number = next_id(connection, schema.run_mark.c.id)
    connection.execute(
        schema.run_mark.insert().values(
            id=number,
            run_id=run_id,
            mark=mark,
            author=author,
            marked_at=now(),
            reason=reason or None,
        )
    )
    seals.seal(connection, seals.MARK, number)
