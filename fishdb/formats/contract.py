"""What every reader takes, and what it gives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from fishdb.errors import InvalidInputError, unknown
from fishdb.formats.source import Source
from fishdb.kinds import Kind

if TYPE_CHECKING:
    import pandas as pd


class Caution(str):
    """A reader's note that is a warning: what was stored should not be trusted yet."""


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about a file.

    map: our column to the file's header.
    constant: our column to the value for every row.
    code: our column to a table from their codes to ours.
    unit: our column to the unit that the file gives it in.
    stored_unit: our column to the unit that the dataset holds it in.
    stated: the attributes that the user gave, which overrule those that the file carries.
    value: the column that a wide table's cells fill.
    day_first: None leaves the order of day and month to the column itself.
    year_first: dates such as 15/04/18 begin with the year.
    where, skip: a header to the values whose rows are kept, or left out. Empty text is a blank.
    split: the header whose values each fill a dataset.
    sum: headers, such as quarter, over whose values the rows are added.
    ignore: headers that are not read at all.
    range: the one block of cells to read, as in A3:K40.
    decimal: "point" or "comma". None leaves it to the file's numbers.
    first_age: the true first age, in formats that number ages from 1.
    plus_group: whether the last age is a plus group, in formats that do not mark one.
    progress: called with the bytes read so far and the file's size.
    """

    map: Mapping[str, str] = field(default_factory=dict)
    constant: Mapping[str, str] = field(default_factory=dict)
    code: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    unit: Mapping[str, str] = field(default_factory=dict)
    stored_unit: Mapping[str, str] = field(default_factory=dict)
    stated: frozenset[str] = frozenset()
    value: str | None = None
    sheet: str | None = None
    day_first: bool | None = None
    year_first: bool = False
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    skip: Mapping[str, Sequence[str]] = field(default_factory=dict)
    split: str | None = None
    sum: Sequence[str] = ()
    ignore: Sequence[str] = ()
    range: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    first_age: int = 1
    plus_group: bool = True
    progress: Callable[[int, int], None] | None = None


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    """From the Python API's keywords, in which a header, constant or code may be a number."""
    valid = {option.name for option in fields(ReadOptions)} - {"stored_unit", "stated"}
    for name in sorted(given.keys() - valid):
        raise InvalidInputError(unknown("option", name, valid))

    def as_text(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): as_text(item) for key, item in value.items()}
        return "" if value is None else str(value)

    options = {k: as_text(v) if isinstance(v, Mapping) else v for k, v in given.items()}
    return ReadOptions(**{name: value for name, value in options.items() if value is not None})


def typed_options(options: ReadOptions) -> list[tuple[str, str | None]]:
    """Each flag and its value, as on the command line."""
    typed: list[tuple[str, str | None]] = []
    for name in ("map", "constant", "unit"):
        typed += [(f"--{name}", f"{k}={v}") for k, v in getattr(options, name).items()]
    for column, codes in options.code.items():
        typed += [("--code", f"{column}:{theirs}={ours}") for theirs, ours in codes.items()]
    for name in ("value", "sheet", "decimal", "encoding"):
        typed += [(f"--{name}", getattr(options, name))] if getattr(options, name) else []
    if options.day_first is not None:
        typed.append(("--day-first" if options.day_first else "--month-first", None))
    if options.first_age != 1:
        typed.append(("--first-age", str(options.first_age)))
    return typed if options.plus_group else [*typed, ("--no-plus-group", None)]


@dataclass
class DatasetInFile:
    """One dataset's rows, checked against its kind. `chunks` can be read once, and may raise.

    Each chunk is indexed by the file's line numbers, and has the dtypes of `kinds.DTYPES`. It
    holds every required key column, and of the others only those that the file has: `is_plus`
    only if the file marks a plus group somewhere or has that column. No key comes twice, in or
    across chunks. A blank cell is passed on as missing, even where that leaves a row with no
    value, because only the archive knows whether it hides a stored one.

    sheet: where in a workbook it was found. is_whole: no named column was left unread.
    """

    kind: Kind
    chunks: Iterable["pd.DataFrame"]
    name: str | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    sheet: str | None = None
    is_whole: bool = True


@dataclass
class Reading:
    """A file as it was read. `notes` tell the user how, and are whole once the chunks are read.

    sources: every file that was read.
    is_whole: no sheet, column or row was passed by that might hold another stock's data.
    """

    file_name: str | None
    sha256: str | None
    datasets: list[DatasetInFile]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    is_whole: bool = True


@dataclass(frozen=True)
class DatasetToWrite:
    """A stored dataset on its way to a file.

    `chunks()` starts a new pass over its rows, in key order, with every column of the kind.
    """

    kind: Kind
    name: str
    attributes: Mapping[str, Any]
    chunks: Callable[[], Iterable["pd.DataFrame"]]
