"""Builds the demo's archive from the seed plan, and keeps it out of any archive of a user's."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from fishdb.errors import ConflictError, FishdbError, RunFailedError
from fishdb.jobs.demo.comparisons import Comparison, comparisons
from fishdb.jobs.demo.findings import Contents, Finding, contents, findings
from fishdb.jobs.demo.results import AUTHOR, Results
from fishdb.jobs.outcomes import Progress, Step
from fishdb.jobs.plans import carrying_out
from fishdb.jobs.plans.plan_files import Plan, read_plan
from fishdb.jobs.runs import upgrading
from fishdb.jobs.runs.workers import Workers
from fishdb.messages import Remedy
from fishdb.resources import shipped_folder
from fishdb.store import listings
from fishdb.store.engine import migrate
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.store.runs import run_reader, run_writer

DEFAULT_FILE = "fishdb-demo.sqlite"
ACCEPTED = "simulated-surveyed/state-space"
QUERIES = (
    "select year, age, value, se from estimates where stock = 'red-drum-north' "
    "and label = 'tagging-abundance' and quantity = 'n' and year = 2004",
    "select p.number as terminal_f, e.value as n_total from estimates e join run_parameters p "
    "using (run_id) where stock = 'red-drum-south' and label like 'vpa:%' "
    "and p.name = 'terminal_f' and quantity = 'n_total' and year = 1990",
    "select stock, label, code from runs join run_warnings using (run_id) "
    "where code = 'not-converged'",
)


@dataclass(frozen=True)
class Demo:
    """`findings` are the gist of the `comparisons`, whose tables are in the report too."""

    location: str
    report: Path
    comparisons: list[Comparison]
    queries: tuple[str, ...] = QUERIES
    contents: Contents = field(kw_only=True)
    findings: list[Finding] = field(kw_only=True)


def seed_plan() -> Plan:
    return read_plan(shipped_folder("seed_data") / "plan.toml")


def _is_ours(database: Database) -> bool:
    """Whether there is nothing here yet, or only data that the demo itself wrote."""
    if migrate.is_vacant(database):
        return True
    migrate.is_current(database)  # refuses what is no archive of a format that we know
    with database.reading() as connection:
        authors, codes = listings.authors_and_stocks(connection)
    return authors == {AUTHOR} and codes <= {stock.code for stock in seed_plan().stocks}


def opened(db: str | os.PathLike[str] | None) -> Database:
    """The database to build the demo in. If $FISHDB_URL names a user's archive, it is a file."""
    if db is None and os.environ.get("FISHDB_URL"):
        database = Database(Location.parse(None), AUTHOR)
        try:
            if _is_ours(database):
                return database
        except FishdbError:
            pass
        database.close()
    database = Database(Location.parse(db or DEFAULT_FILE), AUTHOR)
    if not _is_ours(database):
        database.close()
        raise ConflictError(
            f"{database.location} is an archive with work of your own, and the demo does not "
            "write into one. Name a new file: fishdb ",
            Remedy(db="another-demo.sqlite"),
            " demo",
        )
    return database


def _accept(database: Database) -> None:
    """Accept the demo's assessment, unless the user has given or taken away its mark."""
    with database.writing() as connection:
        run_id = run_reader.resolve(connection, ACCEPTED)
        if not listings.list_marks(connection, run_id).rows:
            reason = "The demo's example of an accepted assessment."
            run_writer.set_mark(connection, AUTHOR, run_id, "accepted", reason)


def _steps(database: Database, plan: Plan, progress: Progress | None) -> list[Step]:
    if migrate.is_vacant(database):
        # In one transaction, so that a demo that is interrupted can still be told for one.
        with migrate.creating(database) as connection:
            carrying_out.load_data(connection, AUTHOR, plan)
        return carrying_out.do_runs(database, plan, Workers(), progress)
    if not migrate.is_current(database):
        upgrading.upgrade(database)
    return carrying_out.carry_out(database, plan, Workers(), progress=progress)


def build(database: Database, progress: Progress | None) -> Demo:
    """Carry out the seed plan, accept its assessment, and compare its results with the papers'."""
    for step in _steps(database, seed_plan(), progress):
        if step.outcome == "failed":
            raise RunFailedError(f"{step.stock}/{step.name} failed: {step.detail}", step.run_id)
    _accept(database)
    path = database.location.path or Path(DEFAULT_FILE).absolute()
    with database.reading() as connection:
        results = Results(connection)
        return Demo(
            str(database.location),
            path.with_name(f"{path.stem}-report.html"),
            comparisons(results),
            contents=contents(results),
            findings=findings(results),
        )
