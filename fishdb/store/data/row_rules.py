"""What must hold among a dataset's rows, whichever changes brought them together."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fishdb.errors import ConflictError, listed
from fishdb.kinds import Kind
from fishdb.messages import Message, Option, Remedy


def check_age_order(attributes: Mapping[str, Any]) -> None:
    first, last = attributes.get("first_age"), attributes.get("last_age")
    if first is not None and last is not None and first > last:
        raise ConflictError(f"first_age ({first}) cannot be above last_age ({last}).")


def check_rows(kind: Kind, rows: pd.DataFrame, lines: Mapping[str, int]) -> None:
    """Refuse a table by age with partly blank keys, ages above a plus group, or overlaps."""
    replace = Remedy(replace=True) if lines else Option("replace")  # only an import has lines

    def refuse(offenders: pd.DataFrame, *cause: str) -> None:
        if len(offenders):
            keys = [kind.describe_key(row) for row in offenders.to_dict("records")]
            placed = (f"line {lines[key]} ({key})" if key in lines else key for key in keys)
            raise ConflictError(*cause, f": {listed(placed, '; ')}.")

    advice = Message("import the whole table with ", replace)
    for name in kind.key:
        if rows[name].notna().any():
            rule = f"Every row of a dataset has its {name}, or none does. To change that, "
            refuse(rows[rows[name].isna()], rule, advice, ". These would lack it")
    ages, years = rows[kind.axes.age].astype(float), rows[kind.axes.year].fillna(-1)
    above = rows[ages > ages.where(rows["is_plus"]).groupby(years).transform("min")]
    rule = "A plus group holds all older fish. To change it, "
    if lines and rows[kind.axes.year].notna().any():
        advice = Message("give ", Remedy(replace_years=True), ", which replaces the file's years")
    refuse(above, rule, advice, ". These ages would lie above their year's plus group")
    if "last_year" in kind.names:
        # The rows come in key order, so each age's periods come by first year.
        overlapping = rows[rows["first_year"] <= rows.groupby("age")["last_year"].shift()]
        refuse(overlapping, "Periods may not overlap, but these would")
