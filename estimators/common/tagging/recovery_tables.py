"""Tag recoveries that come as a table, and not as dated events."""

from collections.abc import Iterable

import pandas as pd

from estimators.common.tagging.histories import date_of, day_number, first_day_of
from estimators.contract import Input, Role
from estimators.errors import InputError
from estimators.result import Result, listed

RECOVERIES = Role(
    "recoveries",
    "tags reported, by year of release and recapture",
    ("tag-recoveries",),
    alternative="grouped",
)


def last_day_of(source: Input, end: object | None) -> int:
    """The last day that a table covers. A run's table states it, and refuses a later `end`."""
    if source.run is None:
        return int(first_day_of(source.rows["recapture_year"].max() + 1)) - 1
    if source.rows.empty:
        raise InputError(f"The run '{source.name}' has no recoveries.")
    last_day = source.attributes["last_day"]
    if end is not None and day_number(end) > last_day:
        raise InputError(
            f"The recoveries of the run '{source.name}' end on {date_of(last_day)}. For a later "
            "end, set it in that run."
        )
    return int(last_day)


def note_absent_cells(
    source: Input,
    rows: pd.DataFrame,
    last_year: int,
    result: Result,
    release_years: Iterable[int] = (),
) -> None:
    """Note the cells that a table of recoveries lacks, which count as zeros. A run lacks none."""
    if source.run:
        return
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
    cells = (
        f"{number:g} from {release} in {'an unknown year' if pd.isna(year) else int(year)}"
        for release, year, number in out[["release_year", "recapture_year", "number"]].itertuples(
            index=False
        )
    )
    result.drop(f"{out['number'].sum():g} recoveries in cells", reason, cells)
    return rows[~is_out]


def note_shared_ages(source: Input, result: Result) -> None:
    result.note(
        "shared-ages",
        f"The run '{source.name}' shared fish among ages by their lengths. That blurs the "
        "differences between ages, and the errors here leave out those of its key.",
    )
