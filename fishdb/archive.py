"""The Python API. All that the command line does, it does through here."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fishdb import store
from fishdb.api.base import File, RunName, TableT, reference_of
from fishdb.api.data import DataMethods
from fishdb.api.history import HistoryMethods
from fishdb.api.runs import RunMethods, estimators
from fishdb.api.stocks import StockMethods
from fishdb.jobs.outcomes import Change, Progress
from fishdb.store.engine import migrate, readonly_sql
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.store.engine.query_rows import Rows

if TYPE_CHECKING:
    import pandas as pd

    from fishdb.jobs.demo.building import Demo

__all__ = ["Archive", "Change", "Rows", "connect", "demo", "estimators", "init", "upgrade"]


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
            from fishdb.jobs.demo import building
            from fishdb.jobs.plans import carrying_out

            carrying_out.load_data(connection, database.author, building.seed_plan())
    return connect(db, author=author)


def upgrade(db: File | None = None) -> migrate.Upgrade:
    """Migrate an older archive, and make missing views again. A SQLite file is backed up first."""
    from fishdb.jobs.runs import upgrading

    with closing(Database(Location.parse(db))) as database:
        return upgrading.upgrade(database)


def demo(db: File | None = None, *, progress: Progress | None = None) -> Demo:
    """Build the seed archive, run every estimator on it, and write its report."""
    from fishdb.jobs.demo.building import build, opened
    from fishdb.report import writing

    with closing(opened(db)) as database:
        built = build(database, progress)
        writing.write(database, [], built.report)
    return built


def as_frame(rows: Rows) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(map(tuple, rows.rows)), columns=list(rows.columns))


class Archive(
    StockMethods[TableT], DataMethods[TableT], HistoryMethods[TableT], RunMethods[TableT]
):
    """An open archive. Whatever lists rows gives a table: from `connect`, a DataFrame."""

    def sql(self, query: str, parameters: Mapping[str, Any] | None = None) -> TableT:
        """Run one read-only query. Write its parameters as :name."""
        return self._table(
            readonly_sql.query(self._database, query, parameters or {}, warnings.warn)
        )

    def report(
        self,
        output: File,
        runs: Sequence[RunName] = (),
        *,
        batch: int | None = None,
        figures: File | None = None,
        figure_format: str = "png",
    ) -> list[Path]:
        """Write an HTML report of one run, several, or the archive. Give the files written."""
        from fishdb.report import writing

        references = [
            reference_of(run)
            for run in ([runs] if isinstance(runs, str) or not isinstance(runs, Iterable) else runs)
        ]
        return writing.write(
            self._database,
            references,
            output=Path(output),
            batch=batch,
            figures=Path(figures) if figures else None,
            figure_format=figure_format,
        )

    def backup(self, file: File) -> None:
        """Write a consistent copy as a SQLite file, while the archive is in use."""
        store.copying.backup(self._database, Location.parse(file))

    def copy(self, db: File) -> str:
        """Copy the whole archive into an empty database. Give its location."""
        store.copying.copy(self._database, location := Location.parse(db))
        return str(location)
