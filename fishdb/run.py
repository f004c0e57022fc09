"""A stored run, as the Python API gives it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from fishdb import advice_tables
from fishdb.store import listings
from fishdb.store.engine.database import Database
from fishdb.store.runs import run_reader, run_writer
from fishdb.store.runs.run_reader import StoredRun
from fishdb.store.runs.run_reader import notes_line as notes_line

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Run(StoredRun):
    """A run's record, with its estimates read on first use. In a notebook it shows itself."""

    _database: Database

    @classmethod
    def read(cls, database: Database, reference: int | str) -> "Run":
        with database.reading() as connection:
            return cls(**vars(run_reader.find(connection, reference)), _database=database)

    @cached_property
    def estimates(self) -> "pd.DataFrame":
        with self._database.reading() as connection:
            return run_reader.estimates(connection, self.run_id).filter(run_writer.ESTIMATE_COLUMNS)

    @property
    def results(self) -> "pd.DataFrame":
        """Its rows of the view `results`: each estimate with its fleet, sex, length and unit."""
        with self._database.reading() as connection:
            return run_reader.results(connection, self.run_id)

    @cached_property
    def covariance(self) -> "pd.DataFrame | None":
        with self._database.reading() as connection:
            return run_reader.covariance(connection, self.run_id)

    @property
    def headline(self) -> Sequence[str]:
        """The quantities that sum it up."""
        from fishdb.jobs.tracing.side_by_side import headline

        return headline(self)

    @property
    def has_catch_options(self) -> bool:
        return advice_tables.has_catch_options(self)

    @cached_property
    def catch_options(self) -> "pd.DataFrame":
        """A forecast's table, with a row for each option and units in its headers."""
        import pandas as pd

        with self._database.reading() as connection:
            table = advice_tables.table_rows(connection, self.run_id, advice_tables.CATCH_OPTIONS)
        return pd.DataFrame(table.rows, columns=table.columns)

    @cached_property
    def tables(self) -> list[advice_tables.RunTable]:
        """The tables of a run of advice. `Archive.show` gives one of them as a data frame."""
        with self._database.reading() as connection:
            return advice_tables.tables_of(connection, self)

    @property
    def is_stale(self) -> bool:
        with self._database.reading() as connection:
            return self.run_id in listings.stale_reasons(connection)

    def plot(self, name: str | None = None) -> "Figure":
        """The run's first figure, or the one named."""
        from fishdb.report.pages import notebook

        return notebook.figure(self._database, self.run_id, name)

    def _repr_html_(self) -> str:
        from fishdb.report.pages import notebook

        return notebook.html(self._database, self.run_id)
