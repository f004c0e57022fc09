"""Numbers the repeats of a key through a file too large to hold: 8 bytes a row."""

import numpy as np
import pandas as pd


class RepeatCounter:
    """Counts how often each key has come so far, by its hash."""

    def __init__(self) -> None:
        self._seen: list[np.ndarray] = []

    def number(self, keys: pd.DataFrame) -> np.ndarray:
        """1 for each key's first row in the file so far, 2 for its second, and so on."""
        hashes = hashed(keys)
        order = np.argsort(hashes, kind="stable")
        ordered = hashes[order]
        counts = np.arange(1, len(ordered) + 1) - np.searchsorted(ordered, ordered)
        for seen in self._seen:
            first = np.searchsorted(seen, ordered)
            is_known = seen[first.clip(max=len(seen) - 1)] == ordered
            counts[is_known] += np.searchsorted(seen, ordered[is_known], "right") - first[is_known]
        self._remember(ordered)
        numbers = np.empty_like(counts)
        numbers[order] = counts
        return numbers

    def _remember(self, ordered: np.ndarray) -> None:
        """Sorted runs of like size are merged, so that there are few to search."""
        while self._seen and len(self._seen[-1]) <= len(ordered):
            ordered = np.concatenate([self._seen.pop(), ordered])
            ordered.sort(kind="stable")
        if len(ordered):
            self._seen.append(ordered)


def hashed(keys: pd.DataFrame) -> np.ndarray:
    """A hash of each row. They are never stored, so Python's own will do for text."""
    total = np.zeros(len(keys), np.uint64)
    for _, cells in keys.items():
        if cells.dtype == object:
            words = np.fromiter(map(hash, cells.to_numpy()), np.int64, len(cells))
        elif cells.dtype.kind == "M":
            words = cells.to_numpy().view(np.int64)
        else:
            words = cells.to_numpy(float, na_value=-1e300).view(np.int64)
        total = pd.util.hash_array(total + words.view(np.uint64))
    return total
