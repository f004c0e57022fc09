import html
import math
import shutil
from contextlib import closing
from dataclasses import replace

import pytest

import fishdb
from fishdb.jobs.demo import building
from fishdb.jobs.plans import carrying_out
from fishdb.jobs.runs.workers import Workers
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from tests.support import cli


def test_red_drums_scca_shows_its_misfit(demo):
    with fishdb.connect(demo.location) as archive:
        assert "poor-fit" in dict(archive.get_run("red-drum-north/scca").warnings)
    (conflict,) = [each for each in demo.comparisons if "conflict" in each.title]
    assert "poor-fit" in conflict.remark


@pytest.mark.parametrize("variant", ["vpa-tagging-ratios", "vpa-f5-from-f2"])
@pytest.mark.parametrize("terminal_f", [0.25, 0.5, 1, 2])
def test_a_variant_is_alike_in_the_north_and_far_off_in_the_south(demo, variant, terminal_f):
    """As Cadigan (2009) finds in words. It prints no numbers for them."""
    (table,) = [each.rows for each in demo.comparisons if "untuned VPA" in each.title]
    n = {(row["stock"], row["label"]): row["N 1990"] for row in table.dicts()}
    north, south = (
        n[stock, f"{variant}:terminal_f={terminal_f}"] / n[stock, f"vpa:terminal_f={terminal_f}"]
        for stock in ("red-drum-north", "red-drum-south")
    )
    assert north > 2 / 3
    assert south < 1 / 5


def test_the_surveyed_stock_is_fitted_without_a_warning(demo):
    with fishdb.connect(demo.location) as archive:
        run = archive.get_run("simulated-surveyed/state-space")
    assert [each.role for each in run.inputs].count("index") == 2
    assert "tagging_f" in [each.role for each in run.inputs]
    assert [each.code for each in run.warnings if each.level == "warning"] == []


@pytest.mark.parametrize("stock", ["surveyed", "fleets"])
def test_a_simulated_stocks_ssb_is_near_its_truth(demo, stock):
    (table,) = [each.rows for each in demo.comparisons if f"Simulated {stock}" in each.title]
    rows = list(table.dicts())
    assert len(rows) == 8
    assert [row["SSB"] for row in rows] == pytest.approx([r["true SSB"] for r in rows], rel=0.2)


@pytest.mark.parametrize(("name", "truth"), [("log_alpha", 0.8), ("log_beta", 1 / 2e6)])
def test_the_surveyed_stock_shows_its_true_recruitment_curve(demo, name, truth):
    with fishdb.connect(demo.location) as archive:
        estimates = archive.get_run("simulated-surveyed/state-space").estimates
    (row,) = estimates[estimates["series"] == name].itertuples()
    assert row.lower < math.log(truth) < row.upper
    assert row.se < 0.5


@pytest.mark.parametrize(("name", "factor"), [("Fmsy", 1), ("SSBmsy", 1000)])
def test_msy_finds_the_surveyed_stocks_true_point(demo, name, factor):
    with fishdb.connect(demo.location) as archive:
        estimates = archive.get_run("simulated-surveyed/msy").estimates
        (truth,) = archive.sql(
            "select value from reference_points where name = :n", {"n": name}
        ).value
    (row,) = estimates.query("quantity == 'reference_point' and series == @name").itertuples()
    assert row.lower < truth * factor < row.upper


def test_the_demos_report_has_stock_status_and_catch_options(demo):
    text = demo.report.read_text(encoding="utf-8")
    assert all(part in text for part in ("Stock status", "SSBmsy (simulated)", "Catch options"))


@pytest.mark.long
def test_a_demo_from_before_the_advice_is_brought_up_to_date(demo, tmp_path):
    plan, path = building.seed_plan(), tmp_path / "older.sqlite"
    older = replace(
        plan,
        imports=[each for each in plan.imports if each.kind != "reference-points"],
        runs=plan.runs[:2],
        retros=[],
        diagnoses=[],
    )
    fishdb.init(path).close()
    with closing(Database(Location.parse(path), building.AUTHOR)) as database:
        carrying_out.carry_out(database, older, Workers())
    query = "select run_id, label, started_at from runs order by run_id"
    with fishdb.connect(path) as archive:
        before = archive.sql(query)
    assert fishdb.demo(path).comparisons == demo.comparisons
    with fishdb.connect(path) as archive:
        assert archive.sql(query).head(len(before)).equals(before)
        assert len(archive.stock_status()) == 4


@pytest.fixture(scope="module")
def again(demo, tmp_path_factory):
    """The command's lines, and its folder, on a copy of the demo's archive."""
    folder = tmp_path_factory.mktemp("again")
    shutil.copy(demo.location, folder / building.DEFAULT_FILE)
    return cli("--db", building.DEFAULT_FILE, "demo", cwd=folder).stdout.splitlines(), folder


@pytest.mark.long
def test_the_demo_prints_one_screen(demo, again):
    lines, _ = again
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert all(f"  {each.text}" in lines for each in demo.findings)


@pytest.mark.long
def test_open_is_the_first_command_that_the_demo_offers(demo, again):
    first, *others = [line.split()[1:] for line in again[0] if line.startswith("  fishdb ")]
    assert first == ["--db", "fishdb-demo.sqlite", "open"]
    assert [cli(*words, cwd=again[1]).returncode for words in others] == [0]


def test_the_demo_counts_what_the_archive_holds(demo):
    with fishdb.connect(demo.location) as archive:
        tables = archive.stocks(), archive.datasets(), archive.runs(), archive.estimators()
    held = demo.contents
    assert [held.stocks, held.datasets, held.runs, held.estimators] == list(map(len, tables))


def test_the_demos_tables_and_queries_are_in_its_report(demo):
    text = html.unescape(demo.report.read_text(encoding="utf-8"))
    assert all(each.title in text and each.remark in text for each in demo.comparisons)
    assert all(query in text for query in demo.queries)
    assert '<td class="number">890802</td>' in text


def test_the_demos_report_has_every_stocks_figures(demo):
    assert demo.report.read_text(encoding="utf-8").count("<figure>") > 40
