import io
from functools import partial

import pandas as pd
import pytest

from fishdb.report.figures import common_plots
from fishdb.report.figures.common_plots import Trace
from fishdb.report.figures.drawing import Chart, saved, styled

ROWS = pd.DataFrame(
    {"year": [1990, 1991, 1992] * 5, "age": sorted([1, 2, 3, 4, 5] * 3), "is_plus": False}
).assign(value=lambda rows: 1e6 * rows.index, lower=0.0, upper=2e7)


@pytest.mark.parametrize(
    "draw",
    [
        partial(common_plots.by_age, "Numbers (fish)", [Trace(None, ROWS)]),
        partial(common_plots.dots, "Value", ["a", "b"], ROWS.head(2)),
    ],
)
def test_a_saved_figure_is_the_one_that_matplotlib_draws(draw):
    figure, plain = Chart("name", "caption", draw).figure(), io.BytesIO()
    quick = saved(figure, "png")
    with styled():
        figure.savefig(plain, format="png", dpi=200)
    assert quick == plain.getvalue()
