"""The form that runs an estimator, filled in and sent as a browser would."""

import html
import io
import re
import shlex
import time
from html.parser import HTMLParser
from pathlib import Path

import pytest

from estimators import registry
from fishdb.kinds import KINDS
from fishdb.messages import Placeholder, Remedy
from fishdb.requests.runs import RunRequest
from fishdb.web import tasks
from fishdb.web.actions.run_inputs import changes_of
from tests.formats.stocks import simulated_asap
from tests.support import ROOT, SEED_DATA, cli, everything, import_text
from tests.test_example_plug_in import install  # noqa: F401

VPA = "/run?stock=cod&estimator=vpa"
SURVEYED = "/run?stock=cod&estimator=state-space"
INDEX = "year,1,2\n1990,3,1\n1991,4,2\n"


class Page(HTMLParser):
    """What a browser would send from a page's form, and what the form offers."""

    def __init__(self, response):
        super().__init__()
        self.values, self.choices, self.folded, self.is_folded = {}, {}, set(), False
        self.text, self.status = html.unescape(response.text), response.status_code
        self.feed(response.text)
        self.values.pop("csrf_token", None)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.is_folded |= tag == "details"
        if tag in ("input", "select"):
            self.name = given["name"]
            self.folded |= {self.name} if self.is_folded else set()
        if tag == "option" or given.get("type") == "checkbox":
            self.choices.setdefault(self.name, []).append(given["value"])
            if "checked" in given:
                self.values.setdefault(self.name, []).append(given["value"])
            elif tag == "option" and ("selected" in given or self.name not in self.values):
                self.values[self.name] = given["value"]
        elif tag == "input" and given["type"] != "file":
            self.values[self.name] = given["value"]

    def handle_endtag(self, tag):
        self.is_folded &= tag != "details"

    def fault(self, name):
        return re.search(f'id="field-{name}-help"><p class="fault">(.*?)</p>', self.text)[1]

    def link(self, text):
        return re.search(f'href="([^"]*)">{re.escape(text)}<', self.text)[1]


@pytest.fixture
def cod(local):
    folder = SEED_DATA / "red-drum-north"
    local.import_file("catch-at-age", folder / "harvest-at-age.csv", stock="cod")
    local.import_file("natural-mortality", folder / "m-workshop.csv", stock="cod")
    return local


@pytest.fixture
def client(visit_open, local):
    client = visit_open("fishdb.sqlite")
    yield client
    for task in tasks_of(client):
        client.application.extensions["fishdb.tasks"].stop(task)
        finished(task)


def tasks_of(client):
    with client.application.app_context():
        return tasks.queue().tasks


def finished(task):
    while not task.is_finished:
        time.sleep(0.02)
    return task


def send(client, address, changes=None, page=None):
    values = (page or Page(client.get(address))).values
    return Page(client.send(address, values | (changes or {})))


def asked(client, address, changes=None):
    """The request that a form leads to. Its work is stopped."""
    before = len(tasks_of(client))
    page = send(client, address, changes)
    assert len(tasks_of(client)) > before, page.text
    task = tasks_of(client)[-1]
    client.application.extensions["fishdb.tasks"].stop(task)
    return finished(task).request


def test_the_first_step_says_what_the_stock_lacks(client, cod):
    page = Page(client.get("/run?stock=cod"))
    items = dict(re.findall(r'estimator=([\w-]+)">(.*?)</li>', page.text, re.DOTALL))
    assert items.keys() == set(registry.names())
    assert "lacks" not in items["vpa"]
    assert "lacks tagging-f." in items["tagging-abundance"]
    assert "lacks tag-events, or else tag-releases and tag-recoveries." in items["tag-return"]
    assert "lacks a run that gives f and n." in items["forecast"]
    assert "lacks a run." in items["retro"]
    assert "<h2>Advice</h2>" in page.text
    assert Page(client.get("/stock?stock=cod")).link("Run an estimator") == "/run?stock=cod"
    assert Page(client.get("/run")).link("cod") == "/run?stock=cod"


def test_a_stock_with_no_data_is_told_to_import(client):
    assert Page(client.get("/run?stock=cod")).link("Import data") == "/import?stock=cod"


@pytest.mark.parametrize("name", registry.VERSIONS)
def test_every_form_has_each_role_and_parameter_even_with_no_data(client, name):
    estimator, page = registry.load(name), client.get(f"/run?stock=cod&estimator={name}")
    names = [f"inputs.{role.name}" for role in estimator.roles]
    names += [f"parameters.{each}" for each in estimator.parameters.model_fields]
    assert [each for each in names if f'id="field-{each}"' not in page.text] == []
    assert set(estimator.common_parameters) <= estimator.parameters.model_fields.keys()
    assert not Page(page).folded & {f"parameters.{n}" for n in estimator.common_parameters}
    assert f"/manual/estimators/{name}" in page.text


def test_an_untouched_form_is_the_bare_command(client, cod):
    for name in ("spring", "autumn"):
        import_text(cod, "index", INDEX, dataset=name, attributes={"timing": 0.5})
    page = Page(client.get(SURVEYED))
    assert page.values["inputs.catch"] == ["catch-at-age:default"]
    assert page.values["inputs.index"] == ["*"]
    assert "Default: natural-mortality 'default'" in page.text
    assert "parameters.f_groups" in page.folded
    assert asked(client, SURVEYED) == RunRequest("state-space", "cod")
    assert asked(client, SURVEYED, {"inputs.index": []}).inputs == {"index": []}
    one = asked(client, SURVEYED, {"inputs.index": ["index:autumn"]})
    assert one.inputs == {"index": ["index:autumn"]}
    assert send(client, SURVEYED, {"inputs.catch": []}).fault("inputs.catch")


def test_a_run_with_a_file_and_short_forms_equals_its_command(client, cod):
    Path("my vpa.toml").write_bytes(content := b"terminal_f = 0.5\nequation = 'baranov'\n")
    changes = {"parameters.f_bar_ages": " 2-4", "parameters.equation": "pope", "label": "mine"}
    send(client, VPA, changes | {"settings": (io.BytesIO(content), "../../my vpa.toml")})
    task = finished(tasks_of(client)[-1])
    assert cli(*shlex.split(task.request.as_command().after_program)).returncode == 0
    by_form, by_command = cod.get_run("cod/mine@1"), cod.get_run("cod/mine@2")
    assert by_form.given == {"terminal_f": 0.5, "f_bar_ages": [2, 4], "equation": "pope"}
    assert (by_form.sha256, by_form.author) == (by_command.sha256, "Ann")


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("parameters.terminal_f", "", "vpa needs terminal_f"),
        ("parameters.terminal_f", "0,5", "decimal mark"),
        ("parameters.terminal_f", "1e999", "finite"),
        ("parameters.max_ratio", "<b>", "max_ratio cannot be"),
        ("parameters.equation", "popo", "pope"),
        ("inputs.weights", "weight-at-age:gone", "Unknown"),
        ("inputs.catch", "run:99", "no run 99"),
        ("label", "a@b", "label"),
    ],
)
def test_bad_input_comes_back_beside_its_field(client, cod, name, text, fault):
    before = everything("fishdb.sqlite")
    typed = {"parameters.terminal_f": "0.5", "parameters.ratio_age": "3", name: text}
    page = send(client, VPA, typed)
    assert page.status == 400
    assert fault in page.fault(name)
    assert "--" not in page.fault(name)
    assert {key: page.values[key] for key in typed} == typed
    assert not tasks_of(client)
    assert everything("fishdb.sqlite") == before


def test_a_refused_form_keeps_its_file_and_shows_no_path(client, cod):
    page = send(client, VPA, {"settings": (io.BytesIO(b"m = 0.2\nnope = 1"), "/home/me/a.toml")})
    assert page.fault("settings").startswith("a.toml, line 2: Unknown vpa parameter")
    assert "fishdb-" not in page.text
    page = send(client, VPA, {"settings": (io.BytesIO(b"m = 0.2"), "b.toml")})
    assert page.fault("parameters.terminal_f")
    send(client, VPA, {"parameters.terminal_f": "1"}, page)
    (task,) = tasks_of(client)
    assert (task.request.settings, task.settings) == ("b.toml", b"m = 0.2")
    for content, name in [(b"", "a"), (b"m=1", "x" * 300), (b"#" * 5_000_001, "big")]:
        assert send(client, VPA, {"settings": (io.BytesIO(content), name)}).fault("settings")


def test_a_model_cfg_is_checked_against_the_bound_data(client, cod):
    content = (ROOT / "tests/cases/fits/survey-year/model.cfg").read_bytes()
    page = send(client, SURVEYED, {"settings": (io.BytesIO(content), "model.cfg")})
    assert page.fault("settings").startswith("model.cfg")


def test_a_model_cfg_gives_the_run_of_its_command(client, local):
    folder = ROOT / "tests/cases/fits/survey-year"
    local.import_file("catch-at-age", folder / "catch.csv", stock="cod")
    local.import_file("index", folder / "survey.csv", stock="cod", attributes={"timing": 0})
    file = (io.BytesIO((folder / "model.cfg").read_bytes()), "model.cfg")
    send(client, SURVEYED, {"settings": file, "parameters.m": "0.2"})
    finished(tasks_of(client)[-1])
    own = local.run(
        "state-space", stock="cod", settings=folder / "model.cfg", parameters={"m": 0.2}
    )
    assert (own.run_id, own.sha256) == (2, local.get_run(1).sha256)


def test_an_asap_file_gives_the_run_of_its_command(client, local):
    local.import_file("asap", path := simulated_asap.write(), stock="cod")
    address = "/run?stock=cod&estimator=multi-fleet"
    other = simulated_asap.write("other.dat", used=[1, 1, 1]).read_bytes()
    page = send(client, address, {"settings": (io.BytesIO(other), "other.dat")})
    assert page.fault("settings").startswith("other.dat: it fits Old")
    send(client, address, {"settings": (io.BytesIO(path.read_bytes()), path.name)})
    finished(tasks_of(client)[-1])
    own = local.run("multi-fleet", stock="cod", settings=path)
    assert (own.run_id, own.sha256) == (2, local.get_run(1).sha256)


def test_a_remedy_is_a_button(client, cod):
    for name in ("old", "new"):
        import_text(cod, "maturity", "year,1,2\n1990,0,1\n", dataset=name)
    page = send(client, SURVEYED)
    assert "go without with “maturity: none”" in page.fault("inputs.maturity")
    (remedy,) = re.findall(r'name="remedy" value="([^"]*)"', page.text)
    assert asked(client, SURVEYED, {"remedy": remedy}).inputs == {"maturity": []}


def test_work_that_is_refused_leads_back_with_its_file_and_its_remedy(client, local):
    import_text(local, "catch-at-age", "year,1,2,3,4\n2001,0.5,0.3,0.15,0.05\n")
    address, content = "/run?stock=cod&estimator=catch-curve", b"method = 'chapman-robson'"
    send(client, address, {"settings": (io.BytesIO(content), "a.toml"), "label": "mine"})
    task = finished(tasks_of(client)[-1])
    page = Page(client.send(address, dict(task.form.fields) | {tasks.AGAIN: task.number}))
    assert (page.values["label"], page.values["kept_settings"]) == ("mine", ["a.toml"])
    (remedy,) = re.findall(r'name="remedy" value="([^"]*)"', page.text)
    send(client, address, {"remedy": remedy}, page)
    finished(tasks_of(client)[-1])
    assert local.get_run("cod/mine").given == {"method": "regression"}


@pytest.mark.parametrize(
    ("remedy", "changes"),
    [
        (Remedy(parameters={"plus_age": 6}), {"parameters.plus_age": "6"}),
        (Remedy(parameters={"whole_per_gutted": "RATIO"}), {}),
        (Remedy(inputs={"tagging_f": "run:RUN"}), {}),
        (Remedy(parameters={Placeholder("NAME"): None}), {}),
    ],
)
def test_only_a_remedy_that_gives_its_value_is_a_button(remedy, changes):
    assert changes_of(remedy) == changes


def test_a_setting_of_one_year_can_be_given_anew_unchanged(client, cod):
    for kind in ("maturity", "weight-at-age"):
        rows = "".join(f"{age},{min(age / 4, 1)}\n" for age in range(1, 7))
        attributes = {} if kind == "maturity" else {"unit": "kg"}
        import_text(cod, kind, f"age,{KINDS[kind].main_value}\n{rows}", attributes=attributes)
    vpa = cod.run("vpa", stock="cod", parameters={"terminal_f": 0.5})
    past = cod.run("forecast", stock="cod", inputs={"assessment": vpa}, parameters={"last_tac": 9})
    address = f"/run?like={past.run_id}"
    assert Page(client.get(address)).choices["anew"] == ["last_tac"]
    assert asked(client, address).parameters == {}
    assert asked(client, address, {"anew": "last_tac"}).parameters == {"last_tac": 9}


def test_like_gives_only_what_was_changed(client, cod):
    given = {"terminal_f": 0.5, "f_bar_ages": [2, 4], "terminal_ratios": {"4": 0.1}, "m": 0.2}
    cod.run("vpa", stock="cod", parameters=given, label="base")
    address = Page(client.get("/runs/1")).link("Run again with other settings")
    page = Page(client.get(address))
    assert page.values["parameters.terminal_f"] == "0.5"
    assert "parameters.terminal_ratios" not in page.folded
    assert asked(client, address) == RunRequest("vpa", like=1, label="base")
    changes = {"parameters.terminal_f": "1", "parameters.m": "", "label": ""}
    expected = RunRequest("vpa", like=1, parameters={"terminal_f": 1, "m": None})
    assert asked(client, address, changes) == expected


def test_runs_are_offered_by_label_and_marked(client, cod):
    for label in ("kept", "bad"):
        cod.run("vpa", stock="cod", parameters={"terminal_f": 0.5}, label=label)
    cod.run("catch-curve", stock="cod", parameters={"first_age": 1})
    cod.mark(2, "withdrawn", reason="wrong")
    import_text(cod, "natural-mortality", "age,m\n1,0.9\n")
    address = Page(client.get("/runs/1")).link("Use in msy")
    page = Page(client.get(address))
    assert page.choices["inputs.assessment"] == ["", "run:2", "run:cod/kept"]
    assert page.values["inputs.assessment"] == "run:cod/kept"
    assert "Run 1: kept · stale" in page.text
    assert "Run 2: bad@1 · withdrawn" in page.text
    assert "Use in" not in client.get("/runs/2").text + client.get("/runs/3").text
    refused = send(client, address, {"parameters.curve": "ricker", "inputs.assessment": "run:2"})
    assert "withdrawn" in refused.fault("inputs.assessment")


def test_no_page_runs_a_script(client, cod):
    Path("mine.py").write_text("open('results.csv', 'w').write('quantity,value\\nssb,1\\n')\n")
    cod.run("script", stock="cod", script="mine.py")
    for address in ("/run?like=1", "/run?stock=cod&estimator=script"):
        for page in (client.get(address), client.send(address)):
            assert page.status_code == 400
            assert "runs a script" in page.text
    assert "Run again" not in client.get("/runs/1").text
    unoffered = {"script": "mine.py", "settings": "mine.py", "cluster": "x", "at": "1"}
    expected = RunRequest("vpa", "cod", parameters={"terminal_f": 1})
    assert asked(client, VPA, unoffered | {"parameters.terminal_f": "1"}) == expected


def test_a_plug_in_gets_its_form_with_nothing_folded(install, client, cod):  # noqa: F811
    install(ROOT / "docs/example-estimator")
    address = Page(client.get("/run?stock=cod")).link("mean-age")
    page = Page(client.get(address))
    assert not page.folded
    assert "/manual/estimators" not in page.text
    assert asked(client, address, {"parameters.first_age": "2"}).parameters == {"first_age": 2}
