"""What every reader takes, and what it gives."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fishdb.formats.account import SheetAccount
from fishdb.formats.source import Source
from fishdb.kinds import Kind
from fishdb.messages import WarningMessage
from fishdb.requests.data import HowToRead

if TYPE_CHECKING:
    import pandas as pd


def prefixed(label: str, note: str) -> str:
    """Put a label before a note. A warning stays one."""
    return f"{label}: " + note


class ReadOptions(HowToRead, kw_only=True):
    """What the user said about a file, and what the archive knows of its dataset.

    stored_unit: our column to the unit that the dataset holds it in.
    stated: the attributes that the user gave, which overrule those that the file carries.
    multiplier: the one that the dataset already has, or that the rows carry.
    last_age: the dataset's attribute, which for sampled fish is their plus group.
    tagged_on: for `first_is_release`, the day on which each stored tag was put on its fish.
    account: where the readers write down what became of each cell.
    """

    stored_unit: Mapping[str, str] = field(default_factory=dict)
    stated: frozenset[str] = frozenset()
    multiplier: float | None = None
    last_age: int | None = None
    tagged_on: Mapping[str, "pd.Timestamp"] = field(default_factory=dict)
    account: SheetAccount = field(default_factory=SheetAccount, compare=False)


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
        return tuple(note for note in self.notes if isinstance(note, WarningMessage))

    @property
    def plain_notes(self) -> tuple[str, ...]:
        """The notes that are not warnings."""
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
