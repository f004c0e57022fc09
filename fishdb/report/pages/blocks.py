"""What a page is made of: sections of warnings, text, tables, figures and commands."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fishdb.report.figures.drawing import Chart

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
    """Each has a code and a message. The notes are folded into a line, but print."""

    items: Sequence[tuple[str, str]]
    notes: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Table:
    """A folded table is shown only on request, but prints."""

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    is_folded: bool = False

    @classmethod
    def of(
        cls,
        caption: str,
        rows: Iterable[dict[str, Any]],
        columns: Sequence[str],
        is_folded: bool = False,
    ) -> "Table":
        """Without the columns that are empty, and cut short where it would swamp the page."""
        found = list(rows)
        if len(found) > MOST_ROWS:
            caption = f"{caption} (the first {MOST_ROWS} of {len(found):,})"
        names = [name for name in columns if any(row.get(name) not in (None, "") for row in found)]
        return cls(
            caption,
            names,
            [[row.get(name) for name in names] for row in found[:MOST_ROWS]],
            is_folded,
        )


@dataclass(frozen=True)
class Drawn:
    """A chart as SVG, which unlike the chart can pass between processes."""

    caption: str
    same_as: object
    svg: bytes
    inches: tuple[float, float]


Block = Text | Code | Warnings | Table | Chart | Drawn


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
