"""Finds tag numbers that would join two fish into one, or split one fish into two."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from fishdb.errors import counted
from fishdb.formats.records.repeat_counter import hashed
from fishdb.messages import Remedy, WarningMessage

YES = ("y", "yes", "true")
NO_TAG = re.compile(
    r"(?i)0+(?:\.0+)?|-(?:1|9+)|[-–—?.*/_ ]+|n|no|n[./]?a\.?|nan|null|nil|none|false|unk|unknown"
    r"|no[ _-]?tag|(?:not |un)tagged|not applicable|missing|lost|shed|blank|same|" + "|".join(YES)
)
UNKNOWN_TAG = "unknown"
"""What `code` calls the tag of a fish that was tagged, but whose number is not on record."""

AS_A_NUMBER = re.compile(r"([0-9]+|[0-9]{1,3}(?:,[0-9]{3})+)(?:[.,]00?)?")


def digits_of(tag: str) -> str:
    """A tag without what a spreadsheet adds to a whole number, as in 100001.0 or 100,001."""
    match = AS_A_NUMBER.fullmatch(tag)
    return match[1].replace(",", "") if match else tag


def placeholders(tags: pd.Series, meant: Collection[str]) -> list[str]:
    """The words among these tags that name no tag, but for those that the user says are meant."""
    return [tag for tag in filter(NO_TAG.fullmatch, tags.dropna().unique()) if tag not in meant]


class SharedSecondTags:
    """Finds a second tag that was released beside different first tags, without holding tags."""

    def __init__(self) -> None:
        self._seen: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(self, events: pd.DataFrame) -> None:
        if "second_tag" in events:
            rows = events[events["second_tag"].notna() & (events["event"] == "release")]
            lines = rows.index.to_numpy(np.uint32)
            self._seen.append((hashed(rows[["second_tag"]]), hashed(rows[["tag"]]), lines))

    def first_clash(self) -> tuple[int, int] | None:
        """The lines of two such releases."""
        clashes, lines = _clashes(self._seen) if self._seen else (0, None)
        return lines if clashes else None


def _clashes(seen: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> tuple[int, tuple[int, int]]:
    """From chunks of keys, values and lines: how many keys have two values, and the first lines."""
    keys, values, lines = map(np.concatenate, zip(*seen, strict=True))
    order = np.argsort(keys, kind="stable")
    keys, values, lines = keys[order], values[order], lines[order]
    clashes = np.flatnonzero((keys[1:] == keys[:-1]) & (values[1:] != values[:-1]))
    if not len(clashes):
        return 0, (0, 0)
    at = clashes[lines[clashes].argmin()]
    return len(set(keys[clashes])), (int(lines[at]), int(lines[at + 1]))


class LeadingZeros:
    """Finds tags that differ only in their leading zeros, without holding the tags."""

    def __init__(self) -> None:
        self._seen: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(self, events: pd.DataFrame) -> None:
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

    def warnings(self) -> list[str]:
        if not any(zeros.any() for _, zeros, _ in self._seen):
            return []
        clashes, (first, second) = _clashes(self._seen)
        if not clashes:
            return []
        return [
            WarningMessage(
                f"Some tags differ only in leading zeros, as on lines {first} and {second} "
                f"({counted(clashes, 'number')} in all). They are stored as different fish. If "
                "they are the same, spell them alike in the file and import it with ",
                Remedy(replace=True),
                ".",
            )
        ]
