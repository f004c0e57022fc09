"""Content hashes that depend on neither row order nor database. Part of the archive's format.

Each filled cell gives 128 bits, from its value and its column's name. A row's hash mixes the sum
of its cells', and a dataset's is the SHA-256 of its attributes and the sum of its rows'. Sums let
a large dataset be hashed in chunks. Empty cells add nothing, so that a column can be added to a
kind without changing any hash.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from hashlib import blake2s, sha256
from typing import Any

import numpy as np
import pandas as pd

from fishdb.kinds import Column, Kind

NOT_CONTENT = ("source", "notes", "in_use")


@dataclass(frozen=True)
class RowHashes:
    """Each row's hash of its key, in one 64-bit word, and of all its cells, in two."""

    keys: np.ndarray
    rows: np.ndarray

    @property
    def total(self) -> np.ndarray:
        return self.rows.sum(axis=0, dtype=np.uint64)


def hash_rows(kind: Kind, frame: pd.DataFrame) -> RowHashes:
    keys, others = np.zeros((2, len(frame), 2), dtype=np.uint64)
    for column in kind.columns:
        sums = keys if column.is_key else others
        if column.name in frame:
            sums += _hash_cells(column, frame[column.name])
    return RowHashes(keys[:, 0].copy(), _mixed(keys + others))


def content_hash(kind: Kind, attributes: Mapping[str, Any], total: np.ndarray, rows: int) -> str:
    """A dataset's hash, from its attributes and the sum and number of its rows' hashes."""
    content = {name: value for name, value in attributes.items() if name not in NOT_CONTENT}
    text = json.dumps([kind.name, content, rows, total.tolist()], sort_keys=True)
    return sha256(text.encode()).hexdigest()


def _hash_cells(column: Column, cells: pd.Series) -> np.ndarray:
    salt = _hash_texts([column.name])
    # A column whose first cell is filled need not be searched for one that is.
    if cells.head(1).isna().all() and cells.isna().all():
        return np.zeros((1, 2), np.uint64)
    if column.type == "text" and not (column.is_optional or column.choices):
        return _mixed(_hash_texts(cells.tolist()) ^ salt)  # tags, which are nearly all different
    if column.type == "text":
        codes, texts = pd.factorize(cells.to_numpy(dtype=object))
        hashed = _mixed(_hash_texts(texts) ^ salt)
        return np.concatenate([hashed, np.zeros((1, 2), np.uint64)])[codes]
    is_filled = cells.notna().to_numpy()
    if column.type == "date":
        numbers = cells.to_numpy("datetime64[D]").astype(np.float64)
    else:
        numbers = cells.to_numpy(np.float64, na_value=np.nan) + 0.0  # -0.0 becomes 0.0
    return _mixed(numbers.view(np.uint64)[:, None] ^ salt) * is_filled[:, None]


def _hash_texts(texts: Iterable[str]) -> np.ndarray:
    """The first 128 bits of each text's BLAKE2s."""
    digests = b"".join([blake2s(text.encode()).digest() for text in texts])
    return np.frombuffer(digests, dtype="<u8").reshape(-1, 4)[:, :2]


def _mixed(words: np.ndarray) -> np.ndarray:
    """The SplitMix64 finaliser (Steele, Lea and Flood 2014)."""
    words = (words ^ (words >> 30)) * 0xBF58476D1CE4E5B9
    words = (words ^ (words >> 27)) * 0x94D049BB133111EB
    return words ^ (words >> 31)
