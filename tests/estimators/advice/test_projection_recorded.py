"""Projections of recorded assessments, against what those programs' own files say."""

import gzip
import io
import json
import re

import numpy as np
import pandas as pd
import pytest

import fishdb
from fishdb.testing import faults_of
from tests.support import cli, import_text, outside_file


def recorded(archive, name, **options):
    folder = outside_file(f"real/outputs/{name}")
    return archive.record(next(folder.glob("*.gz"), folder), stock="cod", **options)


def projected(archive, base, **parameters):
    parameters = {"replicates": 0, **parameters}
    return archive.run(
        "projection", stock="cod", inputs={"assessment": base}, parameters=parameters
    )


def values(rows, quantity, series=None):
    rows = getattr(rows, "estimates", rows)
    rows = rows[rows["quantity"] == quantity]
    rows = rows[rows["series"].isna() if series is None else rows["series"] == series]
    return rows.sort_values("year")["value"].to_numpy()


def own_projection(name, column):
    text = outside_file(f"real/outputs/bam/{name}/bam.rdat").read_text(encoding="utf-8")
    return np.array(re.search(rf"\b{column}\.proj = c\(([^)]*)\)", text)[1].split(","), float)


def test_red_grouper_goes_from_its_file_to_its_own_projection_and_status():
    path = outside_file("peers/projections/bam-red-grouper-projection.json")
    case = json.loads(path.read_text(encoding="utf-8"))
    settings = ["--set", "f=2016:current,2017:F30", "--set", "replicates=0"]
    for command in (
        ["init"],
        ["stock", "add", "grouper"],
        ["record", outside_file("real/outputs/bam/red-grouper"), "--stock", "grouper"],
        ["run", "projection", "--stock", "grouper", "--input", "assessment=run:1", *settings],
        ["export", "estimates", "--run", "2", "-o", "projected.csv"],
    ):
        done = cli(*command)
        assert done.returncode == 0, done.stderr
    rows, expected = pd.read_csv("projected.csv"), case["expected"]
    klb = 0.45359237
    for quantity, factor in (
        *(("ssb", 1), ("recruits", 1), ("landings", klb), ("discards", klb)),
        *(("landings_number", 1000), ("discards_number", 1000)),
    ):
        assert values(rows, quantity) / factor == pytest.approx(expected[quantity], rel=2e-6)
    status = case["status"]["expected"]
    for ours, theirs in (("f_current",) * 2, ("f_over_limit", "f_over_fmsy"), ("msst",) * 2):
        assert values(rows, ours) == pytest.approx([status[theirs]], rel=2e-6)
    assert values(rows, "ssb_over_msst") == pytest.approx([status["ssb_over_msst"]], rel=2e-6)
    assert [*values(rows, "overfishing"), *values(rows, "overfished")] == [1, 1]

    given = case["inputs"]
    fleets = {
        name: np.prod(own["f_2013_2015"]) ** (1 / 3) * np.array(own["selectivity"])
        for name, own in given["fleets"].items()
    }
    scale = status["f_current"] / sum(fleets.values()).max()
    z = scale * sum(fleets.values()) + given["m"]
    for name, f in fleets.items():
        fish = np.array(given["n_2016"]) * scale * f / z * (1 - np.exp(-z))
        quantity = "discards" if name.endswith(".D") else "landings"
        ours = values(rows, quantity, name.removesuffix(".D"))[0] / klb
        assert ours == pytest.approx(fish @ given["fleets"][name]["weight"], rel=2e-6)
    with fishdb.connect("fishdb.sqlite") as archive:
        assert not archive.get_run(2).warnings


def test_vermilion_snapper_in_eggs_gives_its_own_projection(local):
    run = projected(local, recorded(local, "bam/vermilion-snapper"), f="F30", years=9)
    for quantity, column, factor in (
        *(("ssb", "SSB", 1), ("recruits", "R", 1)),
        *(("landings", "L.klb", 1000), ("discards", "D.klb", 1000)),
    ):
        theirs = own_projection("vermilion-snapper", column)
        assert values(run, quantity) / factor == pytest.approx(theirs, rel=2e-6)
    assert faults_of(local, run) == []


@pytest.mark.parametrize("name", ["bam/red-grouper", "bam/red-snapper", "asap/atlantic-herring"])
def test_fishing_at_its_own_fmsy_settles_at_its_own_ssbmsy(local, name):
    """So the benchmarks, the curve and its bias correction are all taken as the model meant."""
    base = recorded(local, name)
    run = projected(local, base, f="Fmsy", years=200)
    (theirs,) = values(base, "reference_point", "SSBmsy")
    assert values(run, "ssb")[-1] == pytest.approx(theirs, rel=0.002)
    assert "benchmark-differs" not in [each.code for each in run.warnings]


def test_pooled_platoons_cannot_settle_there_and_say_so(local):
    """Fishing takes the fast growers first, which one pooled stock cannot follow."""
    base = recorded(local, "ss3/platoons")
    run = projected(local, base, f="Fmsy", years=200)
    assert values(run, "ssb")[-1] < 0.95 * values(base, "reference_point", "SSBmsy")[0]
    assert "benchmark-differs" in [each.code for each in run.warnings]


def test_stock_synthesis_draws_have_its_curve_as_their_mean(local):
    base = recorded(local, "ss3/platoons")
    mean, median = (
        values(projected(local, base, years=1, replicates=count), "recruits")
        for count in (0, 40_000)
    )
    with gzip.open(outside_file("real/outputs/ss3/platoons/Report.sso.gz")) as file:
        text = io.TextIOWrapper(file, encoding="latin-1").read()
    assert mean == pytest.approx([float(re.search(r"\nRecr_2002 (\S+)", text)[1])], rel=1e-4)
    assert median == pytest.approx(mean * np.exp(-(0.5**2) / 2), rel=0.01)


def status_of(archive, base):
    archive.mark(base, "accepted")
    rows = pd.DataFrame(archive.stock_status())
    return rows[rows["verdict"].str.contains("overfish", na=False)]


def assert_same_status(run, rows):
    ours = {}
    for flag, ratio, words in (
        ("overfishing", "f_over_limit", ("no overfishing", "overfishing")),
        ("overfished", "ssb_over_msst", ("not overfished", "overfished")),
    ):
        for is_beyond, value in zip(values(run, flag), values(run, ratio), strict=True):
            ours[words[int(is_beyond)]] = value
    assert ours
    assert ours == pytest.approx(dict(zip(rows["verdict"], rows["ratio"], strict=True)), rel=1e-12)


@pytest.mark.parametrize(
    "name",
    [
        "bam/red-grouper",
        "asap/atlantic-herring",
        "ss3/gulf-vermilion-snapper",
        pytest.param("ss3/southern-hake", marks=pytest.mark.long),
        "ss3/two-sex-season-area-test",
    ],
)
def test_the_verdict_by_a_runs_own_benchmarks_is_that_of_stock_status(local, name):
    base = recorded(local, name)
    rows = status_of(local, base)
    assert_same_status(projected(local, base, years=1), rows)
    assert_same_status(projected(local, base, years=1, f_bar_ages=[3, 4]), rows)


@pytest.mark.parametrize("attributes", [{}, {"status_years": 4}])
def test_the_verdict_by_adopted_points_is_that_of_stock_status(local, attributes):
    base = recorded(local, "bam/red-grouper")
    text = "name,value\nFmsy,0.1\nMFMT,0.185\nBlim,3000000\nMSST,2000000\n"
    import_text(local, "reference-points", text, attributes={"unit": "lb", **attributes})
    assert_same_status(projected(local, base, years=1), status_of(local, base))
