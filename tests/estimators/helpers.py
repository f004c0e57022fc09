"""Runs estimators as the archive would, and reads their results."""

import pandas as pd

from estimators import registry
from estimators.contract import Inputs, PastRun
from estimators.result import ESTIMATE_KEY
from fishdb.formats.contract import ReadOptions
from fishdb.formats.dispatch import read
from tests.support import SEED_DATA, make_input


def file_input(kind, path, name="default", attributes=None, **options):
    with read(kind, SEED_DATA / path, ReadOptions(**options)) as reading:
        return make_input(kind, pd.concat(reading.datasets[0].chunks), name, **(attributes or {}))


def tags_input(events):
    return make_input("tag-events", events.drop(columns="exact_age", errors="ignore"))


class Outcome:
    def __init__(self, name, parameters, result):
        self.estimates = result.estimates
        self.codes = {warning.code for warning in result.warnings}
        self.warned = {warning.code for warning in result.warnings if warning.level == "warning"}
        self.messages = " ".join(warning.message for warning in result.warnings)
        self.remedies = [remedy for own in result.remedies.values() for remedy in own]
        self.parameters = parameters.model_copy(update=result.resolved).model_dump(mode="json")
        self.past = PastRun(name, self.parameters, self.estimates, result.covariance)

    def rows(self, quantity, series=None):
        rows = self.estimates[self.estimates["quantity"] == quantity]
        return rows[rows["series"].isna() if series is None else rows["series"] == series]

    def values(self, quantity, series=None, column="value"):
        return self.rows(quantity, series)[column].to_numpy()

    def one(self, quantity, series=None):
        (value,) = self.values(quantity, series)
        return value

    def matrix(self, quantity, series=None, column="value"):
        return self.rows(quantity, series).pivot(index="year", columns="age", values=column)


def run(name, inputs, replay=True, **parameters):
    """Also checks what every run owes: declared quantities, unique keys, and that it replays."""
    estimator = registry.load(name)
    given = estimator.parameters(**parameters)
    outcome = Outcome(name, given, estimator.estimate(Inputs.of(**inputs), given))
    assert set(outcome.estimates["quantity"]) <= {q.name for q in estimator.quantities}
    assert not outcome.estimates.duplicated(ESTIMATE_KEY).any()
    assert "no finite value" not in outcome.messages
    if replay:
        again = estimator.estimate(Inputs.of(**inputs), estimator.parameters(**outcome.parameters))
        pd.testing.assert_frame_equal(again.estimates, outcome.estimates, rtol=1e-9)
    return outcome


def covered(rows, truth):
    return ((rows["lower"] <= truth) & (truth <= rows["upper"])).to_numpy()
