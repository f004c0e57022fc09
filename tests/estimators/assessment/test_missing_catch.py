"""A fleet's missing years are told from those before it began, and from stated zeros."""

from dataclasses import replace

import pytest

from tests.estimators.assessment.fit_cases import FOLDER, case
from tests.estimators.helpers import run
from tests.support import cli

MODELS = {"scca": {}, "state-space": {"residuals": "none"}}


def fitted(name, change=lambda trawl: trawl, **parameters):
    trawl, line = (case("catch-at-age", f"late-fleet/{n}", n) for n in ("trawl", "line"))
    inputs = {
        "catch": [replace(trawl, rows=change(trawl.rows)), line],
        "index": case("index", "late-fleet/survey"),
    }
    return run(name, inputs, False, m=0.2, f_bar_ages=(2, 3), **MODELS[name], **parameters)


@pytest.mark.parametrize("name", MODELS)
def test_a_fleet_whose_last_year_is_late_is_warned_of_with_a_remedy_that_works(name):
    outcome = fitted(name)
    assert "missing-catch" in outcome.warned
    assert "'trawl' is missing for 2020" in outcome.messages
    assert {"parameters": {"last_year": 2019}} in outcome.remedies
    mended = fitted(name, last_year=2019)
    assert "missing-catch" not in mended.codes
    assert mended.values("f_bar")[-1] == pytest.approx(0.4, abs=0.005)


@pytest.mark.parametrize("name", MODELS)
def test_a_fleet_that_begins_late_and_ends_with_zeros_is_only_noted(name):
    outcome = fitted(
        name, lambda rows: rows.assign(number=rows.number * (rows.year < 2019))[rows.year > 2011]
    )
    assert "no-fishing" in outcome.codes - outcome.warned
    assert "missing-catch" not in outcome.codes


def test_a_year_of_zeros_that_lacks_ages_is_missing():
    def change(rows):
        return rows.assign(number=rows.number * (rows.year != 2015)).query(
            "year != 2015 or age < 2"
        )

    assert "'trawl' is missing for 2015, and" in fitted("scca", change, last_year=2019).messages


def test_a_gap_in_the_models_first_year_is_not_a_fleet_that_had_not_begun():
    outcome = fitted("scca", lambda rows: rows[rows.year != 2012], first_year=2012, last_year=2019)
    assert "'trawl' is missing for 2012, and" in outcome.messages


def test_the_command_line_gives_the_remedy():
    cli("init")
    cli("stock", "add", "s")
    for kind, name in (("catch-at-age", "trawl"), ("catch-at-age", "line"), ("index", "survey")):
        cli("import", kind, FOLDER / f"late-fleet/{name}.csv", "--stock", "s", "--dataset", name)
    inputs = ["--input", "catch=*", "--input", "index=survey"]
    done = cli("run", "scca", "--stock", "s", *inputs, "--set", "m=0.2")
    assert "--set last_year=2019" in " ".join((done.stdout + done.stderr).split())
