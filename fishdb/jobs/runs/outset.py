"""What names meant when a long job began, so that a rename under way cannot redirect it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import sqlalchemy as sa

from fishdb.jobs.runs.binding import RUN_PREFIX
from fishdb.requests.runs import RunRequest
from fishdb.store import listings
from fishdb.store.data import revisions, stocks
from fishdb.store.runs.run_reader import StoredRun


def code_of(connection: sa.Connection, stock_id: int) -> str:
    """The code that a stock has now."""
    return next(code for code, own in stocks.codes(connection).items() if own == stock_id)


@dataclass(frozen=True)
class Outset:
    """The newest revision, each stock's id by its code, and each dataset's name by its id."""

    revision: int
    stock_ids: Mapping[str, int]
    dataset_names: Mapping[int, str]

    @classmethod
    def of(cls, connection: sa.Connection) -> Self:
        names = listings.dataset_names(connection)
        return cls(revisions.resolve(connection, None), stocks.codes(connection), names)

    def code_today(self, connection: sa.Connection, code: str) -> str:
        """Today's code of the stock that had this one."""
        return code_of(connection, self.stock_ids[code]) if code in self.stock_ids else code

    def run_today(self, connection: sa.Connection, reference: int | str) -> int | str:
        """Today's name of the run that had this one."""
        code, slash, label = str(reference).strip().partition("/")
        return f"{self.code_today(connection, code)}/{label}" if slash else reference

    def with_todays_codes(self, connection: sa.Connection, request: RunRequest) -> RunRequest:
        """The request, with today's code wherever it names a stock."""
        if stocks.codes(connection) == self.stock_ids:
            return request

        def followed(value: Any) -> Any:
            if isinstance(value, str) and value.startswith(RUN_PREFIX):
                return f"{RUN_PREFIX}{self.run_today(connection, value.removeprefix(RUN_PREFIX))}"
            if isinstance(value, str) and RUN_PREFIX in value and "," in value:
                return ",".join(followed(part.strip()) for part in value.split(","))
            return list(map(followed, value)) if isinstance(value, list | tuple) else value

        return replace(
            request,
            stock=request.stock and self.code_today(connection, request.stock),
            like=request.like and self.run_today(connection, request.like),
            inputs={role: followed(names) for role, names in request.inputs.items()},
            sweep={name: followed(values) for name, values in request.sweep.items()},
        )

    def names_then(
        self, connection: sa.Connection, run: StoredRun, names: Sequence[str]
    ) -> list[str]:
        """Today's names of a past run's inputs, with each KIND:DATASET as it was at the outset."""
        today = listings.dataset_names(connection)
        then = {
            f"{each.kind}:{today[number]}": f"{each.kind}:{self.dataset_names[number]}"
            for each in run.inputs
            if (number := each.dataset_id or 0) in self.dataset_names
        }
        return [then.get(name, name) for name in names]
