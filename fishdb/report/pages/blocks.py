"""What a page is made of: sections of warnings, text, tables, figures and commands."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

from fishdb.report.figures.drawing import Chart
from fishdb.rounding import FormattedNumber
from fishdb.store.engine.query_rows import Rows

MOST_ROWS = 500


class Link(NamedTuple):
    text: str
    anchor: str


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Warnings:
    """Warnings and notes, each a code and a message. The notes are folded into a line."""

    items: Sequence[tuple[str, str]]
    notes: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Table:
    """A table of a report. A folded one is shown only on request, but prints.

    whole: for a download, where the page leaves rows out, joins numbers or has other headers.
    """

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    is_folded: bool = False
    whole: Rows | None = None

    @classmethod
    def of(
        cls,
        caption: str,
        rows: Iterable[dict[str, Any]],
        columns: Sequence[str],
        is_folded: bool = False,
    ) -> "Table":
        """A table of rows by name, without empty columns, and cut short if it is long."""
        found = list(rows)
        if len(found) > MOST_ROWS:
            caption = f"{caption} (the first {MOST_ROWS} of {len(found):,})"
        names = [name for name in columns if any(row.get(name) not in (None, "") for row in found)]
        cells = [[row.get(name) for name in names] for row in found]
        return cls(caption, names, cells[:MOST_ROWS], is_folded, Rows(names, cells))

    def in_full(self) -> Rows:
        """Every row, with numbers in place of formatted text, for a download."""
        whole = self.whole or Rows(self.columns, self.rows)
        return Rows(whole.columns, [list(map(_plain_number, row)) for row in whole.rows])


def _plain_number(cell: Any) -> Any:
    """Formatted text or numpy's whole number as a plain number, or Excel would get it as text."""
    if isinstance(cell, FormattedNumber):
        return cell.number
    return int(cell) if isinstance(cell, Integral) and not isinstance(cell, bool) else cell


Block = Text | Code | Warnings | Table | Chart


@dataclass
class Section:
    title: str
    anchor: str
    blocks: list[Block] = field(default_factory=list)
    sections: list["Section"] = field(default_factory=list)


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]
    lead: Sequence[Block] = ()
