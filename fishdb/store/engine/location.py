"""Where an archive is: a SQLite file or a PostgreSQL address."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa

from fishdb.errors import DatabaseError, without_passwords

DEFAULT_FILE = "fishdb.sqlite"
URL_FORM = "postgresql://USER:PASSWORD@HOST:PORT/DATABASE"
SYNCED_FOLDERS = {
    "OneDrive": r"OneDrive( ?-.+)?",
    "Dropbox": r"Dropbox( \(.+\)|-.+)?|.+ Dropbox",
    "Google Drive": r"Google ?Drive(-.+)?|My Drive|Shared drives",
    "iCloud": r"iCloud ?Drive|Mobile Documents",
}


@dataclass(frozen=True)
class Location:
    """An archive's `path` or its `url`. As text it never shows a password."""

    path: Path | None = None
    url: sa.URL | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, given: str | os.PathLike[str] | None) -> "Location":
        text = os.fspath(given or os.environ.get("FISHDB_URL") or DEFAULT_FILE)
        is_address = re.match(r"(?i)\s*(\w[\w+]+://|postgres(ql)?(\+\w+)?:)", text)
        if not is_address and without_passwords(text) == text:
            return cls(path=Path(text).expanduser().absolute())
        url = _parse_url(text)
        if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
            return cls(path=Path(str(url.database)).expanduser().absolute())
        if url.get_backend_name() not in ("postgres", "postgresql"):
            raise DatabaseError(f"An archive is a SQLite file's path, or {URL_FORM}.")
        return cls(url=url.set(drivername="postgresql+psycopg"))

    def synced_by(self) -> str | None:
        """The cloud service whose folder the file is in, going by the folders' names."""
        for folder in self.path.resolve().parent.parts if self.path else ():
            for service, pattern in SYNCED_FOLDERS.items():
                if re.fullmatch(pattern, folder, re.IGNORECASE):
                    return service
        return None

    def __str__(self) -> str:
        if self.url is None:
            return str(self.path)
        shown = self.url.set(drivername="postgresql")
        return shown.difference_update_query(["password", "sslpassword"]).render_as_string()


def _parse_url(text: str) -> sa.URL:
    """Parse an address. The error does not repeat it, as it may hold a password."""
    try:
        url = sa.make_url(text.strip())
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or (url.password is not None and text.count("@") > 1):
        raise DatabaseError(
            f"The database address cannot be read. Write it as {URL_FORM}, "
            "with %40 for any @ in the password."
        )
    return url
