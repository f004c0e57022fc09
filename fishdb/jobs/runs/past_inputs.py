"""Names a past run's inputs, so that they can be bound again."""

import sqlalchemy as sa

from fishdb.jobs.runs import catalogue
from fishdb.jobs.runs.binding import EVERY, RUN_PREFIX, Binder
from fishdb.store.data import datasets
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.runs import run_reader, run_writer
from fishdb.store.runs.run_reader import StoredRun


def named_by(connection: sa.Connection, run: StoredRun) -> dict[str, list[str]]:
    """A past run's inputs, as they would be named today. What `*` bound is `*` again."""
    named: dict[str, list[str]] = {}
    matched = matched_by_wildcards(connection, run, run.revision or 0)
    for each in run.inputs:
        names = named.setdefault(each.role, [])
        if each.source_run_id is not None:
            source = run_reader.read(connection, each.source_run_id)
            name = f"{source.stock}/{source.label}" if each.follows_label else source.run_id
            names.append(f"{RUN_PREFIX}{name}")
        elif all(d.dataset_id != each.dataset_id for d in matched.get(each.role, ())):
            names.append(f"{each.kind}:{datasets.required(connection, each.dataset_id, None).name}")
        elif EVERY not in names:
            names.append(EVERY)
    if not catalogue.is_known(run):
        return named
    return _as_chosen(connection, run, named)


def _as_chosen(
    connection: sa.Connection, run: StoredRun, named: dict[str, list[str]]
) -> dict[str, list[str]]:
    """Keep empty a role that was left empty despite a default, and let one inherit again."""
    declared = catalogue.of_run(run).roles
    if not (roles := [r for r in declared if r.default is not None or r.inherits_from]):
        return named
    binder, chosen = Binder(connection, run.stock, run.revision or 0), dict(named)
    spared = binder.declared(declared, run.inputs)
    for role in (role for role in roles if role.replaced_by not in run.given):
        inherited = binder.inherited(role, run.inputs)
        has_use = role.name not in spared and role.default_beside in (None, *named, *spared)
        had_default = has_use and binder.by_default(role, roles)
        own = [each.dataset_id for each in run.inputs if each.role == role.name]
        if inherited is not None and own == [d.dataset_id for d in inherited]:
            chosen.pop(role.name, None)
        elif not own and (inherited or had_default):
            chosen[role.name] = []
    return chosen


def matched_by_wildcards(
    connection: sa.Connection, run: StoredRun, revision: int
) -> dict[str, list[DatasetVersion]]:
    """For each role that a run bound by `*`, what `*` stands for at a revision."""
    wildcards = run_writer.wildcards_of(connection, run.run_id)
    if not wildcards or run.origin == "record":
        return {}
    binder, roles = Binder(connection, run.stock, revision), catalogue.of_run(run).roles
    return {
        role.name: binder.wildcard_matches(
            role, [each for each in run.inputs if each.role != role.name or each.source_run_id]
        )
        for role in roles
        if role.name in wildcards
    }
