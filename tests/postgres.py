"""A real, throwaway PostgreSQL on loopback, for the tests and the benchmarks."""

import importlib.util
import os
import shutil
import socket
import subprocess
import tempfile
from itertools import count
from pathlib import Path

PASSWORD = "never-print-me"


def _programs():
    """The folder of the server's programs. Debian keeps it off the PATH."""
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return found[-1].resolve().parent if found else None


def is_available():
    return bool(_programs() and importlib.util.find_spec("psycopg"))


class Server:
    """`owner` is an ordinary role, and `admin` a superuser."""

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="fishdb-pg-"))
        self.user, self.numbers = {}, count(1)
        self.programs = _programs()
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            self._leave_root()
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        (self.folder / "password").write_text(PASSWORD)
        self._run(
            "initdb",
            "-U",
            "admin",
            "-A",
            "scram-sha-256",
            "--pwfile=password",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
            "--wal-segsize=1",
            "data",
        )
        self.start()
        self.as_admin(f"CREATE ROLE owner LOGIN PASSWORD '{PASSWORD}'")

    def _leave_root(self):
        """The server refuses to run as root."""
        self.user = {"user": "nobody", "extra_groups": []}
        shutil.chown(self.folder, "nobody")

    def _run(self, program, *arguments, check=True):
        subprocess.run(
            [self.programs / program, *arguments],
            cwd=self.folder,
            check=check,
            stdout=subprocess.DEVNULL,
            **self.user,
        )

    def start(self):
        # A zone other than UTC shows any time that is handled without its zone.
        settings = f"-h 127.0.0.1 -p {self.port} -c unix_socket_directories= -c fsync=off -c timezone=Pacific/Auckland"
        self._run("pg_ctl", "start", "-D", "data", "-w", "-l", "log", "-o", settings)

    def stop(self):
        self._run("pg_ctl", "stop", "-D", "data", "-w", "-m", "immediate", check=False)

    def remove(self):
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def url(self, database, role="owner"):
        return f"postgresql://{role}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def as_admin(self, statement, database="postgres"):
        import psycopg

        with psycopg.connect(self.url(database, "admin"), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, template="template0", encoding="UTF8"):
        name = f"fish{next(self.numbers)}"
        self.as_admin(
            f"CREATE DATABASE {name} OWNER owner TEMPLATE {template} ENCODING '{encoding}'"
        )
        return self.url(name)
