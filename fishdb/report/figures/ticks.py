"""Draws all of an axis's ticks with its first one. Making each anew took a third of the time."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure


def ticks_in_view(axis: Axis) -> list[tuple[float, float, str]]:
    """Each major tick's value, its place along the axis from 0 to 1, and its label."""
    values, scale = np.asarray(axis.get_majorticklocs(), float), axis.get_transform()
    low, high = scale.transform(axis.get_view_interval())
    places = (scale.transform(values) - low) / (high - low)
    labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    found = zip(values, places, labels, strict=True)
    return [(value, place, label) for value, place, label in found if -1e-9 <= place <= 1 + 1e-9]


class _StandIn(Artist):
    zorder = 1.5

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self.axis = axis

    def draw(self, renderer: RendererBase) -> None:
        tick = self.axis.majorTicks[0]
        for value, _, label in ticks_in_view(self.axis):
            tick.update_position(value)  # type: ignore[attr-defined]
            tick.label1.set_text(label)
            tick.draw(renderer)
        self.axis.label.draw(renderer)


@contextmanager
def quick_ticks(figure: Figure) -> Iterator[None]:
    """For the axes that have only major ticks, and no power of ten at their end."""
    stand_ins = []
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            has_more = len(axis.get_minorticklocs()) or axis.get_major_formatter().get_offset()
            if axis.get_visible() and not has_more:
                stand_ins.append((axis, axes.add_artist(_StandIn(axis))))
                axis.set_visible(False)
    try:
        yield
    finally:
        for axis, stand_in in stand_ins:
            stand_in.remove()
            axis.set_visible(True)
