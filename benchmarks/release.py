"""Whole commands, against the same commands of release 0.1.0, which git supplies."""

import os
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.measuring import Cost, Line, medians, process

RELEASE = "6015b7a"
CHECKOUT = Path(__file__).resolve().parents[1]
CHAIN = "simulated-chain"
VPA = ("run", "vpa", "--stock", CHAIN, "--set", "terminal_f=0.4", "--set", "reference_age=3")
SCCA = ("run", "scca", "--stock", CHAIN, "--input", "index=survey", "--set", "reference_age=3")


class Side(NamedTuple):
    """One version of fishdb, with a folder of its own to work in."""

    source: Path
    folder: Path

    def fishdb(self, db: str, *arguments: object) -> Cost:
        # Both sides fill one new bytecode cache, so that neither gains from an older one.
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        environment["PYTHONPATH"] = str(self.source)
        environment["PYTHONPYCACHEPREFIX"] = str(self.folder.with_name("bytecode"))
        words = ("-P", "-m", "fishdb", "--db", self.folder / db, *arguments)
        return process(sys.executable, *words, environment=environment)


def _sides() -> tuple[Side, Side]:
    here = Path.cwd()
    packed = here / "release.zip"
    subprocess.run(["git", "-C", CHECKOUT, "archive", "-o", packed, RELEASE], check=True)
    with zipfile.ZipFile(packed) as files:
        files.extractall("release")
    sides = Side(CHECKOUT, here / "ours"), Side(here / "release", here / "theirs")
    for side in sides:
        side.folder.mkdir()
    return sides


def _compared(
    work: str, sides: tuple[Side, Side], measure: Callable[[Side], Cost], most: float, rounds: int
) -> Line:
    """The goal is for the time on the clock. CPU time says more on a busy machine."""
    for side in sides:  # unmeasured, to fill the bytecode cache
        measure(side)
    rivals = {side.folder.name: partial(measure, side) for side in sides}
    ours, theirs = medians(rivals, rounds).values()
    ratio = ours.seconds / theirs.seconds
    measured = (
        f"{ours}: {ratio:.2f} × release 0.1.0 ({theirs}); "
        f"CPU {Cost(ours.cpu_seconds)}: {ours.cpu_seconds / theirs.cpu_seconds:.2f} ×"
    )
    return Line(work, measured, f"at most {most:g} ×", ratio <= most)


def _on_a_copy(arguments: tuple[object, ...], side: Side) -> Cost:
    shutil.copy(side.folder / "start.sqlite", side.folder / "copy.sqlite")
    return side.fishdb("copy.sqlite", *arguments)


def everyday(rounds: int = 7) -> Iterator[Line]:
    """Both sides get the release's own simulated stock."""
    sides = _sides()
    files = sides[1].source / "seed_data" / CHAIN
    catch = ("import", "catch-at-age", files / "harvest.csv", "--stock")
    for side in sides:
        for arguments in (
            ("init",),
            ("stock", "add", CHAIN),
            ("stock", "add", "empty"),
            (*catch, CHAIN),
            ("import", "natural-mortality", files / "m.csv", "--stock", CHAIN),
            ("import", "index", files / "survey.csv", "--stock", CHAIN, "--dataset", "survey"),
            VPA,
            SCCA,
        ):
            side.fishdb("start.sqlite", *arguments)
    for work, arguments, most in (
        ("a small import", (*catch, "empty"), 1.15),
        ("a `vpa` run", VPA, 1.15),
        ("its report", ("report", f"{CHAIN}/vpa", "-o", "report.html"), 0.8),
        ("an `scca` run's report", ("report", f"{CHAIN}/scca", "-o", "report.html"), 0.8),
    ):
        yield _compared(work, sides, partial(_on_a_copy, arguments), most, rounds)


def _new_demo(side: Side) -> Cost:
    (side.folder / "demo.sqlite").unlink(missing_ok=True)
    return side.fishdb("demo.sqlite", "demo")


def demo(rounds: int = 3) -> Iterator[Line]:
    yield _compared("`fishdb demo`, with its report", _sides(), _new_demo, 1, rounds)
