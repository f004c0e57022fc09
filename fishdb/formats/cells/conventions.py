"""What the readers of a file's own conventions share."""

from collections.abc import Callable, Iterable

from fishdb.formats.grids.grid import Cell

Scan = Callable[[str], Iterable[Cell]]
"""Gives every distinct cell in the file's columns of one type."""


class BadCell(Exception):
    """Its message ends a sentence that begins with the column and the cell."""
