from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from fishdb.errors import NotFoundError
from fishdb.report.pages.named_figures import drawn, page_of_runs, with_named_figures
from tests.support import behind_our_back


@pytest.fixture
def page(local):
    Path("theirs.csv").write_text("quantity,year,value\nzeal,1990,1\nzeal,1991,2\nk,,3\nq,,4\n")
    run = local.record("theirs.csv", stock="cod", model="other")
    with behind_our_back(None) as connection:
        return page_of_runs(connection, [run.run_id])


def test_figures_that_share_a_name_are_numbered(page):
    assert list(with_named_figures(page)[1]) == ["zeal-by-year", "values", "values-2"]


def test_threads_draw_the_same_figures_as_one_thread(page):
    names = list(with_named_figures(page)[1]) * 2
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda name: drawn(page, name), names))
    assert together == [drawn(page, name) for name in names]


def test_an_unknown_figure_is_not_found(page):
    with pytest.raises(NotFoundError, match="zeal-by-year"):
        drawn(page, "zeal-by-yea")
