"""A forecast's advice in a sentence, its catch options, and what they assume."""

from dataclasses import replace
from typing import Any

from fishdb.report.pages.blocks import Block, Table, Text
from fishdb.report.pages.html import cell_text
from fishdb.report.shown_run import ShownRun
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import catch_options

WEIGHED = ("catch", "ssb")
"""The quantities whose units the weights in the tables have."""


def _advice(run: ShownRun) -> list[Block]:
    """The sentence that gives the advised catch, if the forecast has one."""
    catches, rates = (
        rows[rows["series"] == catch_options.ADVICE].set_index("year")["value"]
        for rows in map(run.rows, ("catch", "f_bar"))
    )
    year = run.rows("f_bar")["year"].min() + 1
    if year not in catches.index:
        return []
    measure, factor = run.readable(run.record.measure("catch"))
    catch, f = cell_text(float(catches[year] * factor)), cell_text(float(rates[year]))
    amount = f"{catch} {measure}" if measure.unit else measure.after(catch)
    return [Text(f"The advice for {year} is a catch of {amount}, at an F of {f}.")]


def _times(value: Any, factor: float) -> Any:
    return value * factor if isinstance(value, int | float) and factor != 1 else value


def _options(run: ShownRun, options: Rows) -> Table:
    stored = Table.of("Catch options", options.dicts(), options.columns)
    headers, factors = list(stored.columns), [1.0] * len(stored.columns)
    for own in map(run.record.measure, WEIGHED):
        measure, factor = run.readable(own)
        for at, header in enumerate(stored.columns):
            if (title := header.removesuffix(own.after(""))) != header:
                headers[at], factors[at] = measure.after(title), factor
    return replace(
        stored, columns=headers, rows=[list(map(_times, r, factors)) for r in stored.rows]
    )


def _assumptions(run: ShownRun, assumptions: Rows) -> Table:
    stored = Table.of("What every option assumes", assumptions.dicts(), assumptions.columns)
    readable = {str(own): run.readable(own) for own in run.record.units.values()}
    rows = []
    for name, value, unit in assumptions.rows:
        measure, factor = readable.get(unit, (unit, 1.0))
        rows.append([name, _times(value, factor), str(measure)])
    return replace(stored, columns=assumptions.columns, rows=rows)


def blocks(run: ShownRun) -> list[Block]:
    """What a forecast's page leads with. Other runs have none of it."""
    if not catch_options.has_options(run.record):
        return []
    options, assumptions = catch_options.parts_of(run.connection, run.record).values()
    return [*_advice(run), _options(run, options), _assumptions(run, assumptions)]
