"""Turns the blocks of a report's page into the site's own parts."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

from fishdb.report.pages import blocks
from fishdb.store.browsing.query import Query
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs.run_reader import StoredRun
from fishdb.web import addresses
from fishdb.web.tables import Cell, Row, Table
from measures.estimates import RESULT_DTYPES

HEADLINE_CAPTION = r"Results for (\d+)"


class Part(NamedTuple):
    """One thing on a run's page. `kind` is a block's class, or Folded for a closed table."""

    kind: str
    content: Any


class Section(NamedTuple):
    title: str
    anchor: str
    parts: list[Part]


def estimates_query(run_id: int, **equal_to: int | str | None) -> Query:
    """A run's estimates, of any `year` or `quantity` given, with lengths in numeric order."""
    values = {"run_id": run_id} | {name: v for name, v in equal_to.items() if v is not None}
    order = (
        "CASE WHEN length IS NULL AND coordinate IS NULL THEN series END",
        *("fleet", "sex", "year", "cohort", "age", "length", "coordinate", "series"),
    )
    return Query(
        f"SELECT {', '.join(RESULT_DTYPES)}\n"
        f"FROM results WHERE {' AND '.join(f'{name} = :{name}' for name in values)}\n"
        f"ORDER BY quantity, {', '.join(f'{each} NULLS FIRST' for each in order)}",
        values,
    )


def _rounded(value: Any) -> Any:
    """A number to the report's digits, so that it reads like the limits beside it."""
    if not isinstance(value, float) or not math.isfinite(value):
        return value
    return float(round(value)) if abs(value) >= 1000 else float(f"{value:.4g}")


@dataclass
class BlockConverter:
    """Turns one page's blocks into parts. `run` is its run, unless it compares several."""

    run: StoredRun | None = None
    names: set[str] = field(default_factory=set)

    def parts(self, found: Sequence[blocks.Block], are_estimates: bool = False) -> list[Part]:
        """A part for each block, but for tables that have no rows."""
        return [
            Part("Folded" if block.is_folded else "Table", self._table(block, are_estimates))
            if isinstance(block, blocks.Table)
            else Part(type(block).__name__, block)
            for block in found
            if not isinstance(block, blocks.Table) or block.rows
        ]

    def sections(self, found: Sequence[blocks.Section]) -> Iterator[Section]:
        """The sections and their subsections, all on one level."""
        for each in found:
            yield Section(
                each.title, each.anchor, self.parts(each.blocks, each.anchor == "estimates")
            )
            yield from self.sections(each.sections)

    def _unused_name(self, caption: str) -> str:
        """A table's name, made from its caption. It is part of its download's address."""
        name = "t-" + "-".join(re.findall(r"[a-z0-9_]+", caption.lower().partition(":")[0]))[:26]
        while name in self.names:
            name += "-more"
        self.names.add(name)
        return name

    def _cell(self, caption: str, column: str, row: Row) -> Cell:
        """A rounded value. A run's number and a year lead to their own pages."""
        value, link = row[column], None
        if column == "run id":
            link = addresses.run(value)
        elif self.run and column == "year" and isinstance(value, Integral):
            link = addresses.run_year(self.run.run_id, int(value))
        elif self.run and column == "value" and (year := re.fullmatch(HEADLINE_CAPTION, caption)):
            link = addresses.run_year(self.run.run_id, int(year[1]))
        return Cell(_rounded(value), link)

    def _table(self, block: blocks.Table, are_estimates: bool) -> Table:
        sql, added = None, {}
        if (run := self.run) and (are_estimates or block.caption.startswith("Results for ")):
            first_word = re.split(r"[: ]", block.caption)[0]
            quantity = first_word if first_word in run.units else None
            if quantity:
                added["unit"] = lambda row: str(run.measure(quantity, row.get("series")))
            query = estimates_query(run.run_id, quantity=quantity)
            sql = f"-- The estimates from which this table is laid out.\n{query}"
        whole = block.in_full()
        distinct = (name for name in block.columns if block.columns.count(name) == 1)
        return Table(
            self._unused_name(block.caption),
            block.caption,
            Rows(block.columns, block.rows),
            cells={name: partial(self._cell, block.caption, name) for name in distinct},
            sql=sql,
            note="Its download has every row." if len(list(whole.rows)) > len(block.rows) else "",
            download=whole,
            added=added,
            page_rows=blocks.MOST_ROWS,
            style="fitted",
        )
