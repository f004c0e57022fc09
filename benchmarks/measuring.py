"""Times calls and whole commands. Rivals take turns, so that a busy spell slows them alike."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median
from typing import NamedTuple

# A child's peak memory starts at its parent's, so a small parent starts it and does the timing.
LAUNCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
print(time.perf_counter() - started, megabytes, usage.ru_utime + usage.ru_stime)
sys.exit(bool(status))
"""


class Line(NamedTuple):
    work: str
    measured: str
    goal: str = ""
    is_met: bool | None = None


class Cost(NamedTuple):
    """A process's `cpu_seconds` include those of its workers."""

    seconds: float
    megabytes: float = 0
    cpu_seconds: float = 0

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s" if self.seconds >= 1 else f"{1000 * self.seconds:.3g} ms"


def process(*arguments: object, environment: Mapping[str, str] | None = None) -> Cost:
    command = [sys.executable, "-c", LAUNCHER, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Cost(*map(float, done.stdout.split()))


def program(name: str, *arguments: object) -> Cost:
    return process(Path(sys.executable).with_name(name), *arguments)


def python(code: str) -> Cost:
    return process(sys.executable, "-c", code)


def call(function: Callable[[], object]) -> Cost:
    started = time.perf_counter()
    function()
    return Cost(time.perf_counter() - started)


def cpu_time(function: Callable[[], object]) -> Cost:
    """Other work on the machine changes this less than the time on the clock."""
    started = time.process_time()
    function()
    return Cost(time.process_time() - started)


def peak_megabytes(function: Callable[[], object]) -> float:
    """The most that the call holds at once, in Python's objects and numpy's arrays."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def medians(rivals: Mapping[str, Callable[[], Cost]], rounds: int = 3) -> dict[str, Cost]:
    costs = [{name: measure() for name, measure in rivals.items()} for _ in range(rounds)]
    return {
        name: Cost(*map(median, zip(*(each[name] for each in costs), strict=True)))
        for name in rivals
    }


def at_most(work: str, ours: Cost, theirs: Cost, baseline: str, most: float) -> Line:
    ratio = ours.seconds / theirs.seconds
    return Line(
        work, f"{ours}: {ratio:.2g} × {baseline} ({theirs})", f"at most {most:.2g} ×", ratio <= most
    )


def under(work: str, value: float, limit: float, unit: str) -> Line:
    return Line(work, f"{value:.3g} {unit}", f"under {limit:g} {unit}", value < limit)
