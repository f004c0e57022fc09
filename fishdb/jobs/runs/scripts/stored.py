"""The one way from an archive to a script that runs.

An archive may come from anyone, so its scripts run only where the user has said so.
"""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from fishdb.errors import InvalidInputError, NotFoundError
from fishdb.jobs.runs.scripts.declaration import FILE
from fishdb.messages import Command, Placeholder, Remedy
from fishdb.store.data import kept_files
from fishdb.store.runs.run_reader import SCRIPT_HASH


class ScriptPassedByError(InvalidInputError):
    """The work needs a stored script, and the user has not allowed it to run."""


def content_to_run(
    connection: sa.Connection, parameters: Mapping[str, Any], is_allowed: bool
) -> bytes:
    """A stored script's bytes, if the user has allowed it to run."""
    name, digest = str(parameters.get(FILE)), str(parameters[SCRIPT_HASH])
    if not is_allowed:
        raise ScriptPassedByError(
            f"The stored script {name!r} was passed by, as it could do anything that you can. "
            "Read it ('",
            Command("export", "file", run=Placeholder("RUN"), output=Placeholder("FOLDER")),
            "'), then give ",
            Remedy(run_scripts=True),
            ".",
        )
    if not kept_files.is_held(connection, digest):
        raise NotFoundError(
            f"The archive no longer holds {name!r}. Name it with ", Remedy(script=...), "."
        )
    return kept_files.content(connection, kept_files.FileUse(name, digest, is_kept=True))
