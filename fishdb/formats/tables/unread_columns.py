"""Each column that is not stored is left out by a rule, or stops the import."""

import re
from collections.abc import Collection

import numpy as np

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import listed
from fishdb.formats.cells.cell_notes import code_remedy
from fishdb.formats.cells.headers import (
    SUM_LABEL,
    TOTAL_LABEL,
    Age,
    folded,
    looks_like_value,
    option_name,
)
from fishdb.formats.problems import quoted, warn
from fishdb.formats.tables import totals
from fishdb.formats.tables.subsets import SUBSET_HEADERS
from fishdb.formats.tables.table_cells import TableCells
from fishdb.formats.tables.table_layout import Layout
from fishdb.messages import Message, Placeholder, Remedy, WarningMessage

OTHER_QUANTITY = re.compile(
    r"(?i)(?<![a-z])(effort|tonnes|tons|t|kg|weight|wt|landings|catch|yield|biomass|ssb|sop|f ?bar"
    r"|cv|se|sd|n|ess|samples?|trips|tows|hauls|days|month|timing|index|cpue|released?|releases"
    r"|tagged|id|row|notes?|comments?|remarks?|source)(?![a-z])"
)
"""Headers that are known to name no age or year."""


def sum_groups(layout: Layout, texts: np.ndarray) -> list[int]:
    """The positions of the columns that are headed as plus groups, but hold totals.

    After `6+`, a column `1+` is a total. A plus group that moves leaves older cells empty.
    """
    ages = {at: age for at, age in layout.spread.items() if isinstance(age, Age)}
    is_filled = np.vectorize(lambda text: text not in MISSING_WORDS, otypes=[bool])
    found = []
    for at, age in ages.items():
        older = [p for p, other in ages.items() if age.is_plus and p < at and other > age]
        if older and (is_filled(texts[:, at]) & is_filled(texts[:, older]).any(axis=1)).any():
            found.append(at)
    return found


class UnreadColumns:
    """Checks the filled columns that are not stored. They are `totals`, or `others`."""

    def __init__(self, cells: TableCells, used: Collection[int]) -> None:
        table, texts = cells.table, cells.texts
        self._kind, self._table, self._parse = cells.kind, table, cells.parse
        self._lines, self._texts = cells.lines, texts
        self._spread = [at for at in table.layout.spread if at in used]
        self._unread = [
            at for at in range(len(table.headers)) if at not in used and any(texts[:, at])
        ]
        self.others = [at for at in self._unread if not self._is_total(at)]
        self.totals = [at for at in self._unread if at not in self.others]

    def column_notes(self, *, adds: bool) -> list[str]:
        """Notes on what was left out. `adds` tells whether the stored values have a sum."""
        headers, notes = self._table.headers, list[str]()
        for at in self._unread:
            if at not in self.others:
                notes += self._checked_total(at) if adds and SUM_LABEL.match(headers[at]) else []
            elif not any(map(looks_like_value, self._texts[:, at])):
                continue
            elif self._kind.has_multiplier and folded(headers[at]) == "multiplier":
                notes += self._unset_multiplier(at)
            elif self._may_be_in_spread(at):
                self._table.problems.add(self._table.line, self._question(at))
            elif at and not headers[at]:
                cause = f"Column {at + 1} holds numbers under no header, and was not read."
                warn(notes, f"{cause} If that is right, give ", self._ignore(at), ".")
        names = [
            repr(headers[at]) if headers[at] else f"unnamed column {at + 1}" for at in self._unread
        ]
        return [f"Columns not read: {listed(names)}.", *notes] if names else []

    def _is_total(self, at: int) -> bool:
        layout = self._table.layout
        if at in layout.spread or TOTAL_LABEL.match(self._table.headers[at]):
            return True
        if not self._spread or at < max(self._spread):
            return False
        # The last column of a pasted triangle is its total, under a header that has slipped.
        if layout.across == self._kind.years_across and not self._table.headers[at]:
            return True
        return totals.is_sum(*self._parts_and_totals(at))

    def _parts_and_totals(self, at: int) -> tuple[np.ndarray, np.ndarray]:
        return self._parse(self._texts[:, self._spread]).T, self._parse(self._texts[:, at])

    def _checked_total(self, at: int) -> list[str]:
        header = self._table.headers[at]
        rest = SUM_LABEL.sub("", header, count=1)
        if not self._spread or OTHER_QUANTITY.search(rest.lower().replace("catch", "")):
            return []
        wrong = self._lines[totals.differs_from_sum(*self._parts_and_totals(at))]
        return [totals.mismatch(quoted(header), wrong.tolist())] if len(wrong) else []

    def _unset_multiplier(self, at: int) -> list[str]:
        """Warns of a column 'multiplier', as in the site's downloads, which is not applied."""
        options, given = self._table.options, self._parse(self._texts[:, at])
        sizes = np.unique(given[~np.isnan(given)])
        if len(sizes) > 1:
            return [WarningMessage("The rows differ in 'multiplier', which was not applied.")]
        is_settled = not len(sizes) or "multiplier" in options.stated
        if is_settled or sizes[0] == (options.multiplier or 1):
            return []
        cause = "The column 'multiplier' was not applied. If it holds, give "
        return [WarningMessage(cause, Remedy(attributes={"multiplier": f"{sizes[0]:.12g}"}), ".")]

    def _may_be_in_spread(self, at: int) -> bool:
        layout, header = self._table.layout, self._table.headers[at]
        if not self._spread:
            return False
        if min(self._spread) < at < max(self._spread):
            return True
        is_left_of_keys = at < min(self._spread) and at <= max(layout.places.values(), default=0)
        is_named = OTHER_QUANTITY.search(header) or folded(header) in SUBSET_HEADERS
        is_beyond_triangle = layout.across == self._kind.years_across and at > max(self._spread)
        has_numbers = not np.isnan(self._parse(self._texts[:, at])).all()
        is_named = is_named and header not in MISSING_WORDS
        return has_numbers and not (is_left_of_keys or is_named or is_beyond_triangle)

    def _ignore(self, at: int) -> Remedy:
        return Remedy(ignore=option_name(self._table.written, at))

    def _question(self, at: int) -> str:
        header, across = self._table.headers[at], str(self._table.layout.across)
        label = Placeholder((self._kind.column(across).holds or across).upper())
        code = code_remedy(across, header, label)
        mend = Message("say which it is with ", code) if header else "give it a header"
        cause = f"column {at + 1} holds numbers, but its header {quoted(header)} names no {across}."
        return Message(cause, " Leave it out with ", self._ignore(at), ", or ", mend, ".")
