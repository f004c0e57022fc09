"""Queries of stocks and revisions. They avoid the view `runs`, which is slow to work out."""

import sqlalchemy as sa

from fishdb.store.browsing.query import Query

ACCEPTED_RUNS = Query(
    """SELECT s.code AS stock, r.id AS run_id, r.label
FROM stored_stock s JOIN stored_run r ON r.stock_id = s.id AND r.mark = 'accepted'
WHERE NOT EXISTS (
    SELECT 1 FROM stored_run newer
    WHERE newer.stock_id = r.stock_id AND newer.mark = 'accepted' AND newer.id > r.id
        AND newer.label = r.label)
ORDER BY s.code, r.id DESC"""
)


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
