"""Prints rows as a table, CSV or JSON. Results go to standard output, and all else to error."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import click

from fishdb.csv_text import write_csv
from fishdb.rounding import FormattedNumber

if TYPE_CHECKING:
    from fishdb.archive import Rows

MEASURED_ROWS = 2000
"""Columns are sized on the first rows, so that a large result can stream."""

ESCAPES = {code: repr(chr(code))[1:-1] for code in (*range(32), *range(127, 160))}
"""Control characters are escaped, so that stored text cannot move the cursor or break a table."""


def say(text: str = "") -> None:
    """Print a line of results, on standard output."""
    sys.stdout.write(text + "\n")


def note(text: str) -> None:
    """Print text that is no result, on standard error."""
    sys.stdout.flush()
    click.echo("\n".join(line.translate(ESCAPES) for line in text.split("\n")), err=True)


def print_notes(notes: Iterable[str], start: str = "") -> None:
    """Print what the API gave back to tell the user, with its remedies as flags."""
    for text in notes:
        note(start + getattr(text, "message", text))


def print_rows(
    rows: "Rows", output_format: str, shown: Sequence[str] = (), empty: str = ""
) -> None:
    """Print rows as a table, CSV or JSON.

    A table has only the columns `shown`, less those that are blank, and says `empty` if it has no
    rows. CSV and JSON have every column.
    """
    if output_format == "csv":
        write_csv(sys.stdout, rows.columns, rows.rows)
    elif output_format == "json":
        names = [
            n if n not in rows.columns[:at] else f"{n}:{at + 1}"
            for at, n in enumerate(rows.columns)
        ]
        print_json(dict(zip(names, map(_finite, row), strict=True)) for row in rows.rows)
    elif shown:
        found = list(rows.rows)
        places = [
            at for at in map(rows.columns.index, shown) if any(row[at] is not None for row in found)
        ]
        print_table(
            [rows.columns[at] for at in places],
            [[row[at] for at in places] for row in found],
            empty,
        )
    else:
        print_table(rows.columns, rows.rows, empty)


def _finite(value: Any) -> Any:
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _jsonable(value: Any) -> Any:
    if isinstance(value, Decimal) and value.is_finite():
        return int(value) if value == int(value) else float(value)
    return value.hex() if isinstance(value, bytes) else str(value)


def print_json(objects: Iterable[dict[str, Any]]) -> None:
    """Print a JSON list, one object a line, as the objects come."""
    encode, opening = json.JSONEncoder(ensure_ascii=False, default=_jsonable).encode, "["
    for each in objects:
        sys.stdout.write(f"{opening}\n  {encode(each)}")
        opening = ","
    say("[]" if opening == "[" else "\n]")


def cell_text(value: Any) -> str:
    """A value as a table shows it: to six digits, where CSV and JSON give them all."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float | Decimal):
        return f"{value:.0f}" if 1e5 <= abs(float(value)) < 1e15 else f"{float(value):.6g}"
    text = str(value)
    return text if text.isprintable() else text.translate(ESCAPES)


def print_table(
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    empty: str = "",
    second_line: Sequence[str] = (),
) -> None:
    """Print aligned columns, or `empty` if there are no rows. `second_line` joins the heading."""
    rows = iter(rows)
    first = list(islice(rows, MEASURED_ROWS))
    if not first and empty:
        note(empty)
        return
    heading = [columns, second_line] if second_line else [columns]
    texts = [list(map(cell_text, row)) for row in (*heading, *first)]
    widths = [max(len(row[at]) for row in texts) for at in range(len(columns))]
    numbers = (int, float, Decimal, FormattedNumber)
    is_number = [any(type(row[at]) in numbers for row in first) for at in range(len(columns))]
    line = "  ".join(
        f"{{:{'>' if right else '<'}{width}}}"
        for width, right in zip(widths, is_number, strict=True)
    )
    texts.insert(len(heading), ["-" * min(width, 60) for width in widths])
    for cells in chain(texts, (map(cell_text, row) for row in rows)):
        say(line.format(*cells).rstrip())


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None] | None]:
    """A function that moves a bar on the terminal, or None if there is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
