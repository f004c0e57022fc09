import warnings
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import fishdb
from fishdb.report.figures.drawing import file_bytes, scaled_label, styled
from fishdb.report.pages.blocks import Table
from fishdb.report.pages.named_figures import page_of_runs, with_named_figures
from tests.support import behind_our_back, import_text

ASSESSMENT = """quantity,series,year,value,lower,upper
ssb,,2019,4000,3000,5000
ssb,,2020,6000,5000,7000
ssb,,2021,9000,,
ssb,forecast,2022,9500,,
f_bar,,2019,0.6,,
f_bar,,2020,0.1,,
"""
LIMITS = "5,000\xa0to\xa07,000"


def page_of(run, location=None):
    with behind_our_back(location) as connection:
        return page_of_runs(connection, [run])


def charts_of(run, location=None):
    return with_named_figures(page_of(run, location))[1]


def lines_of(chart):
    return {line.get_label(): line for axes in chart.figure().axes for line in axes.lines}


def assessed(archive, ssb_unit="kg", **attributes):
    Path("theirs.csv").write_text(ASSESSMENT)
    points = "name,value\nFmsy,0.2\nSSBmsy,8\n"
    import_text(archive, "reference-points", points, attributes=attributes)
    units = {"ssb": ssb_unit} if ssb_unit else {}
    return archive.record(
        "theirs.csv", stock="cod", model="other", units=units, parameters={"f_bar_ages": [2, 4]}
    ).run_id


def test_a_reference_line_is_in_the_runs_unit(local):
    lines = lines_of(charts_of(assessed(local, "kg", unit="t"))["f_bar-by-year"])
    assert (lines["SSBmsy"].get_ydata()[0], lines["Fmsy"].get_ydata()[0]) == (8000, 0.2)


@pytest.mark.parametrize(
    ("unit", "attributes", "lost"),
    [
        (None, {"unit": "t"}, "SSBmsy"),
        ("eggs", {"unit": "t"}, "SSBmsy"),
        ("t", {}, "SSBmsy"),
        ("t", {"unit": "t", "first_age": 3, "last_age": 6}, "Fmsy"),
    ],
)
def test_a_point_that_cannot_be_matched_has_no_line_and_no_kobe(local, unit, attributes, lost):
    charts = charts_of(assessed(local, unit, **attributes))
    assert {"Fmsy", "SSBmsy"} - set(lines_of(charts["f_bar-by-year"])) == {lost}
    assert f"no line for {lost}" in charts["f_bar-by-year"].caption
    assert "kobe" not in charts


def test_the_kobe_plot_ends_at_the_ratios_of_stock_status(local):
    run = assessed(local, "kg", unit="t")
    local.mark(run, "accepted")
    ratios = local.stock_status().set_index("quantity")["ratio"]
    (last,) = lines_of(charts_of(run)["kobe"])["2020"].get_xydata()
    assert list(last) == [ratios["ssb"], ratios["f_bar"]] == [0.75, 0.5]


def test_a_recorded_runs_figures_have_its_own_benchmarks_and_its_mean_f(local):
    run = local.record(Path(__file__).parents[1] / "cases/status/bam.rdat", stock="cod")
    local.mark(run, "accepted")
    ratios = local.stock_status().set_index("reference")["ratio"]
    charts = charts_of(run.run_id)
    (status,) = lines_of(charts["kobe"])["Status"].get_xydata()
    assert list(status) == [ratios["SSBmsy"], ratios["Fmsy"]]
    assert lines_of(charts["f_reported-by-year"])["Fmsy"].get_ydata()[0] == pytest.approx(0.1531)


def test_the_page_leads_with_the_last_year_that_was_fished(local):
    lead = page_of(assessed(local)).lead[1]
    assert lead.caption == "Results for 2020"
    assert lead.rows[0] == ["SSB", 6000, LIMITS, "kg"]


def test_one_table_has_every_total_by_year(local):
    blocks = [block for section in page_of(assessed(local)).sections for block in section.blocks]
    summary, forecast = (b for b in blocks if isinstance(b, Table) and "year" in b.columns)
    assert summary.rows[1:] == [[2020, 0.1, 6000, LIMITS], [2021, None, 9000, None]]
    assert forecast.rows == [["forecast", 2022, 9500]]


@pytest.mark.parametrize(
    ("label", "scaled"),
    [
        ("SSB (kg)", "SSB (t)"),
        ("SSB (lb)", "SSB (thousands of lb)"),
        ("SSB (unit not stated)", "SSB ÷ 1,000 (unit not stated)"),
        ("Numbers (thousands)", "Numbers ÷ 1,000 (thousands)"),
    ],
)
def test_a_scale_cannot_be_read_as_the_unit(label, scaled):
    assert scaled_label(label, 1000, "thousands").split() == scaled.split()


def test_a_letter_that_no_font_has_is_warned_of_only_where_it_is_a_box():
    with styled():
        figure = Figure()
        figure.text(0, 0, "\U00013000")
    with pytest.warns(UserWarning, match="No font was found"):
        file_bytes(figure, "png")
    with warnings.catch_warnings(action="error"):
        assert "\U00013000" in file_bytes(figure, "svg").decode()


def test_the_demos_lead_passes_by_the_year_after_the_catch(demo):
    page = page_of("simulated-surveyed/state-space", demo.location)
    with fishdb.connect(demo.location) as archive:
        status = archive.stock_status().query("reference == 'Blim'").iloc[0]
    assert page.lead[1].caption == f"Results for {status['year']}"
    assert page.lead[1].in_full().rows[0][:2] == ["SSB", status["value"]]


def test_the_fan_joins_the_assessment_in_the_forecasts_unit(demo):
    ssb = charts_of("simulated-surveyed/forecast", demo.location)["fan"].figure().axes[0]
    with fishdb.connect(demo.location) as archive:
        status = archive.stock_status().query("reference == 'Blim'").iloc[0]
    lines = {line.get_label(): line.get_ydata() for line in ssb.lines}
    assert ssb.get_ylabel() == "SSB (t)"
    assert lines["Assessment"][-1] == lines["advice"][0] == pytest.approx(status["value"] / 1000)
    assert lines["Blim"][0] == status["reference_value"] / 1000


def test_a_kobe_plot_says_which_points_it_uses_and_if_they_are_newer_than_the_run(local):
    run = assessed(local, "kg", unit="t")
    assert "today's reference points 'default' (revision 1)" in charts_of(run)["kobe"].caption
    local.edit("reference-points", stock="cod", where={"name": "Fmsy"}, values={"value": 0.25})
    caption = charts_of(run)["kobe"].caption
    assert "(revision 2, later than this run's data)" in caption
    assert "SSBmsy (8,000 kg) and F is below Fmsy (0.25)" in caption


def test_a_kobe_plot_shows_its_cross_and_a_status_beyond_the_years_it_draws(local):
    rows = ["f_bar,2018,2,,", "f_bar,2019,4,,", "f_bar,2020,0.125,,", "ssb,2020,16,10,40"]
    Path("theirs.csv").write_text("\n".join(["quantity,year,value,lower,upper", *rows]))
    points = "name,value\nFmsy,0.2\nSSBmsy,8\n"
    import_text(local, "reference-points", points, attributes={"unit": "t", "status_years": 3})
    run = local.record("theirs.csv", stock="cod", model="other", units={"ssb": "t"})
    (axes,) = charts_of(run.run_id)["kobe"].figure().axes
    assert axes.get_xlim()[1] > 40 / 8
    assert axes.get_ylim()[1] > (2 * 4 * 0.125) ** (1 / 3) / 0.2


def test_a_large_stock_is_shown_in_tonnes_and_downloads_as_stored(local):
    Path("theirs.csv").write_text("quantity,year,value,lower,upper\nssb,2020,6e9,5e9,7e9\n")
    run = local.record("theirs.csv", stock="cod", model="other", units={"ssb": "kg"}).run_id
    page, limits = page_of(run), "5,000,000\xa0to\xa07,000,000"
    assert page.lead[1].rows == [["SSB", 6e6, limits, "t"]]
    assert list(page.lead[1].in_full().rows) == [["SSB", 6e9, "kg", 5e9, 7e9]]
    summary = next(each for each in page.sections if each.anchor == "estimates").blocks[0]
    assert (summary.columns[1], summary.rows) == ("SSB (t)", [[2020, 6e6, limits]])
    (axes,) = charts_of(run)["ssb-by-year"].figure().axes
    assert axes.get_ylabel() == "SSB (millions of t)"
    assert axes.yaxis.get_major_formatter()(6e9) == "6"
