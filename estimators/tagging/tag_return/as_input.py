"""A stored tag-return run, as the tagging F or the selectivity of another run."""

import re

import numpy as np
import pandas as pd

from estimators.common.fitting import LARGEST_RATE
from estimators.common.tagging.tagging_f import LARGEST_SELECTIVITY, is_on_bound, run_selectivity
from estimators.contract import Input, PastRun
from estimators.errors import InputError
from estimators.tagging.tag_return.model import FULL_F, SERIES, selectivity_name


def as_selectivity(name: str, run: PastRun) -> Input:
    """A stored run as the harvest's selectivity. `selectivity_of` also gives the releases'."""
    return run_selectivity(name, run, "harvest")


def _rests_on_bound(run: PastRun, rows: pd.DataFrame) -> np.ndarray:
    """Whether each harvest F has its full F or its selectivity on a bound."""
    full = run.estimates[run.estimates["quantity"] == FULL_F["harvested"]]
    if full.empty:
        return np.zeros(len(rows), bool)
    full_f = full.set_index("year")["value"][rows["year"]].to_numpy()
    return is_on_bound(full_f, LARGEST_RATE) | is_on_bound(
        rows["f"].to_numpy() / full_f, LARGEST_SELECTIVITY
    )


def as_tagging_f(name: str, run: PastRun) -> Input:
    """A stored run as a tagging F, with its derivatives by the run's parameters."""
    estimates = run.estimates

    def cells(quantity: str, series: str | None = None) -> pd.DataFrame:
        is_series = estimates["series"].isna() if series is None else estimates["series"] == series
        return estimates[(estimates["quantity"] == quantity) & is_series].set_index(["year", "age"])

    kept = cells("f", "harvest")
    if kept.index.get_level_values("age").isna().any():
        raise InputError(f"The run '{name}' has no ages, so it gives no tagging F at age.")
    rows = pd.DataFrame(
        {
            "is_plus": kept["is_plus"].astype(bool),
            "f": kept["value"],
            "f_adjusted": cells("f")["value"].reindex(kept.index),
            "cv": kept["se"] / kept["value"],
            "f_release": cells("f_release")["value"].reindex(kept.index, fill_value=0.0),
        }
    )
    rows = rows.reset_index().astype({"year": "int64", "age": "int64"})
    rows["is_on_bound"] = _rests_on_bound(run, rows)
    attributes = {
        k: v for k, v in run.parameters.items() if k == "release_mortality" and v is not None
    }
    derivatives = {}
    if run.covariance is not None:
        for column, fate in (("f", "harvested"), ("f_release", "released")):
            derivatives[column] = _derivatives(run, rows, column, fate)
    return Input(name, "tagging-f", rows, attributes, run, derivatives)


def _derivatives(run: PastRun, rows: pd.DataFrame, column: str, fate: str) -> np.ndarray:
    """Each F's derivatives by the run's parameters.

    F is a product, so its derivative by each of its two factors is F over that factor.
    """
    assert run.covariance is not None
    estimates, names = run.estimates, list(run.covariance.index)
    series = "harvest" if run.parameters["shared_selectivity"] else SERIES[fate]
    selectivity = estimates[
        (estimates["quantity"] == "selectivity") & (estimates["series"] == series)
    ]
    full = estimates[estimates["quantity"] == FULL_F[fate]].set_index("year")["value"]
    f_starts = sorted(
        int(m[1]) for n in names if (m := re.fullmatch(rf"{FULL_F[fate]}\[(\d+)]", n))
    )
    matrix = np.zeros((len(rows), len(names)))
    for at, (year, age, f) in enumerate(rows[["year", "age", column]].itertuples(index=False)):
        if f_starts:
            start = max(first for first in f_starts if first <= year)
            matrix[at, names.index(f"{FULL_F[fate]}[{start}]")] = f / full[year]
            period = selectivity.loc[selectivity["year"] <= year, "year"].max()
            if (parameter := selectivity_name(series, period, age)) in names:
                matrix[at, names.index(parameter)] = full[year]
    return matrix
