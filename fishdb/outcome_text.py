"""The sentences in which both the command line and the site tell what became of runs."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fishdb.errors import listed

if TYPE_CHECKING:
    from fishdb.store.runs.run_reader import StoredRun

ALL_UP_TO_DATE = "Every label's latest run is up to date."
NOTHING_TO_REFRESH = "There is nothing to refresh."
NOTHING_MOVED = "No estimate that can be compared has moved."
UNSHARED = "count in this run only"
"""Marks the rows of a diff that count the estimates which only one run has."""
TEST_SUFFIX = re.compile(r":(?:(?:peel|without|start)=.*|retro|diagnostics)$")
TEST_REMEDIES = ("run diagnose again", "run retro again")

Row = Mapping[str, Any]


def failure(run: "StoredRun") -> str:
    return f"Run {run.run_id} ({run.label}) failed: {run.error}"


def which_runs(run_ids: Sequence[int]) -> str:
    """The first of the runs that share a warning, and a count of the rest."""
    return f"run {run_ids[0]}" + f" and {len(run_ids) - 1} more" * (len(run_ids) > 1)


def marked(run: "StoredRun", mark: str, batch: Sequence[Row] | None = None) -> list[str]:
    """What a mark did to a run, or to its `batch`, which is given as rows of the view `runs`."""
    state = "unmarked" if mark == "none" else mark
    if batch is None:
        return [f"Run {run.run_id} ({run.reference}) is {state}"]
    left = [row["run_id"] for row in batch if (row["mark"] or "none") != mark]
    lines = [f"Batch {run.batch_id} is {state}: {len(batch) - len(left)} of {len(batch)} runs"]
    return lines + [f"A run that failed cannot be accepted: {listed(left)}"] * bool(left)


def replayed(replay: Any) -> list[str]:
    """Whether a run replays, and if it does not, what differs and what may have caused that."""
    name = f"Run {replay.run_id}"
    if not replay.matches:
        verdict = f"{name} does not replay:\n  " + listed(replay.differences, "\n  ")
    elif not replay.compared:
        verdict = f"{name} replays: it fails, as it did."
    else:
        verdict = (
            f"{name} replays: {replay.compared:,} estimates, largest relative "
            f"difference {replay.largest_difference:.2g}."
        )
    versions = [f"Versions that differ: {'; '.join(replay.versions)}."] * bool(replay.versions)
    return [verdict, *replay.corrections, *versions]


def tests_apart(out_of_date: Iterable[Row]) -> tuple[list[Row], list[str]]:
    """The rows of `status` but for the runs that test an assessment, and a sentence for those."""
    rows, tests = [], Counter[tuple[str, str]]()
    for run in out_of_date:
        if run["remedy"] in TEST_REMEDIES:
            tests[f"{run['stock']}/{TEST_SUFFIX.sub('', run['label'])}", run["remedy"]] += 1
        else:
            rows.append(run)
    return rows, [
        f"The runs that test {base} are out of date ({count}): {remedy}."
        for (base, remedy), count in tests.items()
    ]


def unit_of_result(run: "StoredRun", column: str) -> str:
    """The unit of a main result, whose column is named as 'ssb 2020', 'median z' or 'Fmsy'."""
    name = re.sub(r"^median | [0-9]+$", "", column)
    found = run.units.get(f"reference_point:{name}", run.units.get(name))
    return "" if found is None else str(found)


def percent(change: float | None) -> str | None:
    """A relative change, with its sign."""
    if change is None:
        return None
    return f"{change:+,.0%}" if abs(change) >= 1 else f"{100 * change:+.3g}%"
