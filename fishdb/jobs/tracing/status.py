"""What is out of date, and why."""

from collections.abc import Collection
from functools import cache
from typing import Any

import sqlalchemy as sa

from estimators import registry
from estimators.errors import InputError
from fishdb.jobs.tracing import corrected_readers, outdated
from fishdb.jobs.tracing.outdated import corrections_since
from fishdb.messages import Command
from fishdb.store import listings
from fishdb.store.data import kept_files
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader

COLUMNS = ("run_id", "stock", "label", "version", "estimator", "is_stale", "reason", "remedy")
REMEDIES = {
    "run": "refresh",
    "record": "record it again",
    "peel": "run retro again",
    "at": "none: it is of an old revision",
}


def status(connection: sa.Connection, stock: str | None) -> Rows:
    """Each label's latest run, if it is out of date or its estimator has been corrected."""

    @cache
    def installed_version(estimator: str) -> int:
        try:
            return registry.version(estimator) if registry.is_installed(estimator) else 0
        except InputError:
            return 0

    stale = listings.stale_reasons(connection, in_use=True)
    out_of_date = outdated.reasons(connection)
    misread = corrected_readers.reasons(connection)
    withdrawn = listings.withdrawn_runs(connection)
    sources = listings.list_sources(connection).dicts()
    on_withdrawn = {source["run_id"] for source in sources if source["mark"] == "withdrawn"}
    diagnosed = listings.batch_mates(connection, "diagnostics")
    rows: list[tuple[Any, ...]] = []
    for run_id, code, label, version, estimator, made_by, origin in listings.list_latest_runs(
        connection, stock
    ).rows:
        reasons, remedy = out_of_date.get(run_id, []), REMEDIES[origin]
        if origin == "peel" and run_id in diagnosed:
            remedy = "run diagnose again"
        if run_id in misread and run_id not in stale:
            files = kept_files.uses(connection, run_id=run_id)
            remedy = REMEDIES["run"] if files and all(each.is_kept for each in files) else remedy
        is_script = estimator == run_reader.SCRIPT and run_reader.read(connection, run_id).is_script
        if is_script and origin == "run":
            remedy = Command("refresh", run_scripts=True).after_program
        meets_withdrawal = (code, label) in withdrawn or run_id in on_withdrawn
        is_due = reasons and origin == "run"
        may_be_held = meets_withdrawal or any("was retired" in reason for reason in reasons)
        if is_due and may_be_held and (held := _held_back(connection, run_id, out_of_date)):
            reasons, remedy = [*reasons, held[0]], held[1]
        elif is_due and estimator in registry.ADVICE:  # only advice has settings of one year
            moves, remedy = _yearly_settings(connection, run_id, out_of_date) or ([], remedy)
            reasons = [*reasons, *moves]
        if origin != "record" and not is_script and made_by < installed_version(estimator):
            if not reasons:
                own_label = None if label == estimator else label
                remedy = Command("run", estimator, like=run_id, label=own_label).after_program
            age = f"made by {estimator} version {made_by}; it is now {installed_version(estimator)}"
            corrections = corrections_since(registry.load(estimator), made_by)
            reasons = [*reasons, ". ".join([age, " ".join(corrections)]) if corrections else age]
        if reasons:
            rows.append(
                (
                    run_id,
                    code,
                    label,
                    version,
                    estimator,
                    run_id in stale,
                    "; ".join(reasons),
                    remedy,
                )
            )
    return Rows(COLUMNS, rows)


def _held_back(
    connection: sa.Connection, run_id: int, out_of_date: Collection[int]
) -> tuple[str, str] | None:
    """The reason and the remedy, where a withdrawal or a retired input would stop `refresh`."""
    # Planning loads pandas and the estimator, which most calls of `status` can do without.
    from fishdb.jobs.tracing import refresh

    try:
        refresh.plan_again(connection, run_reader.read(connection, run_id), out_of_date)
    except refresh.HeldBackError as error:
        return error.message, error.remedy
    except refresh.CANNOT_RUN as error:
        return f"refresh cannot run it: {error.message}", "run it with other inputs"
    return None


def _yearly_settings(
    connection: sa.Connection, run_id: int, out_of_date: Collection[int]
) -> tuple[list[str], str] | None:
    """The reasons and the remedy, where a setting of one year would stop `refresh`."""
    run = run_reader.read(connection, run_id)
    if not run.given:
        return None
    from fishdb.jobs.tracing import refresh

    return refresh.settings_in_the_way(connection, run, out_of_date)
