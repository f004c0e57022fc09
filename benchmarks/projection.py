"""projection's speed and memory, against a bare numpy loop over arrays of the same size."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import fishdb
from benchmarks.measuring import Line, at_most, cpu_time, medians, peak_megabytes, under
from estimators.advice.projection import ESTIMATOR
from estimators.contract import Input, Inputs, PastRun
from fishdb.formats.results.result_files import read_results
from tests.support import OUTSIDE_DATA

DRAWS, YEARS, AGES = 10_000, 50, 16
SETTINGS = {"replicates": DRAWS, "years": YEARS, "f": "0.75*Fmsy"}
MOST_FOR_DOUBLE = 2.4


def bare_loop() -> None:
    """Survival, catch, SSB and random recruits at an F for each draw, with nothing kept."""
    rng, by_age = np.random.default_rng(1), np.linspace(0.2, 1, AGES)
    n, f = np.ones((DRAWS, AGES)), np.full((DRAWS, 1), 0.2)
    for _ in range(YEARS):
        fishing = f * by_age
        z = fishing + 0.2
        survivors = n * np.exp(-z)
        ((n - survivors) * fishing / z) @ by_age
        ssb = (n * np.exp(-0.3 * z)) @ by_age
        n[:, 1:] = survivors[:, :-1]
        n[:, -1] += survivors[:, -1]
        n[:, 0] = ssb / (1 + ssb) * np.exp(0.6 * rng.standard_normal(DRAWS))


def _assessment(folder: Path) -> Inputs:
    read = read_results([folder])
    assert read.population is not None
    run = PastRun(
        "BAM",
        read.settings,
        read.estimates,
        units={name: (unit, read.bases.get(name)) for name, unit in read.units.items()},
        population=replace(read.population, number_unit="fish"),
    )
    return Inputs.of(assessment=Input("grouper", "run", read.estimates, run=run))


def against_bare_loop() -> Iterator[Line]:
    """The whole estimate for red grouper, with its seven fleets, OFLs and percentiles."""
    if not (folder := OUTSIDE_DATA / "real/outputs/bam/red-grouper").exists():
        return
    inputs = _assessment(folder)

    def project(**changed: object) -> object:
        return ESTIMATOR.estimate(inputs, ESTIMATOR.parameters.model_validate(SETTINGS | changed))

    with fishdb.init("fishdb.sqlite") as archive, threadpool_limits(1):
        archive.add_stock("grouper")
        base = {"assessment": archive.record(folder, stock="grouper")}
        stored = partial(
            archive.run, "projection", stock="grouper", inputs=base, parameters=SETTINGS
        )
        rivals = {
            "usual": project,
            "bare": bare_loop,
            "stored": stored,
            "draws": partial(project, replicates=2 * DRAWS),
            "years": partial(project, years=2 * YEARS),
            "abc": partial(project, p_star=0.4, sigma=0.5),
            "rebuilding": partial(project, rebuild_year=2035),
        }
        costs = medians({name: partial(cpu_time, each) for name, each in rivals.items()}, 5)
        megabytes = peak_megabytes(project)
    usual, work = costs["usual"], "`projection` of red grouper, 10,000 draws of 50 years"
    yield at_most(work, usual, costs["bare"], "a bare numpy loop", 3)
    yield under("its memory", megabytes, 1000, "MB")
    for name in ("draws", "years"):
        yield at_most(f"twice the {name}", costs[name], usual, "that run", MOST_FOR_DOUBLE)
    yield Line("with reading the assessment and storing the run", str(costs["stored"]))
    yield Line("with an ABC in every year", str(costs["abc"]))
    yield Line("with the F that rebuilds it in 20 years", str(costs["rebuilding"]))
