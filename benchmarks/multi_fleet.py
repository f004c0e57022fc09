"""The multi-fleet model's speed on published ASAP files. It needs the outside test data."""

import os
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from threadpoolctl import threadpool_limits

from benchmarks.measuring import Cost, Line, at_most, cpu_time, medians, python, under
from benchmarks.release import CHECKOUT
from estimators.assessment.multi_fleet.fitting import fit
from tests.estimators.assessment.multi_fleet.asap_problems import read_problem
from tests.support import OUTSIDE_DATA

RELEASE = "a945f38"
PUBLISHED = (
    "atlantic_herring",
    "gom_cod",
    "plaice",
    "pollock",
    "simulated_logistic",
    "snema_winter_flounder",
)
STATE_SPACE = """
import sys, tempfile, time
import fishdb
with tempfile.TemporaryDirectory() as folder, fishdb.init(f"{folder}/fishdb.sqlite") as archive:
    archive.add_stock("cod")
    archive.import_file("lowestoft", sys.argv[1], stock="cod")
    inputs = {"index": "*", "weights": "stock", "maturity": "default"}
    for _ in range(2):  # the first run loads the modules
        started = time.process_time()
        archive.run("state-space", stock="cod", inputs=inputs)
    print(time.process_time() - started)
"""


def _released_state_space(cod: Path) -> Cost:
    environment = os.environ | {"PYTHONPATH": "release", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-c", STATE_SPACE, str(cod)]
    return Cost(float(subprocess.check_output(command, env=environment)))


def fit_with_errors(case: str) -> None:
    (path,) = (OUTSIDE_DATA / "peers/multi-fleet" / case).glob("*.[dD][aA][tT]")
    solution = fit(read_problem(path))
    stock = solution.traced
    for quantity in (stock.ssb, stock.mean_f, stock.n, stock.f, stock.curves):
        solution.fit.se(quantity)


def published_stocks(rounds: int = 3) -> Iterator[Line]:
    """Against the release's `state-space` on North Sea cod, which git supplies."""
    cod = OUTSIDE_DATA / "real/lowestoft/nscod"
    if not (cod.exists() and (OUTSIDE_DATA / "peers/multi-fleet").exists()):
        return
    packed = Path.cwd() / "release.zip"
    subprocess.run(["git", "-C", CHECKOUT, "archive", "-o", packed, RELEASE], check=True)
    with zipfile.ZipFile(packed) as files:
        files.extractall("release")
    fits = {case: partial(cpu_time, partial(fit_with_errors, case)) for case in PUBLISHED}
    with threadpool_limits(1):
        costs = medians(fits | {"release": partial(_released_state_space, cod)}, rounds)
    baseline, name = costs.pop("release"), "the release's `state-space`"
    for case, cost in costs.items():
        yield Line(f"`multi-fleet` on {case}", str(cost))
    middle = Cost(median(cost.seconds for cost in costs.values()))
    yield at_most("the median fit", middle, baseline, name, 2)
    yield at_most("the slowest fit", max(costs.values()), baseline, name, 8)
    whole = python(
        f"import sys; sys.path.insert(0, {str(CHECKOUT)!r})\n"
        "from benchmarks.multi_fleet import fit_with_errors\n"
        "fit_with_errors('pollock')"
    )
    yield under(
        "the memory of a process that fits the largest, pollock", whole.megabytes, 500, "MB"
    )
