"""Warns of a file whose last age may be a plus group that it does not mark."""

import pandas as pd

from fishdb.messages import Message, Remedy
from fishdb.store.data import frames
from fishdb.store.data.dataset_writer import DatasetWriter
from fishdb.store.data.hashing import hash_rows


def check(writer: DatasetWriter, rows: pd.DataFrame) -> list[str]:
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
