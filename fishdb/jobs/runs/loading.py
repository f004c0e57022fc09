"""Reads the dataset or past run that is bound to a role."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import sqlalchemy as sa

from estimators.contract import RUN_KIND, Context, Estimator, Input, Part, PastRun, Role, StockCatch
from estimators.errors import InputError
from estimators.result import RunNote, RunWarning
from fishdb.errors import DatabaseError, InvalidInputError, listed
from fishdb.jobs.runs import catalogue
from fishdb.jobs.runs.computing import with_remedies
from fishdb.kinds import KINDS, kinds_about
from fishdb.store import listings
from fishdb.store.data import datasets, frames
from fishdb.store.data.hashing import content_hash, hash_rows
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import is_unaltered
from fishdb.store.runs.run_writer import RunInput

CATCH_KINDS = kinds_about("catch")
COUNTED_KINDS = kinds_about("catch", "index")
LENDS_ONLY_AGES = "composition"


def has_component(role: Role, attributes: Mapping[str, Any]) -> bool:
    """Whether a dataset describes a part of the fishery that the role takes."""
    return not role.components or attributes.get("component") in (None, *role.components)


def require_component(role: Role, attributes: Mapping[str, Any], what: str) -> None:
    if not has_component(role, attributes):
        raise InvalidInputError(
            f"The role {role.name} ({role.description}) needs component "
            f"{listed(role.components, ' or ')}, but the {what} has {attributes['component']}."
        )


def warnings_on_source_runs(
    connection: sa.Connection, stock: str, bound: Sequence[RunInput], is_past: bool
) -> list[RunWarning]:
    """Warnings for the bound runs that are stale, or of another stock."""
    sources = [
        (each, run_reader.read(connection, n)) for each in bound if (n := each.source_run_id)
    ]
    stale = listings.stale_reasons(connection) if sources and not is_past else {}
    warnings: list[RunWarning] = []
    for each, run in sources:
        named = f"Run {run.run_id} ({run.label}), bound to {each.role},"
        if run.stock != stock:
            level = RunWarning if each.kind == RUN_KIND else RunNote
            warnings.append(level("other-stock", f"{named} is of {run.stock}, not of {stock}."))
        if reasons := stale.get(run.run_id):
            warnings.append(
                RunWarning(
                    "stale-input",
                    f"{named} is stale ({'; '.join(reasons)}). 'fishdb status' gives the remedy.",
                )
            )
    return warnings


def load(
    connection: sa.Connection, estimator: Estimator[Any], each: RunInput, revision: int
) -> Input:
    """An input, with what the shared checks need to know of its stock and its past."""
    source = _load(connection, estimator, each, revision)
    return replace(source, context=_context(connection, estimator, each, revision))


def _context(
    connection: sa.Connection, estimator: Estimator[Any], each: RunInput, revision: int
) -> Context:
    is_catch = each.role.split("_")[-1] in ("catch", LENDS_ONLY_AGES)
    if each.source_run_id is None:
        if not is_catch:
            return Context()
        stock = datasets.required(connection, each.dataset_id, revision).stock
        return Context(_stock_catches(connection, stock, revision))
    run = run_reader.read(connection, each.source_run_id)
    m = [
        own for own in run.inputs if own.kind in kinds_about("natural mortality") and own.dataset_id
    ]
    return Context(
        _stock_catches(connection, run.stock, revision) if is_catch else (),
        _aged_by(connection, each),
        _load(connection, estimator, m[0], run.revision or 0) if m else None,
        _last_catch(connection, run) if each.role == "assessment" else None,
    )


def _last_catch(connection: sa.Connection, run: run_reader.StoredRun) -> int | None:
    """The last year of the catches that a run used, as they stood then."""
    years: list[int] = []
    for each in run.inputs:
        if each.source_run_id is not None:
            rows = run_reader.estimates(connection, each.source_run_id)
            years += rows.loc[rows["quantity"] == "number", "year"].dropna().tolist()
        elif each.kind in CATCH_KINDS:
            version = datasets.required(connection, each.dataset_id, run.revision)
            years += frames.read(connection, version)["year"].tolist()
    return max(years, default=None)


def _stock_catches(connection: sa.Connection, stock: str, revision: int) -> tuple[StockCatch, ...]:
    """The yearly numbers of every catch that the stock has in use."""
    found = []
    for version in datasets.of_stock(connection, stock, revision):
        if not version.is_retired and version.kind.name in CATCH_KINDS:
            for part, rows in _by_fleet(version, version.name, frames.read(connection, version)):
                numbers = rows.groupby("year")["number"].sum(min_count=1)
                found.append(StockCatch(part, numbers * version.attributes.get("multiplier", 1.0)))
    return tuple(found)


def _whole(version: datasets.DatasetVersion, name: str) -> Part:
    return Part(version.dataset_id, name, *map(version.attributes.get, ("fleet", "component")))


def _by_fleet(
    version: datasets.DatasetVersion, name: str, rows: pd.DataFrame
) -> list[tuple[Part, pd.DataFrame]]:
    """A catch's rows as one part, or as one for each fleet where the rows name their fleets."""
    whole = _whole(version, name)
    if "fleet" not in rows:
        return [(whole, rows)]
    return [
        (whole._replace(name=f"{name}, {fleet}", fleet=str(fleet)) if fleet else whole, own)
        for fleet, own in rows.groupby(rows["fleet"].fillna(""))
    ]


def _aged_by(connection: sa.Connection, each: RunInput) -> tuple[Part, ...]:
    """The catches that lent a catch at age their ages alone, through any runs between."""
    if each.kind not in CATCH_KINDS or not KINDS[each.kind].axes.age:
        return ()
    if each.source_run_id is None:
        is_lender = each.role == LENDS_ONLY_AGES
        return (Part(each.dataset_id, each.name, None, None),) if is_lender else ()
    inputs = run_reader.read(connection, each.source_run_id).inputs
    return tuple(part for own in inputs for part in _aged_by(connection, own))


def _load(
    connection: sa.Connection, estimator: Estimator[Any], each: RunInput, revision: int
) -> Input:
    """Read an input, and make sure that it is still what its hash says."""
    if each.source_run_id is not None:
        source = _load_run(connection, each, each.source_run_id)
        for role in (role for role in estimator.roles if role.name == each.role):
            require_component(role, source.attributes, f"run {each.source_run_id}")
        return replace(source, made_from=made_from(connection, each, revision))
    version = datasets.required(connection, each.dataset_id, revision)
    rows = frames.read(connection, version)
    if (
        content_hash(
            version.kind, version.attributes, hash_rows(version.kind, rows).total, len(rows)
        )
        != each.sha256
    ):
        raise DatabaseError(f"The {version} was changed outside fishdb. 'fishdb check' tells more.")
    if rows.empty:
        raise InvalidInputError(f"The {version} has no rows.")
    parts = made_from(connection, each, revision)
    return Input(each.name, each.kind, rows, version.attributes, made_from=parts)


def made_from(connection: sa.Connection, each: RunInput, revision: int) -> tuple[Part, ...]:
    """The datasets whose fish are in a catch or an index, through any runs that lie between."""
    if each.kind not in COUNTED_KINDS or each.role == LENDS_ONLY_AGES:
        return ()
    if each.source_run_id is None:
        version = datasets.required(connection, each.dataset_id, revision)
        if "fleet" not in version.kind.names:
            return (_whole(version, each.name),)
        rows = frames.read(connection, version)
        return tuple(part for part, _ in _by_fleet(version, each.name, rows))
    run = run_reader.read(connection, each.source_run_id)
    parts = [p for own in run.inputs for p in made_from(connection, own, run.revision or 0)]
    # A run may state the fleet or component that its total did not, or choose one of its fleets.
    stated = {k: v for k, v in run.parameters.items() if k in ("fleet", "component") and v}
    if "fleet" in stated and (chosen := [p for p in parts if p.fleet == stated["fleet"]]):
        # A run that holds only some of a dataset does not hold that dataset.
        shared = {part.dataset_id for part in parts if part not in chosen}
        parts = [p._replace(dataset_id=None) if p.dataset_id in shared else p for p in chosen]
    return tuple(part._replace(**stated) for part in parts)


def _load_run(connection: sa.Connection, each: RunInput, run_id: int) -> Input:
    run = run_reader.read(connection, run_id)
    if not is_unaltered(connection, run):
        raise DatabaseError(f"Run {run_id} was changed outside fishdb. 'fishdb check' tells more.")
    past = PastRun(
        estimator=run.estimator,
        parameters=run.parameters,
        estimates=run_reader.estimates(connection, run_id),
        covariance=run_reader.covariance(connection, run_id),
        warning_codes=tuple(dict.fromkeys(w.code for w in run.warnings)),
        units=run.units,
        doubts=tuple(run.codes("warning")),
        error=run.error,
        population=run_reader.population(connection, run_id),
    )
    if each.kind == RUN_KIND:
        return Input(each.name, RUN_KIND, past.estimates, run=past)
    try:
        return catalogue.load(run.estimator).serves_as[each.kind](each.name, past)
    except InputError as error:
        raise InvalidInputError(with_remedies(str(error), error.remedies)) from None
