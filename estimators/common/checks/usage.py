"""An attribute or column that an estimator accepts is used, or the run says that it was not."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from estimators.contract import Estimator, Input, Inputs
from estimators.result import Result, listed

MEANINGFUL = ("multiplier", "timing", "measures", "first_age", "last_age", "release_mortality")
"""Attributes that change what the numbers say. The others name, describe, or pass into units."""


class WatchedAttributes(dict[str, Any]):
    """A dataset's attributes, which remember which of them were read."""

    def __init__(self, attributes: Mapping[str, Any]) -> None:
        super().__init__(attributes)
        self.unread = set(attributes)

    def __getitem__(self, name: str) -> Any:
        self.unread.discard(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        self.unread.discard(name)
        return super().get(name, default)

    def __iter__(self) -> Iterator[str]:
        """Overridden so that `dict(attributes)` and `**attributes` call `__getitem__`."""
        return super().__iter__()


def watched(source: Input) -> Input:
    """A copy of an input that records which attributes are read, and has a frame of its own."""
    rows = source.rows.copy(deep=False)
    return replace(source, rows=rows, attributes=WatchedAttributes(source.attributes))


def report_unused(
    estimator: Estimator[Any], inputs: Inputs, estimates: pd.DataFrame, result: Result
) -> None:
    """Note the attributes and columns that were filled, but that the estimator did not use."""
    counts_fish = any(quantity.dimension == "fish" for quantity in estimator.quantities)
    has_errors = estimates[["se", "lower"]].notna().any(axis=None)
    # A fit may weigh its data by their CVs, and still have no errors to give.
    is_fit = estimates["quantity"].isin(["log_likelihood", "residual"]).any()
    for role in estimator.roles:
        columns = dict.fromkeys([*role.unused_columns, *([] if has_errors or is_fit else ["cv"])])
        for source in (source for source in inputs.all(role.name) if source.run is None):
            assert isinstance(source.attributes, WatchedAttributes)
            unread = [name for name in MEANINGFUL if name in source.attributes.unread]
            attributes = [a for a in unread if (a, source.attributes[a]) != ("multiplier", 1)]
            filled = [c for c in columns if c in source.rows and source.rows[c].notna().any()]
            unused = [f"the attribute {a}" for a in attributes]
            unused += [f"the column {c}" for c in filled]
            if unused:
                say = result.warn if counts_fish and "multiplier" in attributes else result.note
                say(
                    "unused",
                    f"This run did not use {listed(unused)} of {source.kind} '{source.name}'.",
                )
