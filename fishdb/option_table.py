"""The reading options that take a value, declared once for the command line, the API and plans."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fishdb import spellings


@dataclass(frozen=True)
class Option:
    """`gather` makes one value of an option that may be repeated. Any other is a single text."""

    metavar: str
    help: str
    gather: Callable[[Any], Any] | None = None


OPTIONS = {
    "map": Option(
        "COLUMN=HEADER",
        "Which of the file's columns is ours. For lowestoft, KIND=FILE.",
        spellings.table,
    ),
    "sheet": Option("NAME", "The sheet of a workbook."),
    "range": Option("A3:K40", "The one block of a sheet or text file to read."),
    "decimal": Option("[point|comma]", "The decimal mark, if in doubt."),
    "encoding": Option("NAME", "If not UTF-8, UTF-16 or Windows-1252."),
    "constant": Option("COLUMN=VALUE", "A column that the file lacks.", spellings.table),
    "code": Option(
        "COLUMN:THEIRS=OURS", "Translate a code, as in fate:K=harvested.", spellings.codes
    ),
    "unit": Option(
        "COLUMN=UNIT",
        "The file's unit of length or weight, or percent, to convert from.",
        spellings.table,
    ),
    "value": Option("COLUMN", "The column that a wide table's cells fill."),
    "where": Option("HEADER=VALUE", "Keep only such rows. No VALUE means blank.", spellings.lists),
    "skip": Option("HEADER=VALUE", "Leave out such rows. No VALUE means blank.", spellings.lists),
    "split": Option("HEADER", "Fill one dataset for each value of this column."),
    "sum": Option("HEADER", "Add the rows over this column, such as quarter or sex.", list),
    "ignore": Option("HEADER", "Do not read this column, and keep no copy of the file.", list),
}
"""Each name is a flag, a keyword, a key of a plan and a field of `ReadOptions`."""
