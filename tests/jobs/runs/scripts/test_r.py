"""In real R."""

import math
import re
import shutil
import subprocess

import pytest

import fishdb
from tests.jobs.runs.scripts.samples import run_script
from tests.support import ROOT, import_text, rscript

TOTALS = """catch <- read.csv("inputs/catch.csv")
write.csv(aggregate(cbind(caught = number) ~ year, catch, sum), "results.csv", row.names = FALSE)
"""


@pytest.mark.parametrize("text", [TOTALS, "\ufeff" + TOTALS.replace("\n", "\r\n")])
def test_an_r_script_runs_also_as_notepad_saves_it(cod, text):
    version = subprocess.check_output([rscript(), "-e", "cat(format(getRversion()))"], text=True)
    run = run_script(cod, text, name="-e my fangst på år.R")
    assert list(run.estimates["value"]) == [11, 22, 33, 44, 55]
    assert run.software["interpreter"] == f"R {version}"


def test_r_reads_its_parameters_with_jsonlite(cod):
    rscript("jsonlite")
    text = """given <- jsonlite::fromJSON("parameters.json")
stopifnot(given$plus, given$name == "p\\u00e5")
write.csv(data.frame(age = given$ages, m = given$m), "results.csv")
"""
    parameters = {"ages": [2, 3], "m": 1.25e-5, "plus": True, "name": "på"}
    rows = run_script(cod, text, name="model.R", parameters=parameters).estimates
    assert rows[["age", "value"]].to_numpy().tolist() == [[2, 1.25e-5], [3, 1.25e-5]]


@pytest.mark.parametrize(
    "call",
    [
        "write.csv(d, f)",
        "write.csv2(d, f)",
        "write.table(d, f)",
        "write.table(d, f, sep = ',')",
        "write.table(d, f, sep = ';')",
        "write.table(d, f, sep = '\\t')",
        "write.table(data.frame(d, row.names = 1), f)",
    ],
)
def test_a_table_is_read_however_r_writes_it(cod, call):
    rscript()
    table = 'd <- data.frame(year = 2019:2020, "SSB (t)" = c(1.234, 2.345)); f <- "results.csv"'
    run = run_script(cod, f"{table}\n{call}\n", name="model.R")
    assert run.error is None
    assert run.estimates[["year", "value"]].to_numpy().tolist() == [[2019, 1.234], [2020, 2.345]]
    assert run.units["ssb"].unit == "t"


def test_an_error_in_r_is_stored(cod):
    rscript()
    assert "no convergence" in run_script(cod, 'stop("no convergence")', name="model.r").error


def test_the_manuals_script_finds_the_z_that_made_its_catch(local):
    page = (ROOT / "docs/other-programs.md").read_text("utf-8")
    files = dict(re.findall(r"<!-- file: (\S+) -->\n```\w+\n(.*?)```", page, re.DOTALL))
    rscript()
    import_text(local, "catch-at-age", files["catch.csv"])
    run = run_script(local, files["ratios.R"], name="ratios.R")
    assert list(run.estimates["value"]) == pytest.approx([math.log(2)] * 2)
    assert run.warnings == []


def test_the_cookbooks_snippet_reads_the_archive(demo):
    (snippet,) = re.findall(r"```r\n(.*?)```", (ROOT / "docs/sql.md").read_text("utf-8"), re.DOTALL)
    shutil.copy(demo.location, "fishdb-demo.sqlite")
    code = f"table <- {{{snippet}}}\ncat(sprintf('%.17g', t(table)[t(table) > 0]))"
    printed = subprocess.check_output([rscript("RSQLite"), "-"], input=code, text=True)
    with fishdb.connect("fishdb-demo.sqlite") as archive:
        n = archive.get_run("red-drum-north/tagging-abundance").estimates.query("quantity == 'n'")
    assert list(map(float, printed.split())) == list(n["value"][n["value"] > 0]) != []
