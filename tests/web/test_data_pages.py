import csv
import datetime
import html
import io
import os
import re
import shutil
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import openpyxl
import pandas as pd
import pytest

import fishdb
from fishdb.kinds import KINDS
from fishdb.kinds.description import Axes
from fishdb.store.browsing import dataset_rows
from fishdb.store.data import changes
from fishdb.web import addresses
from fishdb.web.pages import datasets

AWKWARD = "=<i>'\"&%2F #? .. тріска 鱈 :a"
CATCH = addresses.dataset("cod", "catch-at-age", "default")
OWN_PAGES = re.compile(r"/($|\?|stock|dataset|cell|fish|revisions|files)")


def text_of(answer):
    assert answer.status_code == 200, answer.text
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", answer.text)).split())


def links_in(answer):
    return [
        html.unescape(each).split("#")[0] for each in re.findall(r'href="(/[^"]*)"', answer.text)
    ]


def marked(answer):
    return re.findall(r'changed" title="([^"]*)"><a [^>]*>([^<]*)', answer.text)


def csv_rows(answer):
    return list(csv.reader(io.StringIO(answer.data.decode("utf-8-sig"))))


def crawl(site, sort_of=lambda address: address):
    """Every answer that links lead to; of addresses of one sort, the first."""
    waiting, seen = ["/", "/revisions"], set()
    while waiting:
        address = waiting.pop()
        if OWN_PAGES.match(address) and sort_of(address) not in seen:
            seen.add(sort_of(address))
            with site.get(address) as answer:
                assert answer.status_code == 200, address
                yield address, answer
                waiting += links_in(answer) if answer.mimetype == "text/html" else []


@pytest.fixture
def catch(archive):
    Path("catch.csv").write_text("year,1,2,3+\n2001,10,20,30\n2002,11,21,31\n2003,12,22,32\n")
    archive.import_file("catch-at-age", "catch.csv", stock="cod", message="From the ports")
    change = {"stock": "cod", "message": "Otoliths read again"}
    archive.edit("catch-at-age", where={"year": 2002, "age": 2}, values={"number": 25}, **change)
    archive.edit("catch-at-age", where={"year": 2003, "age": 1}, delete=True, **change)
    return archive


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("&at=1", []),
        ("&at=2", [("was 21", "25")]),
        ("", [("was 12", "removed")]),
        ("&since=1", [("was 21", "25"), ("was 12", "removed")]),
    ],
)
def test_a_grid_marks_the_cells_that_changed(catch, site, query, expected):
    assert marked(site.get(CATCH + query)) == expected


def test_a_grid_downloads_as_it_stood(catch, site):
    assert csv_rows(site.get(f"{CATCH}&at=1&download=number.csv"))[::2] == [
        ["year", "1", "2", "3+"],
        ["2002", "11", "21", "31"],
    ]
    assert csv_rows(site.get(f"{CATCH}&download=number.csv"))[3] == ["2003", "", "22", "32"]


def test_a_grids_download_has_nothing_of_the_version_before(catch, site):
    Path("new.csv").write_text("year,1,2+\n2001,10,50\n")
    catch.import_file("catch-at-age", "new.csv", stock="cod", replace=True)
    assert csv_rows(site.get(f"{CATCH}&download=number.csv")) == [
        ["year", "1", "2+"],
        ["2001", "10", "50"],
    ]
    assert ("was 20, of this age alone", "50") in marked(site.get(CATCH))


def test_a_changed_cell_has_all_its_digits(catch, site):
    for number in (1234567.891, 1234567.892):
        catch.edit(
            "catch-at-age", stock="cod", where={"year": 2001, "age": 1}, values={"number": number}
        )
    assert marked(site.get(CATCH)) == [("was 1234567.891", "1,234,567.892")]


def test_changes_since_a_later_revision_are_not_claimed(catch, site):
    text = text_of(site.get(f"{CATCH}&at=2&since=3"))
    assert "since revision 3 cannot be marked" in text
    assert "are marked" not in text


def test_a_cells_history_tells_of_a_new_unit(archive, site):
    weights = pd.DataFrame({"year": [2001], "age": 1, "weight": 0.4})
    archive.import_file("weight-at-age", weights, stock="cod", attributes={"unit": "kg"})
    archive.set_dataset("weight-at-age", {"unit": "g"}, stock="cod")
    text = text_of(site.get(addresses.cell("cod", "weight-at-age", "default", year=2001, age=1)))
    assert re.search("2 new unit; stands now 0.4 g .* 1 added 0.4 kg", text)


@pytest.mark.skipif(os.name == "nt", reason="Windows does not let an open file be replaced")
def test_a_backup_renamed_over_the_archive_is_served(local, visit):
    shutil.copy(local.location, "old.sqlite")
    local.add_stock("ling")
    site = visit(local.location)
    assert ">ling<" in site.get("/").text
    os.replace("old.sqlite", local.location)
    local.add_stock("tusk")
    assert re.findall(">(ling|tusk)<", site.get("/").text) == ["tusk"]


def test_a_new_multiplier_is_told_and_names_the_download(catch, site):
    catch.set_dataset("catch-at-age", {"multiplier": 1000}, stock="cod")
    assert "multiplier was 1 at revision 3, and is 1000 here" in text_of(site.get(CATCH))
    assert (
        "multiplier-1000" in site.get(f"{CATCH}&download=number.csv").headers["Content-Disposition"]
    )


def test_a_download_holds_its_multiplier_and_unit(catch, site):
    catch.set_dataset("catch-at-age", {"multiplier": 1000}, stock="cod")
    weights = pd.DataFrame({"year": [2001], "age": 1, "weight": 250})
    catch.import_file("weight-at-age", weights, stock="cod", attributes={"unit": "g"})
    assert csv_rows(site.get(f"{CATCH}&download=number.csv"))[:2] == [
        ["year", "1", "2", "3+", "multiplier"],
        ["2001", "10", "20", "30", "1000"],
    ]
    assert csv_rows(site.get(f"{CATCH}&show=rows&download=rows.csv"))[0].count("multiplier") == 1
    address = addresses.dataset("cod", "weight-at-age", "default", download="weight.xlsx")
    sheet = openpyxl.load_workbook(io.BytesIO(site.get(address).data)).active
    assert list(sheet.values) == [("year", "1", "unit"), (2001, 250, "g")]


def test_a_large_datasets_years_are_read_on_request(catch, site, monkeypatch):
    monkeypatch.setattr(dataset_rows, "MANY_ROWS", 5)
    answer = site.get(addresses.stock("cod"))
    assert "default Show the years 8" in text_of(answer)
    assert "2001–2003" in text_of(site.get(f"{addresses.stock('cod')}&years=all"))
    assert "default 2001–2003 1–3+ 8" in text_of(site.get(addresses.stock("cod")))


def test_a_large_datasets_years_are_in_the_download(catch, site, monkeypatch):
    monkeypatch.setattr(dataset_rows, "MANY_ROWS", 5)
    assert "2001–2003" in csv_rows(site.get(f"{addresses.stock('cod')}&download=datasets.csv"))[1]


def test_a_cell_tells_why_it_changed_and_gives_the_original_file(catch, site):
    answer = site.get(addresses.cell("cod", "catch-at-age", "default", 1, year=2002, age=2))
    assert re.search(
        "2 revised 25 .* Otoliths read again 1 added; stood at revision 1 21 .* From the ports",
        text_of(answer),
    )
    (original,) = (site.get(each) for each in links_in(answer) if each.startswith("/files/"))
    assert original.data == Path("catch.csv").read_bytes()
    assert original.headers["Content-Disposition"] == "attachment; filename=catch.csv"


def test_home_notices_that_an_accepted_run_went_out_of_date(red_drum, site):
    run = red_drum.run("vpa", stock="cod", parameters={"terminal_f": 0.3})
    red_drum.mark(run, "accepted")
    assert "vpa (out of date)" not in text_of(site.get("/"))
    red_drum.edit("catch-at-age", stock="cod", where={"year": 1994, "age": 2}, values={"number": 9})
    assert "vpa (out of date)" in text_of(site.get("/"))
    assert "changed in revision 4" in text_of(site.get("/"))


def test_a_stock_shows_the_gaps_in_a_datasets_years(catch, site):
    assert "default 2001–2003 1–3+ 8" in text_of(site.get(addresses.stock("cod")))
    catch.edit("catch-at-age", stock="cod", where={"year": 2002}, delete=True, every=True)
    assert "default 2001, 2003 1–3+ 5" in text_of(site.get(addresses.stock("cod")))


def test_tag_events_are_paged_but_download_whole(archive, site):
    tags = [f"{n:04d}" for n in range(230)]
    events = pd.DataFrame({"tag": tags, "event": "release", "date": "2001-05-06"})
    archive.import_file("tag-events", events, stock="cod")
    address = addresses.dataset("cod", "tag-events", "default", events_page=3)
    assert re.findall(r">(\d{4})</a>", site.get(address).text) == tags[200:]
    assert [row[0] for row in csv_rows(site.get(f"{address}&download=events.csv"))[1:]] == tags


def test_a_fish_is_followed_through_its_other_tags(archive, site):
    Path("tags.csv").write_text(
        "tag,event,date,second_tag,new_tag\nA,release,2001-05-06,B,\nB,recapture,2002-05-06,,C\n"
        "C,recapture,2003-05-06,,\nD,release,2001-05-06,,\n"
    )
    archive.import_file("tag-events", "tags.csv", stock="cod")
    answer = site.get(addresses.fish("cod", "default", "C") + "&download=events.csv")
    assert [row[0] for row in csv_rows(answer)[1:]] == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("address", "status", "message"),
    [
        ("/stock?stock=cdo", 404, "Did you mean"),
        ("/stock?stock=%00", 404, "Unknown stock"),
        ("/stock", 400, "lacks"),
        (f"{CATCH}&at=99", 404, "no revision 99"),
        (f"{CATCH}&show=x", 400, "Unknown"),
        (f"{CATCH}&number_page=0", 400, "whole number"),
        (CATCH.replace("/dataset", "/cell") + "&year=x", 400, "year cannot be"),
        ("/revisions/" + "9" * 30, 404, "no revision"),
        ("/files/abc", 404, "does not keep"),
    ],
)
def test_a_wrong_address_gets_a_plain_page(local, visit, address, status, message):
    table = pd.DataFrame({"year": [2001], "age": 1, "number": 5})
    local.import_file("catch-at-age", table, stock="cod")
    answer = visit(local.location).get(address)
    assert (answer.status_code, message in answer.text) == (status, True)


def test_awkward_text_stays_text_on_every_page_and_in_every_download(archive, site):
    archive.add_stock(AWKWARD, name=AWKWARD, notes=AWKWARD)
    given = {"stock": AWKWARD, "message": AWKWARD, "attributes": {"source": AWKWARD}}
    tables = {
        "catch-at-age": {"year": [2001], "age": 1, "number": 5},
        "tag-events": {"tag": [AWKWARD], "event": "release", "date": "2001-05-06", "<i>": AWKWARD},
        "reference-points": {"name": [AWKWARD], "quantity": "ssb", "value": 5},
    }
    for (kind, table), name in zip(tables.items(), ["..", f"../{AWKWARD}", AWKWARD], strict=True):
        archive.import_file(kind, pd.DataFrame(table), dataset=name, **given)
    showing = set()
    for address, answer in crawl(site):
        if answer.mimetype == "text/html":
            assert "<i>" not in answer.text
            showing |= {urlsplit(address).path} if AWKWARD in text_of(answer) else set()
        elif answer.mimetype == "text/csv":
            assert not any(cell.startswith("=") for row in csv_rows(answer) for cell in row)
        elif address.endswith(".xlsx"):
            sheet = openpyxl.load_workbook(io.BytesIO(answer.data)).active
            assert all(cell.data_type != "f" for row in sheet for cell in row)
    assert showing >= {"/", "/stock", "/dataset", "/cell", "/fish", "/revisions", "/revisions/2"}


def test_the_sql_that_a_table_shows_gives_its_rows(catch, site):
    catch.rename_stock("cod", "o'cod :at")
    answer = site.get(addresses.dataset("o'cod :at", "catch-at-age", "default", 2))
    query = html.unescape(re.search(r"<code>(.*?)</code>", answer.text, re.DOTALL)[1])
    assert catch.sql(query)["number"].tolist() == [10, 20, 30, 11, 25, 31, 12, 22, 32]


def test_every_kind_in_the_demo_has_its_pages(demo, visit):
    def sort_of(address):
        values = parse_qs(urlsplit(address).query)
        return address[:5], *(str(values.get(name)) for name in ("kind", "show", "download"))

    kinds = {
        parse_qs(urlsplit(address).query)["kind"][0]
        for address, _ in crawl(
            visit(demo.location), lambda a: a if "/stock" in a and "&" not in a else sort_of(a)
        )
        if address.startswith("/cell")
    }
    with fishdb.connect(demo.location) as archive:
        assert kinds == set(archive.datasets()["kind"])


def test_home_sets_an_accepted_run_against_a_reference_point(red_drum, site):
    run = red_drum.run("vpa", stock="cod", parameters={"terminal_f": 0.3})
    red_drum.mark(run, "accepted")
    points = pd.DataFrame({"name": ["Fmsy"], "quantity": "f_bar", "value": 0.001})
    red_drum.import_file("reference-points", points, stock="cod")
    ratio = red_drum.stock_status()["ratio"].item()
    assert f"Fmsy 0.001 {ratio:.2f}, above overfishing" in text_of(site.get("/"))


def test_a_stocks_page_gives_its_verdict_and_the_points_that_have_no_match(red_drum, site):
    red_drum.mark(red_drum.run("vpa", stock="cod", parameters={"terminal_f": 0.3}), "accepted")
    points = pd.DataFrame({"name": ["Fmsy", "MSST"], "value": [0.001, 5]})
    red_drum.import_file("reference-points", points, stock="cod", attributes={"unit": "t"})
    text = text_of(site.get("/stock?stock=cod"))
    assert "Status Overfishing in" in text
    assert "Whether it is overfished is not known: no accepted run has ssb by year." in text
    assert "MSST 5 t None: no accepted run has ssb by year" in text


def test_a_status_keeps_its_side_of_the_point_and_its_warning(red_drum, site):
    red_drum.mark(red_drum.run("vpa", stock="cod", parameters={"terminal_f": 0.3}), "accepted")
    points = pd.DataFrame({"name": ["Fmsy"], "quantity": "f_bar", "value": 1.0})
    red_drum.import_file("reference-points", points, stock="cod")
    points["value"] = red_drum.stock_status()["value"].item() / 0.99937
    red_drum.import_file("reference-points", points, stock="cod")
    assert "0.999, below" in text_of(site.get("/"))
    assert csv_rows(site.get("/?download=status.csv"))[1][-3:] == ["false", "1", "no overfishing"]
    red_drum.edit("catch-at-age", stock="cod", where={"year": 2000, "age": 2}, values={"number": 9})
    assert [row[-3] for row in csv_rows(site.get("/?download=status.csv"))] == [
        "is_out_of_date",
        "true",
    ]


SAMPLES = {
    "reference-points": (
        "name,quantity,value\nBlim,ssb,1020\nFmsy,f_bar,0.176\nSPR,static_spr,0.4\n",
        {"unit": "t"},
    ),
    "annual-catch": ("year,number,weight\n2001,12,30\n", {"unit": "t", "multiplier": 1000}),
    "tag-events": (
        "tag,event,date,length,boat,added_in\n007,release,2001-05-06,50,Ada,May\n"
        "007,recapture,2002-07-08,61,,\n",
        {"length_unit": "cm"},
    ),
}


def sample(archive, kind):
    """Import a kind's sample, and give the address of its page."""
    text, attributes = SAMPLES[kind]
    Path("sample.csv").write_text(text)
    archive.import_file(kind, "sample.csv", stock="cod", attributes=attributes)
    return addresses.dataset("cod", kind, "default")


def test_each_reference_point_has_its_own_unit(archive, site):
    page = sample(archive, "reference-points")
    answer = site.get(f"{page}&download=rows.csv")
    assert [(row[0], row[-1]) for row in csv_rows(answer)] == [
        ("name", "unit"),
        ("Blim", "t"),
        ("Fmsy", "per year"),
        ("SPR", ""),
    ]
    assert "unit-t" not in answer.headers["Content-Disposition"]
    assert "0.176 per year" in text_of(site.get(page))
    history = addresses.cell("cod", "reference-points", "default", name="Fmsy")
    assert "0.176 per year" in text_of(site.get(history))
    assert f"{history}&at=1" in links_in(site.get("/revisions/1"))


def test_an_annual_catch_has_a_unit_for_each_column(archive, site):
    page = sample(archive, "annual-catch")
    assert "number (1000 fish) weight (t)" in text_of(site.get(page))
    assert list(map(",".join, csv_rows(site.get(f"{page}&download=rows.csv")))) == [
        "year,number,weight,cv,multiplier,added_in,unit,number_unit,weight_unit",
        "2001,12,30,,1000,1,t,1000 fish,t",
    ]


def test_tag_events_reach_excel_with_dates_and_a_column_for_each_extra(archive, site):
    page = sample(archive, "tag-events")
    archive.rename_stock("cod", stock := "cod" + "x" * 57)
    archive.rename_dataset("tag-events", name := "y" * 60, stock=stock)
    for page in (addresses.dataset(stock, "tag-events", name), addresses.fish(stock, name, "007")):
        answer = site.get(f"{page}&download=events.xlsx")
        assert f"filename={stock}" in answer.headers["Content-Disposition"]
        headers, *rows = openpyxl.load_workbook(io.BytesIO(answer.data)).active.values
        (row,) = (dict(zip(headers, row, strict=True)) for row in rows if "release" in row)
        assert (row["tag"], row["date"]) == ("007", datetime.datetime(2001, 5, 6))
        assert (row["boat"], row["extra.added_in"], row["added_in"]) == ("Ada", "May", 1)


@pytest.mark.parametrize(
    ("kind", "download"),
    [
        *((kind, "export.xlsx") for kind in SAMPLES),
        ("reference-points", "rows.csv"),
        ("annual-catch", "rows.xlsx"),
    ],
)
def test_a_download_imports_back(archive, site, kind, download):
    Path(download).write_bytes(site.get(f"{sample(archive, kind)}&download={download}").data)
    archive.import_file(kind, download, stock="cod")
    assert len(archive.log()) == 1
    if download == "export.xlsx":
        archive.import_file(kind, download, stock="cod", dataset="copy")
        first, copy = (archive.read(kind, stock="cod", dataset=n) for n in ("default", "copy"))
        assert first.equals(copy) and first.attrs == copy.attrs


def test_one_search_finds_a_tag_in_any_stock_case_or_spacing(archive, site):
    archive.add_stock("ling")
    for stock, tags in (("cod", ["AB 12", "Ø-1", "A_12"]), ("ling", ["ab12", "X9", "AB123"])):
        events = pd.DataFrame({"tag": tags, "event": "release", "date": "2001-05-06"})
        archive.import_file("tag-events", events.assign(second_tag=[None, None, "S5"]), stock=stock)
    assert csv_rows(site.get("/fish?tag=a b1 2&download=matches.csv"))[1:] == [
        ["cod", "default", "AB 12", "1"],
        ["ling", "default", "ab12", "1"],
    ]
    assert site.get("/fish?tag=ø - 1").location == addresses.fish("cod", "default", "Ø-1")
    assert site.get("/fish?tag=a_12").location == addresses.fish("cod", "default", "A_12")
    assert "cod default S5 1 ling default S5 1" in text_of(site.get("/fish?tag=s5"))
    assert "No dataset in use has the tag '%'" in text_of(site.get("/fish?tag=%25"))
    assert 'name="tag"' in site.get("/fish").text
    elsewhere = site.get(addresses.fish("cod", "default", "x9"))
    assert addresses.fish("ling", "default", "X9") in links_in(elsewhere)


def event_history(site, date):
    key = {"tag": "A", "event": "recapture", "date": date, "occurrence": 1}
    address = addresses.cell("cod", "tag-events", "default", **key, download="history.csv")
    rows = pd.read_csv(io.BytesIO(site.get(address).data), dtype=str).fillna("")
    return [" ".join(row) for row in rows.filter(["revision", "change", "date"]).to_numpy()]


def test_an_event_keeps_its_history_when_its_date_is_corrected(archive, site):
    dates = ["2001-05-06", "2002-01-01", "2003-01-01"]
    events = pd.DataFrame({"tag": "A", "event": ["release", *["recapture"] * 2], "date": dates})
    archive.import_file("tag-events", events.assign(length=[40, 50, 60]), stock="cod")
    for values in ({"date": "2002-02-02"}, {"area": "north"}):
        archive.edit("tag-events", stock="cod", where={"length": 50}, values=values)
    trail = ["3 revised 2002-02-02", "2 revised 2002-02-02", "1 added 2002-01-01"]
    assert event_history(site, "2002-01-01") == event_history(site, "2002-02-02") == trail
    assert event_history(site, "2003-01-01") == ["1 added"]
    old = next(link for link in links_in(site.get("/revisions/1")) if "2002-01-01" in link)
    assert site.get(old).location == old.replace("2002-01-01", "2002-02-02")

    again = archive.read("tag-events", stock="cod")
    again["date"] += pd.Timedelta(days=1)
    again.loc[again["length"] == 50, "length"] = 51
    archive.import_file("tag-events", again, stock="cod", replace=True)
    assert event_history(site, "2003-01-02") == ["4 revised 2003-01-02", "1 added 2003-01-01"]
    assert event_history(site, "2002-02-03") == ["4 added"]


def test_each_changed_cell_is_linked_and_leads_to_the_next(catch, site, monkeypatch):
    monkeypatch.setattr(datasets, "GRID_ROWS", 2)
    first, second = (f"{CATCH}&since=1{page}" for page in ("", "&number_page=2"))
    one, two = (html.unescape(site.get(address).text) for address in (first, second))
    assert f'href="{first}#change-1">year 2002, age 2<' in one
    assert f'href="{second}#change-2">year 2003, age 1<' in one
    assert f'>25</a><a class="next-change" id="change-1" href="{second}#change-2"' in one
    assert f'>removed</a><a class="next-change" id="change-2" href="{first}#change-1"' in two
    assert "number (2 changed)" in one
    assert '>25</a><a class="next-change" id="change-1"' in site.get(f"{first}&show=rows").text
    assert "#change-" not in site.get(f"{CATCH}&at=1").text


def test_a_revisions_changes_are_the_same_however_they_are_fetched(catch, monkeypatch):
    expected = [catch.changes(number) for number in (1, 2, 3)]
    monkeypatch.setattr(changes, "FIRST_ROWS", 4)
    monkeypatch.setattr(changes, "MANY_ROWS", 4)
    assert all(catch.changes(at + 1).equals(rows) for at, rows in enumerate(expected))


def test_records_that_are_not_tags_have_their_pages(archive, site, monkeypatch):
    table = pd.DataFrame({"year": 2001, "age": [1, 2], "frequency": 5})
    archive.import_file("age-composition", table, stock="cod")
    archive.edit("age-composition", stock="cod", where={"age": 2}, values={"frequency": 6})
    records = replace(KINDS["age-composition"], shape="records", axes=Axes(), main_value=None)
    monkeypatch.setitem(KINDS, records.name, records)
    pages = {address: a.text for address, a in crawl(site) if a.mimetype == "text/html"}
    page = pages[addresses.dataset("cod", records.name, "default")]
    assert "Tag" not in page.partition("<main")[2] and page.count(">History</a></td>") == 2
    assert "revised" in pages[addresses.cell("cod", records.name, "default", year=2001, age=2)]
