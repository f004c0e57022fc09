"""Warns of a file whose last age or plus group is not that of the stored years."""

import pandas as pd

from fishdb.messages import Message, Remedy
from fishdb.store.data import frames
from fishdb.store.data.dataset_writer import DatasetWriter
from fishdb.store.data.hashing import hash_rows


def check(writer: DatasetWriter, rows: pd.DataFrame) -> list[str]:
    return _unmarked_below(writer, rows) or _new_years_differ(writer, rows)


def _new_years_differ(writer: DatasetWriter, rows: pd.DataFrame) -> list[str]:
    """A warning if years after the stored ones end in another plus group than the last of those."""
    age, year = str(writer.kind.axes.age), str(writer.kind.axes.year)
    if not writer.before:
        return []
    stored = frames.read(writer.connection, writer.before).dropna(subset=[year, age])
    if stored.empty:
        return []

    def ending(own: pd.DataFrame) -> tuple[int, bool]:
        return int(own[age].max()), bool(own["is_plus"].any())

    latest = stored[year].max()
    last, had_plus = before = ending(stored[stored[year] == latest])
    new = rows.dropna(subset=[year, age])
    for at, own in new[new[year] > latest].groupby(year):
        oldest, has_plus = now = ending(own)
        # A year that stops short of the plus group may only have its older ages still to come.
        if now != before and (has_plus or (had_plus and oldest >= last)):
            cause = (
                f"{at} ends at age {oldest}{'+' * has_plus}, but {latest} of {writer} "
                f"ends at {last}{'+' * had_plus}. A run needs one plus group for all years."
            )
            if oldest != last or has_plus:
                return [cause]
            marked = Remedy(code={age: {str(last): f"{last}+"}}, replace_years=True)
            return [Message(cause, " If that age holds all older fish, give ", marked, ".")]
    return []


def _unmarked_below(writer: DatasetWriter, rows: pd.DataFrame) -> list[str]:
    """A warning if the file has every age up to its last, and that is below the plus group."""
    kind, before = writer.kind, writer.before
    age, year = str(kind.axes.age), str(kind.axes.year)
    if not before or rows["is_plus"].any() or rows[age].nunique() < 2:
        return []
    last = rows[age].max()
    stored = frames.read(writer.connection, before)
    oldest = rows[(rows[age] == last) & rows[str(kind.main_value)].notna()]
    written = oldest[~writer.live.look_up(hash_rows(kind, oldest))[2]]
    if written.empty or not set(stored[age][stored[age] <= last]) <= set(rows[age]):
        return []
    years = stored[year].fillna(-1)
    is_met = years.isin(written[year].fillna(-1))
    plus = stored[age][stored["is_plus"] & (is_met if is_met.any() else years == years.max())]
    if not (plus > last).any():
        return []
    twice = ", and the stored older ages now count twice" if is_met.any() else ""
    return [
        Message(
            f"The file ends at age {last}, below the plus group {plus.max()}+ of {writer}. If that "
            f"age holds all older fish, it lacks its mark{twice}. Then import it again with ",
            Remedy(code={age: {str(last): f"{last}+"}}, replace_years=True),
            ".",
        )
    ]
