"""Tag recoveries that come as a table, and not as dated events."""

from collections.abc import Iterable

import pandas as pd

from estimators.contract import Input, Role
from estimators.result import Result, listed

RECOVERIES = Role(
    "recoveries",
    "tags reported, by year of release and recapture",
    ("tag-recoveries",),
    alternative="grouped",
)


def note_absent_cells(
    source: Input,
    rows: pd.DataFrame,
    last_year: int,
    result: Result,
    release_years: Iterable[int] = (),
) -> None:
    """Note the cells that a table of recoveries lacks, which count as zeros."""
    present = set(zip(rows["release_year"], rows["recapture_year"], strict=True))
    absent = [
        f"{release} to {year}"
        for release in sorted({*rows["release_year"], *release_years})
        for year in range(release, last_year + 1)
        if (release, year) not in present
    ]
    if absent:
        # A year of releases with no row at all is more likely lost than all zero.
        is_year_lost = any(year < last_year for year in {*release_years} - {*rows["release_year"]})
        (result.warn if is_year_lost else result.note)(
            "assumed-zero",
            f"'{source.name}' has no row for {len(absent):,} pairs of release and recapture year, "
            f"taken as no recoveries: {listed(absent)}. If some were lost, F is too low.",
        )


def drop_recoveries(
    rows: pd.DataFrame, is_out: pd.Series, reason: str, result: Result
) -> pd.DataFrame:
    """The table without the chosen rows, whose recoveries are counted in the result."""
    out = rows[is_out & (rows["number"] > 0)]
    cells = (f"{r.number:g} from {r.release_year} in {r.recapture_year}" for r in out.itertuples())
    result.drop(f"{out['number'].sum():g} recoveries in cells", reason, cells)
    return rows[~is_out]
