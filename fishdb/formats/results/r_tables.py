"""Makes plain tables of those that R prints, or writes with no header above the row names."""

import csv
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from fishdb.errors import InvalidInputError, Place
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import decoding
from fishdb.formats.problems import reworded
from fishdb.formats.source import Source

PRINTED_SUMMARY = re.compile(rb'\A\s*"?R\(age [0-9]+\)"?[ \t]+"?Low')
START_BYTES = 16 * 1024


@contextmanager
def as_plain_table(source: Source, options: ReadOptions, notes: list[str]) -> Iterator[Source]:
    """The file itself, or a copy that has the header which R leaves off its row names."""
    start = b"" if source.is_workbook else source.start(START_BYTES)
    lines = start.decode("utf-8-sig", errors="replace").splitlines()
    lines = lines[:-1] if len(start) == START_BYTES else lines
    separator = _separator_after_row_names(lines)
    if PRINTED_SUMMARY.match(start):
        text = _summary_with_semicolons(source, options)
    elif separator and all(line.startswith('"') for line in lines if line):
        text = f'""{separator}' + "\n".join([*decoding.all_lines(source, options, notes), ""])
    else:
        try:
            yield source
        except InvalidInputError as error:
            # Row names without quotation marks look the same as a number cut at its comma.
            if separator and "where the header has" in str(error):
                advice = "\nIf the first cells are R's row names, write the table with "
                raise reworded(error, error.cause + advice + "row.names = FALSE.") from None
            raise
        return
    with tempfile.TemporaryDirectory(prefix="fishdb-") as folder:
        (path := Path(folder, "table")).write_bytes(text.encode(options.encoding or "utf-8"))
        yield replace(source, path=path)


def _separator_after_row_names(lines: list[str]) -> str | None:
    """The separator by which every row has one cell more than the header."""
    for separator in "\t;, ":
        widths = [len(row) for row in csv.reader(filter(None, lines), delimiter=separator)]
        if widths and set(widths[1:]) == {widths[0] + 1}:
            return separator
        if widths and widths[0] > 1:
            break
    return None


def _summary_with_semicolons(source: Source, options: ReadOptions) -> str:
    """R prints SAM's summary with a space inside a header, and no header above the years."""
    lines = decoding.all_lines(source, options, [])
    rows = [";".join(re.findall(r'R\(age [0-9]+\)|[^\s"]+', line)) for line in lines]
    for number, row in enumerate(rows, 1):
        if re.match(r"(SSB|Fbar\(.*\)|Low|High)(;|$)", row):
            raise InvalidInputError(
                "R wrapped the table here, as it was too wide to print. Save it with "
                'write.csv(summary(fit), "summary.csv").',
                place=Place(source.name, number),
            )
    return "".join(f"Year;{row}\n" if row.startswith("R(") else f"{row}\n" for row in rows)
