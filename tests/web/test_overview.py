"""The first page: each stock's verdict, trend and advice, and whether they are up to date."""

import io
import re
from pathlib import Path

import pandas as pd
import pytest

import fishdb
from fishdb.web.trend import Trend
from tests.support import SEED_DATA, import_text
from tests.web.test_data_pages import csv_rows, links_in, text_of
from tests.web.test_tasks import finished


def card_of(answer):
    (card,) = re.findall(r'<section class="summary">.*?</section>', answer.text, re.DOTALL)
    return re.sub(r" ([,.])", r"\1", " ".join(re.sub(r"<[^>]+>", " ", card).split()))


def assess(archive, label=None, **parameters):
    parameters = {"f_bar_ages": [2, 4], **parameters}
    return archive.run("state-space", stock="cod", label=label, parameters=parameters)


@pytest.fixture
def advised(archive):
    """A simulated stock with an assessment (run 1) and a forecast (run 2), neither accepted."""
    for kind, name, attributes in (
        ("catch-at-age", "harvest", {}),
        ("index", "spring", {"timing": 0.25}),
        ("natural-mortality", "m", {}),
        ("maturity", "maturity", {}),
        ("weight-at-age", "weights", {"unit": "kg"}),
        ("reference-points", "reference-points", {"unit": "t"}),
    ):
        file = SEED_DATA / f"simulated-surveyed/{name}.csv"
        dataset = "stock" if name == "weights" else None
        archive.import_file(kind, file, stock="cod", dataset=dataset, attributes=attributes)
    archive.import_file(
        "weight-at-age",
        file.with_stem("weights"),
        stock="cod",
        dataset="catch",
        attributes={"unit": "kg"},
    )
    assess(archive)
    archive.run("forecast", stock="cod", inputs={"assessment": "run:state-space"})
    return archive


def accept(archive, *runs):
    for run in runs:
        archive.mark(run, "accepted")


def estimates(archive, run, quantity):
    query = f"select year, value from estimates where run_id = {run} and quantity = '{quantity}'"
    return dict(archive.sql(query).values)


@pytest.mark.parametrize("address", ["/", "/stock?stock=cod"])
def test_the_accepted_assessment_has_its_advice_beside_it(advised, site, address):
    accept(advised, 1, 2)
    card, ssb = card_of(site.get(address)), estimates(advised, 1, "ssb")
    assert "Overfishing Not overfished Up to date Status Overfishing in 2020" in card
    change = ssb[2020] / ssb[2015] - 1
    moved = f"{'up' if change > 0 else 'down'} {abs(change):.0%}"
    assert f"SSB: {ssb[2020] / 1000:,.0f} t in 2020, {moved} since 2015." in card
    assert "The dashed line is Blim, 1,020 t." in card
    assert f"Catch in 2022: {estimates(advised, 2, 'advised_catch')[2022]:,.0f} t" in card
    assert "Accepted assessment: state-space (run 1). Accepted advice: forecast (run 2)." in card
    stocks = dict(zip(*csv_rows(site.get("/?download=stocks.csv")), strict=True))
    assert (stocks["accepted_run_id"], stocks["accepted_label"]) == ("1", "state-space")


def test_what_is_not_accepted_is_not_shown(advised, site):
    assert 'class="summary"' not in site.get("/").text
    accept(advised, 1)
    assess(advised, m=0.4)
    card = card_of(site.get("/"))
    assert f"SSB: {estimates(advised, 1, 'ssb')[2020] / 1000:,.0f} t" in card
    assert "No accepted run gives an advised catch." in card
    assert "Its newer version, run 3, is not accepted." in card
    assert "Up to date" not in card
    advised.mark(1, "withdrawn")
    assert 'class="summary"' not in site.get("/").text


def test_advice_says_when_it_rests_on_another_assessment(advised, site):
    said = "It rests on state-space (run 1), which is not the accepted assessment."
    accept(advised, 2)
    card = card_of(site.get("/"))
    assert (said in card, "No assessment has been accepted." in card) == (True, True)
    accept(advised, assess(advised, "other"))
    card = card_of(site.get("/"))
    assert (said in card, "Accepted assessment: other (run 3)" in card) == (True, True)
    assert "Up to date" not in card


def test_two_accepted_advices_for_one_year_are_both_given(advised, site):
    given = {"inputs": {"assessment": "run:state-space"}, "parameters": {"intermediate_f": 0.1}}
    accept(advised, 1, 2, advised.run("forecast", stock="cod", label="low", **given))
    assert re.findall(r"2022: [\d,]+ t, by (\w+)", card_of(site.get("/"))) == ["low", "forecast"]


def test_an_accepted_run_stays_out_of_date_after_a_refresh(advised, site):
    def listed():
        return [(row[0], row[-1]) for row in csv_rows(site.get("/?download=stale.csv"))[1:]]

    accept(advised, 1, 2)
    advised.edit(
        "catch-at-age", stock="cod", where={"year": 2015, "age": 2}, values={"number": 9e4}
    )
    assert listed() == [("1", "refresh"), ("2", "refresh")]
    advised.refresh()
    assert listed() == [
        ("1", "review its newer version, run 3"),
        ("2", "review its newer version, run 4"),
    ]
    assert "state-space (run 1), out of date" in card_of(site.get("/"))
    assert "it is still accepted" in text_of(site.get("/stock?stock=cod"))
    accept(advised, 3)
    assert [run for run, _ in listed()] == ["2"]
    assert "Out of date Status" in card_of(site.get("/"))
    accept(advised, 4)
    assert (listed(), "Up to date" in card_of(site.get("/"))) == ([], True)


def test_an_accepted_runs_warnings_are_told(red_drum, site):
    run = red_drum.run("vpa", stock="cod", parameters={"terminal_f": 0.3, "m": 9})
    accept(red_drum, run)
    assert "Has warnings" in (card := card_of(site.get("/")))
    assert f"vpa (run 1), with {len(run.remarks('warning'))} warning" in card
    assert f">{run.codes('warning')[0]}</a>" in site.get("/").text


def test_a_retired_stock_keeps_its_summary_on_its_own_page_alone(red_drum, site):
    accept(red_drum, red_drum.run("vpa", stock="cod", parameters={"terminal_f": 0.3}))
    red_drum.edit("catch-at-age", stock="cod", where={"year": 1994, "age": 2}, values={"number": 9})
    red_drum.retire_stock("cod")
    assert 'class="summary"' not in site.get("/").text
    assert csv_rows(site.get("/?download=stale.csv"))[1:] == []
    assert "vpa (run 1), out of date" in card_of(site.get("/stock?stock=cod"))


def test_the_trend_ends_in_the_year_of_the_verdict(archive, site):
    Path("other.csv").write_text("year,ssb,f_bar\n2018,18,0.3\n2019,19,0.3\n2020,20,\n")
    accept(archive, archive.record("other.csv", stock="cod", model="other"))
    assert "SSB: 19 (unit not stated) in 2019, up 6% since 2018." in card_of(site.get("/"))


def test_each_lack_leads_to_its_next_step(archive, site, opened):
    def steps():
        pages = [opened.get(address) for address in ("/", "/stock?stock=cod")]
        assert not re.search("Import data|Run an estim|Choose a run", site.get("/").text)
        link = r'<a href="([^"]*)">(Import data|Run an estimator|Choose a run to accept)</a>'
        return set.intersection(*(set(re.findall(link, page.text)) for page in pages))

    assert steps() == {("/import?stock=cod", "Import data")}
    catch = pd.DataFrame({"year": [2001, 2001, 2002, 2002], "age": [1, 2, 1, 2], "number": 50})
    archive.import_file("catch-at-age", catch, stock="cod")
    assert steps() == {("/run?stock=cod", "Run an estimator")}
    run = archive.run("vpa", stock="cod", parameters={"terminal_f": 0.3, "m": 0.2})
    assert steps() == {("/runs?stock=cod&amp;state=latest", "Choose a run to accept")}
    accept(archive, run)
    assert steps() == set()
    assert "/import?stock=cod&kind=reference-points" in links_in(opened.get("/"))


def test_an_empty_archive_says_what_to_do(visit, visit_open):
    fishdb.init("empty.sqlite").close()
    assert "Add a stock , and then import its data" in text_of(visit_open("empty.sqlite").get("/"))
    assert "start fishdb open" in text_of(visit("empty.sqlite").get("/"))


@pytest.mark.parametrize(
    ("values", "point", "line", "sentence"),
    [
        ({2000: 40, 2001: 10, 2004: 20}, None, "0.0,0.0 75.0,54.0 300.0,36.0", "20 t in 2004, down 50% since 2000"),
        ({2000: 10}, ("Blim", 40), "300.0,54.0", "10 t in 2000"),
        ({2000: 0, 2001: 0}, None, "0.0,72.0 300.0,72.0", "0 t in 2001"),
    ],
)  # fmt: skip
def test_a_trend_is_drawn_from_zero_with_room_for_its_point(values, point, line, sentence):
    trend = Trend("SSB", "t", values, point)
    assert (trend.line, trend.sentence) == (line, f"SSB: {sentence}.")


def test_advice_comes_with_its_risk(advised, site):
    accept(advised, 1, 2)
    query = "select year, value from results where quantity = 'p_below_blim' and series = 'advice'"
    risk = dict(advised.sql(query).values)
    said = f"SSB below Blim: {risk[2022]:.3g} in 2022, {risk[2023]:.3g} in 2023."
    assert said in card_of(site.get("/"))


def test_advice_with_no_unit_is_not_shown(advised, site):
    for name in ("stock", "catch"):
        advised.set_dataset("weight-at-age", stock="cod", dataset=name, attributes={"unit": None})
    run = advised.run(
        "forecast", stock="cod", inputs={"assessment": f"run:{assess(advised).run_id}"}
    )
    accept(advised, run)
    assert estimates(advised, run.run_id, "advised_catch")
    card = card_of(site.get("/"))
    assert "advises has no unit, so it is not shown" in card and "Catch in" not in card


def test_the_status_table_is_in_the_unit_of_the_runs_page(advised, site):
    accept(advised, 1)
    ssb = estimates(advised, 1, "ssb")[2020]
    shown = re.search(r"2020 SSB ([\d,.]+) t Blim 1,020 ", text_of(site.get("/")))
    assert float(shown[1].replace(",", "")) == pytest.approx(ssb / 1000, rel=1e-3)
    status = pd.read_csv(io.BytesIO(site.get("/?download=status.csv").data)).set_index("reference")
    assert tuple(status.loc["Blim", ["value", "unit"]]) == (pytest.approx(ssb), "kg")


def test_accepting_an_older_run_tells_of_the_newer_accepted_one(red_drum, opened):
    for label in ("old", "new"):
        red_drum.run("vpa", stock="cod", label=label, parameters={"terminal_f": 0.3})
    said = "will not change the first page while the newer run 2 (new) is accepted"
    assert said not in text_of(opened.get("/runs/1/mark"))
    accept(red_drum, 2)
    assert said in text_of(form := opened.get("/runs/1/mark"))
    assert {"/runs/2/mark?mark=withdrawn", "/runs/2/mark?mark=none"} <= set(links_in(form))
    assert "vpa (version " in text_of(opened.get("/runs/1"))


def test_the_first_page_searches_for_tags_once_there_are_some(archive, site):
    assert 'action="/fish"' not in site.get("/").text
    import_text(archive, "tag-events", "tag,event,date\nA1,release,2020-05-01\n")
    assert 'action="/fish"' in site.get("/").text


def test_a_tasks_main_results_are_in_the_unit_of_the_runs_page(advised, opened):
    page = finished(opened, opened.send("/run?like=1"))
    shown = re.search(r"ssb 2020 ([\d,.]+) t ", text_of(page))
    kg = estimates(advised, 3, "ssb")[2020]
    assert float(shown[1].replace(",", "")) == pytest.approx(kg / 1000, rel=1e-3)
    assert ",kg" in opened.get(f"{page.request.path}?download=results.csv").text
