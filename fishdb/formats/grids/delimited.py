"""Text cut into cells by commas, semicolons, tabs, bars or runs of spaces."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

import pandas as pd

from fishdb.errors import InvalidInputError, Place
from fishdb.formats import limits
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import cell_range
from fishdb.formats.grids.cell_range import END, CellRange
from fishdb.formats.grids.decoding import line_blocks
from fishdb.formats.grids.grid import BLOCK_ROWS, HEAD_ROWS, Block, Cell, Grid, is_blank
from fishdb.formats.source import Source

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
PLAIN_LINES = 40
WORDS = re.compile(r'"((?:[^"]|"")*)"|([^ \t\r\n]+)')
WIDE_GAPS = re.compile(r"[ \t]{2,}|\t")
TWO_WORD_HEADERS = re.compile(r"(?i)\b(age) (\d)")


def text_grids(source: Source, options: ReadOptions, notes: list[str]) -> Iterator[Grid]:
    """A grid for each separator, the likeliest first. The header will tell which is right."""
    lines = chain.from_iterable(line_blocks(source, options, notes))
    block = cell_range.parse(options.range)
    start = list(islice(islice(lines, block.top - 1, block.bottom), 3 * HEAD_ROWS))
    by_use = sorted("\t;,|", key=lambda mark: -sum(mark in line for line in start))
    for separator in (*(mark for mark in by_use if any(mark in line for line in start)), " "):
        head = _head(source.name, start, separator, block)
        cuts = separator, _gaps_are_wide(start)
        blocks = partial(_blocks, source, options, notes, *cuts)
        form = f"separated by {SEPARATORS[separator]}"
        grid = Grid(source.name, form, head, blocks, separator, first_column=block.left)
        if options.range:
            every = partial(_blocks, source, replace(options, range=None), [], *cuts)
            grid = replace(grid, uncut=partial(Grid, source.name, form, [], every, separator))
        yield grid


def _gaps_are_wide(start: list[str]) -> bool:
    """Whether single spaces lie inside cells, as in '177 636', and wider gaps between them."""
    lines = [line.strip() for line in start if line.strip()]
    widths = [len(WIDE_GAPS.split(line)) for line in lines]
    usual = max(set(widths), key=widths.count, default=0)
    words = {len(line.split()) for line, n in zip(lines, widths, strict=True) if n == usual}
    return usual > 1 and widths.count(usual) >= 0.7 * len(widths) and len(words) > 1


def _split_on_spaces(line: str, gaps_are_wide: bool) -> list[Cell]:
    if gaps_are_wide:
        return [cell.strip('"') for cell in WIDE_GAPS.split(line.strip())]
    line = TWO_WORD_HEADERS.sub(r"\1_\2", line) if not re.search(r"(?i)\bage 1 2\b", line) else line
    return [bare or inside.replace('""', '"') for inside, bare in WORDS.findall(line)]


def _reader(lines: Any, separator: str, strict: bool) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _head(
    name: str, start: list[str], separator: str, block: CellRange
) -> list[tuple[int, list[Cell]]]:
    rows: list[tuple[int, list[Cell]]] = []
    if separator == " ":
        wide = _gaps_are_wide(start)
        rows = [(at, _split_on_spaces(line, wide)) for at, line in enumerate(start, block.top)]
    else:
        reader, line = _reader(start, separator, strict=False), block.top
        try:
            for row in reader:
                rows.append((line, row))
                line = reader.line_num + block.top
        except csv.Error as error:
            raise _refusal(name, line, error) from None
    for line, row in rows:
        limits.check_row(row, name, line)
    rows = [(line, row[block.left : block.right + 1]) for line, row in rows]
    return [(line, row) for line, row in rows if not is_blank(row)][:HEAD_ROWS]


def _refusal(name: str, line: int, error: csv.Error) -> InvalidInputError:
    cause = "a quotation mark is not closed, or text follows the closing one"
    if "field larger" in str(error):
        cause = f"{limits.TOO_LONG}, or a quotation mark that is not closed"
    return InvalidInputError(f"{cause}.", place=Place(name, line))


def _blocks(
    source: Source,
    options: ReadOptions,
    notes: list[str],
    separator: str,
    gaps_are_wide: bool,
    first_line: int,
) -> Iterator[Block]:
    longest, wanted = 0, cell_range.parse(options.range)
    first_line = max(first_line, wanted.top)

    def measured() -> Iterator[list[str]]:
        nonlocal longest
        for block in line_blocks(source, options, notes):
            longest = max(longest, max(map(len, block), default=0))
            yield block

    lines = islice(chain.from_iterable(measured()), first_line - 1, wanted.bottom)
    line = first_line
    while batch := list(islice(lines, 1)):
        batch += islice(lines, min(BLOCK_ROWS, limits.LINE_BYTES // (longest + 1)))
        starts: Sequence[int] = range(line, line + len(batch) + 1)
        rows = _plain_matrix(batch, separator) if longest <= limits.COLUMNS else None
        if rows is None:
            if separator == " ":
                rows = [_split_on_spaces(text, gaps_are_wide) for text in batch]
            else:
                starts, rows = _quoted_rows(source.name, line, batch, lines, separator)
            if longest > limits.COLUMNS or len(rows) != starts[-1] - line:
                for number, row in zip(starts, rows, strict=False):
                    limits.check_row(row, source.name, number)
        if (wanted.left, wanted.right) != (0, END):
            cut = slice(wanted.left, wanted.right + 1)
            rows = [row[cut] for row in rows] if isinstance(rows, list) else rows[:, cut]
        yield starts[:-1], rows
        line = starts[-1]


def _plain_matrix(batch: list[str], separator: str) -> Any:
    """Cuts many lines into cells at once, if each is one row of the same width. Else None.

    pandas would pad a short row without a word, so the separators are counted too.
    """
    if len(batch) < PLAIN_LINES or separator == " ":
        return None
    text, width = "".join(batch), batch[0].count(separator) + 1
    quoted = "".join(text.split('"')[1::2])
    if text.count(separator) != len(batch) * (width - 1) or separator in quoted or "\n" in quoted:
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except ValueError:
        return None
    return frame.to_numpy() if frame.shape == (len(batch), width) else None


def _quoted_rows(
    name: str, line: int, batch: list[str], following: Iterator[str], separator: str
) -> tuple[list[int], list[list[Cell]]]:
    """The line on which each row begins, and the next would; and the rows. A cell with line
    breaks in it may reach past the batch."""
    reader, starts, rows = _reader(chain(batch, following), separator, strict=True), [line], []
    try:
        while reader.line_num < len(batch):
            rows.append(next(reader))
            starts.append(line + reader.line_num)
    except csv.Error as error:
        raise _refusal(name, starts[-1], error) from None
    return starts, rows
