"""The file of settings that is uploaded with a run. It stays with a form that is refused."""

import base64
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from flask import request

from fishdb.errors import InvalidInputError, Place
from fishdb.web import tasks

SETTINGS, KEPT_NAME, KEPT_CONTENT = "settings", "kept_settings", "kept_content"
MAX_BYTES = 5_000_000
PLACE = Place(option=SETTINGS)


class Upload(NamedTuple):
    name: str
    content: bytes

    @property
    def as_text(self) -> str:
        return base64.b64encode(self.content).decode()

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """The file, under its own name in a folder of its own, for as long as it is needed."""
        with tempfile.TemporaryDirectory(prefix="fishdb-") as folder:
            try:
                (path := Path(folder, self.name)).write_bytes(self.content)
            except (OSError, ValueError):
                raise InvalidInputError("Give the file a short, plain name.", place=PLACE) from None
            yield path


def uploaded() -> Upload | None:
    """The file that was chosen, or else the one that was chosen before and is still ticked."""
    if tasks.AGAIN in request.form:  # the form comes back from work that was refused
        task = tasks.queue().find(request.form.get(tasks.AGAIN, 0, int))
        name = getattr(task.request, SETTINGS, None)
        return Upload(name, task.settings) if name and task.settings else None
    if file := request.files.get(SETTINGS):
        name, content = file.filename or "", file.read(MAX_BYTES + 1)
    elif name := request.form.get(KEPT_NAME, ""):
        try:
            content = base64.b64decode(request.form.get(KEPT_CONTENT, ""), validate=True)
        except ValueError:
            raise InvalidInputError("Choose the file again.", place=PLACE) from None
    else:
        return None
    name = tasks.settings_name(name)
    if len(content) > MAX_BYTES:
        cause = f"{name} is over {MAX_BYTES // 10**6} MB, too large for a file of settings."
        raise InvalidInputError(cause, place=PLACE)
    return Upload(name, content)
