"""The manual's plug-in, and its form in release 0.2, found by their entry points.

test_packaging.py installs it with pip.
"""

import csv
import io
import re
import shutil
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from fishdb.testing import faults_of
from tests.support import ROOT, import_text
from tests.web.conftest import visit  # noqa: F401

TODAY, AS_RELEASED = ROOT / "docs/example-estimator", ROOT / "tests/fixtures/example-estimator-0.2"
LENGTHS, AGES = [5.0, 30.0, 100.0], [1.0, 2.5, 7.0]


@pytest.fixture
def install(monkeypatch):
    """Gives a function that lays a project out as pip would, and gives its module's file."""

    def lay_out(project):
        about = tomllib.loads((project / "pyproject.toml").read_text())["project"]
        (record := Path("site/mean_age-1.0.dist-info")).mkdir(parents=True)
        (record / "METADATA").write_text(f"Name: {about['name']}\nVersion: {about['version']}\n")
        points = (
            f"[{group}]\n{name} = {target}\n"
            for group, offered in about["entry-points"].items()
            for name, target in offered.items()
        )
        (record / "entry_points.txt").write_text("".join(points))
        monkeypatch.syspath_prepend(Path("site").absolute())
        return Path(shutil.copy(project / "mean_age.py", "site"))

    yield lay_out
    sys.modules.pop("mean_age", None)


@pytest.fixture
def cod(local):
    import_text(local, "catch-at-age", "year,1,2\n2001,30,10\n2002,10,30\n")
    tags = pd.DataFrame({"tag": list("abcd"), "length": [101, 31, 34, 9], "age": [7, 2, 3, 1]})
    tags = tags.assign(event="release", date="2001-05-06")
    local.import_file("tag-events", tags, stock="cod", attributes={"length_unit": "cm"})
    return local


def run_on_tags(archive):
    return archive.run("mean-age", stock="cod", inputs={"tags": "default"})


def figure_files(archive, run):
    return [path.name for path in archive.report("page.html", run, figures="figures")[1:]]


def test_its_category_and_lengths_reach_sql(install, cod):
    install(TODAY)
    assert faults_of(cod, run_on_tags(cod)) == []
    found = cod.sql(
        "select category, length, value, unit from results where length > 0 order by length"
    )
    assert found.to_numpy().tolist() == [
        ["biology", length, age, "years"] for length, age in zip(LENGTHS, AGES, strict=True)
    ]


def test_its_figures_and_lengths_reach_the_report(install, cod):
    install(TODAY)
    run = run_on_tags(cod)
    assert figure_files(cod, run) == ["01-mean-age.png", "02-age-at-length.png"]
    page = Path("page.html").read_text("utf-8")
    assert "The mean age of tagged fish in each length class." in page
    table = re.search("<summary>age_at_length.*?</table>", page, re.DOTALL)[0]
    cells = re.findall(r"<t[hd]\b[^>]*>([^<]+)", table)
    assert cells == ["length", "value", "5", "1", "30", "2.5", "100", "7"]
    (axes,) = run.plot("age-at-length").axes
    assert axes.figure.get_supxlabel() == "Length (cm)"
    assert axes.get_ylabel() == "Age at length (years)"
    assert axes.lines[0].get_xydata().T.tolist() == [LENGTHS, AGES]


def test_its_figures_and_lengths_reach_the_site(install, cod, visit):  # noqa: F811
    install(TODAY)
    run_on_tags(cod), run_on_tags(cod)
    site = visit(cod.location)
    page = site.get("/runs/1").text
    assert 'src="/runs/1/figures/age-at-length.svg"' in page
    assert ">Length</th>" in page
    assert "Age at length (years)" in site.get("/runs/1/figures/age-at-length.svg").text
    for address in (
        "/runs/1?download=t-age_at_length.csv",
        "/runs/1?download=every-estimate.csv",
        "/compare?run=1&run=2&quantity=age_at_length&download=side-by-side.csv",
    ):
        rows = list(csv.DictReader(io.StringIO(site.get(address).data.decode("utf-8-sig"))))
        assert [float(row["length"]) for row in rows if row["length"]] == LENGTHS, address
    headers = site.get("/runs/1?download=every-estimate.csv").text.splitlines()[0]
    assert headers.endswith("value,se,lower,upper,unit,fleet,sex,length,coordinate")


@pytest.mark.parametrize("fate", ["uninstalled", "broken"])
def test_a_run_whose_estimator_is_lost_has_figures_by_shape(install, cod, fate):
    module = install(TODAY)
    run = run_on_tags(cod)
    del sys.modules["mean_age"]
    if fate == "broken":
        module.write_text("import a_package_that_has_gone")
    else:
        shutil.rmtree("site")
    assert figure_files(cod, run) == ["01-mean_age-by-year.png", "02-age_at_length-by-length.png"]


def test_a_recorded_run_does_not_take_the_figures_of_its_namesake(install, cod):
    Path("theirs.csv").write_text("quantity,year,value\nmean_age,2001,2\n")
    run = cod.record("theirs.csv", stock="cod", model="mean-age")
    install(TODAY)
    assert figure_files(cod, run) == ["01-mean_age-by-year.png"]


def test_the_example_of_release_0_2_still_runs_and_has_a_figure(install, cod):
    install(AS_RELEASED)
    run = cod.run("mean-age", stock="cod")
    assert list(run.estimates["value"]) == [1.25, 1.75]
    assert figure_files(cod, run) == ["01-mean_age-by-year.png"]
    assert faults_of(cod, run) == []
