"""Sheets of fish in the browser: their preview, their pages, and downloads that import back."""

import html
import re
from pathlib import Path

import pytest

from tests.support import import_text, rows_of
from tests.web.sent_forms import upload

SHEET = "Year,FL (cm),Wt (kg),Age,Sex,boat\n2020,50,1.2,3,M,Anna\n2020,60,NA,4,F,Anna\n"
TAGS = "tag,event,date,FL (cm),boat\nA,release,2020-01-02,50,Anna\n"


@pytest.fixture
def client(visit_open, local):
    return visit_open("fishdb.sqlite")


def links(client, address):
    response = client.get(address)
    assert response.status_code == 200, address
    return [html.unescape(each) for each in re.findall(r'href="(/[^"#]*)', response.text)]


def test_a_preview_offers_the_choices_and_then_stores(client, local):
    text = "year,fl,tl,age\n2020,50,52,3\n"
    page = upload(client, ("fish.csv", text), kind="fish-samples")
    page.press("Read length from tl").press("Store")
    assert rows_of(local, "select length, extra from fish_samples") == [(52, '{"fl":"50"}')]


def test_the_pages_of_a_dataset_and_its_rows_open(client, local):
    import_text(local, "fish-samples", SHEET)
    found = links(client, "/dataset?stock=cod&kind=fish-samples&dataset=default")
    rows = [address for address in found if address.startswith("/cell")]
    assert rows
    for address in {*found, *links(client, rows[0])}:
        assert client.get(address).status_code < 400, address


@pytest.mark.parametrize(("kind", "text"), [("fish-samples", SHEET), ("tag-events", TAGS)])
def test_a_download_imports_back(client, local, kind, text):
    import_text(local, kind, text)
    found = links(client, f"/dataset?stock=cod&kind={kind}&dataset=default")
    address = next(each for each in found if re.search(r"download=(rows|events)\S*csv", each))
    Path("down.csv").write_bytes(client.get(address).data)
    assert local.import_file(kind, "down.csv", stock="cod").revision is None
    in_mm = {"dataset": "copy", "attributes": {"length_unit": "mm"}}
    local.import_file(kind, "down.csv", stock="cod", **in_mm)
    copy = local.read(kind, stock="cod", dataset="copy")
    assert (copy["length"].min(), copy.attrs["length_type"]) == (500, "fork")
    assert set(copy["extra"]) == {'{"boat":"Anna"}'}
