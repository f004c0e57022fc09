"""What the readers of a file's own conventions share."""

from collections.abc import Callable, Iterable

from fishdb.formats.grids.grid import Cell
from fishdb.wording import command_line

Scan = Callable[[str], Iterable[Cell]]
"""Gives every distinct cell in the file's columns of one type."""


class BadCell(Exception):
    """Its message ends a sentence that begins with the column and the cell."""


def code_advice(column: str, theirs: str, ours: str) -> str:
    """The option that translates a cell, as it is typed."""
    return command_line(["--code", f"{column}:{theirs}={ours}"])
