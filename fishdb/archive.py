"""The Python API. All that the command line does, it does through here.

Jobs are imported where they are used, so that a query need not wait for pandas and scipy.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Self, TextIO, TypeAlias, TypeVar

from fishdb import store
from fishdb.errors import InvalidInputError, RunFailedError
from fishdb.jobs.outcomes import Change, Export, Progress, Replay, Step
from fishdb.kinds import get_kind
from fishdb.store import migrate, readonly
from fishdb.store.database import Database
from fishdb.store.location import Location
from fishdb.store.rows import Rows

if TYPE_CHECKING:
    import pandas as pd

    from fishdb.jobs.demo import Demo
    from fishdb.jobs.workers import Workers
    from fishdb.run import Run

File = str | os.PathLike[str]
RunName: TypeAlias = "int | str | Run"
TableT = TypeVar("TableT")


def connect(db: File | None = None, *, author: str | None = None) -> Archive[pd.DataFrame]:
    """Open an archive: a path or a PostgreSQL URL; else $FISHDB_URL; else fishdb.sqlite."""
    return Archive(db, as_frame, author)


def init(
    db: File | None = None, *, seed: bool = False, author: str | None = None
) -> Archive[pd.DataFrame]:
    """Create an archive, empty or with the seed data, and open it."""
    with (
        closing(Database(Location.parse(db), author)) as database,
        migrate.creating(database) as connection,
    ):
        if seed:
            from fishdb.jobs import demo, plans

            plans.load_data(connection, database.author, demo.seed_plan())
    return connect(db, author=author)


def upgrade(db: File | None = None) -> migrate.Upgrade:
    """Migrate an older archive. A SQLite file is backed up first."""
    with closing(Database(Location.parse(db))) as database:
        return migrate.upgrade(database)


def demo(db: File | None = None, *, progress: Progress | None = None) -> Demo:
    """Build the seed archive, run every estimator on it, and write its report."""
    from fishdb import report
    from fishdb.jobs.demo import build, opened

    with closing(opened(db)) as database:
        built = build(database, progress)
        report.write(database, [], built.report)
    return built


def estimators(name: str | None = None) -> Rows:
    from fishdb.jobs import catalogue

    return catalogue.list_estimators() if name is None else catalogue.describe(name)


def as_frame(rows: Rows) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(map(tuple, rows.rows)), columns=list(rows.columns))


def _reference(run: RunName) -> int | str:
    return run if isinstance(run, int | str) else getattr(run, "run_id", None) or str(run)


def _workers(count: int, cluster: str | None) -> Workers:
    from fishdb.jobs.workers import Workers

    return Workers(count, cluster)


class Archive(Generic[TableT]):
    """An open archive. Whatever lists rows gives a table: from `connect`, a DataFrame."""

    def __init__(
        self, db: File | None, table: Callable[[Rows], TableT], author: str | None = None
    ) -> None:
        self._database, self._table = Database(Location.parse(db), author), table
        try:
            migrate.require_current(self._database)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<fishdb archive at {self.location}>"

    @property
    def location(self) -> str:
        """The path or URL, without any password."""
        return str(self._database.location)

    def _list(self, listing: Callable[..., Rows], *arguments: Any, **filters: Any) -> TableT:
        with self._database.reading() as connection:
            return self._table(listing(connection, *arguments, **filters))

    # Stocks and data

    def stocks(self) -> TableT:
        """Every stock."""
        return self._list(store.listings.list_stocks)

    def add_stock(
        self,
        code: str,
        *,
        name: str | None = None,
        species: str | None = None,
        region: str | None = None,
        notes: str | None = None,
    ) -> None:
        """Add a stock."""
        with self._database.writing() as connection:
            store.stocks.add(
                connection,
                code,
                {"name": name, "species": species, "region": region, "notes": notes},
            )

    def edit_stock(
        self,
        code: str,
        *,
        name: str | None = None,
        species: str | None = None,
        region: str | None = None,
        notes: str | None = None,
    ) -> None:
        """Change a stock's details. An empty text clears one."""
        with self._database.writing() as connection:
            store.stocks.edit(
                connection,
                code,
                {"name": name, "species": species, "region": region, "notes": notes},
            )

    def rename_stock(self, code: str, new_code: str) -> None:
        """Change a stock's code. Its data and runs follow."""
        with self._database.writing() as connection:
            store.stocks.rename(connection, code, new_code)

    def datasets(self, *, stock: str | None = None, kind: str | None = None) -> TableT:
        """The datasets in use, with their attributes."""
        return self._list(store.listings.list_datasets, stock, kind and get_kind(kind).name)

    def import_file(
        self,
        kind: str,
        file: File | pd.DataFrame,
        *,
        stock: str,
        dataset: str | None = None,
        attributes: Mapping[str, Any] | None = None,
        replace: bool = False,
        dry_run: bool = False,
        message: str | None = None,
        **how_to_read: Any,
    ) -> Change:
        """Import a file or a DataFrame as one revision. `how_to_read` takes the reading options."""
        from fishdb.formats.reading import read_options
        from fishdb.jobs.importing import ImportRequest, import_file

        request = ImportRequest(
            kind,
            file,
            stock,
            dataset,
            attributes or {},
            read_options(how_to_read),
            replace,
            message,
        )
        return import_file(self._database, request, dry_run)

    def read(
        self, kind: str, *, stock: str, dataset: str | None = None, at: int | None = None
    ) -> pd.DataFrame:
        """A dataset's rows as stored, today or at a revision. Its attributes are in `.attrs`."""
        from fishdb.jobs.exporting import read_frame

        return read_frame(self._database, kind, stock, dataset, at)

    def export(
        self,
        kind: str,
        output: File | TextIO,
        *,
        stock: str | None = None,
        dataset: str | Sequence[str] | None = None,
        at: int | None = None,
        wide: bool = False,
        value: str | None = None,
        run: RunName | None = None,
    ) -> Export:
        """Write a dataset as CSV or .xlsx. `kind` may also be all, lowestoft, or estimates."""
        from fishdb.jobs import exporting

        names = [dataset] if isinstance(dataset, str) else list(dataset or ())
        if kind == "estimates" and run is not None:
            return exporting.export_run(self._database, output, _reference(run))
        if kind == "estimates" or run is not None or stock is None:
            raise InvalidInputError("Export a kind of data with --stock, or estimates with --run.")
        return exporting.export_data(self._database, kind, output, stock, names, at, wide, value)

    def edit(
        self,
        kind: str,
        *,
        stock: str,
        where: Mapping[str, Any],
        values: Mapping[str, Any] | None = None,
        delete: bool = False,
        dataset: str | None = None,
        every: bool = False,
        message: str | None = None,
    ) -> Change:
        """Correct or delete the one row that `where` picks, or with `every` all that it does."""
        from fishdb.jobs import editing

        return editing.edit_rows(
            self._database, (kind, stock, dataset), where, values, delete, every, message
        )

    def set_dataset(
        self,
        kind: str,
        attributes: Mapping[str, Any],
        *,
        stock: str,
        dataset: str | None = None,
        message: str | None = None,
    ) -> Change:
        """Change a dataset's attributes. None clears one."""
        from fishdb.jobs import editing

        return editing.set_attributes(self._database, (kind, stock, dataset), attributes, message)

    def rename_dataset(
        self,
        kind: str,
        new_name: str,
        *,
        stock: str,
        dataset: str | None = None,
        message: str | None = None,
    ) -> Change:
        """Rename a dataset. Its runs follow."""
        from fishdb.jobs import editing

        return editing.rename(self._database, (kind, stock, dataset), new_name, message)

    def retire_dataset(
        self, kind: str, *, stock: str, dataset: str | None = None, message: str | None = None
    ) -> Change:
        """Take a dataset out of use. Its history stays."""
        from fishdb.jobs import editing

        return editing.retire(self._database, (kind, stock, dataset), message)

    # History

    def log(self, *, stock: str | None = None) -> TableT:
        """The revisions, newest first."""
        return self._list(store.listings.list_revisions, stock)

    def changes(self, revision: int) -> TableT:
        """What a revision did, cell by cell."""

        def rows() -> Iterator[Sequence[Any]]:
            with self._database.reading() as connection:
                yield from store.changes.of_revision(connection, revision)

        with self._database.reading() as connection:
            store.revisions.resolve(connection, revision)
        return self._table(Rows(store.changes.COLUMNS, rows()))

    def revert(self, revision: int, *, message: str | None = None) -> Change:
        """Undo a revision, as a new one."""
        from fishdb.jobs import editing

        return editing.undo(self._database, revision, message)

    def check(self, *, stock: str | None = None) -> TableT:
        """Faults in the archive's integrity, and notes on odd data."""
        from fishdb.jobs.checking import check

        return self._table(check(self._database, stock))

    # Runs

    def estimators(self, name: str | None = None) -> TableT:
        """The installed estimators, or one's roles, parameters and quantities."""
        return self._table(estimators(name))

    def run(
        self,
        estimator: str,
        *,
        stock: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        like: RunName | None = None,
        label: str | None = None,
        at: int | None = None,
        workers: int = 1,
        cluster: str | None = None,
    ) -> Run:
        """Run an estimator and store the run. A failed fit is stored, and raises RunFailedError."""
        (run,) = self.sweep(
            estimator, {}, stock=stock, inputs=inputs, parameters=parameters, like=like, label=label,
            at=at, workers=workers, cluster=cluster,
        )  # fmt: skip
        if run.error:
            raise RunFailedError(f"Run {run.run_id} failed: {run.error}", run.run_id)
        return run

    def sweep(
        self,
        estimator: str,
        sweep: Mapping[str, Sequence[Any]],
        *,
        stock: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        like: RunName | None = None,
        label: str | None = None,
        at: int | None = None,
        workers: int = 1,
        cluster: str | None = None,
        progress: Progress | None = None,
    ) -> list[Run]:
        """Run every combination of the values. Runs that failed are among those given back."""
        from fishdb.jobs import binding, running

        request = running.RunRequest(
            estimator, stock, binding.as_named(inputs), parameters or {}, sweep,
            None if like is None else _reference(like), label, at,
        )  # fmt: skip
        return [
            self.get_run(i)
            for i in running.run(self._database, request, _workers(workers, cluster), progress)
        ]

    def batch(
        self,
        plan: File,
        *,
        dry_run: bool = False,
        workers: int = 1,
        cluster: str | None = None,
        progress: Progress | None = None,
    ) -> TableT:
        """Carry out a plan, and list what became of each step."""
        from fishdb.jobs import plan_files, plans

        steps = plans.carry_out(
            self._database,
            plan_files.read_plan(plan),
            _workers(workers, cluster),
            dry_run,
            progress,
        )
        return self._table(Rows(Step._fields, steps))

    def retro(
        self,
        run: RunName,
        *,
        peels: int = 5,
        workers: int = 1,
        cluster: str | None = None,
        progress: Progress | None = None,
    ) -> Run:
        """Store a run's peels, and give the run that holds Mohn's rho."""
        from fishdb.jobs.retro import retro

        return self.get_run(
            retro(self._database, _reference(run), peels, _workers(workers, cluster), progress)
        )

    def record(
        self,
        file: File | Sequence[File],
        *,
        stock: str,
        model: str,
        inputs: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        label: str | None = None,
        at: int | None = None,
        **how_to_read: Any,
    ) -> Run:
        """Store another program's results as a run."""
        from fishdb.formats.reading import read_options
        from fishdb.jobs import binding, recording

        files = [file] if isinstance(file, str | os.PathLike) else file
        named, options = binding.as_named(inputs), read_options(how_to_read)
        return self.get_run(
            recording.record(
                self._database, files, stock, model, named, parameters or {}, label, at, options
            )
        )

    def runs(
        self,
        *,
        stock: str | None = None,
        estimator: str | None = None,
        label: str | None = None,
        batch: int | None = None,
    ) -> TableT:
        """The stored runs."""
        return self._list(
            store.listings.list_runs, stock, estimator=estimator, label=label, batch_id=batch
        )

    def get_run(self, run: RunName) -> Run:
        """A stored run, by id or as STOCK/LABEL[@VERSION]."""
        from fishdb.run import Run

        return Run.read(self._database, _reference(run))

    def show(self, run: RunName, part: str = "estimates", quantities: Sequence[str] = ()) -> TableT:
        """A run's estimates, or its parameters, inputs or warnings."""
        return self._list(store.stored_runs.part_rows, self.get_run(run).run_id, part, quantities)

    def side_by_side(self, runs: Sequence[RunName]) -> TableT:
        """A line for each run, with its main results."""
        from fishdb.jobs.side_by_side import side_by_side

        return self._list(side_by_side, [_reference(run) for run in runs])

    def mark(self, run: RunName, mark: str | None) -> Run:
        """Mark a run accepted, withdrawn, or none."""
        with self._database.writing() as connection:
            run_id = store.stored_runs.resolve(connection, _reference(run))
            store.runs.set_mark(connection, self._database.author, run_id, mark)
        return self.get_run(run_id)

    def diff(self, first: RunName, second: RunName) -> TableT:
        """How two runs differ."""
        from fishdb.jobs.comparing import diff

        return self._list(diff, _reference(first), _reference(second))

    def replay(self, run: RunName, *, workers: int = 1, cluster: str | None = None) -> Replay:
        """Compute a run again from what it stored, and compare."""
        from fishdb.jobs.replay import replay

        return replay(self._database, _reference(run), _workers(workers, cluster))

    def status(self, *, stock: str | None = None) -> TableT:
        """The latest runs that are out of date, and why."""
        from fishdb.jobs.status import status

        return self._list(status, stock)

    def refresh(
        self,
        *,
        stock: str | None = None,
        workers: int = 1,
        cluster: str | None = None,
        progress: Progress | None = None,
    ) -> TableT:
        """Run again what is stale, in order, and list what became of each."""
        from fishdb.jobs.refresh import refresh

        return self._table(
            Rows(Step._fields, refresh(self._database, stock, _workers(workers, cluster), progress))
        )

    # The whole archive

    def sql(self, query: str, parameters: Mapping[str, Any] | None = None) -> TableT:
        """Run one read-only query. Write its parameters as :name."""
        return self._table(readonly.query(self._database, query, parameters or {}, warnings.warn))

    def report(
        self,
        output: File,
        runs: Sequence[RunName] = (),
        *,
        batch: int | None = None,
        figures: File | None = None,
        figure_format: str = "png",
    ) -> list[Path]:
        """Write an HTML report of one run, of several, or of the archive. Give the files written."""
        from fishdb import report

        references = [
            _reference(run)
            for run in ([runs] if isinstance(runs, str) or not isinstance(runs, Iterable) else runs)
        ]
        return report.write(
            self._database,
            references,
            Path(output),
            batch,
            Path(figures) if figures else None,
            figure_format,
        )

    def backup(self, file: File) -> None:
        """Write a consistent copy as a SQLite file, while the archive is in use."""
        store.transfer.backup(self._database, Location.parse(file))

    def copy(self, db: File) -> str:
        """Copy the whole archive into an empty database. Give its location."""
        store.transfer.copy(self._database, location := Location.parse(db))
        return str(location)
