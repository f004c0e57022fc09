"""Names each fish that has no tag number, so that a longer file names it the same."""

import json
from hashlib import blake2b

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.formats.cells.headers import folded, map_remedy
from fishdb.formats.grids.grid import text_of
from fishdb.formats.tags.event_columns import EventColumns
from fishdb.formats.tags.header_words import LIKE_A_TAG, LIKE_AN_ID
from fishdb.formats.tags.repeat_counter import RepeatCounter

FISH_FIELDS = ("date", "length", "age", "tag_type", "fleet", "area", "latitude", "longitude")
"""What an untagged fish is named from. Changing this would rename the fish in users' archives."""


class UntaggedFish:
    """Makes up a tag for each fish that has none, from the details of its release."""

    def __init__(self, columns: EventColumns) -> None:
        self._columns = columns
        self._alike = RepeatCounter()

    def named(self, events: pd.DataFrame, matrix: np.ndarray) -> pd.DataFrame:
        """The events, each with a tag."""
        tags = events["tag"].to_numpy(copy=True) if "tag" in events else np.full(len(events), None)
        is_untagged = pd.isna(tags)
        if self._columns.table.problems.count or not is_untagged.any():
            return events if "tag" in events else events.assign(tag=None)
        self._refuse_beside_tags(events.index[is_untagged], matrix[is_untagged])
        fields = events.loc[is_untagged, [name for name in FISH_FIELDS if name in events]]
        fields = fields.assign(date=fields["date"].dt.strftime("%Y%m%d"))
        stems = pd.Series([_stem(row) for row in fields.to_dict("records")], dtype=object)
        numbers = self._alike.number(stems.to_frame())
        tags[is_untagged] = [
            f"{stem}-{number}" for stem, number in zip(stems, numbers, strict=True)
        ]
        self._columns.counts.untagged += len(stems)
        return events.assign(tag=pd.Series(tags, index=events.index, dtype=object))

    def _refuse_beside_tags(self, lines: pd.Index, rows: np.ndarray) -> None:
        """Refuses a fish with no tag where another column seems to hold one."""
        layout, headers = self._columns.layout, self._columns.table.headers
        if "tag" in self._columns.options.map:
            return
        side = next(iter(layout.events))
        own = layout.events[side].get("tag")
        for at in layout.extras[side]:
            name = folded(headers[at])
            if not LIKE_A_TAG.fullmatch(name) and not (own is None and LIKE_AN_ID.fullmatch(name)):
                continue
            for line, cell in zip(lines, rows[:, at], strict=True):
                if text_of(cell) not in MISSING_WORDS:
                    column, first = ("tag", "") if own is None else ("second_tag", headers[own])
                    raise self._columns.table.problems.at(
                        line,
                        f"a fish has no tag, but {headers[at]!r} looks like one. If it is, give ",
                        map_remedy(column, headers[at]),
                        ". To have such fish named from their release, give ",
                        map_remedy("tag", first),
                        " instead.",
                    )


def _stem(fields: dict[str, object]) -> str:
    known = json.dumps({name: value for name, value in fields.items() if not pd.isna(value)})
    return f"{fields['date']}-{blake2b(known.encode(), digest_size=5).hexdigest()}"
