"""The tables that a Lowestoft stock can have, and how a file says which of them it is."""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Slot:
    """One of a stock's files. `code` is its type code, and up to 11 its place in an index file."""

    code: int
    sam_name: str
    old_name: str
    title: str
    kind: str
    column: str
    dataset: str = "default"

    @property
    def map_name(self) -> str:
        """What `--map` calls it."""
        if self.dataset != "default":
            return f"{self.kind}:{self.dataset}"
        return self.column if self.column.endswith("_spawning") else self.kind


WEIGHT = "weight-at-age"
LANDINGS = Slot(1, "la", "caton", "Landings", "annual-catch", "weight")
CATCH = Slot(2, "cn", "canum", "Catch numbers", "catch-at-age", "number")
CATCH_WEIGHTS = Slot(3, "cw", "weca", "Catch weights", WEIGHT, "weight", "catch")
PLACED = (
    LANDINGS,
    CATCH,
    CATCH_WEIGHTS,
    Slot(4, "sw", "west", "Stock weights", WEIGHT, "weight", "stock"),
    Slot(5, "nm", "natmor", "Natural mortality", "natural-mortality", "m"),
    Slot(6, "mo", "matprop", "Proportion mature", "maturity", "proportion"),
    Slot(7, "pf", "fprop", "F before spawning", "maturity", "f_before_spawning"),
    Slot(8, "pm", "mprop", "M before spawning", "maturity", "m_before_spawning"),
)
SURVEYS = Slot(11, "survey", "fleet", "Surveys", "index", "value")

# SAM's own three have no place in an index file, and borrow the codes of other tables.
LANDED_SHARE = Slot(1, "lf", "landfrac", "Landed share", "landed-share", "share")
LANDED_WEIGHTS = Slot(3, "lw", "weland", "Landings weights", WEIGHT, "weight", "landings")
DISCARD_WEIGHTS = Slot(23, "dw", "wedis", "Discard weights", WEIGHT, "weight", "discards")
UNPLACED = (LANDED_SHARE, LANDED_WEIGHTS, DISCARD_WEIGHTS)

# Beside any of these, the first three places hold landings alone.
DISCARDS = Slot(21, "", "diston", "Total discards", "annual-catch", "weight", "discards")
DISCARD_NUMBERS = Slot(22, "", "disnum", "Discard numbers", "catch-at-age", "number", "discards")
TOTAL = Slot(24, "", "", "Total catch", "annual-catch", "weight")
TOTAL_NUMBERS = Slot(25, "", "", "Total catch numbers", "catch-at-age", "number")
TOTAL_WEIGHTS = Slot(26, "", "", "Total catch weights", WEIGHT, "weight", "catch")
PARTS = (DISCARDS, DISCARD_NUMBERS, TOTAL, TOTAL_NUMBERS, TOTAL_WEIGHTS)
TOTAL_OF = {LANDINGS: TOTAL, CATCH: TOTAL_NUMBERS, CATCH_WEIGHTS: TOTAL_WEIGHTS}
LANDINGS_NAMES = {LANDINGS: "laton", CATCH: "lanum", CATCH_WEIGHTS: "weland"}

TABLES = (*PLACED, *UNPLACED)
"""Those that SAM has a name for."""
SLOTS = (*TABLES, *PARTS, SURVEYS)
BY_CODE = {slot.code: slot for slot in (*PLACED, *PARTS, DISCARD_WEIGHTS)}
RESULT_CODES = range(9, 13)
"""Terminal F, F at age and numbers at age: a past fit's results."""


def by_name(file_name: str, code: int | None) -> Slot | None:
    """`STOCK_cn.dat`, `CANUM.txt`, `canum-2020.txt`; `hadivcn.dat` only if its code agrees."""
    stem = Path(file_name).stem.lower()
    words = re.findall("[a-z]+", stem)
    for fits in (
        lambda slot: slot.sam_name in words[-1:],
        lambda slot: slot.old_name and any(word.endswith(slot.old_name) for word in words),
        lambda slot: LANDINGS_NAMES.get(slot) in words,
        lambda slot: slot.sam_name and stem.endswith(slot.sam_name) and code == slot.code,
    ):
        if slot := next(filter(fits, SLOTS), None):
            return slot
    return None


def by_title(title: str) -> Slot | None:
    fitting = [slot for slot in TABLES if slot.title.lower() in title.lower()]
    return max(fitting, key=lambda slot: slot in UNPLACED, default=None)


def refined(slot: Slot, code: int | None) -> Slot:
    """A table that is called catch holds landings, unless its code says that it is the total."""
    return TOTAL_OF[slot] if slot in TOTAL_OF and TOTAL_OF[slot].code == code else slot
