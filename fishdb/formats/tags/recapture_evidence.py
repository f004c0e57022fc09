"""Tells, where a row is a fish, whether it came back. Losing one would lower the recovery rate."""

import re
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.formats.cells.headers import folded, map_remedy
from fishdb.formats.grids.grid import per_cell
from fishdb.formats.problems import Problems
from fishdb.formats.records.headings import words
from fishdb.formats.tags.event_columns import EventColumns
from fishdb.formats.tags.header_words import NUMBER, SIDES, split_side
from fishdb.formats.tags.tag_checks import YES

NO_SIGN = {word.lower() for word in MISSING_WORDS} | {
    *("0", "0.0", "-1", "-9", "-99", "-999", "n", "no", "f", "false", "none", "at large"),
    *("not recaptured", "not recovered", "not returned", "0000-00-00", "00/00/0000"),
}
RECORD_NUMBER = re.compile(f"rec{NUMBER}")
STATUS = re.compile("(?:tag|fish|current|final)?(?:status|state|outcome|result)")
CAME_BACK = ("recaptured", "recapture", "recap", "recaught", "recovered", "harvested")
ENOUGH_FISH = 3


class RecaptureEvidence:
    """Tells from one recapture's columns which fish came back. Any filled cell counts."""

    def __init__(self, columns: EventColumns, side: str) -> None:
        self._columns = columns
        self._side, self._headers = side, columns.table.headers
        self._warn = columns.reader.notes.warn
        self._places = columns.layout.events[side]
        self._others = self._other_places()
        self._has_blank_fates = self._has_lone_fates = False

    def is_seen(self, recaptures: pd.DataFrame, matrix: np.ndarray) -> np.ndarray:
        """For each row, whether the fish was recaptured."""
        is_seen = recaptures["date"].notna().to_numpy(copy=True)
        if "date" in self._places:
            is_seen |= self._has_date_cell(matrix)
        details = recaptures[[n for n in self._places if n not in ("date", "date_precision")]]
        for name, values in details.items():
            if name == "fate" and not self._owns_fate:
                is_seen |= (values == "harvested").to_numpy()
            else:
                is_seen |= values.notna().to_numpy() & _is_sign(matrix[:, self._places[str(name)]])
        for at in self._others:
            is_sign = _is_sign(matrix[:, at])
            if (is_sign & ~is_seen).any() and at not in self._filled_for_all:
                is_seen |= is_sign
        if "new_tag" in self._places:
            is_seen |= _says(matrix[:, self._places["new_tag"]], YES)
        if self._side == "recapture":
            is_seen |= self._has_status(matrix, is_seen)
        self._account_for(details[~is_seen])
        return is_seen

    def _has_status(self, matrix: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
        has_status, headers = np.zeros(len(matrix), bool), self._headers
        for at in self._columns.layout.extras["release"]:
            if STATUS.fullmatch(folded(headers[at])):
                has_status |= _says(matrix[:, at], CAME_BACK)
                if _says(matrix[~is_seen, at], ("returned", "caught")).any():
                    self._warn(
                        f"{headers[at]!r} says 'returned' or 'caught' of fish with no other sign "
                        "of a recapture, so none was stored. If they did come back, write "
                        "'unknown' as their recapture date."
                    )
        return has_status

    def _has_date_cell(self, matrix: np.ndarray) -> np.ndarray:
        """For each row, whether the recapture's date is filled, if only with 'unknown'."""
        cells = self._columns.cells_of(self._side, "date", matrix)
        return _is_sign(cells, self._columns.options.code.get("date"))

    @cached_property
    def _owns_fate(self) -> bool:
        """Whether the fate is the recapture's. A plain 'Fate' may be that of the tagging."""
        header = self._headers[self._places["fate"]]
        is_mapped = f"{self._side}_fate" in self._columns.options.map
        return is_mapped or self._side != "recapture" or split_side(header)[0] == "recapture"

    def _account_for(self, unstored: pd.DataFrame) -> None:
        self._columns.counts.unseen_details += int(unstored.notna().sum().sum())
        if "fate" in unstored:
            self._has_blank_fates |= bool(unstored["fate"].isna().any())
            self._has_lone_fates |= bool(unstored["fate"].notna().any())
            if self._has_blank_fates and self._has_lone_fates:
                header = self._headers[self._places["fate"]]
                self._warn(
                    "Some fish have the fate 'released' and no other sign of a recapture, so none "
                    "was stored. If they did come back, give ",
                    map_remedy("recapture_fate", header),
                    ".",
                )

    def _other_places(self) -> list[int]:
        """Kept columns that speak of this recapture: by a word of ours, or by the word with which
        its date's header begins."""
        layout, headers = self._columns.layout, self._headers
        places = list(layout.extras[self._side])
        if self._side == "recapture":
            starts = [[word.lower() for word in words(header)[:1]] for header in headers]
            own, release = (layout.events[s].get("date") for s in (self._side, "release"))
            is_telling = (
                own is not None
                and (release is None or starts[own] != starts[release])
                and starts[own] not in ([], ["date"])
            )
            places += [
                at
                for at in layout.extras["release"]
                if SIDES.get(folded(headers[at])) == "recapture"
                or (is_telling and starts[at] == starts[own or 0])
            ]
        return [at for at in places if not RECORD_NUMBER.fullmatch(folded(headers[at]))]

    @cached_property
    def _filled_for_all(self) -> set[int]:
        """The columns that every undated fish fills, which cannot tell which came back."""
        places, undated = set(self._others), 0
        for _, matrix in self._columns.body(Problems("")).chunks():
            rows = matrix[~self._has_date_cell(matrix)]
            undated += len(rows)
            places = {at for at in places if _is_sign(rows[:, at]).all()}
        if undated < ENOUGH_FISH:
            return set()
        for at in sorted(places):
            self._warn(
                f"{self._headers[at]!r} is filled for every fish with no recapture "
                "date, so it was not taken as a sign of a recapture. If they did come back, "
                "write 'unknown' as their date."
            )
        return places


def _says(cells: np.ndarray, wanted: tuple[str, ...]) -> np.ndarray:
    return per_cell(cells, lambda text: text.lower() in wanted, bool)


def _is_sign(cells: np.ndarray, codes: Mapping[str, str] | None = None) -> np.ndarray:
    return per_cell(cells, lambda text: (codes or {}).get(text, text).lower() not in NO_SIGN, bool)
