import csv
import html
import io
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import fishdb
from fishdb.report.shown_run import ShownRun
from fishdb.store.browsing import runs
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.web import figures
from tests.estimators.advice.known_stock import history
from tests.jobs.tracing.test_next_years_advice import add_biology

AWKWARD = "=<script>alert(1)<b>&'"
NOT_A_CHANGE = ("run id", "label", "remarks")


def vpa(archive, terminal_f=0.5, **more):
    parameters = {"terminal_f": terminal_f}
    return archive.run("vpa", stock="cod", parameters=parameters, **more)


def record(archive, estimates, **more):
    estimates.to_csv("results.csv", index=False)
    return archive.record("results.csv", stock="cod", model="other", **more)


def addresses_in(answer, pattern):
    assert answer.status_code == 200, answer.text
    found = map(html.unescape, re.findall(r'(?:href|src)="([^"]+)"', answer.text))
    return list(dict.fromkeys(each for each in found if re.search(pattern, each)))


def downloaded(site, address):
    return list(csv.DictReader(io.StringIO(site.get(address).data.decode("utf-8-sig"))))


def listed(site, filters=""):
    return [
        int(n) for n in re.findall(r'name="run" value="(\d+)"', site.get(f"/runs?{filters}").text)
    ]


def change_the_catch(archive):
    where = {"year": 2000, "age": 2}
    archive.edit("catch-at-age", stock="cod", where=where, values={"number": 123456})


def test_runs_are_filtered(site, red_drum):
    vpa(red_drum, label="Base_1")
    assert listed(site, "state=stale") == []
    change_the_catch(red_drum)
    vpa(red_drum, label="Base_1")
    red_drum.mark(vpa(red_drum, label="base21"), "accepted")
    assert listed(site) == [3, 2, 1]
    assert listed(site, "label=base_&stock=cod&estimator=vpa") == [2, 1]
    assert listed(site, "state=latest") == [3, 2]
    assert listed(site, "state=stale") == [1]
    assert listed(site, "state=accepted") == [3]
    assert listed(site, "state=failed") == listed(site, "stock=ling") == []


def test_a_page_of_runs_agrees_with_the_public_view(demo, new_location):
    with fishdb.connect(demo.location) as archive:
        archive.copy(location := new_location())
    with fishdb.connect(location) as archive:
        archive.mark("simulated-chain/tag-return", "withdrawn")
        where = {"year": 2000, "age": 2}
        archive.edit("catch-at-age", stock="red-drum-south", where=where, values={"number": 1})
    database, query = Database(Location.parse(location)), runs.run_list()
    with database.reading() as connection:
        page, whole = query.page(connection, 0, 1000), list(query.whole(connection).rows)
    database.close()
    assert page.rows == whole
    assert {"simulated-chain", "red-drum-south"} <= {
        row["stock"] for row in page.dicts() if row["is_stale"]
    }


def test_an_estimate_leads_to_the_cells_that_the_run_read(site, red_drum):
    before = red_drum.sql("select number from catch_at_age where year = 2000 order by age")
    vpa(red_drum)
    change_the_catch(red_drum)
    (year,) = addresses_in(site.get("/runs/1"), "years/2000$")
    read = downloaded(site, f"{year}?download=input-1.csv")
    assert [float(row["number"]) for row in read] == list(before["number"])
    assert len(addresses_in(site.get(year), "^/cell.*catch-at-age.*year=2000.*at=3")) == len(read)


def test_a_comparison_gives_each_runs_own_numbers(site, red_drum):
    first, second = vpa(red_drum, 0.3), vpa(red_drum, 0.9)
    address = "/compare?run=1&run=2&quantity=n_total&download="
    rows = downloaded(site, f"{address}side-by-side.csv")
    for place, run in ((1, first), (2, second)):
        expected = run.estimates.query("quantity == 'n_total'")["value"]
        assert [float(row[f"run {place} (fish)"]) for row in rows] == list(expected)
    differing = downloaded(site, f"{address}parameters.csv")[0]
    assert differing == {"name": "terminal_f", "run 1": "0.3", "run 2": "0.9"}


def test_a_reports_table_downloads_every_year_with_its_limits_as_numbers(site, archive):
    given = pd.DataFrame({"quantity": "ssb", "year": range(1500, 2020)})
    given["value"] = given["year"] / 7
    given["lower"], given["upper"] = given["year"] / 9, given["year"] / 3
    record(archive, given)
    assert "the last 500 of 520" in site.get("/runs/1").text
    expected = given[["year", "value", "lower", "upper"]].to_numpy().tolist()
    (address,) = addresses_in(site.get("/runs/1"), "summary.*xlsx")
    headers, *rows = openpyxl.load_workbook(io.BytesIO(site.get(address).data)).active.values
    assert list(map(list, rows)) == expected
    assert "lower end" in headers[2]
    (address,) = addresses_in(site.get("/runs/1"), "download=t-results.*csv")
    (last,) = downloaded(site, address)
    assert float(last["upper end of interval"]) == 2019 / 3


def test_a_download_has_the_headers_of_release_0_2_while_the_page_has_labels(site, archive):
    given = pd.DataFrame({"quantity": ["ssb", "points", "spr"], "year": 2000, "value": 5})
    record(archive, given, units={"ssb": "t", "points": "ages", "spr": "%"})
    assert ">Points fitted (ages)</th>" in site.get("/runs/1").text
    (row,) = downloaded(site, "/runs/1?download=t-summary-by-year.csv")
    assert list(row) == ["year", "SSB (t)", "points (ages)", "SPR: share of unfished spawners (%)"]


def test_new_labels_change_no_download(visit, demo, monkeypatch):
    site = visit(demo.location)
    ids = "select min(run_id) as id from runs where estimator in ('vpa', 'msy') group by estimator"
    pages = [
        f"/runs/{row['id']}" for row in downloaded(site, f"/sql?download=answer.csv&query={ids}")
    ]
    files = [each for page in pages for each in addresses_in(site.get(page), "download=t-.*csv")]
    for table in ("t-results-for", "t-summary-by-year", "t-the-points-of-the-curves"):
        assert any(table in each for each in files)
    files = [each for each in files if re.search("t-(results|summary|the-points)", each)]
    before = [site.get(each).data for each in files]
    monkeypatch.setattr(ShownRun, "label", lambda _, quantity: f"Relabelled {quantity}")
    assert all("Relabelled" in site.get(page).text for page in pages)
    assert [site.get(each).data for each in files] == before


def test_a_long_table_of_a_report_downloads_whole(site, archive):
    given = pd.DataFrame({"quantity": "n", "year": range(1500, 2020), "age": 1, "value": 1 / 3})
    record(archive, given)
    (address,) = addresses_in(site.get("/runs/1"), "download=t-n.*csv")
    assert [float(row["age 1"]) for row in downloaded(site, address)] == [1 / 3] * 520


def test_a_peels_percentage_downloads_as_its_number(site, red_drum):
    run = red_drum.diagnose(vpa(red_drum), peels=1)
    (address,) = addresses_in(site.get(f"/runs/{run.run_id}"), "each-peel.*csv")
    (peel,) = downloaded(site, address)
    differences = set(run.estimates.query("quantity == 'relative_difference'")["value"])
    numbers = [float(text) for name, text in peel.items() if name not in NOT_A_CHANGE]
    assert numbers
    assert set(numbers) <= differences


def test_stale_runs_are_paged_alike_whether_many_or_few(site, red_drum, monkeypatch):
    monkeypatch.setattr("fishdb.web.pages.runs.PAGE_ROWS", 1)
    for label in "abc":
        vpa(red_drum, label=label)
    change_the_catch(red_drum)
    for label in "defg":
        assert [listed(site, f"state=stale&runs_page={n}") for n in (1, 2, 3)] == [[3], [2], [1]]
        vpa(red_drum, label=label)
    assert listed(site, "state=stale") == [3]


def test_the_latest_run_is_the_newest_that_is_not_withdrawn(site, red_drum):
    made = [vpa(red_drum, f, label=label) for label in "ab" for f in (0.3, 0.4)]
    for run in made[1:]:
        red_drum.mark(run, "withdrawn")
    assert listed(site, "state=latest") == [1]


def test_an_accepted_run_shows_as_out_of_date_after_a_newer_version(site, red_drum):
    red_drum.mark(vpa(red_drum, label="base"), "accepted")
    assert "(out of date)" not in site.get("/").text
    change_the_catch(red_drum)
    vpa(red_drum, label="base")
    assert "base (out of date)" in site.get("/").text


def test_the_years_cells_state_their_unit_as_it_stood(site, red_drum):
    weights = pd.DataFrame({"year": [2000], "age": 1, "weight": 0.4})
    red_drum.import_file("weight-at-age", weights, stock="cod", attributes={"unit": "kg"})
    given = pd.DataFrame({"quantity": ["ssb"], "year": 2000, "value": 5})
    record(red_drum, given, inputs={"w": "weight-at-age:default"})
    red_drum.set_dataset("weight-at-age", {"unit": "g"}, stock="cod")
    assert "unit: kg" in site.get("/runs/1/years/2000").text
    assert downloaded(site, "/runs/1/years/2000?download=input-1.csv")[0]["unit"] == "kg"


def test_estimates_download_with_their_unit(site, archive):
    given = pd.DataFrame({"quantity": "n", "year": [2000, 2001], "age": 1, "value": 5})
    record(archive, given, units={"n": "thousands"})
    for table in ("every-estimate", "t-n"):
        (address,) = addresses_in(site.get("/runs/1"), f"download={table}.*csv")
        assert [row["unit"] for row in downloaded(site, address)] == ["thousands"] * 2


def test_a_wrong_address_gets_a_plain_page(site, red_drum):
    vpa(red_drum)
    for address, status in {
        "/runs/2": 404,
        f"/runs/{10**30}": 404,
        "/runs/1/figures/none.svg": 404,
        "/runs/1/figures/n.exe": 404,
        "/runs/1/years/0": 200,
        "/runs?state=x": 400,
        "/runs?label=%00": 400,
        "/compare?run=1&run=1": 400,
        "/compare?run=1&run=x": 400,
    }.items():
        assert site.get(address).status_code == status, address


def test_awkward_text_stays_text_in_pages_figures_and_downloads(site, red_drum):
    red_drum.mark(vpa(red_drum, label=AWKWARD), "accepted", reason=AWKWARD)
    vpa(red_drum, 0.9)
    for address in ("/runs", "/runs/1", "/runs/1/years/2000", "/compare?run=1&run=2"):
        page = site.get(address)
        assert AWKWARD in html.unescape(page.text) and "<script" not in page.text
        for each in addresses_in(page, r"\.svg\?")[:1]:
            assert "&lt;script" in site.get(each).text and "<script" not in site.get(each).text
    assert downloaded(site, "/runs/1?download=marks.csv")[0]["reason"] == f"'{AWKWARD}"
    book = openpyxl.load_workbook(io.BytesIO(site.get("/runs?download=runs.xlsx").data))
    assert (book.active["C3"].value, book.active["C3"].data_type) == (AWKWARD, "s")


def test_a_figure_is_drawn_once_and_again_after_a_mark_or_a_reference_point(visit, local):
    catch = pd.DataFrame(
        [(y, a, 900 / a + y % 7) for y in range(2000, 2008) for a in range(1, 6)],
        columns=["year", "age", "number"],
    )
    local.import_file("catch-at-age", catch, stock="cod")
    local.run("vpa", stock="cod", parameters={"m": 0.2, "terminal_f": 0.5})
    site = visit(local.location)
    address = addresses_in(site.get("/runs/1"), r"figures/.*\.svg")[0]
    points = pd.DataFrame({"name": ["Fmsy"], "quantity": ["f_bar"], "value": [0.3]})
    for change in (
        lambda: None,
        lambda: local.mark(1, "accepted"),
        lambda: local.import_file("reference-points", points, stock="cod"),
    ):
        change()
        before = figures._figure.cache_info().misses
        first, second = site.get(address), site.get(address)
        assert figures._figure.cache_info().misses == before + 1
        assert first.data == second.data and b"<svg" in first.data
    assert "style-src 'unsafe-inline'" in first.headers["Content-Security-Policy"]


def test_each_estimators_run_has_a_page_whose_sql_runs(visit, demo):
    site = visit(demo.location)
    for row in downloaded(
        site, "/sql?download=answer.csv&query=select min(run_id) as id from runs group by estimator"
    ):
        page = site.get(f"/runs/{row['id']}")
        for address in addresses_in(page, r"years/")[:1]:
            assert addresses_in(site.get(address), r"^/sql\?")
        for address in addresses_in(page, r"^/sql\?")[-3:]:
            assert site.get(address).status_code == 200, address


def test_no_page_runs_a_stored_script_and_its_files_download(visit, local, tmp_path):
    trace = tmp_path / "trace"
    for name, end in (("good.py", ""), ("bad.py", "raise ValueError('<b>no')")):
        (tmp_path / name).write_text(
            f"open({str(trace)!r}, 'w').close()\n"
            f"open('results.csv', 'w').write('year,ssb\\n2001,1\\n')\n{end}"
        )
        local.sweep("script", {}, script=name, stock="cod")
    trace.unlink()
    site = visit(local.location)
    for address in ("/runs", "/runs/1", "/runs/2", "/compare?run=1&run=2"):
        for each in addresses_in(site.get(address), r"/years/|\.svg|every-estimate\.csv"):
            assert site.get(each).status_code == 200, each
    failed = site.get("/runs/2")
    assert "<strong>failed</strong>" in failed.text and "<b>" not in failed.text
    assert addresses_in(failed, r"^/files/.*bad\.py")
    assert not trace.exists()


def test_a_year_that_a_run_did_not_use_says_so(site, red_drum):
    years = {"first_year": 1990, "last_year": 2000}
    red_drum.run("vpa", stock="cod", parameters={"terminal_f": 0.5, **years})
    for year, is_used in {1989: False, 1990: True, 2000: True, 2001: False}.items():
        page = site.get(f"/runs/1/years/{year}").text
        assert (f"did not use the data of {year}" not in page) == is_used
        assert ('<details class="unused">' not in page) == is_used


def test_a_whole_run_and_its_report_download(site, archive):
    given = pd.DataFrame({"quantity": "ssb", "year": [2000, 2001], "value": [1 / 3, 5]})
    for label in "ab":
        record(archive, given, units={"ssb": "t"}, label=label)
    workbook, report = addresses_in(site.get("/runs/1"), r"/runs/1/\w+\.(xlsx|html)$")
    sheet = pd.read_excel(io.BytesIO(site.get(workbook).data), "estimates", engine="openpyxl")
    assert sheet[["value", "unit"]].to_numpy().tolist() == [[1 / 3, "t"], [5, "t"]]
    (of_both,) = addresses_in(site.get("/compare?run=1&run=2"), "report.html")
    for address, ids in ((report, [1]), (of_both, [1, 2])):
        archive.report("written.html", ids)
        answer = site.get(address)
        assert answer.headers["Content-Disposition"].startswith("attachment")
        assert answer.text == Path("written.html").read_text(encoding="utf-8")


def test_a_large_stocks_forecast_leads_with_its_advice_in_t_and_downloads_in_kg(visit, local):
    add_biology(local)
    rows = history().query("quantity != 'ssb'")
    record(local, rows, units={"n": "millions"}, parameters={"f_bar_ages": "2-4"})
    points = pd.DataFrame({"name": ["Fmsy", "Btrigger"], "value": [0.25, 4e9]})
    local.import_file("reference-points", points, stock="cod", attributes={"unit": "kg"})
    forecast = local.run("forecast", stock="cod", inputs={"assessment": "run:1"})
    year, site = forecast.parameters["last_year"] + 2, visit(local.location)
    advice = forecast.estimates.query("quantity == 'catch' and series == 'advice'")
    in_kg = advice.set_index("year")["value"][year]
    page, in_t = site.get("/runs/2"), f"{in_kg / 1000:,.0f}"
    assert f"The advice for {year} is a catch of {in_t} t, at an F of 0.25." in page.text
    lead = page.text[page.text.index('id="advice"') : page.text.index('class="facts"')]
    assert f">catch {year} (t)</th>" in lead and f">{in_t}</td>" in lead and "kg" not in lead
    (address,) = addresses_in(page, "catch-options.xlsx")
    options = pd.read_excel(io.BytesIO(site.get(address).data), index_col=0, engine="openpyxl")
    assert options.loc["advice", f"catch {year} (kg)"] == pytest.approx(in_kg, rel=1e-14)


def test_a_warning_leads_to_its_explanation_and_under_open_to_its_remedies(site, opened, archive):
    ones = pd.DataFrame({"age": [1, 2, 3], "weight": 1, "maturity": 1, "selectivity": 1})
    for kind, columns in (
        ("weight-at-age", ["age", "weight"]),
        ("maturity", ["age", "maturity"]),
        ("selectivity", ["first_year", "age", "selectivity"]),
    ):
        archive.import_file(kind, ones.assign(first_year=2000)[columns], stock="cod")
    inputs = {"selectivity": "default", "weights": "default"}
    run = archive.run("per-recruit", stock="cod", inputs=inputs, parameters={"m": 0.2})
    page = f"/runs/{run.run_id}"
    assert "/manual/warnings#truncated" in addresses_in(site.get(page), "^/manual")
    assert addresses_in(site.get(page), "plus_group") == []
    assert addresses_in(opened.get(page), "plus_group") == [
        f"/run?like=1&parameters.plus_group={choice}" for choice in ("true", "false")
    ]
    form = opened.get("/run?like=1&parameters.plus_group=true").text
    assert re.search(r'name="parameters.plus_group".*?value="true" selected', form, re.DOTALL)
