import base64
import importlib.util
import os
import re
import shlex
import shutil
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import fishdb
from fishdb.report.figures import choosing, coverage_chart, generic_charts
from fishdb.report.figures.drawing import styled
from fishdb.report.shown_run import ShownRun
from tests.support import SEED_DATA, behind_our_back, cli, outside_file, unavailable

AWKWARD = "<script>alert(\"x\")</script> & $\\frac$ 'é'"


@pytest.fixture(scope="module")
def browser():
    program = (
        os.environ.get("FISHDB_TEST_BROWSER")
        or shutil.which("chromium")
        or shutil.which("chromium-browser")
    )
    if not program or not importlib.util.find_spec("playwright"):
        unavailable("Chromium or Playwright is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def opened(browser, path):
    """The page, on a phone's width, once it has shown that it asks for nothing and has no error."""
    page, events = browser.new_page(viewport={"width": 375, "height": 700}), []
    for name in ("console", "pageerror", "dialog"):
        page.on(name, lambda event: events.append(event))
    page.on(
        "request",
        lambda request: events.append(request.url) if not request.url.startswith("data:") else None,
    )
    page.goto(address := Path(path).absolute().as_uri())
    assert events == [address]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    links = page.evaluate(
        "[...document.links].map(a => document.querySelectorAll(`[id='${a.hash.slice(1)}']`).length)"
    )
    assert set(links) == {1}
    images = page.evaluate(
        "[...document.images].map(i => !!(i.naturalWidth && i.height && i.getAttribute('width') && i.alt))"
    )
    assert set(images) == {True}
    return page


def texts_in_figures(path):
    figures = (
        ElementTree.fromstring(base64.b64decode(data))
        for data in re.findall(r'base64,([^"]+)', Path(path).read_text())
    )
    return {text.text for figure in figures for text in figure.findall(".//{*}text")}


@pytest.mark.long
def test_the_demos_report_in_a_browser(browser, demo):
    assert opened(browser, demo.report).locator("figure").count() > 40
    assert demo.report.stat().st_size < 10_000_000


@pytest.fixture
def awkward(local):
    local.edit_stock("cod", name=AWKWARD, notes=AWKWARD)
    local.import_file(
        "catch-at-age",
        SEED_DATA / "red-drum-north/harvest-at-age.csv",
        stock="cod",
        dataset=AWKWARD,
        attributes={"source": AWKWARD},
        message=AWKWARD,
    )
    for label in (AWKWARD, "_other"):
        local.run(
            "vpa", stock="cod", label=label, parameters={"terminal_f": len(label) / 50, "m": 0.2}
        )
    return local


@pytest.mark.parametrize("runs", [[], [1], [1, 2]])
@pytest.mark.long
def test_users_text_appears_as_it_is(browser, awkward, runs):
    awkward.report("page.html", runs)
    page = opened(browser, "page.html")
    assert AWKWARD in page.inner_text("body")
    assert page.locator("script").count() == 0
    assert len(runs) == 1 or {AWKWARD, "_other"} <= texts_in_figures("page.html")


@pytest.mark.long
def test_a_runs_page_leads_with_warnings_and_its_command_gives_the_same_numbers(browser, awkward):
    awkward.edit("catch-at-age", stock="cod", where={"year": 1990, "age": 2}, values={"number": 1})
    awkward.report("page.html", 1)
    page = opened(browser, "page.html")
    assert page.inner_text("header + *").startswith("stale catch:")
    commands, query = page.locator("pre").all_inner_texts()
    assert cli(*shlex.split(commands.splitlines()[1])[1:]).returncode == 0
    assert awkward.get_run(3).estimates.equals(awkward.get_run(1).estimates)
    assert len(awkward.sql(query)) == len(awkward.get_run(1).estimates)


@pytest.mark.parametrize(
    ("form", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_figures_are_also_written_as_files(local, form, start):
    for label in (AWKWARD, "_other"):
        recorded(local, label, "quantity,year,age,value\nssb,1990,,2\nn,1990,1,3\n")
    page, *figures = local.report("page.html", [1, 2], figures="figures", figure_format=form)
    assert len(figures) == page.read_text().count("<img") > 0
    assert all(path.read_bytes().startswith(start) for path in figures)


def test_a_run_shows_itself_in_a_notebook(awkward):
    run = awkward.get_run(1)
    assert "<img" in run._repr_html_()
    assert "<script>" not in run._repr_html_()
    assert run.plot().axes[0].get_ylabel() == "Mean F (per year,\nmean of ages 1–3)"
    assert run.plot("n-at-age").axes[-1].get_title("left").startswith("Age 4+")


def test_unknown_quantities_get_plots_and_compare_on_those_shared(awkward):
    Path("theirs.csv").write_text(
        "quantity,year,age,value\nn_total,1990,,5e5\nn_total,1992,,6e5\nzeal,,3,1\nzest,1990,1,2\nk,,,3\n"
    )
    run = awkward.record("theirs.csv", stock="cod", model="other")
    assert [path.name for path in awkward.report("page.html", run, figures="own")[1:]] == [
        "01-n_total-by-year.png",
        "02-zeal-by-age.png",
        "03-zest-at-age.png",
        "04-values.png",
    ]
    assert [path.name for path in awkward.report("page.html", [1, run], figures="both")[1:]] == [
        "01-n_total-by-year.png"
    ]


def recorded(archive, label, text, **options):
    Path("theirs.csv").write_text(text)
    return archive.record("theirs.csv", stock="cod", model="other", label=label, **options).run_id


def test_a_recorded_ssb_in_capitals_is_drawn_with_ours_in_one_unit(local):
    run_ids = [
        recorded(local, "a", "quantity,year,value\nssb,1990,2000\n", units={"ssb": "kg"}),
        recorded(local, "b", "quantity,year,value\nSSB,1990,3\n", units={"SSB": "t"}),
    ]
    with behind_our_back(None) as connection:
        (chart,) = generic_charts.of_several([ShownRun.find(connection, i) for i in run_ids])
    (axes,) = chart.figure().axes
    assert [line.get_ydata()[0] for line in axes.lines] == [2000, 3000]


def test_reference_points_share_no_axis(local):
    text = "quantity,series,value\nreference_point,Fmsy,0.2\nreference_point,MSY,9000\n"
    run_id = recorded(local, "a", text)
    with behind_our_back(None) as connection:
        assert choosing.of_run(ShownRun.find(connection, run_id)) == []


def assert_nothing_overlaps(chart):
    figure = chart.figure()
    with styled():
        FigureCanvasAgg(figure).figure.draw_without_rendering()
        texts = [*figure.texts, *(text for legend in figure.legends for text in legend.texts)]
        for axes in figure.axes:
            texts += [axes._left_title, axes.xaxis.label, axes.yaxis.label]
            for axis in (axes.xaxis, axes.yaxis):
                low, high = sorted(axis.get_view_interval())
                texts += [
                    tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high
                ]
        boxes = [
            (text.get_text(), text.get_window_extent().padded(-0.5))
            for text in texts
            if text.get_visible() and text.get_text()
        ]
    assert [name for name, box in boxes if figure.bbox.count_contains(box.corners()) < 4] == [], (
        chart.name
    )
    assert [
        (a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)
    ] == [], chart.name


def test_no_text_overlaps_in_any_kind_of_figure(demo):
    with fishdb.connect(demo.location) as archive:
        run_ids = archive.runs().drop_duplicates("estimator").run_id
    with behind_our_back(demo.location) as connection:
        found = [
            chart
            for run_id in run_ids
            for chart in choosing.of_run(ShownRun.find(connection, run_id))
        ]
    assert len(found) > 35
    for chart in found:
        assert_nothing_overlaps(chart)


@pytest.mark.long
def test_no_text_overlaps_for_68_years_and_9_ages(local):
    local.import_file("lowestoft", outside_file("real/lowestoft/nsher"), stock="cod")
    inputs = {"index": "*", "weights": "stock", "maturity": "default"}
    fit = local.run(
        "scca", stock="cod", inputs=inputs, parameters={"reference_age": 4, "flat_from": 7}
    )
    runs = [
        fit,
        local.retro(fit, peels=2),
        *local.sweep("catch-curve", {"by": ["year", "cohort", "pooled"]}, stock="cod"),
    ]
    runs.append(
        local.record(outside_file("real/results/nsher_sam_at_age.csv"), stock="cod", model="SAM")
    )
    with behind_our_back(None) as connection:
        shown = [ShownRun.find(connection, run.run_id) for run in runs]
        found = [
            *(chart for run in shown for chart in choosing.of_run(run)),
            *generic_charts.of_several(shown),
            *coverage_chart.coverage(connection, "cod"),
        ]
    for chart in found:
        assert_nothing_overlaps(chart)
