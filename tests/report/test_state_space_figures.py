import pandas as pd
import pytest

from fishdb.report.figures import choosing, common_plots
from fishdb.report.figures.common_plots import Trace
from fishdb.report.pages import diagnostics_page
from fishdb.report.pages.blocks import Table
from fishdb.report.shown_run import ShownRun
from tests.report.test_reports import assert_nothing_overlaps
from tests.support import SEED_DATA, behind_our_back

FOLDER = SEED_DATA / "simulated-surveyed"


@pytest.fixture
def surveyed(local):
    """Simulated. Only the spring survey has the last year."""
    for kind, name, dataset in (
        ("catch-at-age", "harvest", "harvest"),
        ("index", "spring", "spring"),
        ("index", "autumn", "autumn"),
    ):
        table = pd.read_csv(FOLDER / f"{name}.csv").iloc[15 : None if name == "spring" else -1]
        timing = {"timing": 0.25 if name == "spring" else 0.75} if kind == "index" else {}
        local.import_file(kind, table, stock="cod", dataset=dataset, attributes=timing)
    return local


def fitted(archive, **parameters):
    return archive.run("state-space", stock="cod", parameters={"m": 0.2} | parameters)


def charts_of(run):
    with behind_our_back(None) as connection:
        return {c.name: c for c in choosing.of_run(ShownRun.find(connection, run.run_id))}


def test_a_series_has_one_look_in_all_the_panels_of_a_legend():
    rows = pd.DataFrame({"year": [2001, 2002], "value": [1.0, 2.0]})
    figure = common_plots.lines_against(
        "year", {"q": [Trace("survey", rows)], "SD": [Trace("catch", rows), Trace("survey", rows)]}
    )
    left, right = ({line.get_label(): line.get_color() for line in a.lines} for a in figure.axes)
    assert left["survey"] == right["survey"] != right["catch"]


def test_a_run_shows_its_states_its_fits_and_both_kinds_of_residual(surveyed):
    charts = charts_of(fitted(surveyed))
    fits = {"fit-catch:harvest", "fit-index:spring", "fit-index:autumn"}
    assert {"f_bar-by-year", "f-at-age", "one-step-residuals", "process-residuals"} <= set(charts)
    assert fits <= set(charts)
    assert "residuals" not in charts
    for name in ("one-step-residuals", "process-residuals", "catchability-by-age"):
        assert_nothing_overlaps(charts[name])


def test_plain_residuals_stand_in_for_one_step_ones_that_were_not_asked_for(surveyed):
    charts = charts_of(fitted(surveyed, residuals="none"))
    assert "one-step-residuals" not in charts
    assert len(charts["residuals"].figure().axes) == 3


@pytest.mark.parametrize(
    ("scaled_years", "name"),
    [([2010, 2011], "catch_scale-by-year"), ({"2010": [1, 3]}, "catch_scale-at-age")],
)
def test_the_catchs_scale_has_ages_only_where_they_differ(surveyed, scaled_years, name):
    charts = charts_of(fitted(surveyed, scaled_years=scaled_years))
    assert [each for each in charts if each.startswith("catch_scale")] == [name]
    assert_nothing_overlaps(charts[name])


def test_left_out_runs_that_end_in_different_years_share_their_columns(surveyed):
    summary = surveyed.diagnose(fitted(surveyed), peels=0, starts=0)
    with behind_our_back(None) as connection:
        _, section, _ = diagnostics_page.sections(ShownRun.find(connection, summary.run_id))
    (table,) = [block for block in section.blocks if isinstance(block, Table)]
    rows = pd.DataFrame(table.rows, columns=table.columns).set_index("label")
    assert rows["year"].to_dict() == {
        "state-space:without=autumn": "2020",
        "state-space:without=spring": "2019",
    }
    assert rows["Mean F"].str.endswith("%").all()


def test_the_observed_catch_is_drawn_beside_the_fitted(surveyed):
    weights = pd.DataFrame({"age": range(1, 21)}).eval("weight = age / 2")
    catch = surveyed.sql("select year, age, number from catch_at_age")
    weights = weights[weights["age"].isin(catch["age"])]
    surveyed.import_file(
        "weight-at-age", weights, stock="cod", dataset="catch", attributes={"unit": "kg"}
    )
    charts = charts_of(fitted(surveyed, residuals="none"))
    for name, label, each in (
        ("catch_weight-by-year", "Observed catch", catch["age"] / 2),
        ("total-catch:harvest", "Observed", 1),
    ):
        lines = {line.get_label(): line for line in charts[name].figure().axes[-1].lines}
        expected = (catch["number"] * each).groupby(catch["year"]).sum()
        assert list(lines[label].get_ydata()) == pytest.approx(list(expected))
        assert len(lines) == 2
