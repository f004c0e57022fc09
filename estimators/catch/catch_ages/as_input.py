"""A stored run of catch-ages as the catch, or the weights, of another run."""

import pandas as pd

from estimators.common.samples.curves import served_weights
from estimators.contract import Input, PastRun
from estimators.errors import InputError


def _of_all_fleets(run: PastRun, quantity: str) -> pd.DataFrame:
    rows = run.estimates[(run.estimates["quantity"] == quantity) & run.estimates["series"].isna()]
    rows = rows.sort_values(["year", "age"], ignore_index=True)
    return rows.astype({"year": "int64", "age": "int64", "is_plus": bool})


def as_catch(name: str, run: PastRun) -> Input:
    found = _of_all_fleets(run, "number")
    cv = (found["se"] / found["value"]).clip(lower=run.parameters["min_cv"])
    rows = found[["year", "age", "is_plus"]].assign(number=found["value"], cv=cv.where(cv > 1e-9))
    fleet = {"fleet": run.parameters["fleet"]} if run.parameters.get("fleet") else {}
    return Input(name, "catch-at-age", rows, {"multiplier": 1.0, **fleet}, run)


def as_weights(name: str, run: PastRun) -> Input:
    found = _of_all_fleets(run, "weight")
    if found.empty:
        raise InputError(f"The run '{name}' has no weights, as none of its fish was weighed.")
    rows = found[["year", "age", "is_plus"]].astype({"year": "Int64"}).assign(weight=found["value"])
    return served_weights(name, rows, run)
