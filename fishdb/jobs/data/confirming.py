"""Stores an import that was previewed, unless its datasets have changed since."""

import sqlalchemy as sa

from fishdb.errors import ConflictError, listed
from fishdb.jobs.data.importing import import_within
from fishdb.jobs.outcomes import Change
from fishdb.requests.data import ImportRequest
from fishdb.store.data import datasets
from fishdb.store.engine.database import Database


class ChangedSincePreviewError(ConflictError):
    """A dataset is no longer as the preview found it."""


def import_as_previewed(database: Database, request: ImportRequest, previewed_at: int) -> Change:
    """Import a file. `previewed_at` is the archive's last revision before the preview was made."""
    with database.writing() as connection:
        then = _last_changes(connection, request.stock, previewed_at)
        now = _last_changes(connection, request.stock, None)
        change = import_within(connection, database.author, request)
        filled = [(each.kind, each.dataset) for each in change.datasets]
        if changed := [key for key in filled if then.get(key) != now.get(key)]:
            names = listed(
                f"{kind} '{name}'"
                + (f" (revision {now[kind, name]})" if (kind, name) in now else "")
                for kind, name in changed
            )
            raise ChangedSincePreviewError(
                f"Nothing was stored. Changed since the preview: {names}."
            )
    return change


def _last_changes(
    connection: sa.Connection, stock: str, at: int | None
) -> dict[tuple[str, str], int]:
    """The revision that had last changed each dataset, by its kind and its name at the time."""
    return {
        (d.kind.name, d.name_then): d.revision for d in datasets.of_stock(connection, stock, at)
    }
