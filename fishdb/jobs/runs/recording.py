"""Stores another program's results as a run."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from estimators import registry
from estimators.contract import Role
from estimators.result import RunNote
from fishdb.errors import InvalidInputError, unknown
from fishdb.formats.contract import ReadOptions
from fishdb.formats.results.estimate_tables import Results, our_name, read_results
from fishdb.jobs.runs import measures
from fishdb.jobs.runs.binding import EVERY, Binder, Named
from fishdb.jobs.runs.computing import plain_rows, software
from fishdb.jobs.runs.parameters import as_json
from fishdb.kinds import KINDS
from fishdb.store.data import kept_files, revisions
from fishdb.store.engine.database import Database
from fishdb.store.engine.valid_names import checked_name
from fishdb.store.runs import run_writer
from fishdb.store.runs.run_writer import ESTIMATE_COLUMNS, NewRun


def _stated_units(units: Mapping[str, str], names: Collection[str]) -> dict[str, str]:
    """A quantity may be named as the file's header has it."""
    stated: dict[str, str] = {}
    for given, unit in units.items():
        name = given if given in names else our_name(given)
        if name not in names:
            raise InvalidInputError(unknown("quantity for --unit", given, names))
        if not isinstance(unit, str) or not unit.strip() or not unit.isprintable():
            raise InvalidInputError(f"--unit {given} needs the name of a unit, such as t.")
        if stated.setdefault(name, unit) != unit:
            raise InvalidInputError(f"--unit gives {name} two units: {stated[name]} and {unit}.")
    return stated


def _original(results: Results) -> kept_files.OriginalFile:
    if results.content is None:
        return kept_files.OriginalFile(results.file_name, results.sha256, results.size)
    return kept_files.packed(results.file_name, [results.content], keep=True)


def record(
    database: Database,
    files: Sequence[str | os.PathLike[str]],
    stock: str,
    model: str,
    inputs: Named,
    parameters: Mapping[str, Any],
    label: str | None,
    at: revisions.Moment | None,
    options: ReadOptions,
    units: Mapping[str, str] | None = None,
) -> int:
    """How the files were read is kept with the run, as warnings. `units` converts nothing."""
    if registry.is_installed(checked_name("model", model)):
        raise InvalidInputError(
            f"'{model}' is one of fishdb's estimators. Give the other program another name."
        )
    results = [read_results(file, options, kept_files.KEPT_BYTES) for file in files]
    estimates = pd.concat([each.estimates for each in results])[list(ESTIMATE_COLUMNS)]
    if (is_repeat := estimates.duplicated(list(ESTIMATE_COLUMNS[:5]))).any():
        raise InvalidInputError(
            f"Two of the files hold {estimates['quantity'][is_repeat].iloc[0]} for the same "
            "year and age."
        )
    names = list(estimates["quantity"].unique())
    stated = _stated_units(units or {}, names)
    provenance = software() | {f"sha256 of {each.file_name}": each.sha256 for each in results}
    with database.writing() as connection:
        revision = revisions.resolve(connection, at)
        binder = Binder(connection, stock, revision, is_past=at is not None)
        bound = [
            each
            for role, names in inputs.items()
            for each in binder.named(
                Role(checked_name("role", role), "", tuple(KINDS), (EVERY,), takes_several=True),
                names,
            )
        ]
        run = NewRun(
            stock=stock,
            label=model if label is None else label,
            estimator=model,
            estimator_version=None,
            revision=revision,
            parameters=as_json(parameters),
            given=frozenset(parameters),
            inputs=bound,
            software=provenance,
            origin="record",
            estimates=plain_rows(estimates),
            warnings=[RunNote("as-read", note) for each in results for note in each.notes],
            quantities=[(name, None, None) for name in names],
            units=measures.as_recorded(names, stated, as_json(parameters)),
            files=[_original(each) for each in results],
        )
        return run_writer.record(connection, database.author, run)
