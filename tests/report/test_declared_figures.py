from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

from estimators import registry
from estimators.figures import Plot, StandardFigure, StandardKind
from estimators.result import Result
from fishdb.report import shown_run
from fishdb.report.figures import choosing
from fishdb.report.shown_run import ShownRun
from tests.support import ROOT, behind_our_back

SEXES, LENGTHS = np.array([["female"], ["male"]]), [100, 9.5, 30]


@pytest.fixture
def charts_of(local):
    """Gives the charts that some declarations make of a small simulated result."""
    result = Result()
    result.add("seen", [[3, 1, 2], [6, 4, 5]], sex=SEXES, length=LENGTHS)
    result.add("expected", [[3.5, 1.5, 2.5], [6.5, 4.5, 5.5]], sex=SEXES, length=LENGTHS)
    result.add("share", [[3, 1, 2], [6, 4, 5]], year=[[2001], [2002]], length=LENGTHS)
    result.add("yield", [2, 1], coordinate=[0.25, 0.125])
    result.add("kept", [[1, 2], [3, 4]], fleet=[["trawl"], ["line"]], year=[2001, 2002])
    Path("theirs.csv").write_text("quantity,value\nk,1\n")
    run_id = local.record("theirs.csv", stock="cod", model="x").run_id
    with behind_our_back(None) as connection:
        run = ShownRun.find(connection, run_id)
    run.estimates = shown_run._with_groups(result.estimates)

    def charts(*figures):
        run.estimator = replace(registry.load("vpa"), quantities=(), figures=figures)
        return choosing.of_run(run)

    return charts


def lines_in(chart):
    """For each panel's label, its lines' values."""
    return {
        axes.get_ylabel().split("(")[0].strip(): {
            line.get_label(): list(line.get_ydata()) for line in axes.lines
        }
        for axes in chart.figure().axes
    }


def test_results_with_no_declared_figure_are_drawn_by_length_and_coordinate(charts_of):
    charts = {chart.name: chart for chart in charts_of()}
    assert set(charts) == {"kept-by-year", "expected-by-length", "yield-by-coordinate"}
    by_length = lines_in(charts["expected-by-length"])
    assert by_length["seen"] == {"female": [1, 2, 3], "male": [4, 5, 6]}
    assert by_length["share"] == {"year 2001": [1, 2, 3], "year 2002": [4, 5, 6]}
    (line,) = charts["yield-by-coordinate"].figure().axes[0].lines
    assert line.get_xydata().tolist() == [[0.125, 1], [0.25, 2]]


def test_data_and_their_fit_are_split_by_sex(charts_of):
    options = {"against": "length", "fits": {"seen": "expected"}, "split_by": "sex"}
    (chart,) = charts_of(Plot("fit", "With {intervals}.", ("seen",), **options))
    assert chart.caption == "With intervals."
    assert lines_in(chart) == {
        "female: seen": {"expected": [1.5, 2.5, 3.5], "seen": [1, 2, 3]},
        "male: seen": {"expected": [4.5, 5.5, 6.5], "seen": [4, 5, 6]},
    }
    fit, data = chart.figure().axes[1].lines
    assert (fit.get_marker(), data.get_linestyle()) == ("", "None")
    assert fit.get_color() == data.get_color()


def test_fleets_are_lines_or_panels(charts_of):
    lines, panels = charts_of(Plot("a", "", ("kept",)), Plot("b", "", ("kept",), split_by="fleet"))
    assert lines_in(lines) == {"kept": {"trawl": [1, 2], "line": [3, 4]}}
    assert lines_in(panels) == {"trawl: kept": {"trawl": [1, 2]}, "line: kept": {"line": [3, 4]}}


def test_a_figure_whose_estimates_are_lacking_is_left_out(charts_of):
    standard = (StandardFigure(kind, ("absent",)) for kind in get_args(StandardKind))
    assert charts_of(Plot("a", "", ("kept",), against="age"), *standard) == []


@pytest.mark.parametrize(
    "declare",
    [
        lambda: Plot("a", "", ("kept",), against="size"),
        lambda: Plot("a", "", ("kept",), split_by="gear"),
        lambda: Plot("a", "", "kept"),
        lambda: StandardFigure("cobe"),
    ],
)
def test_a_mistaken_declaration_is_refused(declare):
    with pytest.raises(ValueError, match="A figure's"):
        declare()


def test_every_standard_figure_has_code_and_is_in_the_manual():
    assert set(choosing.STANDARD_FIGURES) == set(get_args(StandardKind))
    manual = (ROOT / "docs/reports.md").read_text("utf-8")
    assert [kind for kind in get_args(StandardKind) if f"`{kind}`" not in manual] == []


@pytest.mark.parametrize("name", registry.VERSIONS)
def test_our_figures_name_only_declared_quantities_and_roles(name):
    estimator = registry.load(name)
    assert estimator.figures
    for figure in estimator.figures:
        more = figure.fits.values() if isinstance(figure, Plot) else figure.table
        assert {*figure.quantities, *more} <= {each.name for each in estimator.quantities}
        assert set(getattr(figure, "roles", ())) <= {role.name for role in estimator.roles}


def test_every_source_that_the_demo_fits_has_its_figure(demo):
    query = """select distinct run_id, series from results
        where quantity = 'observed' and estimator in ('scca', 'state-space')"""
    with behind_our_back(demo.location) as connection:
        sources = connection.exec_driver_sql(query).all()
        for series, run_id in {series: run_id for run_id, series in sources}.items():
            charts = choosing.of_run(ShownRun.find(connection, run_id))
            assert f"fit-{series}" in [chart.name for chart in charts]
    assert {"catch", "index", "tagging_f"} <= {series.split(":")[0] for _, series in sources}
