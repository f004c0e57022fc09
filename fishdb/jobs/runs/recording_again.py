"""Records a run's kept files again with today's readers, as a new version."""

import tempfile
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import sqlalchemy as sa

from fishdb.errors import ConflictError, InvalidInputError, listed
from fishdb.formats.contract import ReadOptions
from fishdb.formats.problems import reworded
from fishdb.formats.results.advice import with_only
from fishdb.formats.results.builder import Results
from fishdb.formats.results.result_files import read_results
from fishdb.formats.results.versions import version_key
from fishdb.jobs.runs import recording
from fishdb.store import listings
from fishdb.store.data import kept_files
from fishdb.store.engine.database import Database
from fishdb.store.runs import run_reader, run_writer
from fishdb.store.runs.run_reader import StoredRun

BY_HAND = "Record it again yourself, with the options that it needs."


def record_again(database: Database, run: StoredRun) -> int:
    """Store the new version, with the run's label, units, settings, inputs and revision."""
    with database.reading() as connection:
        if not run_reader.is_unaltered(connection, run):
            raise ConflictError(f"Run {run.run_id} was changed outside fishdb. {BY_HAND}")
        try:
            results = _read_kept(connection, run)
        except InvalidInputError as error:
            raise reworded(error, with_only((), error.cause) + f" {BY_HAND}") from None
        if list(results.readers) == [version_key("tables")]:
            _require_same_numbers(connection, run, results)
    # A unit that the files do not state was the user's. So may be one that they now state.
    units = {
        name: unit
        for name in results.estimates["quantity"].unique()
        if (unit := run.measure(name).unit)
        and (name not in results.units or name in recording.USUAL_UNITS)
    }
    new = recording.new_run(results, run.stock, run.estimator, run.label, units, run.given)
    with database.writing() as connection:
        run = run_reader.read(connection, run.run_id)  # its stock may have a new code
        for run_id in listings.withdrawn_runs(connection).get((run.stock, run.label), ()):
            past = run_reader.read(connection, run_id)
            if (past.software, past.given) == (new.software, run.given):
                raise ConflictError(f"A refresh would repeat run {run_id}, which was withdrawn.")
        new = replace(new, stock=run.stock_id, revision=run.revision, inputs=run.inputs)
        return run_writer.record(connection, database.author, new)


def _read_kept(connection: sa.Connection, run: StoredRun) -> Results:
    uses = kept_files.uses(connection, run_id=run.run_id)
    contents = [kept_files.intact_content(connection, use.sha256) for use in uses]
    if not uses or None in contents:
        names = listed(use.name for use in uses) if uses else "its file"
        raise ConflictError(f"The archive does not hold {names}. {BY_HAND}")
    with tempfile.TemporaryDirectory(prefix="fishdb-") as folder:
        # Each has a folder of its own, as two may have one name.
        paths = [Path(folder, str(at), PureWindowsPath(u.name).name) for at, u in enumerate(uses)]
        for path, content in zip(paths, contents, strict=True):
            path.parent.mkdir()
            path.write_bytes(content or b"")
        is_asap = any("ASAP does not say" in each.message for each in run.warnings)
        first_age = int(run.parameters["recruitment_age"]) if is_asap else 1
        return read_results(paths, ReadOptions(first_age=first_age), kept_files.KEPT_BYTES)


def _require_same_numbers(connection: sa.Connection, run: StoredRun, results: Results) -> None:
    """Refuses a table that now gives other numbers, as a run does not store its reading options."""
    now = set(results.estimates[["value", "se", "lower", "upper"]].to_numpy().ravel())
    before = run_reader.estimates(connection, run.run_id)
    # A limit is left out where its value is missing, so only what stays a quantity is compared.
    is_limit = ~before["quantity"].isin(results.estimates["quantity"])
    if is_limit.all() or not set(before["value"][~is_limit]) <= now:
        raise InvalidInputError(
            f"Its table now gives other numbers, so it was read with options. {BY_HAND}"
        )
