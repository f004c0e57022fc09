"""Which runs are out of date: those that are stale, and those that would now be made otherwise.

`runs.is_stale` keeps its narrower meaning, that what the run read has changed.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from estimators import registry
from fishdb.errors import InvalidInputError, NotFoundError
from fishdb.jobs.tracing import corrected_readers
from fishdb.store import listings
from fishdb.store.data import datasets, revisions
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun

if TYPE_CHECKING:
    from estimators.contract import Estimator

REFIT_ROLES = ("peels", "left_out", "starts")
"""The roles in which a diagnosis holds the refits of its base run."""


def reasons(connection: sa.Connection) -> dict[int, list[str]]:
    """Why each run that is out of date is so, of those that are latest or another's source."""
    stale = listings.stale_reasons(connection, in_use=True)
    found = defaultdict(list, {run_id: list(own) for run_id, own in stale.items()})

    def add(run_id: int, reason: str) -> None:
        if reason not in found[run_id]:
            found[run_id].append(reason)

    for run_id, corrections in corrected_readers.reasons(connection).items():
        found[run_id] += corrections
    for run_id in listings.wildcard_runs(connection):
        for reason in _wildcard_changes(connection, run_reader.read(connection, run_id)):
            add(run_id, reason)
    for row in listings.list_latest_runs(connection, None).dicts():
        if row["estimator"] in registry.ADVICE and row["origin"] == "run":
            for reason in _new_defaults(connection, run_reader.read(connection, row["run_id"])):
                add(row["run_id"], reason)
    peels = set()
    for run_id, base, label, mark, newer in listings.list_peel_bases(connection).rows:
        peels.add(run_id)
        if mark == "withdrawn":
            add(run_id, f"base: run {base} ({label}) was withdrawn")
        elif newer:
            add(run_id, f"base: run {base} ({label}) has a newer version")
    # A source is older than the runs built on it, so one pass follows every chain.
    for run_id, role, source, label, mark in listings.list_sources(connection).rows:
        is_said_of_base = role in REFIT_ROLES and run_id in peels and run_id in found
        if mark == "withdrawn":
            add(run_id, f"{role}: run {source} ({label}) was withdrawn")
        elif source in found and source not in stale and not is_said_of_base:
            add(run_id, f"{role}: run {source} ({label}) is out of date")
    return dict(found)


def corrections_since(estimator: "Estimator[Any]", made_by: int) -> list[str]:
    """What has been corrected in an estimator since the version that made a run."""
    return [
        f"Corrected in {estimator.name} version {version}: {sentence}"
        for version, sentence in sorted(estimator.corrections.items())
        if made_by < version <= estimator.version
    ]


def _wildcard_changes(connection: sa.Connection, run: StoredRun) -> Iterator[str]:
    newest = revisions.latest(connection)
    if run.revision == newest or not registry.is_installed(run.estimator):
        return
    # Binding loads pandas and the estimator, which most calls of `status` can do without.
    from fishdb.jobs.runs.past_inputs import matched_by_wildcards

    try:
        before = matched_by_wildcards(connection, run, run.revision or 0)
    except InvalidInputError:
        return  # A plug-in that no longer loads must not hide the other runs' status.
    for role, matches in matched_by_wildcards(connection, run, newest).items():
        bound = {each.dataset_id for each in run.inputs if each.role == role}
        for match in matches:
            if match.dataset_id not in bound:
                yield f"{role}: * now also matches {match.kind.name} '{match.name}'"
        gone = {d.dataset_id for d in before[role]} - {d.dataset_id for d in matches}
        for dataset_id in sorted(gone & bound):
            if not (now := datasets.required(connection, dataset_id, None)).is_retired:
                yield f"{role}: * no longer matches {now.kind.name} '{now.name}'"


def _new_defaults(connection: sa.Connection, run: StoredRun) -> Iterator[str]:
    """Roles that were empty for want of a dataset, and that a refresh would now fill."""
    newest = revisions.latest(connection)
    then, now = (
        {d.dataset_id for d in datasets.of_stock(connection, run.stock, revision)}
        for revision in (run.revision or 0, newest)
    )
    if now <= then:
        return
    from fishdb.jobs.runs import binding, catalogue, past_inputs

    binder = binding.Binder(connection, run.stock, newest)
    try:
        bound = binder.bind(catalogue.of_run(run), past_inputs.named_by(connection, run), run.given)
    except (InvalidInputError, NotFoundError):
        return  # Nothing would be bound without the user's choice.
    for each in bound:
        if all(own.role != each.role for own in run.inputs):
            yield f"{each.role}: it had none, and now there is {each.kind} '{each.name}'"
