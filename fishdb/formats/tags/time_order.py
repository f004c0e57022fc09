"""Numbers the events of one tag and day by their times, where the file gives them."""

import pickle
import tempfile
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from fishdb.formats.records.repeat_counter import hashed
from fishdb.formats.tags.header_words import KIND

SECONDS = "seconds"
"""A column that chunks carry as far as here: the time of day."""


def in_time_order(chunks: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """The chunks, with the occurrences of one tag, event and day in order of time."""
    for chunk in chunks:
        if SECONDS in chunk:
            yield from _renumbered(chain([chunk], chunks))
        else:
            yield chunk


def _renumbered(chunks: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """The chunks with their occurrences renumbered.

    The day's first event may be the file's last row, so the chunks wait on disk.
    """
    timed, masks = [], []
    with tempfile.TemporaryFile() as waiting:
        for chunk in chunks:
            has_times = SECONDS in chunk
            seconds = chunk.pop(SECONDS).to_numpy() if has_times else np.full(len(chunk), np.nan)
            masks.append(rows := ~np.isnan(seconds))
            keys = hashed(chunk.loc[rows, KIND.key[:3]])
            timed.append((keys, seconds[rows], chunk["occurrence"].to_numpy(int)[rows]))
            pickle.dump(chunk, waiting)
        keys, times, numbers = map(np.concatenate, zip(*timed, strict=True))
        # Events with a time trade numbers among themselves, and the others keep theirs.
        numbers[np.lexsort((times, keys))] = numbers[np.lexsort((numbers, keys))]
        waiting.seek(0)
        for rows in masks:
            chunk = pickle.load(waiting)
            own, numbers = np.split(numbers, [rows.sum()])
            chunk.loc[rows, "occurrence"] = own
            yield chunk
