"""What every reader takes, and what it gives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from fishdb import spellings
from fishdb.errors import InvalidInputError, unknown
from fishdb.formats.source import Source
from fishdb.kinds import Kind
from fishdb.messages import WarningMessage
from fishdb.option_table import OPTIONS

if TYPE_CHECKING:
    import pandas as pd


def prefixed(label: str, note: str) -> str:
    """Put a label before a note. A warning stays one."""
    return f"{label}: " + note


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about a file.

    map: our column to the file's header.
    constant: our column to the value for every row.
    code: our column to a table from their codes to ours.
    unit: our column to the unit that the file gives it in.
    stored_unit: our column to the unit that the dataset holds it in.
    stated: the attributes that the user gave, which overrule those that the file carries.
    multiplier: the one that the dataset already has, or that the rows carry.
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
    multiplier: float | None = None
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
    valid = {option.name for option in fields(ReadOptions)} - {
        "stored_unit",
        "stated",
        "multiplier",
    }
    for name in sorted(given.keys() - valid):
        raise InvalidInputError(unknown("option", name, valid))

    options = ReadOptions(
        **{
            name: _as_declared(name, value) if name in OPTIONS else value
            for name, value in given.items()
            if value is not None
        }
    )
    if options.year_first and options.day_first is not None:
        raise InvalidInputError("Give only one of --day-first, --month-first and --year-first.")
    if options.decimal not in (None, "point", "comma"):
        raise InvalidInputError(unknown("decimal mark", options.decimal, ("point", "comma")))
    return options


def _as_declared(name: str, value: Any) -> Any:
    option = OPTIONS[name]
    if option.gather is list:
        return _texts(name, value)
    if option.gather is None:
        return _text(name, value)
    if not isinstance(value, Iterable):
        raise InvalidInputError(f"{name} must be a dictionary, or text as {option.metavar}.")
    if not isinstance(value, Mapping):
        return option.gather(_texts(name, value))
    if option.gather is spellings.lists:
        return {str(header): _texts(name, values) for header, values in value.items()}
    if option.gather is spellings.table:
        return {str(column): _text(name, item) for column, item in value.items()}
    if not all(isinstance(codes, Mapping) for codes in value.values()):
        raise InvalidInputError("code must have the form {column: {theirs: ours}}.")
    return {str(c): {str(k): _text(name, v) for k, v in own.items()} for c, own in value.items()}


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _text(name: str, value: Any) -> str:
    if _is_several(value):
        raise InvalidInputError(f"{name} takes {OPTIONS[name].metavar}, not {value!r}.")
    return "" if value is None else str(value)


def _texts(name: str, value: Any) -> list[str]:
    is_list = _is_several(value) and not isinstance(value, Mapping)
    return [_text(name, item) for item in (value if is_list else [value])]


def _as_typed(value: Any) -> list[str]:
    if not isinstance(value, Mapping):
        return list(value) if _is_several(value) else [value]
    return [
        f"{key}{':' if isinstance(item, Mapping) else '='}{text}"
        for key, item in value.items()
        for text in _as_typed(item)
    ]


def typed_options(options: ReadOptions) -> list[tuple[str, str | None]]:
    """Each flag and its value, as on the command line."""
    typed: list[tuple[str, str | None]] = [
        (f"--{name}", text) for name in OPTIONS for text in _as_typed(getattr(options, name) or ())
    ]
    if options.year_first:
        typed.append(("--year-first", None))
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
    may_be_kept: false where the file holds a column that the user wants left out of the archive.
    """

    file_name: str | None
    sha256: str | None
    datasets: list[DatasetInFile]
    notes: list[str] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    is_whole: bool = True
    may_be_kept: bool = True

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(str(note) for note in self.notes if isinstance(note, WarningMessage))

    @property
    def remarks(self) -> tuple[str, ...]:
        return tuple(note for note in self.notes if not isinstance(note, WarningMessage))


@dataclass(frozen=True)
class DatasetToWrite:
    """A stored dataset on its way to a file.

    `chunks()` starts a new pass over its rows, in key order, with every column of the kind.
    """

    kind: Kind
    name: str
    attributes: Mapping[str, Any]
    chunks: Callable[[], Iterable["pd.DataFrame"]]
