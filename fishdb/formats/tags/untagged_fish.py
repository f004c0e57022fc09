"""Names each fish that has no tag number, so that a longer file names it the same."""

import json
from hashlib import blake2b

import numpy as np
import pandas as pd

from fishdb.formats.problems import Problems
from fishdb.formats.tags.repeat_counter import RepeatCounter
from fishdb.formats.tags.tag_tally import TagTally

FISH_FIELDS = ("date", "length", "age", "tag_type", "fleet", "area", "latitude", "longitude")
"""What an untagged fish is named from. Changing this would rename the fish in users' archives."""


class UntaggedFish:
    def __init__(self, problems: Problems, tally: TagTally) -> None:
        self._problems = problems
        self._tally = tally
        self._alike = RepeatCounter()

    def named(self, events: pd.DataFrame) -> pd.DataFrame:
        tags = events["tag"].to_numpy(copy=True) if "tag" in events else np.full(len(events), None)
        is_untagged = pd.isna(tags)
        if self._problems.count or not is_untagged.any():
            return events if "tag" in events else events.assign(tag=None)
        fields = events.loc[is_untagged, [name for name in FISH_FIELDS if name in events]]
        fields = fields.assign(date=fields["date"].dt.strftime("%Y%m%d"))
        stems = pd.Series([_stem(row) for row in fields.to_dict("records")], dtype=object)
        numbers = self._alike.number(stems.to_frame())
        tags[is_untagged] = [
            f"{stem}-{number}" for stem, number in zip(stems, numbers, strict=True)
        ]
        self._tally.untagged += len(stems)
        return events.assign(tag=pd.Series(tags, index=events.index, dtype=object))


def _stem(fields: dict[str, object]) -> str:
    known = json.dumps({name: value for name, value in fields.items() if not pd.isna(value)})
    return f"{fields['date']}-{blake2b(known.encode(), digest_size=5).hexdigest()}"
