"""Computes a stored run again, from its own revision, parameters and seed, and compares."""

from collections.abc import Iterable, Sequence
from typing import Any

from estimators.result import describe_cell
from fishdb.errors import InvalidInputError
from fishdb.jobs.outcomes import Replay
from fishdb.jobs.runs import catalogue, running
from fishdb.jobs.runs.running import Planned
from fishdb.jobs.runs.workers import Workers
from fishdb.jobs.tracing.outdated import corrections_since
from fishdb.store.engine.database import Database
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_writer import ESTIMATE_COLUMNS

TOLERANCE = 1e-6
ROUNDING = 1e-12
"""A difference this small is rounding, though beside a value near zero it would seem large."""

KEY, NUMBERS = slice(0, 5), slice(6, 10)


def by_key(rows: Iterable[Sequence[Any]]) -> dict[tuple[Any, ...], Sequence[Any]]:
    """Each estimate's value, se, lower and upper, by its quantity, series, year, cohort and age."""
    return {tuple(row[KEY]): row[NUMBERS] for row in rows}


def _difference(old: float | None, new: float | None) -> float:
    if old is None or new is None:
        return float(old is not new)
    return 0.0 if abs(old - new) <= ROUNDING else abs(old - new) / max(abs(old), abs(new))


def replay(database: Database, reference: int | str, workers: Workers) -> Replay:
    with database.reading() as connection:
        run = run_reader.find(connection, reference)
        run_reader.warn_if_altered(connection, run)
        stored = by_key(run_reader.estimate_rows(connection, run.run_id).rows)
    if run.origin == "record":
        raise InvalidInputError(
            f"Run {run.run_id} was recorded from {run.estimator}, so it cannot be replayed."
        )
    estimator = catalogue.of_run(run)
    made_by, parameters = run.estimator_version or estimator.version, run.parameters
    if made_by < estimator.version and estimator.as_made_by:
        parameters = dict(estimator.as_made_by(made_by, dict(parameters)))
    corrections = corrections_since(estimator, made_by)
    planned = Planned(
        estimator=estimator,
        stock_id=run.stock_id,
        label=run.label,
        revision=run.revision or 0,
        parameters=parameters,
        given=frozenset(),
        inputs=run.inputs,
    )
    (computed,) = running.compute_all(database, [planned], workers)

    then = {run.estimator: run.estimator_version, **run.software}
    now = {run.estimator: estimator.version, **computed.software}
    versions = [
        f"{name} was {then.get(name)}, is {now.get(name)}"
        for name in then | now
        if then.get(name) != now.get(name)
    ]
    if run.error or computed.error:
        outcome = (
            f"It now fails: {computed.error}"
            if computed.error
            else "It failed then, and succeeds now."
        )
        fails_still = run.error and computed.error
        return Replay(
            run_id=run.run_id,
            compared=0,
            largest_difference=0.0,
            differences=[] if fails_still else [outcome],
            versions=versions,
            corrections=[] if fails_still else corrections,
        )

    fresh, differences, largest = by_key(computed.estimates), [], 0.0
    # What a later version adds is no difference: the old run's numbers still stand.
    for key in stored:
        place = f"{key[0]} at {describe_cell(*key[1:])}"
        if key not in fresh:
            differences.append(f"{place} is gone")
            continue
        for name, old, new in zip(ESTIMATE_COLUMNS[NUMBERS], stored[key], fresh[key], strict=True):
            largest = max(largest, difference := _difference(old, new))
            if difference > TOLERANCE:
                differences.append(f"{place}: {name} was {old}, is {new}")
    return Replay(
        run_id=run.run_id,
        compared=len(stored),
        largest_difference=largest,
        differences=differences,
        versions=versions,
        corrections=corrections if differences else [],
    )
