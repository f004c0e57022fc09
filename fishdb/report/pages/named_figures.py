"""The page of stored runs before any figure is drawn, and its figures one at a time, by name."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count

import sqlalchemy as sa

from fishdb.errors import InvalidInputError, NotFoundError, unknown
from fishdb.report.figures.drawing import Chart, file_bytes
from fishdb.report.pages import run_pages
from fishdb.report.pages.blocks import Block, Page, Section
from fishdb.report.shown_run import ShownRun
from fishdb.store import listings

MOST_RUNS = 200


def page_of_runs(connection: sa.Connection, references: Sequence[int | str]) -> Page:
    """The page of one run, or of several side by side, with its figures not yet drawn."""
    if len(references) > MOST_RUNS:
        raise InvalidInputError(
            f"A report compares {MOST_RUNS} runs at most, not {len(references):,}."
        )
    found = (ShownRun.find(connection, each) for each in references)
    runs = list({run.record.run_id: run for run in found}.values())
    stale = listings.stale_reasons(connection)
    if len(runs) > 1:
        return run_pages.several_runs(runs, stale)
    names = {row["stock"]: row["name"] for row in listings.list_stocks(connection).dicts()}
    return run_pages.one_run(runs[0], names[runs[0].record.stock], stale)


def plain_name(chart: Chart) -> str:
    """A name that is safe in a path and in an address."""
    return re.sub(r"[^\w+]+", "-", chart.name, flags=re.ASCII).strip("-")[:60]


def with_named_figures(page: Page) -> tuple[Page, dict[str, Chart]]:
    """The page with a plain name of its own for each figure, and none twice; and the figures."""
    charts: dict[str, Chart] = {}

    def named(blocks: Sequence[Block]) -> Iterator[Block]:
        for block in blocks:
            if not isinstance(block, Chart):
                yield block
            elif block.same_as is None or all(c.same_as != block.same_as for c in charts.values()):
                stem = plain_name(block).replace("+", "plus") or "figure"
                names = chain([stem], (f"{stem}-{number}" for number in count(2)))
                name = next(name for name in names if name not in charts)
                charts[name] = replace(block, name=name)
                yield charts[name]

    def section(old: Section) -> Section:
        blocks = list(named(old.blocks))
        return replace(old, blocks=blocks, sections=list(map(section, old.sections)))

    lead = list(named(page.lead))
    return replace(page, lead=lead, sections=list(map(section, page.sections))), charts


def drawn(page: Page, name: str, form: str = "svg") -> bytes:
    """One figure, by the name that `with_named_figures` gives it. Threads take turns to draw."""
    _, charts = with_named_figures(page)
    if name not in charts:
        raise NotFoundError(unknown("figure", name, charts))
    return file_bytes(charts[name].figure(), form)
