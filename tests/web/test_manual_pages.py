"""The manual, as the site shows it."""

import html
import re
from urllib.parse import unquote

import pytest

from fishdb.web import addresses, manual_pages
from tests.support import ROOT


@pytest.fixture
def site(local, visit):
    return visit(local.location)


def test_every_page_is_reached_and_no_link_is_dead(site):
    pages, links, waiting = {}, set(), ["/manual"]
    while waiting:
        if (path := waiting.pop()) in pages:
            continue
        answer = site.get(path)
        assert answer.status_code == 200, path
        pages[path] = re.findall(r' id="([^"]*)"', answer.text)
        assert len(pages[path]) == len(set(pages[path])), path
        assert not re.search("&lt;!--|<script| style=|<img", answer.text.partition("<main")[2])
        for link in re.findall(r'href="([^"]*)"', answer.text.partition("<main")[2]):
            target, _, anchor = html.unescape(link).partition("#")
            assert target.startswith("/manual") or not target, (path, link)
            links.add((path, target or path, unquote(anchor)))
            waiting.append(target or path)
    assert [each for each in links if each[2] and each[2] not in pages[each[1]]] == []
    written = {p.relative_to(ROOT / "docs").as_posix()[:-3] for p in (ROOT / "docs").rglob("*.md")}
    assert {f"/manual/{name}".removesuffix("/README") for name in written} <= pages.keys()


def test_each_warning_has_its_anchor(site):
    rows = re.findall(r'<tr id="([^"]*)">\s*<td><code>([^<]*)', site.get("/manual/warnings").text)
    written = re.findall(r"(?m)^\| `([^`]+)` \|", (ROOT / "docs/warnings.md").read_text("utf-8"))
    assert len(written) > 50
    assert rows == [(code, code) for code in written if code not in ("warning", "note")]
    assert all(addresses.warning(code) == f"/manual/warnings#{code}" for code, _ in rows)
    assert addresses.warning("of-a-plug-in") is None


def test_a_page_has_its_title_contents_and_tables_under_open_too(local, visit_open):
    page = visit_open(local.location).get("/manual/estimators/forecast").text
    assert re.findall("<h1>(.*)</h1>", page) == ["forecast"]
    assert '<a href="#the-projection">The projection</a>' in page
    assert '<a href="/manual/estimators">' in page
    assert "<td><code>advised_catch</code></td>" in page


def test_html_in_a_page_stays_text():
    page = manual_pages._page("# T\n\n<b>x</b> [y](javascript:alert(1))", "docs/t.md")
    assert page.html == "<p>&lt;b&gt;x&lt;/b&gt; [y](javascript:alert(1))</p>\n"


@pytest.mark.parametrize("name", ["tutorail", "generate.py", "../README", "%2e%2e/pyproject.toml"])
def test_only_the_manual_is_given_out(site, name):
    answer = site.get(f"/manual/{name}")
    assert (answer.status_code, "Unknown page of the manual" in answer.text) == (404, True)
