"""Finds the program that runs a script, and asks for its version."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from fishdb.errors import InvalidInputError

LANGUAGES = {".r": "R", ".py": "Python"}
VARIABLES = {"R": "FISHDB_RSCRIPT", "Python": "FISHDB_PYTHON"}
VERSION_WAIT_SECONDS = 60


class Interpreter(NamedTuple):
    program: str
    version: str


def language_of(file_name: str) -> str:
    if language := LANGUAGES.get(Path(file_name).suffix.lower()):
        return language
    raise InvalidInputError(f"{file_name} is not a script: its name must end in .R or .py.")


def find(language: str) -> Interpreter:
    """The program that runs scripts in this language."""
    variable = VARIABLES[language]
    # cmd keeps the quotes of `set NAME="C:\Program Files\..."`.
    if named := os.environ.get(variable, "").strip('" '):
        if not (program := shutil.which(os.path.expanduser(named))):
            raise InvalidInputError(f"{variable} names {named}, which is not a program.")
    elif not (program := sys.executable if language == "Python" else find_rscript(os.environ)):
        raise InvalidInputError(
            f"Rscript was not found. Install R, or set {variable} to its path. In R, "
            "file.path(R.home('bin'), 'Rscript') gives that."
        )
    program = os.path.abspath(program)
    return Interpreter(program, f"{language} {_version(program)}")


def find_rscript(environment: Mapping[str, str]) -> str | None:
    """The path of Rscript: on PATH, or where R's installer for Windows puts it."""
    folders = [f for f in environment.get("PATH", "").split(os.pathsep) if os.path.isabs(f)]
    folders += [os.path.join(home, "bin") for home in _homes_of_r(environment)]
    paths = (os.path.join(f, name) for f in folders for name in ("Rscript.exe", "Rscript"))
    return next((p for p in paths if os.path.isfile(p) and os.access(p, os.X_OK)), None)


def _homes_of_r(environment: Mapping[str, str]) -> Iterator[str | Path]:
    if environment.get("R_HOME"):
        yield environment["R_HOME"]
    if sys.platform == "win32":
        import winreg

        for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(root, r"Software\R-core\R") as key:
                yield winreg.QueryValueEx(key, "InstallPath")[0]
    installed = [
        home
        for variable, pattern in (("PROGRAMFILES", "R/R-*"), ("LOCALAPPDATA", "Programs/R/R-*"))
        if environment.get(variable)
        for home in Path(environment[variable]).glob(pattern)
    ]
    yield from sorted(
        installed, key=lambda home: [int(n) for n in re.findall("[0-9]+", home.name)], reverse=True
    )


@cache
def _version(program: str) -> str:
    said = b""
    with suppress(OSError, subprocess.TimeoutExpired):
        done = subprocess.run(
            [program, "--version"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=VERSION_WAIT_SECONDS,
        )
        said = done.stdout + done.stderr
    if not (found := re.search(rb"[0-9]+\.[0-9]+\.[0-9]+", said)):
        raise InvalidInputError(f"{program} does not answer --version as Rscript and Python do.")
    return found[0].decode()
