"""The figure of the years that a stock's datasets cover."""

from functools import partial

import pandas as pd
import sqlalchemy as sa
from matplotlib.figure import Figure

from fishdb.report.figures.drawing import Chart, integer_ticks, line_style, panels, wrapped
from fishdb.store import listings


def _coverage(rows: pd.DataFrame) -> Figure:
    groups = {
        wrapped(f"{kind}: {name}", 50): own
        for (kind, name), own in rows.groupby(["kind", "dataset"], sort=False)
    }
    figure, (axes,) = panels(1, height=0.25 + 0.22 * sum(name.count("\n") + 1 for name in groups))
    for at, own in enumerate(groups.values()):
        years = sorted(set().union(*map(range, own["first_year"], own["last_year"] + 1)))
        bars = [(year - 0.42, 0.84) for year in years]
        axes.broken_barh(bars, (at - 0.3, 0.6), color=line_style(0)["color"], linewidth=0)
    axes.set_yticks(range(len(groups)), list(groups))
    axes.set(xlabel="Year", ylim=(len(groups) - 0.5, -0.5))
    integer_ticks(axes.xaxis, 8)
    return figure


def coverage(connection: sa.Connection, stock: str) -> list[Chart]:
    found = listings.list_coverage(connection, stock)
    rows = pd.DataFrame(found.rows, columns=found.columns)
    chart = Chart("coverage", "The years that each dataset covers.", partial(_coverage, rows))
    return [chart] if len(rows) else []
