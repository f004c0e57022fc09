"""What a run is told of its stock's other catches and its sources, on a simulated stock."""

import numpy as np
import pandas as pd
import pytest

import fishdb
from estimators.simulation.stocks import simulate_stock
from tests.support import import_text

F = np.outer(np.full(12, 0.35), [0.1, 0.4, 1, 1, 1, 1, 1])
STOCK = simulate_stock(np.random.default_rng(1), 2001, {"all": F}, 0.2)
CATCH = STOCK.catch("all")
VPA = {"m": 0.2, "terminal_f": 0.35, "reference_age": 3, "equation": "baranov"}


def add(archive, kind, name, rows, **attributes):
    archive.import_file(kind, pd.DataFrame(rows), stock="cod", dataset=name, attributes=attributes)


def add_catch(archive, name, share=1.0, **attributes):
    add(archive, "catch-at-age", name, STOCK.table(number=share * CATCH), **attributes)


def add_total(archive, name, column="number", **attributes):
    rows = {"year": STOCK.years, column: CATCH.sum(axis=1)}
    add(archive, "annual-catch", name, rows, **attributes)


def run(archive, estimator, parameters=None, **inputs):
    return archive.run(
        estimator, stock="cod", label=estimator, inputs=inputs, parameters=parameters
    )


def doubts(made):
    return {remark.code for remark in made.warnings if remark.level == "warning"}


def test_a_stocks_only_fleet_gives_the_truth_with_no_warning(local):
    add_catch(local, "nets", fleet="nets", component="harvest")
    made = run(local, "vpa", VPA, catch="nets")
    n = made.estimates.query("quantity == 'n' and age == 3")["value"]
    assert np.allclose(n, STOCK.n[:, 2], rtol=1e-4)
    assert not doubts(made)


@pytest.mark.parametrize(
    ("share", "other", "is_part"),
    [
        (0.6, {"fleet": "lines"}, True),
        (0.01, {"fleet": "lines"}, False),
        (0.6, {"fleet": "nets", "component": "release-deaths"}, True),
        (0.41, {"fleet": "nets", "component": "harvest"}, False),
        (1, {}, True),
        (0.41, {}, False),
    ],
)
def test_a_catch_is_a_part_if_the_stock_has_more(local, share, other, is_part):
    add_catch(local, "nets", 0.4, fleet="nets", component="harvest")
    add_catch(local, "other", share, **other)
    assert ("partial-catch" in doubts(run(local, "vpa", VPA, catch="nets"))) == is_part


def test_release_deaths_alone_are_a_part(local):
    add_catch(local, "dead", 0.1, component="release-deaths")
    assert "partial-catch" in doubts(run(local, "vpa", VPA, catch="dead"))


@pytest.fixture
def anglers(local):
    add_catch(local, "kept", 0.4, fleet="anglers", component="harvest")
    add_total(local, "let-go", fleet="anglers", component="releases")
    for component in ("harvest", "releases"):
        rows = {"first_year": 2001, "last_year": 2012, "age": STOCK.ages, "selectivity": 1.0}
        add(local, "selectivity", component, rows, component=component)
    return local


def release_ages(archive, **inputs):
    return run(archive, "release-ages", {"release_mortality": 0.1}, catch="kept", **inputs)


@pytest.mark.parametrize("others", [{}, {"other_catch": "nets"}])
def test_a_part_is_seen_through_release_ages(anglers, others):
    add_catch(anglers, "nets", 0.5, fleet="nets")
    release_ages(anglers, **others)
    made = run(anglers, "vpa", VPA, catch="run:release-ages")
    assert ("partial-catch" in doubts(made)) == (not others)


@pytest.mark.parametrize("fleet", [{}, {"fleet": "anglers"}, {"fleet": "nets"}])
def test_release_deaths_beside_the_releases_warn_unless_of_another_fleet(anglers, fleet):
    add_catch(anglers, "dead", 0.1, component="release-deaths", **fleet)
    is_twice = fleet != {"fleet": "nets"}
    assert ("catch-overlap" in doubts(release_ages(anglers, other_catch="dead"))) == is_twice
    release_ages(anglers)
    assert ("catch-overlap" in doubts(fit(anglers, "run:release-ages", "dead"))) == is_twice


def fit(archive, *catches):
    add(archive, "index", "survey", STOCK.table(value=STOCK.n / 1000), timing=0)
    return run(archive, "scca", {"m": 0.2}, catch=list(catches), index="survey")


def test_a_catch_beside_its_copy_warns(local):
    add_catch(local, "a")
    add_catch(local, "b")
    assert "same numbers" in dict(fit(local, "a", "b").warnings)["catch-overlap"]


def test_a_catch_beside_its_own_scaling_warns(local):
    add_catch(local, "sampled", 0.5)
    add_total(local, "landed")
    run(local, "expand-ages", total="annual-catch:landed", composition="sampled")
    made = fit(local, "run:expand-ages", "sampled")
    assert "scaled to a total" in dict(made.warnings)["catch-overlap"]


def test_a_multiplier_on_weights_alone_is_refused(local):
    add_catch(local, "sampled")
    add_total(local, "landed", "weight", unit="t", multiplier=1000)
    with pytest.raises(fishdb.FishdbError, match="unit=kt"):
        run(local, "expand-ages", total="annual-catch:landed", composition="sampled")


@pytest.mark.parametrize(
    ("ages", "is_borrowed"), [("caught", True), ("nets", True), ("ship", False)]
)
def test_a_survey_with_a_fisherys_ages_warns(local, ages, is_borrowed):
    add_catch(local, "caught", fleet="nets")
    for fleet in ("nets", "ship"):
        add(local, "age-composition", fleet, STOCK.table(frequency=CATCH), fleet=fleet)
    add(local, "index", "spring", {"year": STOCK.years, "value": STOCK.n.sum(axis=1)})
    made = run(local, "expand-ages", total="index:spring", composition=ages)
    assert ("borrowed-ages" in doubts(made)) == is_borrowed


@pytest.mark.parametrize("m", [0.2, 0.3])
def test_another_m_than_the_sources_dataset_warns(local, m):
    add_catch(local, "kept", component="harvest")
    import_text(local, "natural-mortality", "age,m\n" + "".join(f"{a},0.2\n" for a in STOCK.ages))
    add(local, "tagging-f", "tags", STOCK.table(f=F).assign(cv=0.1))
    run(local, "tagging-abundance", catch="kept")
    made = run(local, "scca", {"m": m}, catch="kept", tagging_n="run:tagging-abundance")
    assert ("mixed-m" in doubts(made)) == (m != 0.2)


def test_a_harvest_beside_a_tagging_f_need_not_reach_the_total(local):
    add_catch(local, "kept", fleet="nets", component="harvest")
    add_catch(local, "all", 1.5, component="total")
    add(local, "tagging-f", "tags", STOCK.table(f=F).assign(cv=0.1))
    assert not doubts(run(local, "tagging-abundance", {"m": 0.2}, catch="kept"))
