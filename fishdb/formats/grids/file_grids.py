"""The grids that a file holds, whether it is a workbook or text."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids.delimited import text_grids
from fishdb.formats.grids.grid import Grid
from fishdb.formats.source import FileError, Source
from fishdb.messages import Option


@contextmanager
def grids_of(source: Source, options: ReadOptions, notes: list[str]) -> Iterator[Iterable[Grid]]:
    """A grid for each sheet of a workbook, or for each separator that a text file may have."""
    if source.is_workbook:
        from fishdb.formats.grids.workbooks import opened_workbook

        with opened_workbook(source, options) as workbook:
            yield workbook.grids
            notes += [note for grid in workbook.grids for note in grid.notes]
    elif options.sheet:
        raise FileError(source.name, "is not a workbook, so ", Option("sheet"), " does not apply.")
    else:
        yield text_grids(source, options, notes)
