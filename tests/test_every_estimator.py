"""Each estimator's run in the demo passes the checks that plug-ins are offered too."""

from dataclasses import replace
from itertools import count

import pytest

import fishdb
from estimators import registry
from estimators.contract import Role
from fishdb.testing import faults_of
from measures import Measure


@pytest.fixture(scope="module")
def archive(demo):
    with fishdb.connect(demo.location) as opened:
        yield opened


def first_run(archive, name):
    return archive.get_run(archive.runs(estimator=name).run_id.min())


@pytest.mark.parametrize("name", registry.VERSIONS)
def test_each_of_ours_passes(name, archive):
    assert faults_of(archive, first_run(archive, name)) == []
    estimator = registry.load(name)
    assert estimator.category == registry.CATEGORIES[name]
    assert all(quantity.label for quantity in estimator.quantities)


def test_each_sort_of_fault_is_found(archive, monkeypatch):
    sound, calls = registry.load("vpa"), count(1)

    def drifting(inputs, given):
        return sound.estimate(inputs, given.model_copy(update={"terminal_f": 0.01 * next(calls)}))

    faulty = replace(
        sound,
        category="models",
        roles=(*sound.roles, Role("fish", "", ("otoliths",), is_optional=True)),
        headline=("yield",),
        estimate=drifting,
    )
    monkeypatch.setattr("estimators.assessment.vpa.ESTIMATOR", faulty)
    run = first_run(archive, "vpa")
    run.units["n"] = Measure("kg")
    found = "\n".join(faults_of(archive, run))
    for words in ("'models'", "'otoliths'", "has yield", "n is declared as fish", "replay differs"):
        assert words in found
