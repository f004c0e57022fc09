"""Reads a plan: stocks, imports and runs in one TOML file, whose keys are the options' names."""

import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fishdb import spellings
from fishdb.errors import DatabaseError, FishdbError, InvalidInputError, unknown
from fishdb.formats.contract import ReadOptions, read_options
from fishdb.formats.grids import code_pages, sources
from fishdb.formats.grids.decoding import GARBLED, all_lines
from fishdb.jobs.data.importing import ImportRequest
from fishdb.jobs.runs.binding import as_named
from fishdb.jobs.runs.diagnosing import Diagnosis
from fishdb.jobs.runs.running import RunRequest
from fishdb.jobs.runs.scripts.choosing import ScriptOptions
from fishdb.option_table import OPTIONS
from fishdb.store.data import stocks
from fishdb.store.data.revisions import Moment

KEYS: dict[str, dict[str, Any]] = {
    "stock": {**dict.fromkeys(("code", *stocks.DETAILS), str), "anyway": bool},
    "import": {
        **dict.fromkeys(("kind", "file", "stock", "dataset", "message"), str),
        **{name: option.gather or str for name, option in OPTIONS.items()},
        **dict.fromkeys(("day-first", "month-first", "year-first"), bool),
        **dict.fromkeys(("replace", "no-plus-group", "keep-file", "no-keep-file"), bool),
        "attr": spellings.table,
        "first-age": int,
    },
    "run": {
        **dict.fromkeys(("estimator", "stock", "label", "settings", "script"), str),
        "time-limit": int | float,
        "unit": spellings.table,
        "like": str | int,
        "at": Moment,
        "input": spellings.lists,
        "set": spellings.settings,
        "sweep": spellings.sweeps,
    },
    "retro": {"run": str | int, "peels": int},
    "diagnose": {
        "run": str | int,
        **dict.fromkeys(("peels", "starts", "seed"), int),
        "no-leave-out": bool,
    },
}
"""Each key's type. `list` is one value or many. A function marks a table, or NAME=VALUE texts."""

REQUIRED = {
    "stock": ("code",),
    "import": ("kind", "file", "stock"),
    "run": ("estimator",),
    "retro": ("run",),
    "diagnose": ("run",),
}
TYPE_NAMES = {
    str: "text in quotes",
    bool: "true or false",
    int: "a whole number",
    int | float: "a number",
    str | int: "a run",
    Moment: "a revision or a date",
}


@dataclass(frozen=True)
class Plan:
    name: str
    stocks: list[dict[str, Any]]
    imports: list[ImportRequest]
    runs: list[RunRequest]
    retros: list[tuple[int | str, int]]
    diagnoses: list[Diagnosis] = field(default_factory=list)


@contextmanager
def at_entry(plan_name: str, section: str, number: int) -> Iterator[None]:
    """Say where in the plan an error arose."""
    try:
        yield
    except DatabaseError:
        raise
    except FishdbError as error:
        raise type(error)(f"{plan_name}, [[{section}]] number {number}: {error}") from None


def read_plan(file: str | os.PathLike[str]) -> Plan:
    path = Path(file)
    notes: list[str] = []
    lines = all_lines(sources.checked(path), ReadOptions(), notes)
    try:
        sections = tomllib.loads("\n".join([*lines, ""]))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InvalidInputError(f"{path.name} is not valid TOML: {error}.") from None
    if GARBLED in notes and code_pages.is_nonsense(str(sections)):
        raise InvalidInputError(f"{path.name} is neither UTF-8 nor Windows-1252. Save it as UTF-8.")
    entries: dict[str, list[dict[str, Any]]] = {section: [] for section in KEYS}
    for section, listed in sections.items():
        if section not in KEYS:
            raise InvalidInputError(f"{path.name}: {unknown('section', section, KEYS)}")
        for number, entry in enumerate(listed if isinstance(listed, list) else [listed], 1):
            with at_entry(path.name, section, number):
                entries[section].append(_checked(section, entry))
    imports = []
    for number, entry in enumerate(entries["import"], 1):
        with at_entry(path.name, "import", number):
            imports.append(_import(entry, path.parent))
    diagnoses = []
    for number, entry in enumerate(entries["diagnose"], 1):
        with at_entry(path.name, "diagnose", number):
            leave_out = not entry.pop("no-leave-out", False)
            diagnoses.append(Diagnosis(**entry, leave_out=leave_out))
    return Plan(
        name=path.name,
        stocks=entries["stock"],
        imports=imports,
        runs=[_run(entry, path.parent) for entry in entries["run"]],
        retros=[(entry["run"], entry.get("peels", 5)) for entry in entries["retro"]],
        diagnoses=diagnoses,
    )


def _checked(section: str, entry: Any) -> dict[str, Any]:
    if not isinstance(entry, dict):
        raise InvalidInputError(f"Begin each entry with a line [[{section}]].")
    values = {}
    for written, value in entry.items():
        key = written.replace("_", "-")
        if key not in KEYS[section]:
            raise InvalidInputError(unknown("key", written, KEYS[section]))
        wanted = KEYS[section][key]
        if wanted in TYPE_NAMES:
            if not isinstance(value, wanted):
                raise InvalidInputError(f"{written} must be {TYPE_NAMES[wanted]}.")
            values[key] = value
        elif wanted is list:
            values[key] = value
        else:
            values[key] = _table(written, value, wanted)
    for key in REQUIRED[section]:
        if key not in values:
            raise InvalidInputError(f"It needs {key}.")
    for one, other in (("day-first", "month-first"), ("keep-file", "no-keep-file")):
        if values.get(one) and values.get(other):
            raise InvalidInputError(f"Give {one} or {other}, not both.")
    return values


def _table(key: str, value: Any, from_texts: Callable[[list[str]], Any]) -> Any:
    if isinstance(value, list) and all(isinstance(text, str) for text in value):
        return from_texts(value)
    if not isinstance(value, dict):
        raise InvalidInputError(f"{key} must be a table, as in {key} = {{ name = value }}.")
    if from_texts is spellings.codes:
        nested = {
            f"{c}:{theirs}": ours
            for c, own in value.items()
            if isinstance(own, dict)
            for theirs, ours in own.items()
        }
        value = nested | {name: ours for name, ours in value.items() if not isinstance(ours, dict)}
    is_text = from_texts in (spellings.codes, spellings.table)
    return from_texts([f"{name}={item}" for name, item in value.items()]) if is_text else value


def _import(entry: Mapping[str, Any], folder: Path) -> ImportRequest:
    reading = read_options(
        {
            **{name: entry[name] for name in OPTIONS if name in entry},
            "day_first": entry.get("day-first") or (False if entry.get("month-first") else None),
            "year_first": entry.get("year-first"),
            "first_age": entry.get("first-age"),
            "plus_group": not entry.get("no-plus-group"),
        }
    )
    return ImportRequest(
        kind=entry["kind"],
        file=folder / entry["file"],
        stock=entry["stock"],
        dataset=entry.get("dataset"),
        attributes=entry.get("attr", {}),
        options=reading,
        replace=entry.get("replace", False),
        message=entry.get("message"),
        keep_file=False if entry.get("no-keep-file") else entry.get("keep-file"),
    )


def _run(entry: Mapping[str, Any], folder: Path) -> RunRequest:
    return RunRequest(
        estimator=entry["estimator"],
        stock=entry.get("stock"),
        inputs=as_named(entry.get("input")),
        parameters=entry.get("set", {}),
        sweep=entry.get("sweep", {}),
        like=entry.get("like"),
        label=entry.get("label"),
        at=entry.get("at"),
        settings=folder / entry["settings"] if "settings" in entry else None,
        script=ScriptOptions(
            file=folder / entry["script"] if "script" in entry else None,
            time_limit=entry.get("time-limit"),
            units=entry.get("unit", {}),
        ),
    )
