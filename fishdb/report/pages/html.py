"""Turns a page into one HTML file that needs nothing else."""

import base64
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from fishdb.report.figures.drawing import Chart, file_bytes
from fishdb.report.pages.blocks import Link, Page
from fishdb.rounding import FormattedNumber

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
        text = f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
        return text.replace("-", "−", value < 0)
    return str(value)


def render(
    page: Page,
    template: str = "page.html",
    on_figure: Callable[[int, Chart, Figure], None] | None = None,
) -> str:
    """A page as HTML. `on_figure` is given each figure as it is drawn."""
    drawn: set[object] = set()

    def image(chart: Chart) -> Image | None:
        """A chart as an image, or None if the page already has one that shows the same."""
        if chart.same_as in drawn:
            return None
        drawn.add(chart.same_as or object())
        figure = chart.figure()
        svg = base64.b64encode(file_bytes(figure, "svg")).decode()
        if on_figure:
            on_figure(len(drawn), chart, figure)
        width, height = (round(inches * PIXELS_AN_INCH) for inches in figure.get_size_inches())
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
        "figure": lambda cell: type(cell) in (int, float, FormattedNumber),
    }
    return environment.get_template(template).render(page=page)
