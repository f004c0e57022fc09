"""Applies the options `where` and `skip`."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishdb.errors import counted, unknown
from fishdb.formats.account import SheetAccount, left_out
from fishdb.formats.cells.headers import find_column
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids.grid import Cell, text_of
from fishdb.messages import Message, Option, Remedy, WarningMessage
from fishdb.wording import command_line

SHOWN_VALUES = 50


class BlanksBelow:
    """Counts the blank cells below a chosen label, which may be meant to repeat it. A column that
    begins with a blank holds flags, and no labels of blocks."""

    def __init__(self) -> None:
        self.rows = 0
        self._has_labels: bool | None = None
        self._is_below_chosen = False

    def count(self, is_blank: np.ndarray, is_chosen: np.ndarray) -> None:
        if len(is_blank) and self._has_labels is None:
            self._has_labels = not is_blank[0]
        if len(is_blank) and self._has_labels:
            label = np.maximum.accumulate(np.where(is_blank, -1, np.arange(len(is_blank))))
            is_below = np.where(label < 0, self._is_below_chosen, is_chosen[label])
            self.rows += int((is_blank & is_below).sum())
            self._is_below_chosen = bool(is_below[-1])


class RowFilter:
    """Keeps the rows that fit every header of `where`, and none of `skip`."""

    def __init__(self, headers: Sequence[str], options: ReadOptions, account: SheetAccount) -> None:
        self._account = account
        self._tests = [
            (option, header, find_column(headers, header), _texts(values))
            for option, given in (("where", options.where), ("skip", options.skip))
            for header, values in given.items()
        ]
        self._seen: dict[int, set[str]] = {at: set() for _, _, at, _ in self._tests}
        self._left_out: Counter[tuple[str, str]] = Counter()
        self._blanks = {
            (option, header): BlanksBelow()
            for option, header, _, values in self._tests
            if "" not in values
        }

    def __bool__(self) -> bool:
        return bool(self._tests)

    @property
    def has_left_out(self) -> bool:
        return any(self._left_out.values())

    def kept(self, lines: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        """For each row, whether it is kept. The others are counted."""
        is_kept = np.ones(len(matrix), bool)
        for option, header, at, values in self._tests:
            codes, distinct = pd.factorize(matrix[:, at])
            texts = [text_of(cell) for cell in distinct]
            self._seen[at].update(text for text in texts if text in values)
            if len(self._seen[at]) < SHOWN_VALUES:
                self._seen[at].update(texts[:SHOWN_VALUES])
            fits = np.array([text in values for text in texts], bool)[codes]
            if blanks := self._blanks.get((option, header)):
                blanks.count(np.array([not text for text in texts], bool)[codes], fits)
            goes = is_kept & (~fits if option == "where" else fits)
            self._left_out[option, header] += int(goes.sum())
            reason = (
                f"not chosen by its {header}" if option == "where" else f"skipped by its {header}"
            )
            self._account.mark(lines[goes], left_out(reason))
            is_kept &= ~goes
        return is_kept

    def keeps(self, line: int, row: Sequence[Cell]) -> bool:
        """Whether one row, of any width, is kept. If not, it is counted."""
        width = max(self._seen, default=0) + 1
        matrix = np.array([[*row, *[""] * width][:width]], dtype=object)
        return bool(self.kept(np.array([line]), matrix)[0])

    def would_keep(self, row: Sequence[Cell]) -> bool:
        """Whether one row would be kept, without counting it."""
        return all(
            ((text_of(row[at]) if at < len(row) else "") in values) == (option == "where")
            for option, _, at, values in self._tests
        )

    def notice(self, row: Sequence[Cell]) -> None:
        """Records an annotation's cells, which also show that an option's value is in the file."""
        for at, seen in self._seen.items():
            seen.update(map(text_of, row[at : at + 1]))

    def unmatched(self) -> list[str]:
        """A message for each value that no row has, which is most likely mistyped."""
        return [
            Message("No row fits ", Option(option), f" {command_line([header + '=' + value])}. ")
            + unknown("value", value, self._seen[at])
            for option, header, at, values in self._tests
            for value in sorted(values - self._seen[at])
            if value or option == "where"
        ]

    def notes(self) -> list[str]:
        counts = (
            Message(f"Left out {counted(n, 'row')} by ", Option(option), f" {header}.")
            for (option, header), n in self._left_out.items()
            if n
        )
        warnings = [
            Message(
                Option(option),
                f" {header} {'left out' if option == 'where' else 'kept'} "
                f"{counted(blanks.rows, 'row')} with a blank there, below a row that it names. If "
                "a label stands for its whole block, fill it down, and import again with ",
                Remedy(replace=True),
                ".",
            )
            for (option, header), blanks in self._blanks.items()
            if blanks.rows
        ]
        return [*counts, *map(WarningMessage, [*self.unmatched(), *warnings])]


def _texts(values: Sequence[str]) -> set[str]:
    return {text.strip() for text in ([values] if isinstance(values, str) else values)}
