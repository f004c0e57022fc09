"""A year of one source that is out by an order of magnitude, as after a slip of the unit."""

import numpy as np
import pandas as pd

from estimators.result import Result, listed

RECENT_YEARS = 5
GROSS_LEAP = 100.0
GROSS_RATIO = 10.0
GROSS_SPREADS = 8.0
"""In medians of the source's yearly misses, which one bad year cannot widen as it does an SD."""


def check_years(estimates: pd.DataFrame, result: Result) -> None:
    """Warn of a year of a catch or index that is far from the fit, or from the years around."""
    observed, fitted = (
        estimates.loc[estimates["quantity"] == name, ["series", "year", "age", "value"]]
        for name in ("observed", "fitted")
    )
    both = observed.merge(fitted, on=["series", "year", "age"], suffixes=("", "_fitted"))
    is_source = both["series"].astype(str).str.startswith(("catch:", "catch-weight:", "index:"))
    both = both[is_source & (both["value"] > 0) & (both["value_fitted"] > 0)]
    for series, own in both.groupby("series"):
        for gaps, against in (
            (_far_from_fit(own), "the fit"),
            (_far_from_neighbours(own), "the years around"),
        ):
            if gaps.empty:
                continue
            # A survey can miss the fish, and long ago that says little of today's stock.
            is_old = gaps.index.max() <= own["year"].max() - RECENT_YEARS
            is_slight = str(series).startswith("index:") and is_old and (gaps < 0).all()
            years = listed(
                f"{year} ({np.exp(abs(gap)):,.0f} times too {'high' if gap > 0 else 'low'})"
                for year, gap in gaps.items()
            )
            (result.note if is_slight else result.warn)(
                "outlier",
                f"{series} is far from {against} in {years}. Such a year can distort all the "
                "estimates. Check its unit and its values, and mend it or leave it out.",
            )
            break


def _far_from_fit(own: pd.DataFrame) -> pd.Series:
    """The log ratios of the years that are far from the fit, each a median over its ages."""
    misses = np.log(own["value"] / own["value_fitted"]).groupby(own["year"]).median()
    return misses[misses.abs() > max(np.log(GROSS_RATIO), GROSS_SPREADS * misses.abs().median())]


def _far_from_neighbours(own: pd.DataFrame) -> pd.Series:
    """The log ratios of the years that are far from the years around them.

    A fit can follow a slip, above all in the last year, and then its residuals hide it.
    """
    logs = np.log(own.groupby(["year", "age"], dropna=False)["value"].sum()).unstack()
    leaps = (logs - logs.rolling(5, center=True, min_periods=3).median()).median(axis=1)
    # A catch can truly fall to next to nothing.
    is_catch = own["series"].iloc[0].startswith("catch")
    return leaps[(leaps if is_catch else leaps.abs()) > np.log(GROSS_LEAP)]
