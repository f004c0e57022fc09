"""Finished runs that are not yet in their archive, and the JSON file that holds them meanwhile."""

import base64
import datetime
import json
import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from fishdb.errors import InvalidInputError, Place
from fishdb.store.data import datasets, verifying
from fishdb.store.data.kept_files import OriginalFile
from fishdb.store.engine import schema, stored_remedies
from fishdb.store.runs import run_reader, run_writer
from fishdb.store.runs.run_reader import StoredNote, StoredWarning
from fishdb.store.runs.run_writer import NewRun, RunInput
from measures.population import Population

FORMAT = "fishdb unstored runs 1"


@dataclass(frozen=True)
class Unstored:
    """Runs with all that is needed to store them.

    archive: where it was, for people to read. It never shows a password.
    seal: the end of its chain of seals. Where that is found, ids mean what they meant to the runs.
    """

    archive: str
    seal: str | None
    author: str
    is_batch: bool
    batch_id: int | None
    runs: Sequence[NewRun]

    def stored_as(self, connection: sa.Connection) -> list[int]:
        """The ids that the runs have if they are stored already. A label and a start tell a run."""
        ids = sa.select(schema.run.c.id)
        queries = (
            ids.filter_by(stock_id=run.stock, label=run.label, started_at=run.started_at)
            for run in self.runs
        )
        return [run_id for query in queries for run_id in connection.scalars(query)]

    def write(self) -> Path:
        """Write a new file in the current folder, or failing that in the temporary one."""
        content = vars(self) | {"runs": list(map(_plain, self.runs))}
        text = json.dumps({"format": FORMAT, "sha256": _hash(content), "content": content})
        try:
            return _written(text, os.getcwd())
        except OSError:
            return _written(text, tempfile.gettempdir())

    @classmethod
    def read(cls, path: Path) -> Self:
        """The runs of a file, if it is just as `write` left it."""
        try:
            whole = json.loads(path.read_bytes())
            content = whole["content"]
            if (whole["format"], whole["sha256"]) == (FORMAT, _hash(content)):
                return cls(**content | {"runs": list(map(_from_plain, content["runs"]))})
            cause = "It was changed after fishdb wrote it, so its run cannot be trusted."
        except OSError as error:
            cause = f"It cannot be read: {error.strerror}. A file is deleted once it is stored."
        except (LookupError, TypeError, ValueError, RecursionError):
            cause = "It is not a file in which fishdb kept a finished run, or it is cut short."
        raise InvalidInputError(cause, place=Place(path.name))


def newest_seal(connection: sa.Connection) -> str | None:
    """The hash that ends the chain of seals, and so stands for the archive's history until now."""
    query = "SELECT chain FROM stored_seal ORDER BY id DESC LIMIT 1"
    return connection.exec_driver_sql(query).scalar()


def has_seal(connection: sa.Connection, chain: str | None) -> bool:
    return connection.scalar(sa.select(schema.seal.c.id).filter_by(chain=chain)) is not None


def is_as_read(connection: sa.Connection, each: RunInput, revision: int | None) -> bool:
    """Whether the rows of an input still give the hash that a run noted."""
    if run_writer.stored_hash(connection, each, revision) != each.sha256:
        return False
    if each.dataset_id is None:
        source = run_reader.read(connection, each.source_run_id or 0)
        return run_reader.is_unaltered(connection, source)
    version = datasets.required(connection, each.dataset_id, revision)
    found = verifying.contents(connection, datasets.history(connection, each.dataset_id))
    return found[version.revision] == verifying.Content.stated(version)


def _written(text: str, folder: str) -> Path:
    handle, name = tempfile.mkstemp(".json", "fishdb-run-", folder)
    try:
        with open(handle, "w", encoding="ascii") as file:
            file.write(text)
            file.flush()
            os.fsync(handle)
    except BaseException:
        os.unlink(name)
        raise
    return Path(name)


def _hash(content: object) -> str:
    return sha256(json.dumps(content).encode()).hexdigest()


def _plain(run: NewRun) -> dict[str, Any]:
    return vars(run) | {
        "given": sorted(run.given),
        "started_at": run.started_at.isoformat(),
        "warnings": [
            [*each, getattr(each, "level", "warning"), stored_remedies.to_json(each[1])]
            for each in run.warnings
        ],
        "files": [
            vars(each) | {"packed": each.packed and base64.b64encode(each.packed).decode()}
            for each in run.files
        ],
        "population": run.population and run.population.to_json(),
    }


def _from_plain(plain: dict[str, Any]) -> NewRun:
    rebuilt: dict[str, Any] = {
        name: list(map(tuple, plain[name]))
        for name in ("estimates", "covariances", "quantities", "units")
    } | {
        "given": frozenset(plain["given"]),
        "inputs": list(map(RunInput._make, plain["inputs"])),
        "started_at": datetime.datetime.fromisoformat(plain["started_at"]),
        "warnings": [
            (StoredNote if level == "note" else StoredWarning)(
                code, stored_remedies.message_from(text, remedies)
            )
            for code, text, level, remedies in plain["warnings"]
        ],
        "files": [
            OriginalFile(**each | {"packed": each["packed"] and base64.b64decode(each["packed"])})
            for each in plain["files"]
        ],
        "population": plain["population"] and Population.from_json(plain["population"]),
    }
    return NewRun(**plain | rebuilt)
