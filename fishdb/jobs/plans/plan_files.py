"""Reads a plan: stocks, imports and runs in one TOML file, whose keys are the options' names."""

import os
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fishdb.errors import DatabaseError, FishdbError, InvalidInputError, Place, unknown
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import code_pages, sources
from fishdb.formats.grids.decoding import GARBLED, all_lines
from fishdb.messages import Message
from fishdb.requests.base import Field, Request
from fishdb.requests.data import ImportRequest
from fishdb.requests.runs import DiagnoseRequest, RetroRequest, RunRequest
from fishdb.requests.stocks import AddStockRequest

SECTIONS: dict[str, type[Request]] = {
    "stock": AddStockRequest,
    "import": ImportRequest,
    "run": RunRequest,
    "retro": RetroRequest,
    "diagnose": DiagnoseRequest,
}


@dataclass(frozen=True)
class Plan:
    """A plan's file name, and the requests of each of its `SECTIONS`."""

    name: str
    stocks: list[AddStockRequest]
    imports: list[ImportRequest]
    runs: list[RunRequest]
    retros: list[RetroRequest]
    diagnoses: list[DiagnoseRequest]


def in_plan(section: str, message: Message) -> Message:
    """A message about an entry, which advises the entry's keys in place of flags."""
    return message.in_plan({field.keyword for field in _keys(SECTIONS[section]).values()})


@contextmanager
def at_entry(plan_name: str, section: str, number: int) -> Iterator[None]:
    """Say where in the plan an error arose."""
    try:
        yield
    except DatabaseError:
        raise
    except FishdbError as error:
        entry = f"{plan_name}, [[{section}]] number {number}"
        # A subclass may take other arguments, so the error keeps only its public class.
        public = next(c for c in type(error).__mro__ if c.__module__ == FishdbError.__module__)
        place = Place(entry, option=error.place.option)
        raise public(in_plan(section, error.message), place=place) from None


def read_plan(file: str | os.PathLike[str]) -> Plan:
    """Read and check a plan. The files that it names are sought beside it."""
    path = Path(file)
    notes: list[str] = []
    lines = all_lines(sources.checked(path), ReadOptions(), notes)
    try:
        sections = tomllib.loads("\n".join([*lines, ""]))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InvalidInputError(f"{path.name} is not valid TOML: {error}.") from None
    if GARBLED in notes and code_pages.is_nonsense(str(sections)):
        raise InvalidInputError(f"{path.name} is neither UTF-8 nor Windows-1252. Save it as UTF-8.")
    entries: dict[str, list[Any]] = {section: [] for section in SECTIONS}
    for section, listed in sections.items():
        if section not in SECTIONS:
            raise InvalidInputError(unknown("section", section, SECTIONS), place=Place(path.name))
        for number, entry in enumerate(listed if isinstance(listed, list) else [listed], 1):
            with at_entry(path.name, section, number):
                entries[section].append(_request(section, entry, path.parent))
    return Plan(path.name, *entries.values())


def _keys(request_type: type[Request]) -> dict[str, Field]:
    """An entry's keys: the command's flags without their dashes, and its arguments' names."""
    return {
        flag.lstrip("-"): field
        for field in request_type.command_fields()
        if field.is_plan_key
        for flag in field.switches or [field.flag]
    }


def _request(section: str, entry: Any, folder: Path) -> Request:
    if not isinstance(entry, dict):
        raise InvalidInputError(f"Begin each entry with a line [[{section}]].")
    keys = _keys(SECTIONS[section])
    values: dict[str, Any] = {}
    for written, value in entry.items():
        key = written.replace("_", "-")
        if key not in keys:
            raise InvalidInputError(unknown("key", written, keys))
        field = keys[key]
        value = field.type.checked(written, value)
        if field.type.name == "path":
            value = folder / value
        elif field.switches:
            # False says the opposite only if that is spelled no-KEY: never of the order in dates.
            if not value and f"no-{key}" not in keys:
                continue
            value = value and field.switches[f"--{key}"]
            if values.get(field.keyword, value) != value:
                either = " or ".join(flag.lstrip("-") for flag in field.switches)
                raise InvalidInputError(f"Give {either}, not both.")
        values[field.keyword] = value
    for key, field in keys.items():
        if field.is_required and field.keyword not in values:
            raise InvalidInputError(f"It needs {key}.")
    return SECTIONS[section](**values)
