"""The Python API. All that the command line does, it does through here."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fishdb import store
from fishdb.api.base import RunName, TableT
from fishdb.api.data import DataMethods
from fishdb.api.history import HistoryMethods
from fishdb.api.python_wording import worded_for_python
from fishdb.api.runs import RunMethods, estimators
from fishdb.api.stocks import StockMethods
from fishdb.errors import listed
from fishdb.jobs import archives
from fishdb.jobs.outcomes import Change, Progress
from fishdb.requests import archives as requests
from fishdb.requests.base import File
from fishdb.store.engine import migrate, readonly_sql
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.store.engine.query_rows import Rows

if TYPE_CHECKING:
    import pandas as pd

    from fishdb.jobs.demo.building import Demo
    from fishdb.store.integrity.purging import Purge

__all__ = [
    "Archive",
    "Change",
    "Rows",
    "connect",
    "demo",
    "estimators",
    "init",
    "open_site",
    "upgrade",
]


def connect(db: File | None = None, *, author: str | None = None) -> Archive[pd.DataFrame]:
    """Open an archive: a path or a PostgreSQL URL; else $FISHDB_URL; else fishdb.sqlite."""
    return Archive(db, as_frame, author)


@worded_for_python
def init(
    db: File | None = None, *, seed: bool = False, author: str | None = None
) -> Archive[pd.DataFrame]:
    """Create an archive, empty or with the seed data, and open it."""
    request = requests.InitRequest.of(locals())
    with closing(Database(Location.parse(request.db), request.author)) as database:
        archives.create(database, request.seed)
    return connect(db, author=author)


@worded_for_python
def upgrade(db: File | None = None) -> migrate.Upgrade:
    """Migrate an older archive, and make missing views again. A SQLite file is backed up first."""
    from fishdb.jobs.runs import upgrading

    with closing(Database(Location.parse(requests.UpgradeRequest(db).db))) as database:
        return upgrading.upgrade(database)


@worded_for_python
def demo(db: File | None = None, *, progress: Progress | None = None) -> Demo:
    """Build the seed archive, run every estimator on it, and write its report."""
    from fishdb.jobs.demo.building import build, opened
    from fishdb.report import writing
    from fishdb.report.pages.demo_sections import demo_sections

    request = requests.DemoRequest.of(locals())
    with closing(opened(request.db)) as database:
        built = build(database, request.progress)
        sections = demo_sections(built.comparisons, built.queries)
        writing.write_archive(database, built.report, sections)
    return built


@worded_for_python
def open_site(
    db: File | None = None, *, port: int = 8765, browser: bool = True, author: str | None = None
) -> None:
    """Serve an archive on loopback with forms that write, until Ctrl-C. It need not exist yet."""
    from fishdb.web import server

    request = requests.OpenRequest.of(locals())
    server.open_site(Location.parse(request.db), request.author, request.port, request.browser)


def as_frame(rows: Rows) -> pd.DataFrame:
    """Rows as a DataFrame."""
    import pandas as pd

    return pd.DataFrame(list(map(tuple, rows.rows)), columns=list(rows.columns))


class Archive(
    StockMethods[TableT], DataMethods[TableT], HistoryMethods[TableT], RunMethods[TableT]
):
    """An open archive. Whatever lists rows gives a table: from `connect`, a DataFrame."""

    def sql(self, query: str, parameters: Mapping[str, Any] | None = None) -> TableT:
        """Run one read-only query. Write its parameters as :name."""
        request = requests.SqlRequest.of(locals())
        return self._table(
            readonly_sql.query(self._database, request.query, request.parameters, warnings.warn)
        )

    def report(
        self,
        output: File,
        runs: Sequence[RunName] = (),
        *,
        batch: int | None = None,
        figures: File | None = None,
        figure_format: str = "png",
        overwrite: bool = False,
    ) -> list[Path]:
        """Write an HTML report of one run, several, or the archive. Give the files written."""
        from fishdb.report import writing

        request = requests.ReportRequest.of(locals())
        return writing.write(
            self._database,
            request.runs,
            output=Path(request.output),
            batch=request.batch,
            figures=Path(request.figures) if request.figures else None,
            figure_format=request.figure_format,
            overwrite=request.overwrite,
        )

    def serve(self, *, port: int = 8765, browser: bool = True) -> None:
        """Print a loopback address, and serve the archive there, read-only, until Ctrl-C."""
        from fishdb.web.server import serve

        request = requests.ServeRequest(port, browser)
        serve(self._database.location, request.port, request.browser)

    def backup(self, file: File) -> list[str]:
        """Write a consistent copy as a SQLite file, while in use. Warn of, and give, its faults."""
        location = Location.parse(requests.BackupRequest(file).file)
        store.copying.backup(self._database, location)
        return _warn_of_faults(location)

    def copy(self, db: File, *, stock: str | Sequence[str] | None = None) -> str:
        """Copy the whole archive, or some stocks, into an empty database. Give its location."""
        from fishdb.store.integrity.stock_copy import copy_stocks

        request = requests.CopyRequest.of(locals())
        location = Location.parse(request.db)
        if request.stock is None:
            store.copying.copy(self._database, location)
        else:
            for note in copy_stocks(self._database, location, request.stock):
                warnings.warn(note, stacklevel=2)
        _warn_of_faults(location)
        return str(location)

    def purge(
        self,
        *,
        stock: str,
        column: str,
        message: str,
        dataset: str | None = None,
        dry_run: bool = False,
    ) -> Purge:
        """Erase a column of tagged or sampled fish's `extra` from all history, for good."""
        from fishdb.store.integrity.purging import purge

        request = requests.PurgeRequest.of(locals())
        return purge(
            self._database,
            request.stock,
            request.dataset,
            request.column,
            request.message,
            request.dry_run,
        )


def _warn_of_faults(copied: Location) -> list[str]:
    if found := archives.faults_at(copied):
        each = listed(found, "\n  ")
        warnings.warn(f"The archive is damaged, and so is its copy:\n  {each}", stacklevel=3)
    return found
