"""One of our own queries, with its values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from fishdb.store.engine.query_rows import Rows, normalized, select
from fishdb.store.engine.readonly_sql import FETCH_ROWS, SQL_PARTS


@dataclass(frozen=True)
class Query:
    """A SELECT and its values. It has an ORDER BY that leaves no ties, and no LIMIT."""

    text: str
    values: Mapping[str, Any] = field(default_factory=dict)

    def page(self, connection: sa.Connection, offset: int, limit: int) -> Rows:
        return select(connection, f"{self.text}\nLIMIT {limit:d} OFFSET {offset:d}", self.values)

    def whole(self, connection: sa.Connection) -> Rows:
        """All the rows, as a stream to be read before the transaction ends."""
        streamed = sa.text(self.text).execution_options(stream_results=True)
        result = connection.execute(streamed, dict(self.values))
        columns, parts = list(result.keys()), result.partitions(FETCH_ROWS)
        return Rows(columns, (row for part in parts for row in normalized(columns, part)))

    def __str__(self) -> str:
        """With its values written in, to be run as it stands."""
        return SQL_PARTS.sub(
            lambda part: _literal(self.values[part["name"]]) if part["name"] else part[0], self.text
        )


def _literal(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "NULL", True: "TRUE", False: "FALSE"}[value]
    if isinstance(value, int | float):
        return repr(value)
    return "'" + str(value).replace("'", "''") + "'"
