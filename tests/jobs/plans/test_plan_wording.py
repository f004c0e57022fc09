"""A plan's messages advise keys that can be typed into it."""

import tomllib
from pathlib import Path

import pytest

import fishdb
from fishdb.jobs.plans.plan_files import _request, in_plan
from fishdb.messages import Command, Message, Option, Remedy
from tests.support import cli, import_text


@pytest.mark.parametrize(
    ("section", "options"),
    [
        ("run", {"parameters": {"first_year": 1980, "m": [0.2, 0.1], "by": {"4+": 'a "b"\\'}}}),
        ("run", {"parameters": {"first_year": None, "m": 0.2}}),
        ("run", {"inputs": {"catch": ["trawl", "été"]}}),
        ("import", {"day_first": False}),
        ("import", {"day_first": True}),
        ("import", {"attributes": {"multiplier": 1000}}),
        ("diagnose", {"leave_out": False}),
    ],
)
def test_an_advised_key_gives_the_option(section, options):
    needed = {
        "run": {"estimator": "vpa", "stock": "cod"},
        "import": {"kind": "index", "file": "a.csv", "stock": "cod"},
        "diagnose": {"run": 1},
    }[section]
    advice = in_plan(section, Message(Remedy(**options)))
    assert advice == advice.in_python() and advice.remedies[0].options == options
    request = _request(section, needed | tomllib.loads(advice), Path())
    assert {keyword: getattr(request, keyword) for keyword in options} == options


def test_what_is_no_key_of_the_entry_stays_a_flag():
    parts = Option("inputs"), " ", Remedy(run_scripts=True), " ", Command("runs", stock="cod")
    assert in_plan("run", Message(*parts)) == "input --run-scripts fishdb runs --stock cod"


def test_an_error_advises_a_key_in_a_shell_and_in_python(local):
    for name in ("trawl", "net"):
        import_text(local, "catch-at-age", "year,1,2,3\n2000,9,5,2\n", dataset=name)
    Path("plan.toml").write_text('[[run]]\nestimator = "catch-curve"\nstock = "cod"\n')
    advice = 'Choose with input = { catch = "DATASET" }.'
    assert advice in cli("batch", "plan.toml").stderr
    with pytest.raises(fishdb.InvalidInputError) as raised:
        local.batch("plan.toml")
    assert advice in str(raised.value)
