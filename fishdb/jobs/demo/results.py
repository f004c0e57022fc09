"""Reads the demo's stored results, and the published or true numbers that they are set beside."""

from functools import cache

import numpy as np
import pandas as pd
import sqlalchemy as sa

from fishdb.resources import shipped_folder
from fishdb.store import listings
from fishdb.store.runs import run_reader

AUTHOR = "fishdb demo"
NORTH, SOUTH = "red-drum-north", "red-drum-south"


class Results:
    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self._estimates = cache(
            lambda name: run_reader.estimates(connection, run_reader.resolve(connection, name))
        )

    def of(self, reference: str, quantity: str, series: str = "") -> pd.DataFrame:
        estimates = self._estimates(reference)
        is_of_series = estimates["series"].fillna("") == series
        return estimates[(estimates["quantity"] == quantity) & is_of_series]

    def by_year(self, reference: str, quantity: str, column: str = "value") -> pd.Series:
        """Summed over any ages."""
        return self.of(reference, quantity).groupby("year")[column].sum()

    def labels(self, stock: str, estimator: str) -> list[str]:
        runs = listings.list_runs(self.connection, stock, estimator=estimator).dicts()
        return [run["label"] for run in runs if run["is_latest"] and run["author"] == AUTHOR]

    def codes(self, reference: str) -> str:
        remarks = run_reader.find(self.connection, reference).warnings
        return " ".join(dict.fromkeys(w.code for w in remarks if w.level == "warning"))


def seed_table(stock: str, name: str) -> pd.DataFrame:
    return pd.read_csv(shipped_folder("seed_data") / stock / f"{name}.csv")


def truth_of(stock: str, quantity: str) -> pd.DataFrame:
    truth = seed_table(stock, "truth")
    return truth[truth["quantity"] == quantity]


def tagging_error(results: Results) -> float:
    """The largest relative difference from the published abundance, at ages 1 to 3."""
    published = seed_table(NORTH, "published-tagging-n").set_index("year")
    return float(np.abs(tagging_n(results).to_numpy() / published.to_numpy() - 1)[:, :3].max())


def tagging_n(results: Results) -> pd.DataFrame:
    rows = results.of(f"{NORTH}/tagging-abundance", "n")
    return rows.pivot(index="year", columns="age", values="value")


def grouper_indices() -> pd.DataFrame:
    published = seed_table("red-grouper", "published-index")
    return published.pivot(index="year", columns="variant", values="index")
