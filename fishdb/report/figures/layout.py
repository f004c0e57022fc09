"""Places a grid of panels by the sizes of their labels. All lengths are in points.

Matplotlib's constrained layout does this by drawing the figure twice more.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import offset_copy

from fishdb.report.figures.ticks import ticks_in_view

EDGE, GAP, TICK, TITLE_PAD = 4.0, 4.0, 7.0, 6.0
LINE_HEIGHT = 1.25
SPARE_WIDTH = 1.06  # hinting, or a browser's own font, may set a text wider


class Margins(NamedTuple):
    left: float
    right: float
    top: float
    bottom: float


@lru_cache(maxsize=4096)
def _width(text: str, size: float) -> float:
    font = FontProperties(size=size)
    lines = filter(None, text.split("\n"))
    widths = (text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return SPARE_WIDTH * max(widths, default=0)


def _height(text: str, size: float) -> float:
    return LINE_HEIGHT * size * (text.count("\n") + 1) if text else 0


def _depth(label: Text) -> float:
    """The room that a label takes across its line of writing, with a gap."""
    return _height(label.get_text(), float(label.get_fontsize())) + GAP if label.get_text() else 0


def _tick_labels(axis: Axis) -> list[tuple[float, float, float]]:
    """Each label's place along the axis, from 0 to 1, and its width and height."""
    sample = axis.majorTicks[0].label1
    if not sample.get_visible():
        return []
    found, size = [], float(sample.get_fontsize())
    for _, place, text in ticks_in_view(axis):
        across, up = _width(text, size), _height(text, size)
        found.append((place, up, across) if sample.get_rotation() else (place, across, up))
    return found


def _margins(figure: Figure, axes: Axes) -> Margins:
    """Also fixes the axis labels beside their ticks, which saves seeking a place for them."""
    along, up = _tick_labels(axes.xaxis), _tick_labels(axes.yaxis)
    left = TICK + max((width for _, width, _ in up), default=0)
    below = TICK + max((height for _, _, height in along), default=0)
    beside = offset_copy(axes.transAxes, figure, x=-left - 2, units="points")
    axes.yaxis.set_label_coords(0, 0.5, beside)
    under = offset_copy(axes.transAxes, figure, y=-below - 2, units="points")
    axes.xaxis.set_label_coords(0.5, 0, under)
    # Half the panel's present width is a safe guess at what it will have.
    span = 36 * axes.bbox.width / figure.dpi
    title = _height(axes.get_title("left"), float(axes.title.get_fontsize()))
    has_power = [bool(axis.get_major_formatter().get_offset()) for axis in (axes.xaxis, axes.yaxis)]
    return Margins(
        left=max([left + _depth(axes.yaxis.label), *(w / 2 - at * span for at, w, _ in along)]),
        right=max([GAP, *(width / 2 - (1 - at) * span for at, width, _ in along)]),
        top=max(title + TITLE_PAD, 14 * has_power[1]),
        bottom=below + max(_depth(axes.xaxis.label), 14 * has_power[0]),
    )


def _cells(room: float, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, float]:
    """Where each of a row of equal panels starts, and their size."""
    size = max((room - before.sum() - after.sum()) / len(before), 10)
    return np.cumsum(before + size + after) - size - after, size


def lay_out(figure: Figure) -> None:
    width, height = figure.get_size_inches() * 72
    left = top = bottom = EDGE
    for label in figure.texts:  # those that all panels share
        if label.get_rotation():
            label.set_x(EDGE / width)
            left += _depth(label)
        else:
            label.set_y(EDGE / height)
            bottom += _depth(label) - GAP
    for legend in figure.legends:
        top += legend.get_window_extent().height * 72 / figure.dpi + GAP
    specs = {axes: spec for axes in figure.axes if (spec := axes.get_subplotspec())}
    rows, columns = next(iter(specs.values())).get_geometry()[:2]
    # An axis with no set number of ticks chooses them by its length, so it is measured again.
    for _ in range(2 if len(specs) == 1 else 1):
        needs = np.zeros((rows, columns, 4))
        for axes, spec in specs.items():
            needs[spec.rowspan.start, spec.colspan.start] = _margins(figure, axes)
        lefts, rights = needs[:, :, :2].max(axis=0).T
        tops, bottoms = needs[:, :, 2:].max(axis=1).T
        lefts[1:] += GAP
        xs, across = _cells(width - left - EDGE, lefts, rights)
        ys, down = _cells(height - top - bottom, tops, bottoms)
        for axes, spec in specs.items():
            x, y = left + xs[spec.colspan.start], height - top - ys[spec.rowspan.start] - down
            axes.set_position((x / width, y / height, across / width, down / height))
