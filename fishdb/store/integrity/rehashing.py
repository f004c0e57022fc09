"""Carries a change to past rows through every hash and seal that rests on them.

What failed its hash before is not hashed anew, so a purge never hides damage.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from fishdb.store.data import verifying
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.stocks import StockWriter
from fishdb.store.engine import schema, seals
from fishdb.store.engine.seals import Subject
from fishdb.store.runs import run_writer


class Rehashing:
    """Rewrites the hashes and seals that a purge changes, and logs each. End with `finish`."""

    def __init__(self, log: StockWriter, stock_id: int) -> None:
        self.connection, self.log, self.stock_id = log.connection, log, stock_id
        self.count = 0
        self._was_sealed: dict[tuple[Subject, int], bool] = {}
        self._was_intact: dict[int, bool] = {}

    def will_change(self, subject: Subject, key: int) -> None:
        """Note whether a record is intact, before changing it, so as to seal it again."""
        if (subject, key) not in self._was_sealed:
            self._was_sealed[subject, key] = seals.is_intact(self.connection, subject, key)

    @contextmanager
    def changing_rows(self, history: Sequence[DatasetVersion]) -> Iterator[None]:
        """Rehash each version of a dataset whose rows the block changes."""
        before = verifying.contents(self.connection, history)
        yield
        after = verifying.contents(self.connection, history)
        for version in history:
            old, new = before[version.revision], after[version.revision]
            if new and old == verifying.Content.stated(version) != new:
                self._set_version_hash(version, new.sha256)

    def _set_version_hash(self, version: DatasetVersion, new: str) -> None:
        self.will_change(seals.REVISION, version.revision)
        row = {"dataset_id": version.dataset_id, "added_in": version.revision}
        self.connection.execute(schema.dataset_version.update().filter_by(**row).values(sha256=new))
        what = f"{version.kind.name}:{version.name} at revision {version.revision}"
        self._note(self.stock_id, what, version.sha256, new)
        self._set_input_hashes(new, dataset_id=version.dataset_id, sha256=version.sha256)

    def _set_input_hashes(self, new: str, **which: object) -> None:
        inputs = schema.run_input
        for run_id in self.connection.scalars(sa.select(inputs.c.run_id).filter_by(**which)).all():
            self.will_change_run(run_id)
        self.connection.execute(inputs.update().filter_by(**which).values(sha256=new))

    def will_change_run(self, run_id: int) -> None:
        """Note whether a run matches its hash, before changing its rows, so as to hash it again."""
        if run_id not in self._was_intact:
            self._was_intact[run_id] = self._run(run_id).sha256 == self._hash_of(run_id)

    def _run(self, run_id: int) -> Any:
        query = sa.select(schema.run.c.sha256, schema.run.c.stock_id).filter_by(id=run_id)
        return self.connection.execute(query).one()

    def _hash_of(self, run_id: int) -> str | None:
        parts = run_writer.read_parts(self.connection, run_id, run_id)
        try:
            return run_writer.run_hash(*(part[run_id] for part in parts))
        except TypeError:
            return None

    def _note(self, stock_id: int, what: str, old: str, new: str) -> None:
        self.log.log(stock_id, "rehashed", what, old, new)
        self.count += 1

    def finish(self) -> None:
        # A source is older than the runs built on it, so the oldest is always ready.
        while self._was_intact:
            run_id = min(self._was_intact)
            if self._was_intact.pop(run_id) and (new := self._hash_of(run_id)):
                old, stock_id = self._run(run_id)
                self.will_change(seals.RUN, run_id)
                self.connection.execute(schema.run.update().filter_by(id=run_id).values(sha256=new))
                self._note(stock_id, f"run {run_id}", old, new)
                self._set_input_hashes(new, source_run_id=run_id, sha256=old)
        for (subject, key), was_sealed in self._was_sealed.items():
            if was_sealed:
                seals.seal(self.connection, subject, key)
