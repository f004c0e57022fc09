"""eqsim's speed and memory, against a bare numpy loop over arrays of the same size."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import Line, at_most, cpu_time, medians, peak_megabytes, under
from estimators.advice.eqsim.simulation import YEARS
from tests.estimators.advice.test_eqsim_saithe import saithe
from tests.estimators.helpers import run
from tests.support import OUTSIDE_DATA

SETTINGS = {
    "curves": ["ricker", "hockey-stick"],
    "f_bar_ages": (3, 6),
    "blim": 106_000,
    "btrigger": 200_000,
    "weight_unit": "t",
}
SCENARIOS, TARGETS, DRAWS, AGES = 3, 101, 1000, 8


def bare_loop() -> None:
    """Survival, catch and SSB at each target F, with nothing fitted, drawn or kept."""
    by_age = np.linspace(0.2, 1, AGES)
    for target in np.tile(np.linspace(0, 1, TARGETS), SCENARIOS):
        n, f = np.ones((DRAWS, AGES)), np.full((DRAWS, 1), target)
        for _ in range(YEARS):
            fishing = f * by_age
            z = fishing + 0.2
            survivors = n * np.exp(-z)
            ((n - survivors) * fishing / z) @ by_age
            ssb = n @ by_age
            n[:, 1:] = survivors[:, :-1]
            n[:, -1] += survivors[:, -1]
            n[:, 0] = 1 + ssb / (1 + ssb)


def against_bare_loop() -> Iterator[Line]:
    if not (OUTSIDE_DATA / "peers/projections").exists():
        return
    default = partial(run, "eqsim", saithe(), False, **SETTINGS)
    rivals = {"eqsim": default, "bare": bare_loop, "half": partial(default, replicates=DRAWS // 2)}
    with threadpool_limits(1):
        costs = medians({name: partial(cpu_time, each) for name, each in rivals.items()}, 1)
        megabytes = peak_megabytes(default)
    work = "a default `eqsim` of North Sea saithe"
    yield at_most(work, costs["eqsim"], costs["bare"], "a bare numpy loop", 3)
    yield at_most("its growth with draws", costs["eqsim"], costs["half"], "half the draws", 2.4)
    yield under("its memory", megabytes, 1000, "MB")
