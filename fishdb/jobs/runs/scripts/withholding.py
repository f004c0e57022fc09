"""Keeps the database's address and password from a script, and the password out of the archive."""

import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import quote, quote_plus

import sqlalchemy as sa

from fishdb.errors import without_passwords
from fishdb.store.engine.location import Location

NAMES = re.compile(r"(?i)FISHDB_.*|PG.*|OLDPWD")
ADDRESS = re.compile(r"(?i)\b(postgres(ql)?|sqlite)(\+\w+)?://|\b(password|dbname)\s*=")
ADDRESS_WITH_PASSWORD = re.compile(r"(?i)postgres(ql)?(\+\w+)?://[\w.-]*:[^\s@\"'{%$<*]+@")


def environment(withheld: Collection[str]) -> dict[str, str]:
    """The variables that a script may see. A cluster's worker filters its own."""
    return {
        name: value
        for name, value in os.environ.items()
        if name not in withheld and not NAMES.fullmatch(name) and not ADDRESS.search(value)
    }


@dataclass(frozen=True)
class Secrets:
    """The database's address and passwords. They are sent to no worker."""

    location: Location
    passwords: Collection[str] = field(repr=False)

    @classmethod
    def of(cls, connection: sa.Connection, location: Location) -> Self:
        known = [os.environ.get("PGPASSWORD")]
        if url := location.url:
            # The driver knows the password, also one from a password file.
            known += [url.password, connection.connection.driver_connection.info.password]  # type: ignore[union-attr]
            known += url.normalized_query.get("sslpassword", ())
        spellings = {s for p in known if p for s in (p, quote(p, safe=""), quote_plus(p))}
        return cls(location, sorted(spellings, key=len, reverse=True))

    def variables(self, variables: Mapping[str, str]) -> frozenset[str]:
        """The names of the environment variables that hold the address or the password."""
        return frozenset(name for name, value in variables.items() if self._reveals(value))

    def _reveals(self, value: str) -> bool:
        path, url = self.location.path, self.location.url
        with suppress(OSError, ValueError):
            if path and (str(path) in value or path.samefile(Path(os.path.expanduser(value)))):
                return True
        if url and value in (url.host, url.database):
            return True
        # As a whole word, since PATH must survive a password such as "bin".
        words = [*self.passwords, *([f"{url.host}:{url.port or 5432}"] if url else [])]
        return any(re.search(rf"(?<![\w/\\]){re.escape(w)}(?![\w/\\])", value) for w in words)

    def are_in(self, text: str) -> bool:
        """Whether text spells out a password: in quotes, in an address, or after its name."""
        return bool(ADDRESS_WITH_PASSWORD.search(text)) or any(
            re.search(rf"""(["']){word}\1|:{word}@|(?i:password|pwd)\s*=\s*{word}\b""", text)
            for word in map(re.escape, self.passwords)
        )

    def masked(self, text: str) -> str:
        for password in self.passwords:
            text = text.replace(password, "***")
        return without_passwords(text)
