import csv
import html
import io
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import fishdb
from fishdb.store.engine import readonly_sql
from fishdb.web.pages import console

COUNTING = "with recursive c (n) as (select 1 union all select n + 1 from c {}) select {} from c"
DOUBLING = """with recursive c (n, t) as (
    select 1, cast('x' as text) union all select n + 1, t || t from c where n < 23)
    select t from c where n = 23"""
AWKWARD = "=1+1<script>alert('x')</script>\"&é"


def ask(site, query, **more):
    return site.get("/sql", query_string={"query": query, **more})


def refusal(answer):
    assert answer.status_code == 400
    assert "Content-Disposition" not in answer.headers
    return html.unescape(re.search(r'role="alert">(.*?)</p>', answer.text, re.DOTALL)[1])


def test_a_writing_statement_is_turned_away(site, archive):
    for statement in (
        "update stored_stock set code = 'ling'",
        "select 1; update stored_stock set code = 'ling'",
        "commit; update stored_stock set code = 'ling'",
        "with x as (update stored_stock set code = 'ling' returning 1) select * from x",
        "create table mine (x integer)",
        "vacuum into 'copy.sqlite'",
    ):
        for more in ({}, {"download": "answer.csv"}):
            assert "Only one SELECT" in refusal(ask(site, statement, **more)), statement
    assert list(archive.stocks()["stock"]) == ["cod"]
    assert not Path("copy.sqlite").exists()


@pytest.mark.parametrize(
    ("what", "more"),
    [
        ("count(*)", {}),
        ("n", {"answer_page": 10**9}),
        ("n", {"download": "answer.csv"}),
        ("n", {"download": "answer.xlsx"}),
    ],
)
def test_an_endless_query_is_stopped_and_the_archive_is_let_go(
    site, archive, monkeypatch, what, more
):
    monkeypatch.setattr(console, "PAGE_SECONDS", 0.3)
    monkeypatch.setattr(console, "DOWNLOAD_SECONDS", 0.3)
    assert "stopped after 0.3 seconds" in refusal(ask(site, COUNTING.format("", what), **more))
    archive.add_stock("ling")
    assert site.get("/runs").text.count(">ling<") == 1


def test_endless_rows_still_have_pages(site):
    page = ask(site, COUNTING.format("", "n"), answer_page=2).text
    assert ">101<" in page and ">200<" in page and ">201<" not in page and 'rel="next"' in page


def test_a_huge_value_is_turned_away(site):
    for more in ({}, {"download": "answer.csv"}):
        assert "over 1 MB" in refusal(ask(site, DOUBLING, **more))


def test_a_huge_answer_is_turned_away(site, monkeypatch):
    monkeypatch.setattr(readonly_sql, "LARGEST_ANSWER_BYTES", 10_000)
    assert "answer is over" in refusal(ask(site, COUNTING.format("", "n"), download="answer.csv"))


def test_a_download_has_every_row_in_order(site):
    query = COUNTING.format("where n < 300", "n, -n as n") + " order by 1 desc; -- 100%; done"
    text = ask(site, query, download="answer.csv").data.decode("utf-8-sig")
    assert text.split() == ["n,n", *(f"{n},-{n}" for n in range(300, 0, -1))]


def test_awkward_text_stays_text(site):
    query = "select '{}' as \"=<b>\" -- </textarea>".format(AWKWARD.replace("'", "''"))
    page = ask(site, query).text
    assert "<script" not in page and "<b>" not in page and page.count("</textarea>") == 1
    assert AWKWARD in html.unescape(page)
    text = ask(site, query, download="answer.csv").data.decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(text))) == [["'=<b>"], [f"'{AWKWARD}"]]
    book = openpyxl.load_workbook(io.BytesIO(ask(site, query, download="answer.xlsx").data))
    assert (book.active["A2"].value, book.active["A2"].data_type) == (AWKWARD, "s")


def test_a_mistake_is_told_beside_the_query(site):
    answer = ask(site, "select * from stokcs")
    assert "<code>stocks</code>" in answer.text and "stock, name, species" in answer.text
    assert "stocks" in refusal(answer) and "stokcs</textarea>" in answer.text
    assert "in its place" in refusal(ask(site, "select :year"))
    assert "NUL" in refusal(ask(site, "select 1\0"))


def test_a_role_that_could_write_files_gets_no_console(visit, server):
    fishdb.init(location := server.new_database()).close()
    site = visit(location.replace("owner:", "admin:"))
    assert "ordinary role" in refusal(ask(site, "select 1"))


def test_every_question_of_the_manual_is_offered_and_runs(site):
    manual = (Path(__file__).parents[2] / "docs/sql.md").read_text("utf-8")
    links = re.findall(r'<li><a href="(/sql[^"]+)"', site.get("/sql").text)
    assert len(links) == manual.count("```sql")
    assert {site.get(html.unescape(link)).status_code for link in links} == {200}


def test_the_cookbook_asks_about_the_stock_that_is_chosen(archive, site):
    archive.add_stock(other := "o'ling")
    for stock, number in (("cod", 111), (other, 222)):
        table = pd.DataFrame({"year": 2001, "age": [1, 2], "number": number})
        archive.import_file("catch-at-age", table, stock=stock)
    (query,) = (q.query for q in console.cookbook() if "were caught" in q.text)
    assert ">222<" in ask(site, query).text
    page = ask(site, query, stock=other).text
    assert ">444<" in page and ">222<" not in page and 'ling" selected' in page
    assert page.count("&amp;stock=o%27ling") > len(console.cookbook())
    assert "Unknown stock" in refusal(ask(site, query, stock="cdo"))


@pytest.mark.parametrize(
    "query",
    [
        'select "valu" from estimates',
        'select "value" from estimates where "valu" > 3',
        'select sum("valu") from estimates -- "other"',
        'select 1 from estimates where quantity = "valu" order by "valu"',
    ],
)
def test_an_unknown_name_in_double_quotes_is_no_column(archive, site, query):
    words = 'no such column: valu|column "valu" does not exist'
    assert re.search(words, refusal(ask(site, query)))
    with pytest.raises(fishdb.InvalidInputError, match=words):
        archive.sql(query)


def test_known_names_in_double_quotes_keep_their_headers(local):
    found = local.sql("""select upper("stock"), '"x"' as "a ""b"" `c`" from "stocks" s""")
    assert found.to_dict("records") == [{'upper("stock")': "COD", 'a "b" `c`': '"x"'}]


@pytest.mark.parametrize("condition", ['= "cod"', 'in ("ling", "cod")', 'LIKE "c%"'])
def test_a_script_that_compares_with_double_quoted_text_works_with_a_warning(local, condition):
    with pytest.warns(UserWarning, match="single quotes"):
        assert len(local.sql(f"select * from stocks where stock {condition}")) == 1
