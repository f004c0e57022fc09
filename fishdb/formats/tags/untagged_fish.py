"""Names each fish that has no tag number, so that a longer file names it the same."""

import json
from hashlib import blake2b

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.formats.cells.cell_notes import code_remedy
from fishdb.formats.cells.headers import folded, map_remedy, option_name
from fishdb.formats.grids.grid import text_of
from fishdb.formats.records.repeat_counter import RepeatCounter
from fishdb.formats.tags.event_columns import EventColumns
from fishdb.formats.tags.header_words import LIKE_A_TAG, LIKE_AN_ID
from fishdb.formats.tags.tag_checks import UNKNOWN_TAG
from fishdb.messages import Message, Remedy

FISH_FIELDS = ("date", "length", "age", "tag_type", "fleet", "area", "latitude", "longitude")
"""What an untagged fish is named from. Changing this would rename the fish in users' archives."""


class UntaggedFish:
    """Makes up a tag for each fish that has none, from the details of its release."""

    def __init__(self, columns: EventColumns) -> None:
        self._columns = columns
        self._alike = RepeatCounter()
        self._side = next(iter(columns.layout.events))
        self._place = columns.layout.events[self._side].get("tag")
        self._has_tagged = False
        self._first_blank: tuple[int, str] | None = None

    def named(self, events: pd.DataFrame, matrix: np.ndarray) -> pd.DataFrame:
        """The events, each with a tag."""
        tags = events["tag"].to_numpy(copy=True) if "tag" in events else np.full(len(events), None)
        is_untagged = pd.isna(tags)
        self._has_tagged |= not is_untagged.all()
        if self._columns.table.problems.count or not is_untagged.any():
            return events if "tag" in events else events.assign(tag=None)
        self._refuse_beside_tags(events.index[is_untagged], matrix[is_untagged])
        if self._first_blank is None and self._place is not None:
            row = is_untagged.argmax()
            self._first_blank = int(events.index[row]), text_of(matrix[row, self._place])
        fields = events.loc[is_untagged, [name for name in FISH_FIELDS if name in events]]
        fields = fields.assign(date=fields["date"].dt.strftime("%Y%m%d"))
        stems = pd.Series([_stem(row) for row in fields.to_dict("records")], dtype=object)
        numbers = self._alike.number(stems.to_frame())
        tags[is_untagged] = [
            f"{stem}-{number}" for stem, number in zip(stems, numbers, strict=True)
        ]
        self._columns.counts.untagged += len(stems)
        return events.assign(tag=pd.Series(tags, index=events.index, dtype=object))

    def ask_if_tagged(self) -> None:
        """At the file's end, asks about fish with no number among fish that have one."""
        columns = self._columns
        if self._place is None or not (self._first_blank and self._has_tagged):
            return
        if columns.has_unknown_tags:
            return
        line, text = self._first_blank
        cause = Message(
            f"a fish has no tag number, though others have ({columns.counts.untagged:,} such in "
            "all). Untagged fish that count as tagged make F too low. If they were not tagged, "
        )
        if "second_tag" in columns.layout.events[self._side]:
            cause += "take their rows out of the file"
        else:
            header = option_name(columns.table.written, self._place)
            cause += Message("give ", Remedy(skip={header: [text]}))
        cause += Message(". If they were, give ", code_remedy("tag", text, UNKNOWN_TAG), ".")
        # Naming the column is also the answer to `_refuse_beside_tags`, so it is not refused.
        if "tag" in columns.options.map:
            columns.reader.notes.warn(f"Line {line}: ", cause)
        else:
            columns.table.problems.add(line, cause)

    def _refuse_beside_tags(self, lines: pd.Index, rows: np.ndarray) -> None:
        """Refuses a fish with no tag where another column seems to hold one."""
        layout, headers = self._columns.layout, self._columns.table.headers
        if "tag" in self._columns.options.map or self._columns.has_unknown_tags:
            return
        own = self._place
        for at in layout.extras[self._side]:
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
