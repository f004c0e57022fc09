"""The site's look: its contrast, and in a real browser its tables and its focus."""

import re
from itertools import product

import pandas as pd
import pytest

from fishdb.web import addresses
from tests.report.test_reports import browser  # noqa: F401
from tests.support import ROOT

STATIC = ROOT / "fishdb/web/static"
COLOURS = dict(
    re.findall(r"--([a-z-]+): #([0-9a-f]{6});", (STATIC / "site.css").read_text("utf-8"))
)
TEXTS = ("ink", "soft", "link", "good", "bad", "navy")
GROUNDS = ("paper", "wash", "mark", "chosen", "good-wash", "bad-wash", "notice-wash")
LONG = "Northern_Gulf_of_Saint_Lawrence_3Pn4RS_autumn_spawners_west_"


def contrast(first, second):
    """The ratio that WCAG 2 defines."""

    def luminance(colour):
        parts = (part / 255 for part in bytes.fromhex(colour))
        r, g, b = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in parts)
        return 0.2126 * r + 0.7152 * g + 0.0722 * b

    dark, light = sorted(map(luminance, (first, second)))
    return (light + 0.05) / (dark + 0.05)


def test_text_and_outlines_meet_wcag_aa():
    assert contrast("000000", "ffffff") == pytest.approx(21)
    assert contrast("777777", "ffffff") < 4.5 < contrast("767676", "ffffff")
    texts = [*product(TEXTS, GROUNDS), ("paper", "link"), ("paper", "navy"), ("on-navy", "navy")]
    outlines = [*product(("focus", "edge"), GROUNDS), ("sky", "navy")]
    for pairs, least in ((texts, 4.5), (outlines, 3)):
        assert [(a, b) for a, b in pairs if contrast(COLOURS[a], COLOURS[b]) < least] == []


def test_every_style_sheet_takes_its_text_colours_from_those():
    for sheet in STATIC.glob("*.css"):
        text = sheet.read_text("utf-8")
        used = set(re.findall(r"(?<![-\w])color: *([^;}]+)", text))
        allowed = {f"var(--{name})" for name in (*TEXTS, "paper", "on-navy")}
        assert used - allowed <= {"inherit"}, sheet.name


@pytest.fixture
def page(browser, local, visit):  # noqa: F811
    """A laptop's window, whose requests the site answers with no socket between."""
    site = visit(local.location)

    def answer(route):
        with site.get(route.request.url.removeprefix("http://localhost")) as got:
            route.fulfill(status=got.status_code, headers=dict(got.headers), body=got.data)

    opened = browser.new_page(viewport={"width": 1280, "height": 720}, base_url="http://localhost")
    opened.route("**/*", answer)
    yield opened
    opened.close()


@pytest.mark.long
def test_long_names_wrap_and_never_overprint(local, page):
    local.add_stock(LONG * 2, name=LONG * 3)
    given = {"stock": LONG * 2, "dataset": LONG * 2, "message": LONG * 3}
    catch = pd.DataFrame({"year": [2001, 2001, 2002, 2002], "age": [1, 2, 1, 2], "number": 50})
    local.import_file("catch-at-age", catch, **given)
    tags = {"tag": [LONG], "event": "release", "date": "2001-05-06", LONG: LONG * 4}
    local.import_file("tag-events", pd.DataFrame(tags), **given)
    parameters = {"terminal_f": 0.3, "m": 0.2}
    local.mark(local.run("vpa", stock=LONG * 2, label=LONG, parameters=parameters), "accepted")
    spilling = """[document.documentElement, ...document.querySelectorAll("td, th")]
        .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText)"""
    for address in ("/", addresses.stock(LONG * 2), "/runs", "/revisions", "/revisions/2"):
        page.goto(address)
        assert page.evaluate(spilling) == [], address
    page.goto("/")
    assert page.evaluate(
        "[...document.querySelectorAll('.scroll')].every(s => s.scrollWidth <= s.clientWidth)"
    )


@pytest.mark.long
def test_a_wide_grid_keeps_its_headers_and_its_focus_in_view(local, page):
    cells = [(year, age, 1234567) for year in range(1950, 2020) for age in range(40)]
    catch = pd.DataFrame(cells, columns=["year", "age", "number"])
    local.import_file("catch-at-age", catch, stock="cod")
    page.goto(addresses.dataset("cod", "catch-at-age", "default"))
    is_seen = """box => { const at = box.getBoundingClientRect();
        return [at.left + 2, at.right - 2].every(x => box.contains(document.elementFromPoint(x, at.top + at.height / 2))) }"""
    page.locator(".grid .scroll").evaluate(
        "box => { box.scrollIntoView(); box.scrollTo(1e5, 1e5) }"
    )
    rows = page.locator(".grid tr")
    corner, age = rows.first.locator("th").first, rows.first.locator("th").last
    year = rows.last.locator("td").first
    assert [(each.inner_text(), each.evaluate(is_seen)) for each in (corner, age, year)] == [
        ("year", True),
        ("39", True),
        ("2019", True),
    ]
    rows.last.locator("a").last.focus()
    for _ in range(30):
        page.keyboard.press("Shift+Tab")
        assert page.locator(":focus").evaluate(is_seen)
    assert page.locator(":focus").evaluate("link => getComputedStyle(link).outlineStyle") == "solid"
