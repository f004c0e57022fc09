"""Keeps a word in a column of second or new tags from joining different fish into one."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from fishdb.formats.tags.repeat_counter import hashed

YES = ("y", "yes", "true")
NO_TAG = re.compile(
    r"(?i)0+(?:\.0+)?|-(?:1|9+)|[-–—?.*/_ ]+|n|no|n[./]?a\.?|nan|null|nil|none|false|unk|unknown"
    r"|no[ _-]?tag|(?:not |un)tagged|not applicable|missing|lost|shed|blank|same|" + "|".join(YES)
)


def placeholders(tags: pd.Series, meant: Collection[str]) -> list[str]:
    """The words among these tags that name no tag, but for those that the user says are meant."""
    return [tag for tag in filter(NO_TAG.fullmatch, tags.dropna().unique()) if tag not in meant]


class SharedSecondTags:
    """Finds a second tag that was released beside different first tags, without holding tags."""

    def __init__(self) -> None:
        self._seen: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def see(self, events: pd.DataFrame) -> None:
        if "second_tag" in events:
            rows = events[events["second_tag"].notna() & (events["event"] == "release")]
            lines = rows.index.to_numpy(np.uint32)
            self._seen.append((hashed(rows[["second_tag"]]), hashed(rows[["tag"]]), lines))

    def first_clash(self) -> tuple[int, int] | None:
        """The lines of two such releases."""
        if not self._seen:
            return None
        seconds, firsts, lines = map(np.concatenate, zip(*self._seen, strict=True))
        order = np.argsort(seconds, kind="stable")
        seconds, firsts, lines = seconds[order], firsts[order], lines[order]
        clashes = np.flatnonzero((seconds[1:] == seconds[:-1]) & (firsts[1:] != firsts[:-1]))
        if not len(clashes):
            return None
        at = clashes[lines[clashes].argmin()]
        return int(lines[at]), int(lines[at + 1])
