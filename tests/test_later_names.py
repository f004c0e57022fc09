"""The names of estimators that came after release 0.2 were free then, and may be in use."""

from pathlib import Path

import pytest

from estimators import registry
from fishdb.errors import InvalidInputError
from tests.test_example_plug_in import AS_RELEASED, cod, install  # noqa: F401

LATER = [
    "length-weight",
    "growth",
    "maturity-ogive",
    "life-history-m",
    "age-length-key",
    "catch-ages",
    "tag-ages",
    "mean-length",
    "multi-fleet",
    "projection",
    "eqsim",
]


def record(archive, model):
    Path("results.csv").write_text("year,ssb\n2001,5\n2002,6\n")
    return archive.record("results.csv", stock="cod", model=model)


def test_a_recorded_run_may_have_one_and_is_not_taken_for_ours(local):
    for name in LATER:
        record(local, name)
    assert set(local.sql("select category from results").category) == {"assessment"}
    assert local.status().empty
    with pytest.raises(InvalidInputError, match="one of fishdb's estimators"):
        record(local, "vpa")


@pytest.mark.parametrize("name", ["growth", "catch-ages"])
def test_a_plug_in_keeps_its_name(install, cod, name):  # noqa: F811
    module = install(AS_RELEASED)
    module.write_text(module.read_text().replace('"mean-age"', f'"{name}"'))
    points = Path("site/mean_age-1.0.dist-info/entry_points.txt")
    points.write_text(points.read_text().replace("mean-age =", f"{name} ="))
    run = cod.run(name, stock="cod")
    assert "mean_age" in set(run.estimates.quantity)
    assert registry.package(name) and registry.names().count(name) == 1
    assert cod.replay(run.run_id).matches and cod.status().empty
