"""Links to the marked cells of a table, and from each of them to the next."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from flask import get_template_attribute

from fishdb.web import addresses
from fishdb.web.tables import Cell


class Change(NamedTuple):
    """A marked cell: its `place` in the data, its name for people, and its page of the table."""

    place: Hashable
    name: str
    page: int


class ChangeLinks:
    """The marked cells of the table of this name, in the order in which they are read."""

    def __init__(self, table: str, changes: Iterable[Change]) -> None:
        self._table, self.changes = table, list(changes)
        self._positions = {change.place: at for at, change in enumerate(self.changes)}

    def address(self, at: int) -> str:
        page = self.changes[at].page
        turned = {f"{self._table}_page": page if page > 1 else None}
        return f"{addresses.here(**turned)}#change-{at + 1}"

    def with_next(self, place: Hashable, cell: Cell) -> Cell:
        """A cell, with a link to the next change if it is marked. The last leads to the first."""
        if (at := self._positions.get(place)) is None:
            return cell
        after = (at + 1) % len(self.changes)
        render = get_template_attribute("change_links.html", "marked")
        marked = render(cell._replace(hint=""), at + 1, self.address(after), self.changes[after])
        style = cell.style if isinstance(cell.value, str) else f"number {cell.style}"
        return cell._replace(value=marked, link=None, style=style)
