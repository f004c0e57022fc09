"""Pairs new rows with stored ones that look like the same record under another key.

Both come with `id` and `added_in`, and the stored ones with `is_same_file`. In a pair, the stored
row's columns end in `_old`.
"""

import json
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd

from fishdb.kinds import Kind

MADE_UP = r"[0-9]{8}-[0-9a-f]{10}-[0-9]+"
EXPONENT = r"[0-9]{1,20}(?:[.,][0-9]{1,20})?[eE]\+[0-9]{1,2}"
ROUNDED = r"[0-9]{7,}0000"
EXCEL_DAY_0 = pd.Timestamp("1899-12-30")
DAYS_1900_TO_1904 = pd.Timedelta(days=1462)
LENGTH_FACTORS = (1, 2.54, 25.4, 10, 100, 0.1, 1 / 2.54)


def matching(
    names: Sequence[str], new: pd.DataFrame, old: pd.DataFrame, first: bool = False
) -> pd.DataFrame:
    """Pair the rows that agree in these columns. With `first`, a new row is paired once."""
    old = old.drop_duplicates(list(names)) if first else old
    return new.merge(old, on=list(names), suffixes=("", "_old"))


def _with_tag(rows: pd.DataFrame, pattern: str) -> pd.DataFrame:
    return rows.loc[[bool(re.fullmatch(pattern, tag)) for tag in rows["tag"]]]


def by_century(kind: Kind, new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Pairs whose keys differ only in the century, such as 98 and 1998."""
    years = [name for name in kind.key if name in (kind.axes.year, *kind.in_order)]
    new, old = (rows.assign(**{name: rows[name] % 100 for name in years}) for rows in (new, old))
    return matching(kind.key, new, old)


def bare_tag(tag: str) -> str:
    """A tag without its case, commas, leading zeros, or the zeros that end 12.0 and 900.2260."""
    whole = tag.rstrip("0").rstrip(".") if tag[3:4] == "." or tag[-2:] == ".0" else tag
    return whole.replace(",", "").lstrip("0").lower()


def bare_tag_sql(column: str) -> str:
    has_point = f"substr({column}, 4, 1) = '.' OR substr({column}, length({column}) - 1) = '.0'"
    whole = f"CASE WHEN {has_point} THEN rtrim(rtrim({column}, '0'), '.') ELSE {column} END"
    return f"lower(ltrim(replace({whole}, ',', ''), '0'))"


def by_spelling(new: pd.DataFrame, old: pd.DataFrame, also: Sequence[str] = ()) -> pd.DataFrame:
    """Tags that differ only in zeros or case, in rows that agree in `also`."""
    new, old = (rows.assign(bare=rows["tag"].map(bare_tag).astype(object)) for rows in (new, old))
    pairs = matching(["bare", *also], new, old.drop_duplicates(["tag", *also]))
    return pairs[pairs["tag"] != pairs["tag_old"]]


def by_spelling_and_day(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Pairs such as 123 and 00123 on one day, unless their lengths show two fish."""
    pairs = by_spelling(new, old, ["event", "date"])
    return pairs[~((pairs["length"] - pairs["length_old"]).abs() > 0) | pairs["is_same_file"]]


def by_tag_in_extra(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Pairs of a real tag and a made-up one whose `extra` holds the real one."""
    old = _with_tag(old[old["extra"].notna()], MADE_UP)
    cells = [[text.strip() for text in json.loads(extra).values()] for extra in old["extra"]]
    old = old.assign(tag=pd.Series(cells, old.index, object)).explode("tag")
    pairs = matching(["tag", "event", "date"], new, old)
    # In another file, a few tags such as 1 and 2 may match a count or a station by chance.
    is_most = 2 * pairs["id_old"].nunique() > old["id"].nunique()
    is_distinct = pairs["tag"].nunique() * 2 >= pairs["id_old"].nunique()
    return pairs[pairs["is_same_file"] | (is_most and is_distinct)]


def by_rounding(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Pairs of a tag that a spreadsheet rounded, such as 9E+14, and its true number."""
    old = pd.concat([_with_tag(old, EXPONENT), _with_tag(old[old["is_same_file"]], ROUNDED)])
    pairs = matching(["event", "date"], new, old.drop_duplicates(["tag", "event", "date"]))
    is_duplicate = [
        _rounds_to(tag, stored) or (is_same_file and "+" in stored)
        for tag, stored, is_same_file in pairs[["tag", "tag_old", "is_same_file"]].to_numpy()
    ]
    return pairs.loc[is_duplicate]


def _rounds_to(tag: str, stored: str) -> bool:
    if not re.fullmatch("[0-9]{1,40}", tag):
        return False
    rounded = Decimal(stored.replace(",", ".")).normalize()
    return abs(Decimal(tag) - rounded) * 2 <= Decimal(10) ** int(rounded.as_tuple().exponent)


def by_release_details(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Pairs of untagged fish that differ only in how a date, length or place was read.

    An untagged fish is named from its release, so a mended date, length or place renames it.
    """
    new, old = (_with_tag(rows[rows["event"] == "release"], MADE_UP) for rows in (new, old))
    new, old = _with_fingerprint(new), old[old["is_same_file"]]
    for days in (pd.Timedelta(0), DAYS_1900_TO_1904):
        for factor in LENGTH_FACTORS:
            mended = old.assign(date=old["date"] + days, length=old["length"] * factor)
            pairs = matching(["fingerprint"], new, _with_fingerprint(mended), first=True)
            if 2 * len(pairs) > len(new):
                return pairs
    return pairs.head(0)


def by_filled_blanks(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Untagged fish of one day, of which one has fields that the other lacks, and no other."""
    fields = ["length", "age", "tag_type", "fleet", "area", "latitude", "longitude"]

    def by_known(rows: pd.DataFrame) -> list[tuple[set[str], pd.DataFrame]]:
        rows = _with_tag(rows[rows["event"] == "release"], MADE_UP)
        patterns = rows[fields].notna().to_numpy() @ (1 << np.arange(len(fields)))
        return [(set(own[fields].iloc[0].dropna().index), own) for _, own in rows.groupby(patterns)]

    stored = by_known(old)
    found = [
        matching(["date", *sorted(ours & theirs)], rows, others, first=True)[["id", "id_old"]]
        for ours, rows in by_known(new)
        for theirs, others in stored
        if ours != theirs
    ]
    return pd.concat(found) if found else pd.DataFrame(columns=["id", "id_old"])


def _with_fingerprint(rows: pd.DataFrame) -> pd.DataFrame:
    fingerprint = rows[["age", "tag_type", "fleet", "area"]].assign(
        date=_sorted_date_parts(rows["date"]),
        length=rows["length"].round(3),
        latitude=rows["latitude"].abs(),
        longitude=rows["longitude"].abs(),
    )
    return rows.assign(fingerprint=pd.util.hash_pandas_object(fingerprint, index=False))


def _sorted_date_parts(dates: pd.Series) -> np.ndarray:
    """One number for all the dates that 15/04/18 could be."""
    parts = np.array([dates.dt.year % 100, dates.dt.month, dates.dt.day], float)
    return np.array([1e4, 100, 1]) @ np.sort(parts, axis=0)


def _fully_dated(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["date"].notna() & rows["date_precision"].isna()]


def by_shifted_date(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """The same tag and event, in Excel's other date system or with the date's parts reordered."""
    new, old = _fully_dated(new), _fully_dated(old)
    moved = (old.assign(date=old["date"] + sign * DAYS_1900_TO_1904) for sign in (1, -1))
    shifted = [matching(["tag", "event", "date"], new, rows) for rows in moved]
    new, old = (rows.assign(digits=_sorted_date_parts(rows["date"])) for rows in (new, old))
    reordered = matching(["tag", "event", "digits"], new, old)
    return pd.concat([*shifted, reordered[reordered["date"] != reordered["date_old"]]])


def by_misread_period(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Pairs in which a year or a month was stored as a day.

    2016 stored as Excel's day 2016, in 1905; or from this file, May 2016 as its first day.
    """
    old = _fully_dated(old)
    is_year = (old["date"] - EXCEL_DAY_0).dt.days.between(1950, 2200)
    early = matching(["tag", "event"], new[~(new["date"].dt.year < 1950)], old[is_year])
    year = (early["date_old"] - EXCEL_DAY_0).dt.days
    early = early[early["is_same_file"] | early["date"].isna() | (early["date"].dt.year == year)]
    firsts = _in_period(new, old[old["is_same_file"] & (old["date"].dt.day == 1)], "new")
    return pd.concat([early, firsts])


def _in_period(new: pd.DataFrame, old: pd.DataFrame, vague: str) -> pd.DataFrame:
    """Pairs in which one side, "new" or "old", gives only a month or year that holds the other."""
    found = []
    for precision, unit in (("month", "datetime64[M]"), ("year", "datetime64[Y]")):
        sides = {
            name: rows.assign(period=rows["date"].to_numpy().astype(unit).astype(np.int64))
            for name, rows in (("new", new), ("old", old))
        }
        sides[vague] = sides[vague][sides[vague]["date_precision"] == precision]
        found.append(matching(["tag", "event", "period"], sides["new"], sides["old"], first=True))
    return pd.concat(found)


def by_partial_date(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Recaptures of one tag, of which one has no date, or a month or year that holds the other."""
    new, old = (rows[rows["event"] == "recapture"] for rows in (new, old))
    old_undated = matching(["tag", "event"], new, old[old["date"].isna()], first=True)
    new_undated = matching(["tag", "event"], new[new["date"].isna()], old, first=True)
    old_vague, new_vague = _in_period(new, old, "old"), _in_period(new, old, "new")
    return pd.concat([old_vague, old_undated, new_vague, new_undated])


def released_twice(new: pd.DataFrame, old: pd.DataFrame, recaptures: pd.DataFrame) -> pd.DataFrame:
    """Two releases of a tag, with no recapture between them that would have freed it."""
    pairs = matching(["tag", "event"], new[new["event"] == "release"], old)
    pairs = pairs[pairs["date"] != pairs["date_old"]].reset_index(drop=True)
    caught = recaptures[["tag", "date"]].rename(columns={"date": "caught"})
    both = pairs.reset_index().merge(caught, on="tag")
    is_before = (both["caught"] < both["date"]) & (both["caught"] < both["date_old"])
    is_after = (both["caught"] > both["date"]) & (both["caught"] > both["date_old"])
    return pairs.drop(both.loc[~is_before & ~is_after, "index"].unique())
