"""Gives the rows of an older archive what later formats add, without hiding any damage."""

import sqlalchemy as sa

from fishdb.store.engine import schema, seals
from fishdb.store.engine.seals import Seal

ESTIMATORS_OF_FORMAT_0002 = {
    "assessment": ("tagging-abundance", "vpa", "catch-curve", "scca", "state-space"),
    "catch": ("release-ages", "expand-ages"),
    "tagging": ("tag-summary", "recapture-mortality", "recovery-rates", "tag-return"),
    "advice": ("per-recruit", "msy", "forecast"),
    "diagnostics": ("retro", "diagnostics"),
}
NOT_ASSESSMENTS_IN_FORMAT_0002 = ("forecast", "msy", "per-recruit", "diagnostics")
"""`stock_status` passed by any run with one of these names, even a recorded one."""


def add_first_seals(connection: sa.Connection) -> None:
    """Seal an archive of format 0001. Its numbers had no gaps, so a gap must stay a fault."""
    lost = {}
    for subject, numbered, filled in (
        (seals.REVISION, schema.revision.c.id, schema.dataset_version.c.added_in),
        (seals.RUN, schema.run.c.id, schema.run.c.id),
    ):
        last = connection.scalar(sa.select(sa.func.max(numbered))) or 0
        for number in sorted(set(range(1, last + 1)) - set(connection.scalars(sa.select(filled)))):
            lost[subject.name, str(number)] = Seal(subject.name, str(number), seals.UNMATCHED)
    seals.seal_all(connection, lost)


def add_categories(connection: sa.Connection) -> None:
    """Give each old run its category, and seal again those that matched their seal before."""
    run, sealed = schema.run, seals.newest(connection)
    before = seals.digests(connection, seals.RUN)
    for category, names in ESTIMATORS_OF_FORMAT_0002.items():
        connection.execute(run.update().where(run.c.estimator.in_(names)).values(category=category))
    is_assessment = run.c.estimator.not_in(NOT_ASSESSMENTS_IN_FORMAT_0002)
    recorded = run.update().where(run.c.origin == "record", is_assessment)
    connection.execute(recorded.values(category="assessment"))
    changed = [
        old._replace(sha256=digest)
        for key, digest in seals.digests(connection, seals.RUN).items()
        if (old := sealed.get((seals.RUN.name, key))) and old.sha256 == before[key] != digest
    ]
    seals.append(connection, changed)
