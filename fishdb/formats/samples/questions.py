"""What only the user can say of a sample sheet's cells: its species, sexes and plus group."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import MAX_LISTED, listed
from fishdb.formats.cells.headers import find_column, option_name
from fishdb.formats.grids.grid import per_cell, text_of
from fishdb.formats.problems import OneOf, quoted
from fishdb.formats.samples.sheet_columns import SheetColumns
from fishdb.formats.tables.table_finder import Table
from fishdb.messages import Message, Remedy, WarningMessage, joined

NO_SEX = "u unk unknown ? i imm immature j juv juvenile indeterminate undetermined unsexed"
SEXES: dict[str, str | None] = {
    **dict.fromkeys(NO_SEX.split()),
    **dict.fromkeys(["f", "female", "females", "♀"], "female"),
    **dict.fromkeys(["m", "male", "males", "♂"], "male"),
}
PLUS_AGE = re.compile(r"([0-9]{1,3}) ?\+")


class Sexes:
    """Reads the words for sex, and gathers the codes that only the user can translate."""

    def __init__(self, table: Table[SheetColumns]) -> None:
        self._table, self._codes = table, table.options.code.get("sex", {})
        self._unsexed: Counter[str] = Counter()
        self._unknown: dict[str, int] = {}

    def typed(self, cells: np.ndarray, lines: np.ndarray) -> pd.Series:
        codes, distinct = pd.factorize(cells)
        sexes = []
        for at, (cell, count) in enumerate(zip(distinct, np.bincount(codes), strict=True)):
            text = text_of(cell)
            word = self._codes.get(text, text)
            sexes.append(SEXES.get(word.lower()))
            if word not in MISSING_WORDS and word.lower() not in SEXES:
                self._unknown.setdefault(text, int(lines[(codes == at).argmax()]))
            elif text not in MISSING_WORDS and not sexes[-1]:
                self._unsexed[text] += int(count)
        return pd.Series(np.array(sexes, object)[codes], index=lines, dtype=object)

    def sentences(self) -> list[str]:
        found = [f"{quoted(word)} {count:,}×" for word, count in sorted(self._unsexed.items())]
        return [f"Stored with no sex: {listed(found)}."] if found else []

    def questions(self) -> Iterator[tuple[int, Message]]:
        if not self._unknown:
            return
        words = sorted(self._unknown)[:MAX_LISTED]
        pair = [word for word in words if word.lstrip("0") in ("1", "2")]
        ways: list[dict[str, str]] = [{w: OneOf("SEX", ("female", "male", "NA")) for w in words}]
        if len(pair) == 2:
            others = {word: "NA" for word in words if word not in pair}
            orders = (("male", "female"), ("female", "male"))
            ways = [dict(zip(pair, order, strict=True)) | others for order in orders]
        yield (
            min(self._unknown.values()),
            Message(
                f"sex is written as {listed(map(quoted, sorted(self._unknown)))}, which fishdb "
                "does not guess at. Translate each to female, male or NA, as in ",
                joined(" or ", (Remedy(code={"sex": way}) for way in ways)),
                ".",
            ),
        )


class PlusAges:
    """Reads an age such as 8+, once the dataset's `last_age` says that it is a plus group."""

    def __init__(self, table: Table[SheetColumns]) -> None:
        self._last_age, self._codes = table.options.last_age, table.options.code.get("age", {})
        self._unsettled: dict[str, tuple[int, int]] = {}

    def as_numbers(self, cells: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """The cells without their plus signs. `questions` asks about those not yet declared."""
        codes, distinct = pd.factorize(cells)
        plain = distinct.astype(object)
        for at, text in enumerate(map(text_of, distinct)):
            if not (match := PLUS_AGE.fullmatch(text)) or self._is_coded_missing(text):
                continue
            if self._last_age is None or int(match[1]) < int(self._last_age):
                self._unsettled.setdefault(text, (int(match[1]), int(lines[codes == at][0])))
            if text not in self._codes:
                plain[at] = match[1]
        return plain[codes]

    def _is_coded_missing(self, text: str) -> bool:
        return self._codes.get(text, text) in MISSING_WORDS

    def _as_plus_group(self) -> Message:
        first, _ = min(self._unsettled.values())
        remedy = Remedy(attributes={"last_age": str(first)})
        return Message(f"If fish of age {first} and older are one plus group, give ", remedy, ".")

    def sentences(self) -> list[str]:
        if len(self._unsettled) != 1:
            return []
        cause = f"The age {quoted(*self._unsettled)} was stored as a true age. "
        return [WarningMessage(cause, self._as_plus_group())]

    def questions(self) -> Iterator[tuple[int, Message]]:
        if not (asked := {t: at for t, at in self._unsettled.items() if t not in self._codes}):
            return
        question = Message(f"age is written as {listed(map(quoted, sorted(asked)))}. ")
        question += self._as_plus_group()
        if len(self._unsettled) > 1:  # readers of scales write 2+ for growth past the second ring
            whole = Remedy(code={"age": {text: str(age) for text, (age, _) in asked.items()}})
            question += Message(" If each is a fish of just that age, give ", whole, ".")
        yield min(line for _, line in asked.values()), question


class Species:
    """Finds several species in one sheet, unless the user chose its rows by that column."""

    def __init__(self, table: Table[SheetColumns]) -> None:
        self._written, self._place = table.written, table.layout.describing.get("species")
        if self._place in [find_column(table.written, header) for header in table.options.where]:
            self._place = None
        self._first_lines: dict[str, int] = {}

    def add(self, lines: np.ndarray, matrix: np.ndarray) -> None:
        if self._place is not None:
            names = pd.Series(lines, per_cell(matrix[:, self._place], str, object))
            for name, line in names[~names.index.duplicated()].items():
                if name not in MISSING_WORDS:
                    self._first_lines.setdefault(str(name), int(line))

    def questions(self) -> Iterator[tuple[int, Message]]:
        if self._place is None or len({name.casefold() for name in self._first_lines}) < 2:
            return
        header, names = option_name(self._written, self._place), sorted(self._first_lines)
        yield (
            sorted(self._first_lines.values())[1],
            Message(
                f"{header!r} names several species, and a stock has one. Choose with ",
                listed((Remedy(where={header: [name]}) for name in names), " or "),
                ".",
            ),
        )
