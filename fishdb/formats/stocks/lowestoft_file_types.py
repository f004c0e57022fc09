"""The types of file that a Lowestoft stock can have, and how a file says which it is."""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class FileType:
    """One type of file. `code` is its type code and, up to 11, its place in an index file."""

    code: int
    sam_name: str
    old_name: str
    title: str
    kind: str
    column: str
    dataset: str = "default"

    @property
    def map_name(self) -> str:
        """What the option `map` calls this type of file."""
        if self.dataset != "default":
            return f"{self.kind}:{self.dataset}"
        return self.column if self.column.endswith("_spawning") else self.kind


WEIGHT = "weight-at-age"
LANDINGS = FileType(1, "la", "caton", "Landings", "annual-catch", "weight")
CATCH = FileType(2, "cn", "canum", "Catch numbers", "catch-at-age", "number")
CATCH_WEIGHTS = FileType(3, "cw", "weca", "Catch weights", WEIGHT, "weight", "catch")
IN_INDEX = (
    LANDINGS,
    CATCH,
    CATCH_WEIGHTS,
    FileType(4, "sw", "west", "Stock weights", WEIGHT, "weight", "stock"),
    FileType(5, "nm", "natmor", "Natural mortality", "natural-mortality", "m"),
    FileType(6, "mo", "matprop", "Proportion mature", "maturity", "proportion"),
    FileType(7, "pf", "fprop", "F before spawning", "maturity", "f_before_spawning"),
    FileType(8, "pm", "mprop", "M before spawning", "maturity", "m_before_spawning"),
)
SURVEYS = FileType(11, "survey", "fleet", "Surveys", "index", "value")

# SAM's own three have no place in an index file, and borrow the codes of other tables.
LANDED_SHARE = FileType(1, "lf", "landfrac", "Landed share", "landed-share", "share")
LANDED_WEIGHTS = FileType(3, "lw", "weland", "Landings weights", WEIGHT, "weight", "landings")
DISCARD_WEIGHTS = FileType(23, "dw", "wedis", "Discard weights", WEIGHT, "weight", "discards")
SAM_ONLY = (LANDED_SHARE, LANDED_WEIGHTS, DISCARD_WEIGHTS)

# Beside any of these, the first three places hold landings alone.
DISCARDS = FileType(21, "", "diston", "Total discards", "annual-catch", "weight", "discards")
DISCARD_NUMBERS = FileType(
    22, "", "disnum", "Discard numbers", "catch-at-age", "number", "discards"
)
TOTAL = FileType(24, "", "", "Total catch", "annual-catch", "weight")
TOTAL_NUMBERS = FileType(25, "", "", "Total catch numbers", "catch-at-age", "number")
TOTAL_WEIGHTS = FileType(26, "", "", "Total catch weights", WEIGHT, "weight", "catch")
PARTS = (DISCARDS, DISCARD_NUMBERS, TOTAL, TOTAL_NUMBERS, TOTAL_WEIGHTS)
TOTAL_OF = {LANDINGS: TOTAL, CATCH: TOTAL_NUMBERS, CATCH_WEIGHTS: TOTAL_WEIGHTS}
LANDINGS_NAMES = {LANDINGS: "laton", CATCH: "lanum", CATCH_WEIGHTS: "weland"}

TABLES = (*IN_INDEX, *SAM_ONLY)
"""Those that SAM has a name for."""
FILE_TYPES = (*TABLES, *PARTS, SURVEYS)
BY_CODE = {file_type.code: file_type for file_type in (*IN_INDEX, *PARTS, DISCARD_WEIGHTS)}
RESULT_CODES = range(9, 13)
"""Terminal F, F at age and numbers at age: a past fit's results."""


def by_name(file_name: str, code: int | None) -> FileType | None:
    """The type that a file's name tells, as in `STOCK_cn.dat`, `CANUM.txt` or `canum-2020.txt`.

    A name such as `hadivcn.dat` counts only if the file's type code agrees.
    """
    stem = Path(file_name).stem.lower()
    words = re.findall("[a-z]+", stem)
    for fits in (
        lambda file_type: file_type.sam_name in words[-1:],
        lambda file_type: (
            file_type.old_name and any(word.endswith(file_type.old_name) for word in words)
        ),
        lambda file_type: LANDINGS_NAMES.get(file_type) in words,
        lambda file_type: (
            file_type.sam_name and stem.endswith(file_type.sam_name) and code == file_type.code
        ),
    ):
        if file_type := next(filter(fits, FILE_TYPES), None):
            return file_type
    return None


def by_title(title: str) -> FileType | None:
    """The type that a file's first line tells."""
    fitting = [file_type for file_type in TABLES if file_type.title.lower() in title.lower()]
    return max(fitting, key=lambda file_type: file_type in SAM_ONLY, default=None)


def total_if_coded(file_type: FileType, code: int | None) -> FileType:
    """The type for the whole catch if the file's code says so, or else the type as given."""
    total = TOTAL_OF.get(file_type)
    return total if total and total.code == code else file_type
