"""A run as a catch at age or an index, whichever its total was."""

from typing import Any

import pandas as pd

from estimators.contract import Input, PastRun
from estimators.errors import InputError


def _rows(run: PastRun, column: str) -> pd.DataFrame:
    found = run.estimates[run.estimates["quantity"] == "number"].reset_index(drop=True)
    rows = found[["year", "age", "is_plus"]].astype({"year": "int64", "is_plus": bool})
    return rows.assign(
        **{column: found["value"]}, cv=found["se"] / found["value"].where(found["value"] > 0)
    )


def _attributes(run: PastRun, *names: str) -> dict[str, Any]:
    return {name: run.parameters[name] for name in names if run.parameters.get(name) is not None}


def _is_catch(run: PastRun) -> bool:
    return run.units["number"][0] == "fish"


def as_catch(name: str, run: PastRun) -> Input:
    if not _is_catch(run):
        raise InputError(f"The run '{name}' expands an index, so it cannot be a catch.")
    if run.parameters.get("component") == "releases":
        raise InputError(
            f"The run '{name}' expands releases, of which only some die, so it cannot be a "
            "catch. release-ages gives their deaths."
        )
    attributes = _attributes(run, "fleet", "component") | {"multiplier": 1.0}
    return Input(
        name, "catch-at-age", _rows(run, "number").astype({"age": "int64"}), attributes, run
    )


def as_index(name: str, run: PastRun) -> Input:
    if _is_catch(run):
        raise InputError(f"The run '{name}' expands a catch, so it cannot be an index.")
    attributes = _attributes(run, "timing") | {"measures": "numbers"}
    return Input(name, "index", _rows(run, "value"), attributes, run)
