"""An assessment as the XML of the ICES Standard Graphs."""

import csv
import io
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import pytest

import fishdb
from fishdb.errors import InvalidInputError
from fishdb.formats.export import standard_graphs_writer as writer
from tests.estimators.assessment.multi_fleet.test_chain import BASE, fitted  # noqa: F401
from tests.jobs.runs.test_forecast_chain import forecast, simulated  # noqa: F401
from tests.support import cli, import_text, outside_file
from tests.web.conftest import visit_open  # noqa: F401

GIVEN = {
    "StockCode": "cod.27.1",
    "AssessmentYear": 2020,
    "StockCategory": 3,
    "ContactPerson": "a@example.org",
    "ModelType": "A",
    "ModelName": "SAM",
}
TABLE = "year,ssb,recruitment,f_bar\n2000,1500000,2.5,0.00000012\n2001,2500,3,0.3\n"
UNITS = {"ssb": "kg", "recruitment": "millions"}


def record(archive, units=UNITS):
    Path("fit.csv").write_text(TABLE)
    settings = {"f_bar_ages": [2, 4], "recruitment_age": 1}
    return archive.record("fit.csv", stock="cod", model="XSA", units=units, parameters=settings)


def exported(archive, run, **elements):
    archive.export("sag", "sag.xml", run=run, elements=GIVEN | elements)
    return ElementTree.parse("sag.xml").getroot()


def test_values_are_in_tonnes_and_thousands_without_exponents(local):
    import_text(
        local, "reference-points", "name,value\nBlim,2\nFmsy,0.25\n", attributes={"unit": "kt"}
    )
    root = exported(local, record(local), AssessmentComponent="<Sør> & co")
    assert {each.tag: each.text for each in root.find("Fish_Data")} == {
        "Year": "2000",
        "Recruitment": "2500",
        "StockSize": "1500",
        "FishingPressure": "0.00000012",
    }
    names = ("Blim", "FMSY", "Fage", "RecruitmentAge", "AssessmentComponent")
    assert list(map(root.findtext, names)) == ["2000", "0.25", "2-4", "1", "<Sør> & co"]


def test_beauforts_thousands_of_whole_pounds_become_tonnes(local):
    text = (Path(__file__).parents[2] / "cases/recorded/dead-discards.rdat").read_text()
    Path("whole.rdat").write_text(text)
    Path("gutted.rdat").write_text(text.replace("lb whole", "lb gutted"))
    run = local.record("whole.rdat", stock="cod")
    pounds = 1000 * run.estimates.query("quantity == 'landings'").sort_values("year")["value"]
    tonnes = [float(each.text) for each in exported(local, run).iter("Landings")]
    assert tonnes and tonnes == pytest.approx(list(pounds / 2204.62262))
    with pytest.raises(InvalidInputError, match="1000 lb gutted, which does not convert"):
        exported(local, local.record("gutted.rdat", stock="cod"))


@pytest.mark.parametrize(
    ("units", "elements", "cause"),
    [
        ({"ssb": "t"}, {}, "states no unit for recruitment"),
        (UNITS | {"ssb": "eggs"}, {}, "ssb in eggs, which does not convert"),
        (UNITS, {"StockCode": None}, "StockCode"),
        (UNITS, {"StockCategory": 1}, "needs Mohn's rho"),
        (UNITS, {"StockSizeUnits": "kg"}, "cannot be set"),
        (UNITS, {"Stokcode": "x"}, "Did you mean 'StockCode'"),
        (UNITS, {"FMSY": "0,3"}, "must be a number"),
        (UNITS, {"AssessmentYear": 2999}, "later than the present"),
        (UNITS, {"Comments": "a\x07"}, "plain text"),
    ],
)
def test_what_is_not_known_is_refused_and_nothing_is_written(local, units, elements, cause):
    with pytest.raises(InvalidInputError, match=cause):
        exported(local, record(local, units), **elements)
    assert not Path("sag.xml").exists()


@pytest.mark.parametrize(
    ("point", "attributes", "element"),
    [("Blim,2", {}, "Blim"), ("Fmsy,0.2", {"first_age": 3, "last_age": 7}, "FMSY")],
)
def test_a_point_in_no_unit_or_of_other_ages_is_refused(local, point, attributes, element):
    import_text(local, "reference-points", f"name,value\n{point}\n", attributes=attributes)
    run = record(local)
    with pytest.raises(InvalidInputError, match="cannot be set against"):
        exported(local, run)
    assert exported(local, run, **{element: None}).find(element) is None


def test_a_setting_that_differs_from_the_archive_is_warned_of(local):
    run, stream = record(local), io.StringIO()
    assert not local.export("sag", stream, run=run, elements=GIVEN).warnings
    done = local.export("sag", stream, run=run, elements=GIVEN | {"Fage": "3-7"})
    assert done.warnings == ["Fage is written as 3-7, but the archive has 2-4."]


def test_our_assessment_is_recorded_back_with_the_same_numbers(simulated):  # noqa: F811
    fit = simulated.get_run("cod/state-space")
    cli("retro", fit.run_id, "--peels", 2)
    settings = [f"--set={k}={v}" for k, v in (GIVEN | {"StockCategory": 1}).items()]
    done = cli("export", "sag", "--run", fit.run_id, "-o", "sag.xml", *settings)
    assert (done.returncode, "not been tried against ICES" in done.stderr) == (0, True), done.stderr
    back = simulated.record("sag.xml", stock="cod")
    root = ElementTree.parse("sag.xml").getroot()
    terminal = int(root.findtext("*/TerminalYear"))
    assert terminal == simulated.read("catch-at-age", stock="cod")["year"].max()
    for quantity, factor, end in (("ssb", 1e3, 1), ("recruitment", 1e3, 1), ("f_bar", 1, 0)):
        ours, theirs = (
            run.estimates.query(f"quantity == '{quantity}' and year <= {terminal + end}")
            .sort_values("year")[["value", "lower", "upper"]]
            .to_numpy()
            for run in (fit, back)
        )
        assert theirs * factor == pytest.approx(ours, rel=1e-14)
    assert back.measure("f_bar") == fit.measure("f_bar")
    assert back.estimates.query("series == 'Fmsy'")["value"].item() == 0.2
    rho = simulated.sql("select series, value from estimates where quantity = 'mohns_rho'")
    assert float(root.findtext("*/SSBrho")) == rho.set_index("series")["value"]["ssb"]
    assert (root.findtext("*/RetroAssessment"), root.findtext("*/SSBrhoYear")) == ("2", "Y")
    f = simulated.sql(
        "select run_id, year, value from estimates where quantity = 'f_bar' and run_id < 4"
    ).set_index(["run_id", "year"])["value"]
    by_hand = [f[1 + back, terminal - back] / f[1, terminal - back] - 1 for back in (1, 2)]
    assert float(root.findtext("*/Fbarrho")) == pytest.approx(sum(by_hand) / 2)
    assert "Warning" not in done.stderr


def yearly(root, element):
    years = (each for each in root.iter("Fish_Data") if each.findtext(element))
    return {int(each.findtext("Year")): float(each.findtext(element)) for each in years}


@pytest.fixture
def fleets(fitted, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    with fishdb.connect(shutil.copy(fitted, "fleets.sqlite")) as archive:
        yield archive


def test_fleets_are_summed_only_where_each_has_a_weight(fleets):
    run = fleets.get_run(BASE)
    root = exported(fleets, run)
    sums = {"Landings": ["landings"], "Discards": ["discards"], "Catches": ["landings", "discards"]}
    for element, quantities in sums.items():
        kg = run.estimates.query(f"quantity in {quantities}").groupby("year")["value"].sum()
        assert len(kg) and yearly(root, element) == pytest.approx((kg / 1000).to_dict())
    # A fleet has no row for a year in which it lacks a weight at some age.
    fleet, year = run.estimates.query("quantity == 'landings'").iloc[-1][["series", "year"]]
    with closing(sqlite3.connect("fleets.sqlite")) as raw, raw:
        for [name] in raw.execute("select name from sqlite_master where type='trigger'").fetchall():
            raw.execute(f"drop trigger {name}")
        where = "quantity = 'landings' and series = ? and year = ?"
        raw.execute(f"delete from stored_estimate where {where}", (fleet, int(year)))
    partial = exported(fleets, run)
    lost = [yearly(root, each).keys() - yearly(partial, each).keys() for each in sums]
    assert lost == [{year}, set(), {year}]


def test_a_forecast_adds_the_year_after_the_assessment(simulated):  # noqa: F811
    last = int(simulated.read("catch-at-age", stock="cod")["year"].max())
    longer = simulated.get_run("cod/state-space")
    own = yearly(exported(simulated, longer), "StockSize")
    assert yearly(exported(simulated, forecast(simulated)), "StockSize") == own
    settings = {"m": 0.2, "f_bar_ages": [2, 4], "last_year": last}
    fit = simulated.run("state-space", stock="cod", parameters=settings)
    before, ahead = exported(simulated, fit), forecast(simulated)
    root, back = exported(simulated, ahead), simulated.record("sag.xml", stock="cod")
    first = ahead.estimates.query(f"year == {last + 1}").groupby("quantity")["value"].first()
    for element, quantity, value in (
        ("StockSize", "ssb", first["ssb"]),
        ("Recruitment", "recruitment", first["recruits"] / 1000),
    ):
        assert max(yearly(before, element)) == last
        assert yearly(root, element) == pytest.approx(yearly(before, element) | {last + 1: value})
        recorded = back.estimates.query(f"quantity == '{quantity}'").set_index("year")["value"]
        assert recorded.to_dict() == yearly(root, element)
    assert yearly(root, "FishingPressure") == yearly(before, "FishingPressure")
    kg = fit.estimates.query("quantity == 'catch_weight'").set_index("year")["value"]
    assert len(kg) and yearly(root, "Catches") == pytest.approx((kg / 1000).to_dict())


def test_the_site_shows_the_warnings_and_then_gives_the_same_file(local, visit_open):  # noqa: F811
    exported(local, record(local), Fage="3-7")
    site = visit_open("fishdb.sqlite")
    assert "/runs/1/sag" in site.get("/runs/1").text
    assert "StockCode=\n" in site.get("/runs/1/sag").text
    assert site.send("/runs/1/sag", elements="StockCode=").status_code == 400
    typed = "\n".join(f"{name}={value}" for name, value in (GIVEN | {"Fage": "3-7"}).items())
    assert "the archive has 2-4" in site.send("/runs/1/sag", elements=typed).text
    download = site.send("/runs/1/sag", elements=typed, download="yes")
    assert download.data == Path("sag.xml").read_bytes()


def test_a_file_from_ices_is_written_again_element_for_element(local):
    path = outside_file("peers/projections/sag-aru.27.5b6a-2026.xml")
    original = ElementTree.parse(path).getroot()
    own = {*writer.REQUIRED, "NameSystemProducedFile", *writer.RETRO}
    given = {each.tag: each.text for each in original.iter() if each.tag in own}
    ours = exported(local, local.record(path, stock="cod"), **given)
    original.remove(original.find("Chart_Settings"))

    def filled(root):
        texts = ((each.tag, (each.text or "").strip()) for each in root.iter())
        return [(tag, float(t) if re.fullmatch(r"-?[\d.]+", t) else t) for tag, t in texts if t]

    assert filled(ours) == filled(original)
    assert Path("sag.xml").read_text().splitlines()[:3] == path.read_text().splitlines()[:3]


def test_the_elements_are_those_that_ices_lists_in_order():
    with outside_file("peers/projections/sag-fields.csv").open() as listed:
        names = [row["element"] for row in csv.DictReader(listed)]
    assert names == [*writer.HEAD, *writer.YEARLY, *writer.RETRO]
