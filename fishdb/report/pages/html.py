"""Turns a page into one HTML file that needs nothing else."""

import base64
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from fishdb.report.figures.drawing import Chart, file_bytes
from fishdb.report.pages.blocks import DrawnChart, Link, Page, Section

PIXELS_AN_INCH = 104


class Image(NamedTuple):
    number: int
    source: str
    width: int
    height: int


def cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and math.isfinite(value):
        return (f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}").replace(
            "-", "−", value < 0
        )
    return str(value)


def _as_drawn(chart: Chart, figure: Figure) -> DrawnChart:
    width, height = figure.get_size_inches()
    return DrawnChart(chart.caption, chart.same_as, file_bytes(figure, "svg"), (width, height))


def with_charts_drawn(section: Section) -> Section:
    return replace(
        section,
        blocks=[_as_drawn(b, b.figure()) if isinstance(b, Chart) else b for b in section.blocks],
        sections=list(map(with_charts_drawn, section.sections)),
    )


def render(
    page: Page,
    template: str = "page.html",
    on_figure: Callable[[int, Chart, Figure], None] | None = None,
) -> str:
    """A page as HTML. `on_figure` is given each figure as it is drawn."""
    drawn: set[object] = set()

    def image(chart: Chart | DrawnChart) -> Image | None:
        """A chart as an image, or None if the page already has one that shows the same."""
        if chart.same_as in drawn:
            return None
        drawn.add(chart.same_as or object())
        if isinstance(chart, Chart):
            figure = chart.figure()
            picture = _as_drawn(chart, figure)
            if on_figure:
                on_figure(len(drawn), chart, figure)
        else:
            picture = chart
        svg = base64.b64encode(picture.svg).decode()
        width, height = (round(inches * PIXELS_AN_INCH) for inches in picture.inches)
        return Image(len(drawn), f"data:image/svg+xml;base64,{svg}", width, height)

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "cell": cell_text,
        "kind": lambda block: type(block).__name__,
        "image": image,
    }
    environment.tests |= {
        "link": lambda cell: isinstance(cell, Link),
        "figure": lambda cell: type(cell) in (int, float),
    }
    return environment.get_template(template).render(page=page)
