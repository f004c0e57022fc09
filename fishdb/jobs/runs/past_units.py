"""States the units of the runs that an archive held before runs had any."""

import json
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import sqlalchemy as sa

from estimators import registry
from estimators.contract import Quantity
from estimators.units import InputFacts, Measures, RunFacts
from fishdb.errors import FishdbError
from fishdb.jobs.runs import run_units
from fishdb.store.data import datasets
from fishdb.store.runs import run_writer


def fill_in(connection: sa.Connection) -> None:
    """Store each old run's units, oldest first, as a run may take them from its source."""
    declared = cache(partial(_declared_quantities, connection))
    earlier: dict[int, Measures] = {}
    query = "SELECT id, estimator, origin, revision, parameters FROM stored_run ORDER BY id"
    for run in connection.exec_driver_sql(query).all():
        query = f"SELECT DISTINCT quantity FROM stored_estimate WHERE run_id = {run.id:d}"
        found = connection.exec_driver_sql(query).scalars()
        names = [name for name in found if isinstance(name, str)]
        facts = RunFacts(_parameters(run.parameters), _inputs(connection, run, earlier))
        if run.origin == "record":
            rows = run_units.as_recorded(names, {}, facts.parameters)
        else:
            rows = [_unit_row(declared(run.estimator), name, facts) for name in names]
            query = f"""SELECT DISTINCT age FROM stored_estimate
                WHERE run_id = {run.id:d} AND quantity = 'n'"""
            ages_of_n = connection.exec_driver_sql(query).scalars().all()
            rows = run_units.with_recruitment_age(declared(run.estimator), rows, ages_of_n)
        run_writer.add_units(connection, run.id, rows)
        earlier[run.id] = {name: (unit, basis) for name, unit, basis in rows}


def _unit_row(declared: Sequence[Quantity], name: str, facts: RunFacts) -> run_units.UnitRow:
    try:
        return run_units.as_declared(declared, [name], facts)[0]
    except Exception:  # a damaged run, or another package's rule, must not stop the upgrade
        return name, None, None


def _declared_quantities(connection: sa.Connection, estimator: str) -> Sequence[Quantity]:
    """An estimator's quantities: ours as declared, a plug-in's as the archive has them.

    That package may be gone, or may since have changed its units.
    """
    if estimator in registry.VERSIONS:
        return registry.load(estimator).quantities
    query = sa.text("SELECT quantity, unit FROM stored_quantity WHERE estimator = :name")
    return [
        Quantity(name, unit or "", "")
        for name, unit in connection.execute(query, {"name": estimator})
        # Such words stand in for a unit, and name none.
        if "unit of" not in str(unit)
    ]


def _parameters(text: Any) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (TypeError, ValueError):
        return {}


def _inputs(
    connection: sa.Connection, run: Any, earlier: dict[int, Measures]
) -> dict[str, list[InputFacts]]:
    query = f"""SELECT role, kind, dataset_id, source_run_id FROM stored_run_input
        WHERE run_id = {run.id:d} ORDER BY position"""
    by_role: dict[str, list[InputFacts]] = {}
    for role, kind, dataset_id, source_run_id in connection.exec_driver_sql(query).all():
        try:
            version = datasets.by_id(connection, dataset_id, run.revision) if dataset_id else None
        except (FishdbError, LookupError, TypeError, ValueError):  # `check` tells of the damage
            version = None
        facts = InputFacts(
            kind, version.attributes if version else {}, earlier.get(source_run_id, {})
        )
        by_role.setdefault(role, []).append(facts)
    return by_role
