"""The look of every figure, and the few marks that they are all made of."""

import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, MaxNLocator

WIDTH = 7.5
# Okabe and Ito's colours, less the yellow. Dashes and markers tell them apart in grey.
COLOURS = ("#0072B2", "#D55E00", "#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P")
MOST_IN_LEGEND = 24
CONTINUOUS_AXES = ("length", "coordinate")
# Windows', macOS's and Linux's fonts for the scripts that DejaVu Sans lacks.
FALLBACK_FONTS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
    *("Arial Unicode MS", "Noto Sans CJK JP", "Droid Sans Fallback", "WenQuanYi Zen Hei"),
)
_INSTALLED = {font.name for font in fontManager.ttflist if font.weight == 400}
STYLE: dict[Any, Any] = {
    "font.family": ["sans-serif", *(name for name in FALLBACK_FONTS if name in _INSTALLED)],
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.labelsize": 9,
    "figure.labelsize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 3,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.use": False,
    "figure.autolayout": False,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "fishdb",
    "pdf.fonttype": 42,
}
SCALES = ((1e12, "trillions"), (1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))
IN_A_TONNE = {"g": 1e6, "kg": 1e3}
_DRAWING = threading.RLock()  # matplotlib's style and fonts belong to the whole process


@dataclass(frozen=True)
class Chart:
    """A figure that is drawn only when asked for.

    same_as: charts that share it show the same thing.
    is_detail: it is for the run's own page, and not for the archive's.
    """

    name: str
    caption: str
    draw: Callable[[], Figure]
    same_as: object = None
    is_detail: bool = False

    def figure(self) -> Figure:
        with styled():
            figure = self.draw()
            # Once, and not again each time that the figure is saved.
            ConstrainedLayoutEngine(h_pad=0.05, w_pad=0.06).execute(figure)
        return figure


@contextmanager
def styled() -> Iterator[None]:
    """Hold matplotlib for this thread alone, in fishdb's style."""
    with _DRAWING, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def file_bytes(figure: Figure, form: str) -> bytes:
    """A figure as the bytes of a PNG, SVG or PDF file."""
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}.get(form)
    with styled(), warnings.catch_warnings(record=True) as raised:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(buffer, format=form, dpi=200, metadata=undated)
    for message in {str(each.message) for each in raised if "Glyph" not in str(each.message)}:
        warnings.warn(message, stacklevel=2)
    if form != "svg" and any("Glyph" in str(each.message) for each in raised):
        warnings.warn(
            "No font was found for some letters in a figure, so they show as boxes. "
            "The HTML page and SVG figures use the browser's fonts.",
            stacklevel=1,
        )
    return buffer.getvalue()


def line_style(at: int) -> dict[str, Any]:
    """The colour, dashes and marker of a figure's first, second or later line."""
    return {
        "color": COLOURS[at % len(COLOURS)],
        "linestyle": DASHES[at % len(DASHES)],
        "marker": MARKERS[at % len(MARKERS)],
    }


def panels(
    count: int, columns: int | None = None, height: float | None = None, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A new figure with a grid of so many panels. `height` is a row's, in inches."""
    columns = min(count, columns or (2 if count in (2, 4) else 3 if count <= 12 else 4))
    rows = math.ceil(count / columns)
    each = height or {1: 2.9, 2: 2.2}.get(columns, 1.75)
    figure = Figure(figsize=(WIDTH, 0.4 + rows * each))
    grid = figure.subplots(rows, columns, squeeze=False, **sharing).ravel()
    for at in range(count, len(grid)):
        grid[at].remove()
        grid[at - columns].tick_params(labelbottom=True)
    return figure, list(grid[:count])


def wrapped(text: str, width: int) -> str:
    """Text wrapped to a width, and cut after three lines."""
    return textwrap.fill(text, width, max_lines=3, placeholder="…")


def integer_ticks(axis: Any, most: int) -> None:
    """Put an axis's ticks on whole numbers."""
    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def age_name(age: int, is_plus: object) -> str:
    return f"{age}{'+' if is_plus is True or is_plus is np.True_ else ''}"


def age_axis(axis: Any, rows: pd.DataFrame, most: int = 12) -> None:
    """Put ticks on ages, back from the oldest, so that a plus group is always marked."""
    oldest, youngest = int(rows["age"].max()), int(rows["age"].min())
    ages = range(oldest, youngest - 1, -math.ceil((oldest - youngest + 1) / most))
    plus = set(rows.loc[rows["is_plus"].fillna(False).astype(bool), "age"])
    axis.set_ticks(list(ages), [age_name(age, age in plus) for age in ages])


def curve(
    axes: Axes,
    rows: pd.DataFrame,
    x: str,
    label: str | None = None,
    band: bool = True,
    **style: Any,
) -> None:
    """Draw a line that breaks where a year or age is missing, with its interval as a band."""
    table = rows.set_index(rows[x].astype(float if x in CONTINUOUS_AXES else int)).sort_index()
    if x not in CONTINUOUS_AXES and table.index.is_unique and len(table):
        table = table.reindex(range(table.index[0], table.index[-1] + 1))
    style = line_style(0) | style
    is_known = table["value"].notna().to_numpy()
    is_alone = is_known & ~np.r_[False, is_known[:-1]] & ~np.r_[is_known[1:], False]
    if len(table) > 30 and style["linestyle"] != "none":
        style["markevery"] = list(np.flatnonzero(is_alone | (np.arange(len(table)) % 5 == 0)))
    axes.plot(table.index, table["value"].to_numpy(float), label=label, **style)
    if band and "lower" in table and table["lower"].notna().any():
        limits = table[["lower", "upper"]].to_numpy(float).T
        if x == "age":  # selectivity is fixed at its reference age, and the band narrows to it
            limits = np.where(np.isnan(limits), table["value"].to_numpy(float), limits)
        before, reach = axes.dataLim.frozen(), 4 * table["value"].abs().max() or 1.0
        limits = limits.clip(-1000 * reach, 1000 * reach)
        if style["linestyle"] == "none" or is_alone.all():
            axes.vlines(table.index, *limits, color=style["color"], linewidth=0.8)
        else:
            axes.fill_between(table.index, *limits, color=style["color"], alpha=0.16, linewidth=0)
        # A very wide interval runs off the panel, and does not flatten the line.
        axes.dataLim.set(before)
        axes.update_datalim([(table.index[0], y) for y in limits.clip(-reach, reach).ravel()])


def _scaled_ticks(axis: Any) -> tuple[float, str]:
    largest = max(map(abs, axis.get_view_interval()))
    scale, word = next(((s, w) for s, w in SCALES if largest >= 3 * s and largest >= 2e4), (1, ""))
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value / scale:.6g}".replace("-", "−"))
    )
    return scale, word


def scaled_label(label: str, scale: float, word: str) -> str:
    """An axis's label with its scale, as in 'SSB (thousands of t)' or 'SSB ÷ 1,000'.

    Beside a unit that is unknown or itself a multiple, "thousands" could be read as the unit.
    """
    if not word:
        return label
    if plain := re.fullmatch(r"(.* \()(fish|g|kg|t|lb)([,)].*)", label):
        start, unit, end = plain.groups()
        if unit in IN_A_TONNE and scale >= IN_A_TONNE[unit]:
            word, unit = dict(SCALES).get(scale / IN_A_TONNE[unit], ""), "t"
        return f"{start}{word} of {unit}{end}" if word else f"{start}{unit}{end}"
    name, bracket, unit = label.partition(" (")
    return f"{name} ÷\N{NO-BREAK SPACE}{scale:,.0f}{bracket}{unit}"


def amount_axis(axes: Axes, label: str | None) -> None:
    """Set up a horizontal axis of amounts, from zero."""
    axes.set_xlim(0, axes.dataLim.x1 * 1.02 or 1)
    scale, word = _scaled_ticks(axes.xaxis)
    if label:
        axes.set_xlabel(scaled_label(label, scale, word))


def value_axis(
    axes: Axes, label: str | None, title: str | None = None, from_zero: bool = True
) -> None:
    """Set up a vertical axis: from zero if it can be, and in thousands or millions if large."""
    low, high = axes.dataLim.intervaly
    if from_zero and np.isfinite([low, high]).all() and low >= 0:
        axes.set_ylim(0, high * 1.06 or 1)
    elif low < 0 < high:
        axes.axhline(0, color="0.6", linewidth=0.6, zorder=0)
    scale, word = _scaled_ticks(axes.yaxis)
    if label:
        width = int(11 * axes.bbox.height / axes.figure.dpi) + 6
        axes.set_ylabel(wrapped(scaled_label(label, scale, word), width))
    if title:
        axes.set_title(wrapped(title if label or not word else f"{title} (÷ {scale:,.0f})", 40))


def labelled(figure: Figure, x: str = "", y: str = "", fewest: int = 2) -> Figure:
    """The figure with the labels that its panels share, and one legend above them.

    It has a legend only if at least `fewest` lines have names, and grows to make room for it.
    """
    if x:
        figure.supxlabel(x)
    if y:
        figure.supylabel(y)
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    named = {
        wrapped(name, 70): line for name, line in lines.items() if not name.startswith("_child")
    }
    if not fewest <= len(named) <= MOST_IN_LEGEND:
        return figure
    longest = max(len(part) for name in named for part in name.split("\n"))
    columns = min(len(named), max(1, 112 // (longest + 9)))
    figure.legend(named.values(), named, loc="outside upper center", ncols=columns, handlelength=3)
    extra_lines = sum(name.count("\n") for name in named)
    figure.set_figheight(
        figure.get_figheight() + 0.18 * (math.ceil(len(named) / columns) + extra_lines) + 0.1
    )
    return figure


def bubbles(axes: Axes, rows: pd.DataFrame, y: str, title: str, years_shown: int = 0) -> None:
    """Draw a bubble plot by year: area shows size, and negative values are open."""
    rows = rows[np.isfinite(rows["value"].to_numpy(float))]
    years, levels, values = (rows[name].to_numpy(float) for name in ("year", y, "value"))
    if not len(rows):
        return
    width, height = np.array(axes.bbox.size) * 72 / axes.figure.dpi
    widest = min(
        1.5 * width / (max(np.ptp(years), years_shown) + 3),
        0.8 * height / (np.ptp(levels) + 1.4),
        20,
    )
    largest = np.abs(values).max() or 1.0
    areas = widest**2 * np.abs(values) / largest
    for chosen, face, edge in (
        (values >= 0, COLOURS[0] + "99", COLOURS[0]),
        (values < 0, "none", COLOURS[1]),
    ):
        style: dict[str, Any] = {"facecolor": face, "edgecolor": edge, "linewidth": 0.6}
        axes.scatter(years[chosen], levels[chosen], areas[chosen], **style)
    axes.set(xlim=(years.min() - 1, years.max() + 1), ylim=(levels.min() - 0.7, levels.max() + 0.7))
    axes.set_title(f"{wrapped(title, 70)} (largest {largest:.2g})")
    integer_ticks(axes.xaxis, 9)
    if y == "age":
        age_axis(axes.yaxis, rows, 10)
        axes.set_ylabel("Age")
    else:
        integer_ticks(axes.yaxis, 6)
