"""Finds tags that differ only in their leading zeros, without holding the tags."""

import numpy as np
import pandas as pd

from fishdb.errors import counted
from fishdb.messages import WarningMessage


class LeadingZeros:
    def __init__(self) -> None:
        self._seen: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def see(self, events: pd.DataFrame) -> None:
        for name in ("tag", "second_tag", "new_tag"):
            if name in events:
                self._see(events[name] if name == "tag" else events[name].dropna())

    def _see(self, cells: pd.Series) -> None:
        tags, zeros = cells.tolist(), np.zeros(len(cells), np.uint8)
        if "\n0" in "\n" + "\n".join(tags):
            lengths = np.fromiter(map(len, tags), int, len(tags))
            tags = [tag.lstrip("0") for tag in tags]
            zeros = (lengths - np.fromiter(map(len, tags), int, len(tags))).astype(np.uint8)
        hashes = np.fromiter(map(hash, tags), np.int64, len(tags))
        self._seen.append((hashes, zeros, cells.index.to_numpy(np.uint32)))

    def cautions(self) -> list[str]:
        if not any(zeros.any() for _, zeros, _ in self._seen):
            return []
        hashes, zeros, lines = map(np.concatenate, zip(*self._seen, strict=True))
        order = np.argsort(hashes, kind="stable")
        hashes, zeros, lines = hashes[order], zeros[order], lines[order]
        clashes = np.flatnonzero((hashes[1:] == hashes[:-1]) & (zeros[1:] != zeros[:-1]))
        if not len(clashes):
            return []
        at = clashes[lines[clashes].argmin()]
        return [
            WarningMessage(
                f"Some tags differ only in leading zeros, as on lines {lines[at]} and "
                f"{lines[at + 1]} ({counted(len(set(hashes[clashes])), 'number')} in all). They "
                "are stored as different fish. If they are the same, spell them alike in the "
                "file and import it with --replace."
            )
        ]
