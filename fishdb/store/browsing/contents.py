"""Queries of stocks and revisions. They avoid the view `runs`, which is slow to work out."""

from typing import NamedTuple

import sqlalchemy as sa

from fishdb.store.browsing.query import Query
from fishdb.store.engine.query_rows import select
from fishdb.store.engine.views.queries import IS_USABLE
from fishdb.store.engine.views.stock_status import F_AND_LAST_CATCH_OF_RUN, GIVES_SSB_OR_F

ALL_STATUS = Query("SELECT * FROM stock_status ORDER BY stock, dataset, quantity, reference")


class AcceptedRun(NamedTuple):
    """A run whose mark is `accepted`.

    warnings: how many it has, without its notes.
    newer_run_id: the latest version of its label, if that is another run.
    is_replaced: whether a newer version of its label is accepted too.
    """

    run_id: int
    stock: str
    label: str
    version: int
    estimator: str
    category: str | None
    origin: str
    warnings: int
    newer_run_id: int | None
    is_replaced: bool
    gives_ssb_or_f: bool

    @property
    def gives_status(self) -> bool:
        """Whether the view `stock_status` may set it against reference points."""
        return self.origin != "peel" and self.category not in ("advice", "diagnostics")


def accepted_runs(connection: sa.Connection) -> list[AcceptedRun]:
    """Every accepted run, newest first."""
    newer = """FROM stored_run newer
        WHERE newer.stock_id = r.stock_id AND newer.label = r.label AND newer.version > r.version"""
    query = f"""SELECT r.id, s.code, r.label, r.version, r.estimator, r.category, r.origin,
        (SELECT count(*) FROM stored_run_warning w WHERE w.run_id = r.id AND w.level = 'warning'),
        (SELECT newer.id {newer} AND {IS_USABLE.format("newer")}
            ORDER BY newer.version DESC LIMIT 1),
        EXISTS (SELECT 1 {newer} AND newer.mark = 'accepted'), {GIVES_SSB_OR_F}
    FROM stored_stock s CROSS JOIN stored_run r
    LEFT JOIN stored_run_population d ON d.run_id = r.id
    WHERE r.stock_id = s.id AND r.mark = 'accepted'"""
    found = (AcceptedRun(*row) for row in connection.exec_driver_sql(query))
    return sorted(found, key=lambda run: -run.run_id)


def yearly_totals(
    connection: sa.Connection, run_id: int, quantity: str, series: str = ""
) -> tuple[dict[int, float], str | None]:
    """A run's values of one quantity by year, and their unit."""
    query = """SELECT e.year, e.value, q.unit FROM stored_estimate e
        LEFT JOIN stored_run_quantity q ON q.run_id = e.run_id AND q.quantity = e.quantity
        WHERE e.run_id = :run AND e.quantity = :quantity AND coalesce(e.series, '') = :series
            AND coalesce(e.year, -9999) > -9999 AND e.age IS NULL AND e.cohort IS NULL
        ORDER BY 1"""
    values = {"run": run_id, "quantity": quantity, "series": series}
    rows = list(select(connection, query, values).rows)
    return {year: value for year, value, _ in rows}, rows[0][2] if rows else None


def largest_in_unit(connection: sa.Connection, run_id: int, unit: str) -> float:
    """The largest of a run's estimates that are in a unit."""
    query = """SELECT max(e.value) FROM stored_estimate e
        JOIN stored_run_quantity q ON q.run_id = e.run_id AND q.quantity = e.quantity
        WHERE e.run_id = :run AND q.unit = :unit"""
    ((largest,),) = select(connection, query, {"run": run_id, "unit": unit}).rows
    return largest or 0


def has_tag_events(connection: sa.Connection) -> bool:
    query = "SELECT 1 FROM datasets WHERE kind = 'tag-events' AND row_count > 0 LIMIT 1"
    return connection.exec_driver_sql(query).first() is not None


def last_catch_year(connection: sa.Connection, run_id: int) -> int:
    """The last year that `stock_status` would take from a run."""
    ((_, year),) = select(connection, F_AND_LAST_CATCH_OF_RUN, {"run_id": run_id}).rows
    return year


def assessments_under(connection: sa.Connection, run_id: int) -> dict[int, str]:
    """The labels of the assessments that a run took as inputs, by their ids."""
    query = """SELECT r.id, r.label FROM stored_run_input i
        JOIN stored_run r ON r.id = i.source_run_id
        WHERE i.run_id = :run AND coalesce(r.category, 'assessment') = 'assessment'
        ORDER BY i.position"""
    return {row[0]: row[1] for row in select(connection, query, {"run": run_id}).rows}


def counts(connection: sa.Connection) -> dict[str, tuple[int, int]]:
    """For each stock, how many datasets it has in use and how many runs."""
    query = """SELECT s.code, (SELECT count(*) FROM datasets d WHERE d.stock = s.code),
        (SELECT count(*) FROM stored_run r WHERE r.stock_id = s.id) FROM stored_stock s"""
    return {code: (sets, runs) for code, sets, runs in connection.exec_driver_sql(query)}


def status(stock: str | None) -> Query:
    """The rows of `stock_status` for one stock, or for all that are not retired."""
    chosen = "stock = :stock" if stock else "stock IN (SELECT stock FROM stocks WHERE is_active)"
    return Query(
        f"SELECT * FROM stock_status\nWHERE {chosen}\nORDER BY stock, dataset, quantity, reference",
        {"stock": stock},
    )


def stock_changes(stock: str) -> Query:
    text = "SELECT * FROM stock_changes WHERE stock = :stock ORDER BY change_id DESC"
    return Query(text, {"stock": stock})


def dataset_changes(**filters: object) -> Query:
    """A row for each dataset that each revision touched, newest first."""
    given = {name: value for name, value in filters.items() if value is not None}
    clause = " AND ".join(f"h.{name} = :{name}" for name in given)
    lines = [
        "SELECT h.revision, r.created_at, r.author, r.message, r.file_name, h.stock, h.kind,",
        "    h.dataset, h.added, h.revised, h.retired, h.is_retired",
        "FROM datasets_history h JOIN revisions r ON r.revision = h.revision",
        *([f"WHERE {clause}"] if given else []),
        "ORDER BY h.revision DESC, h.stock, h.kind, h.dataset",
    ]
    return Query("\n".join(lines), given)


def revision(number: int) -> Query:
    return Query("SELECT * FROM revisions WHERE revision = :revision", {"revision": number})


def revision_notes(number: int) -> Query:
    text = "SELECT level, message FROM revision_notes WHERE revision = :revision"
    return Query(f"{text} ORDER BY level DESC, message", {"revision": number})


def revision_files(number: int) -> Query:
    text = "SELECT name, bytes, is_kept, sha256 FROM files WHERE revision = :revision"
    return Query(f"{text} ORDER BY name, sha256", {"revision": number})
