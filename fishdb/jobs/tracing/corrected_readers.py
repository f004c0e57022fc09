"""Which recorded runs were read by a reader that has since been corrected."""

import json
import re
from collections.abc import Iterator

import sqlalchemy as sa

from fishdb.formats.results.versions import CORRECTIONS, version_key
from fishdb.store import listings
from fishdb.store.data import kept_files
from fishdb.store.engine.query_rows import select
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun

LIMIT_AS_QUANTITY = re.compile(
    r"(?i)(^|[_. ])(lbnd|ubnd|lci|uci)($|[_. ])"
    r"|(^|[_. ])(low|lower|upper|high|lo|hi)[_. ]*[0-9]{1,2}|[0-9] ?% ?(low|upper|high)"
)
POINT_LEFT_OUT = re.compile(r"(?i)Left out tags.*\b(bmsy|msybesc|[fb]management|bmgt_\w+)\b")


def reasons(connection: sa.Connection) -> dict[int, list[str]]:
    """What has been corrected for each recorded run that is latest, or another's source."""
    in_use = {row["run_id"] for row in listings.list_latest_runs(connection, None).dicts()}
    in_use |= {row["source_run_id"] for row in listings.list_sources(connection).dicts()}
    found: dict[int, list[str]] = {}
    query = "SELECT id, software FROM stored_run WHERE origin = 'record' ORDER BY id"
    for run_id, text in select(connection, query).rows:
        if run_id not in in_use:
            continue
        software = json.loads(text)
        versions = {r: int(v) for r in CORRECTIONS if (v := software.get(version_key(r)))}
        if not versions:
            versions = dict.fromkeys(_touched(connection, run_reader.read(connection, run_id)), 1)
        for reader, read_by in versions.items():
            if later := [
                said for version, said in CORRECTIONS[reader].items() if version > read_by
            ]:
                reason = f"the reader of {reader} has been corrected. {' '.join(later)}"
                found.setdefault(run_id, []).append(reason)
    return found


def _touched(connection: sa.Connection, run: StoredRun) -> Iterator[str]:
    """The readers of a run that stored no reader's version, if their corrections can change it.

    Its model may have any name, but what those readers noted is fixed for good.
    """
    notes = "\n".join(each.message for each in run.warnings)
    if "ASAP does not say what its first age is" in notes:
        yield "ASAP"
    elif "The Beaufort model gives no standard errors" in notes:
        yield "Beaufort"
    elif "Its limits are defined as" in notes:
        basis = run.measure("f_reported").basis or ""
        if POINT_LEFT_OUT.search(notes) or re.search("(?i)/|relative", basis):
            yield "Standard Graphs"
    elif "has no numbers or F at age, and no gradient" in notes:
        files = kept_files.uses(connection, run_id=run.run_id)
        texts = (kept_files.intact_content(connection, each.sha256) or b"" for each in files)
        if any(re.search(rb"(?i)Basis=.*; ?(log|multi)", text) for text in texts):
            yield "Stock Synthesis"
    elif run.measure("log_likelihood").basis == "with priors and penalties":
        yield "Stock Synthesis"  # Only Report.sso is left of the files that give an objective.
    if any(map(LIMIT_AS_QUANTITY.search, run.units)) or _has_only_bare_f(connection, run):
        yield "tables"


def _has_only_bare_f(connection: sa.Connection, run: StoredRun) -> bool:
    """Whether its one yearly F is called `f`, so that status could not tell it from F at age."""
    if "f" not in run.units or run.units.keys() & {"f_bar", "f_reported"}:
        return False
    query = """SELECT 1 FROM stored_estimate WHERE run_id = :run AND quantity = 'f'
        AND age IS NULL AND series IS NULL AND year IS NOT NULL LIMIT 1"""
    return bool(select(connection, query, {"run": run.run_id}).rows)
