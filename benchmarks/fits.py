"""The time that fits take. Two need the outside test data, and are left out without it."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

import fishdb
from benchmarks.measuring import Cost, Line, at_most, call, medians, under
from estimators import registry
from estimators.contract import Input, Inputs
from estimators.result import Result
from estimators.simulation import scenarios
from estimators.tagging.tag_return.data import tag_data
from estimators.tagging.tag_return.model import Model
from estimators.tagging.tag_return.parameters import TagReturn
from tests.support import NORTH_SEA, OUTSIDE_DATA

PEER_SECONDS = 7.3


def tag_return() -> Iterator[Line]:
    """The time of the striped bass fit, against fishmethods and finite differences."""
    if not (folder := OUTSIDE_DATA / "peers/tag-return").exists():
        return
    with fishdb.init("fishdb.sqlite") as archive:
        archive.add_stock("bass")
        tables = {}
        for role in ("releases", "recoveries"):
            archive.import_file(f"tag-{role}", folder / f"jiang_{role}.csv", stock="bass")
            tables[role] = Input(role, f"tag-{role}", archive.read(f"tag-{role}", stock="bass"))
    inputs, estimator = Inputs.of(**tables), registry.load("tag-return")
    given = TagReturn(reporting_rate=0.43, m="estimate", m_periods=[1991, 2000])

    def by_differences() -> None:
        """The same likelihood, with its gradient and Hessian by finite differences."""
        model = Model(tag_data(inputs, given, Result()), inputs, given, Result())
        bounds = list(zip(model.unknowns.lower, np.full(28, 1.5), strict=True))
        best = minimize(
            model.objective, model.unknowns.start, method="L-BFGS-B", bounds=bounds, tol=1e-12
        )
        assert abs(best.fun - 12044.59536) < 1e-3
        steps = np.eye(len(best.x)) * 1e-4
        for at, step in enumerate(steps):
            for other in steps[at:]:
                model.objective(best.x + step + other), model.objective(best.x - step - other)

    with threadpool_limits(1):
        costs = medians(
            {
                "ours": lambda: call(lambda: estimator.estimate(inputs, given)),
                "theirs": lambda: call(by_differences),
            },
            5,
        )
    work = "striped bass `tag-return`, 28 parameters"
    yield at_most(
        work, costs["ours"], Cost(PEER_SECONDS), "fishmethods, as timed elsewhere", 1 / 50
    )
    yield at_most("the same", costs["ours"], costs["theirs"], "finite differences", 1)


def recapture_mortality() -> Iterator[Line]:
    """The time of a fit to a large simulated programme, against that of reading it."""
    events = scenarios.recaptured_fish(np.random.default_rng(1), 1_500_000).drop(
        columns="exact_age"
    )
    events = events[events.duplicated("tag", keep=False)].head(2_000_000)
    with fishdb.init("fishdb.sqlite") as archive:
        archive.add_stock("simulated")
        events.to_csv("tags.csv", index=False)
        archive.import_file("tag-events", "tags.csv", stock="simulated")
        reading = call(lambda: archive.read("tag-events", stock="simulated"))
        run = archive.run("recapture-mortality", stock="simulated", parameters={"m": 0.2})
    recaptures = (events["event"] == "recapture").sum()
    yield at_most(
        f"`recapture-mortality` on {recaptures:,} recaptures",
        Cost(run.seconds),
        reading,
        "reading them",
        1,
    )


def north_sea() -> Iterator[Line]:
    """The time of scca on the North Sea stocks."""
    with fishdb.init("fishdb.sqlite") as archive:
        for stock, settings in NORTH_SEA.items():
            if (folder := OUTSIDE_DATA / "real/lowestoft" / stock).exists():
                archive.add_stock(stock)
                archive.import_file("lowestoft", folder, stock=stock)
                run = archive.run(
                    "scca",
                    stock=stock,
                    inputs={"index": "*"},
                    parameters=settings | {"catch_cv": 0.25, "index_cv": 0.4},
                )
                yield under(f"`scca` on {stock}", run.seconds, 1, "s")
