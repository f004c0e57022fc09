"""What every form of `fishdb open` shares: its guard, its errors, and its outcome."""

import pytest
from flask import Flask

from fishdb.requests.archives import BackupRequest
from fishdb.requests.runs import DiagnoseRequest
from fishdb.requests.stocks import AddStockRequest
from fishdb.web import forms, outcomes, serving


@pytest.fixture
def client(opened, archive):
    """The writing site with one more form, which adds a stock."""

    @opened.application.route("/trial", methods=["GET", "POST"])
    def trial():
        form = forms.Form(
            "Trial", "Add", forms.inputs_of(AddStockRequest, "code", "name", "anyway")
        )

        def act():
            asked = forms.request_of(AddStockRequest, form)
            serving.archive().add_stock(**asked.keywords())
            return outcomes.done("/", "Added.", asked)

        return forms.respond(form, act)

    return opened


def codes(archive):
    return set(archive.stocks()["stock"])


def test_a_form_writes_as_its_author_and_shows_its_command(client, archive):
    page = client.send("/trial", code="ling", name="<b>Ling</b> & co", notes="never offered")
    [command] = client.commands(page)
    assert command.endswith('stock add ling --name "<b>Ling</b> & co"')
    assert "<b>Ling" not in page.text
    assert set(archive.stock_changes(stock="ling")["author"]) == {"Ann"}


def test_bad_input_comes_back_beside_its_field_with_what_was_typed(client, archive):
    before = codes(archive)
    page = client.send("/trial", code="", name="Kept")
    assert page.status_code == 400
    assert 'id="field-code-help"><p class="fault">Fill this in.' in page.text
    assert 'value="Kept"' in page.text
    assert codes(archive) == before


def test_a_remedy_that_ticks_a_box_is_a_button(client, archive):
    client.send("/trial", code="ling")
    refused = client.send("/trial", code="LING")
    assert 'name="remedy" value="anyway"' in refused.text
    assert "--anyway" not in refused.text
    client.send("/trial", code="LING", remedy="anyway")
    assert {"ling", "LING"} <= codes(archive)


@pytest.mark.parametrize("origin", [None, "null", "http://localhost:81", "http://127.0.0.1"])
def test_a_write_from_another_origin_is_refused_though_it_has_the_secret(client, archive, origin):
    secret = client.get("/trial").text.partition('csrf_token" value="')[2].partition('"')[0]
    data = {"code": "ling", "csrf_token": secret}
    headers = {"Origin": origin} if origin else {}
    assert client.post("/trial", data=data, headers=headers).status_code == 403
    assert "ling" not in codes(archive)
    assert (
        client.post("/trial", data=data, headers={"Origin": "http://localhost"}).status_code == 303
    )


def test_a_write_needs_the_secret_and_the_cookie(client, archive):
    assert "out of date" in client.send("/trial", code="ling", csrf_token="wrong").text
    client.delete_cookie("fishdb-80")
    assert client.send("/trial", code="ling").status_code == 403
    assert "ling" not in codes(archive)


def test_serve_has_none_of_the_pages_that_write(site, opened, archive):
    def posts(client):
        return [rule for rule in client.application.url_map.iter_rules() if "POST" in rule.methods]

    assert posts(site) == []
    assert all(rule.endpoint.startswith("open_") for rule in posts(opened))
    assert site.post("/", headers={"Origin": "http://localhost"}).status_code == 405


def test_a_flag_that_is_on_by_default_is_offered_as_its_negative():
    form = forms.Form("", "", forms.inputs_of(DiagnoseRequest, "leave_out", "starts"))
    for sent, expected in (({}, (True, 10)), ({"leave_out": "yes", "starts": "3"}, (False, 3))):
        with Flask(__name__).test_request_context(method="POST", data=sent):
            asked = forms.request_of(DiagnoseRequest, form, run=1)
        assert (asked.leave_out, asked.starts) == expected
    assert form.inputs[0].label == "No leave out"


def test_no_input_takes_a_path():
    with pytest.raises(TypeError, match="upload"):
        forms.inputs_of(BackupRequest, "file")
