"""What the archive knows about an input, beyond its own rows."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from estimators.contract import Input, Part


class StockCatch(NamedTuple):
    """`fish` is by year, and NaN in a year that has only a weight."""

    part: Part
    fish: pd.Series


class Context(NamedTuple):
    """stock_catches: for a catch or a composition, every catch that the stock has in use.
    aged_by: the catches that lent a run their ages alone.
    natural_mortality: the dataset that gave a run its M.
    last_catch: the last year of the catches that a run used, as they stood then.
    """

    stock_catches: tuple[StockCatch, ...] = ()
    aged_by: tuple[Part, ...] = ()
    natural_mortality: Input | None = None
    last_catch: int | None = None


@dataclass(frozen=True)
class ArchivedInput(Input):
    context: Context = Context()  # noqa: RUF009 (it is immutable)


def context_of(source: Input) -> Context:
    return source.context if isinstance(source, ArchivedInput) else Context()
