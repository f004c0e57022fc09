"""Tells releases from recaptures where a row is a capture, and no column says which."""

import pickle
import tempfile
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fishdb.formats.cells.cell_values import TAG_COLUMNS
from fishdb.formats.records.repeat_counter import hashed
from fishdb.formats.tags.event_columns import UNDATED_RELEASE, EventColumns
from fishdb.formats.tags.time_order import SECONDS
from fishdb.messages import Message, Remedy

NO_TAG = 0


def with_events(chunks: Iterator[pd.DataFrame], columns: EventColumns) -> Iterator[pd.DataFrame]:
    """The captures, with each fish's earliest as its release and the rest as recaptures.

    The earliest may be the file's last row, so the chunks wait on disk.
    """
    parts = []
    with tempfile.TemporaryFile() as waiting:
        for chunk in chunks:
            parts.append(_keys(chunk))
            pickle.dump(chunk, waiting)
        if columns.table.problems.count or not parts:
            return
        is_first = _is_first(pd.concat(parts, ignore_index=True))
        waiting.seek(0)
        for part in parts:
            chunk = pickle.load(waiting)
            is_release, is_first = np.split(is_first, [len(part)])
            if columns.options.tagged_on:
                is_release = is_release & ~_was_tagged_before(chunk, is_release, columns)
            _check_releases(chunk[is_release], columns)
            events = np.where(is_release, "release", "recapture")
            yield chunk.assign(event=pd.Series(events, index=chunk.index, dtype=object))


def days_of_tagging(stored: pd.DataFrame) -> dict[str, pd.Timestamp]:
    """The first day on which stored events put each tag on a fish."""
    releases = stored[stored["event"] == "release"]
    fitted = pd.concat(
        rows[["date"]].assign(tag=rows[name]).dropna()
        for rows, name in ((releases, "tag"), (releases, "second_tag"), (stored, "new_tag"))
    )
    first = fitted.sort_values("date").drop_duplicates("tag")
    return dict(zip(first["tag"], first["date"], strict=True))


def _was_tagged_before(
    chunk: pd.DataFrame, is_first: np.ndarray, columns: EventColumns
) -> np.ndarray:
    """Whether each capture follows its fish's stored release. One that precedes it is refused."""
    tagged_on = columns.options.tagged_on
    days = [
        pd.Series(list(map(tagged_on.get, chunk[name])), chunk.index, "datetime64[s]")
        for name in ("tag", "second_tag")
        if name in chunk
    ]
    since = pd.concat(days, axis=1).min(axis=1)
    columns.table.problems.add_each(
        chunk.index[is_first & (chunk["date"] < since)],
        "this capture comes before its tag's stored release.",
        Message(" Import all the captures from one file, with ", Remedy(replace=True), "."),
    )
    return (since.notna() & (chunk["date"] != since)).to_numpy()


def _keys(chunk: pd.DataFrame) -> pd.DataFrame:
    """Each capture's date and time, and a hash of each of its tags."""
    keys = chunk.reindex(columns=["date", SECONDS])
    for name in TAG_COLUMNS:
        if name in chunk:
            keys[name] = np.where(chunk[name].isna(), np.uint64(NO_TAG), hashed(chunk[[name]]))
        else:
            keys[name] = np.uint64(NO_TAG)
    return keys


def _is_first(keys: pd.DataFrame) -> np.ndarray:
    """Whether each capture is of a fish whose tags no earlier capture has seen or fitted."""
    in_order = keys.sort_values(["date", SECONDS], kind="stable")
    tags = in_order[["tag", "second_tag", "new_tag"]].to_numpy()
    _, first, which = np.unique(tags.ravel(), return_index=True, return_inverse=True)
    first_rows = (first[which] // 3).reshape(tags.shape)
    is_known = (first_rows < np.arange(len(tags))[:, None]) & (tags != NO_TAG)
    is_first = np.empty(len(keys), bool)
    is_first[in_order.index] = ~is_known[:, :2].any(axis=1)
    return is_first


def _check_releases(releases: pd.DataFrame, columns: EventColumns) -> None:
    columns.table.problems.add_each(releases.index[releases["date"].isna()], UNDATED_RELEASE)
    if "fate" in releases and len(lines := releases.index[releases["fate"] == "harvested"]):
        columns.reader.notes.warn(
            f"Some fish were harvested at their first capture, as on line {lines[0]}, and count "
            "as released then. If they were tagged earlier, add those rows to the file."
        )
