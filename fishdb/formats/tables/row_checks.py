"""Checks and summaries of a table's rows, whatever format they came from."""

import numpy as np
import pandas as pd

from fishdb.errors import MAX_LISTED, counted, listed
from fishdb.formats.account import NO_VALUE, REPEAT, WHOLE_ROW, SheetAccount, left_out
from fishdb.formats.problems import Problems
from fishdb.formats.tables.named_parts import named_keys
from fishdb.kinds import Kind

PLACE = "place in the file"
"""A column that a table's rows carry as far as `drop_repeats`: the position of the cell that each
came from in a wide table, or else `WHOLE_ROW`."""


def refuse_disorder(
    kind: Kind, frame: pd.DataFrame, problems: Problems, account: SheetAccount | None = None
) -> pd.DataFrame:
    """Refuses rows whose second year is before their first, and gives the others.

    The empty half of a triangle of recoveries, blank or zero, is left out.
    """
    if not kind.in_order:
        return frame
    first, second = kind.in_order
    is_reversed = (frame[second] < frame[first]).fillna(False).to_numpy(bool)
    is_empty = np.zeros(len(frame), bool)
    if kind.years_across and kind.main_value in frame:
        is_empty = (frame[kind.main_value].fillna(0) == 0).to_numpy()
    problems.add_each(frame.index[is_reversed & ~is_empty], f"{second} is before {first}.")
    if account:
        empty_half = left_out(f"empty, as {second} is before {first}")
        account.mark_each(frame.index[is_reversed], frame[PLACE][is_reversed], empty_half)
    return frame[~is_reversed]


def refuse_ages_above_plus(kind: Kind, frame: pd.DataFrame, problems: Problems) -> None:
    """Refuses an age that is older than its year's plus group."""
    if "is_plus" not in frame or kind.axes.age not in frame or kind.main_value not in frame:
        return
    rows = frame[frame[kind.main_value].notna()].rename_axis("line").reset_index()
    ages = rows[kind.axes.age].astype(float)
    years = rows[kind.axes.year].fillna(-1) if kind.axes.year in rows else np.zeros(len(rows))
    plus = ages.where(rows["is_plus"].astype(bool)).groupby(years).transform("min")
    above = rows.index[ages > plus]
    advice = "In the file, add the older ages into it, or take its plus mark away."
    causes = (
        (rows["line"][at], f"age {ages[at]:g} lies above the plus group {plus[at]:g}+. {advice}")
        for at in above[:MAX_LISTED]
    )
    problems.add_many(causes, len(above))


def drop_repeats(
    kind: Kind,
    frame: pd.DataFrame,
    unread: np.ndarray,
    problems: Problems,
    notes: list[str],
    account: SheetAccount | None = None,
) -> pd.DataFrame:
    """The rows without exact copies. Two rows of one key that differ are a problem."""
    key = [name for name in kind.key if name in frame]
    places = np.broadcast_to(frame.get(PLACE, WHOLE_ROW), len(frame))
    frame = frame.drop(columns=PLACE, errors="ignore")
    rows = frame.reset_index(drop=True)
    group = rows.groupby(key, dropna=False).ngroup() if key else pd.Series(0, index=rows.index)
    if not group.duplicated().any():
        return frame
    amounts = kind.needs_one_of or (kind.main_value,)
    cells = [name for name in amounts if name in rows] or list(rows.columns)
    is_blank = rows[cells].isna().all(axis=1)
    # A plus group that moves leaves blank cells under the keys that another column fills.
    is_kept = ~is_blank | (is_blank.groupby(group).transform("all") & ~group.duplicated())
    is_copy = pd.concat([rows, pd.DataFrame(unread)], axis=1)[is_kept].duplicated()
    distinct = is_copy.index[~is_copy]
    clashing = distinct[group[distinct].duplicated()]
    first_lines = pd.Series(frame.index[distinct]).groupby(group[distinct].to_numpy()).first()
    causes = []
    for at in clashing[:MAX_LISTED]:
        what = kind.describe_key({name: rows.at[at, name] for name in key}) or "the one value"
        earlier = first_lines[group[at]]
        causes.append((frame.index[at], f"{what} is also on line {earlier}, and they differ."))
    problems.add_many(causes, len(clashing))
    if is_copy.any():
        lines = listed(frame.index[is_copy.index[is_copy]].unique())
        notes.append(f"Read once, though they repeat an earlier row: line {lines}.")
    if account:
        places = np.where(frame.index.isin(frame.index[distinct]), places, WHOLE_ROW)
        copies, blanks = is_copy.index[is_copy], rows.index[~is_kept & (places == WHOLE_ROW)]
        account.mark_each(frame.index[copies], places[copies], left_out(REPEAT))
        account.mark(frame.index[blanks], left_out(NO_VALUE))
    return frame.iloc[distinct]


def describe_rows(kind: Kind, frame: pd.DataFrame) -> str:
    """A summary, as in '88 rows; years 1983–2004; ages 1–4; plus group 4+'."""
    parts = [counted(frame, "row")]
    for name, word in ((kind.axes.year, "years"), (kind.axes.age, "ages")):
        if name in frame and frame[name].notna().any():
            parts.append(f"{word} {frame[name].min()}–{frame[name].max()}")
    if kind.axes.length in frame:
        edges = frame[kind.axes.length]
        classes = counted(edges.nunique(), "class", "classes")
        parts.append(f"{classes} of length, with lower edges {edges.min():g}–{edges.max():g}")
    for name in (name for name in named_keys(kind) if name in frame and frame[name].notna().any()):
        parts.append(f"{name} {listed(frame[name].dropna().unique())}")
    if kind.axes.age in frame:
        plus = frame.loc[frame["is_plus"], kind.axes.age].dropna() if "is_plus" in frame else []
        groups = listed(f"{age}+" for age in sorted(set(plus)))
        parts.append(f"plus group {groups}" if groups else "no plus group marked")
    return "; ".join(parts)
