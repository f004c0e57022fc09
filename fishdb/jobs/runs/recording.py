"""Stores another program's results as a run."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from estimators import registry
from estimators.common.parameters import age_pair
from estimators.contract import Role
from estimators.result import RunNote, RunWarning
from fishdb.errors import InvalidInputError, Place, listed, unknown
from fishdb.formats.contract import ReadOptions
from fishdb.formats.results.advice import advising_only, with_only
from fishdb.formats.results.builder import ReadFile, Results
from fishdb.formats.results.result_files import read_results
from fishdb.formats.results.result_headers import IN_PERCENT, our_name
from fishdb.jobs.runs import recorded_population, run_units
from fishdb.jobs.runs.binding import EVERY, Binder
from fishdb.jobs.runs.computing import plain_rows, software
from fishdb.jobs.runs.settings.parameters import as_json
from fishdb.kinds import KINDS
from fishdb.messages import Message, Option, Placeholder, Remedy
from fishdb.requests.runs import RECORD_READING_OPTIONS, RecordRequest
from fishdb.store.data import kept_files, revisions
from fishdb.store.engine.database import Database
from fishdb.store.engine.valid_names import checked_name
from fishdb.store.runs import run_writer
from fishdb.store.runs.run_writer import NewRun
from measures import ages_basis, look_up
from measures.estimates import RESULT_DTYPES

ASAP_ADVICE = (" ASAP's true first age is given with ", Remedy(first_age=...), ".")
USUAL_UNITS = {"n": "thousands", "recruitment": "thousands", "ssb": "t", "biomass": "t"}
"""The quantities that cannot be compared without a unit, each with its usual one."""


def _stated_units(units: Mapping[str, str], names: Collection[str]) -> dict[str, str]:
    """The user's units by quantity, which may be named as the file's header has it."""
    stated: dict[str, str] = {}
    for given, unit in units.items():
        name = given if given in names else our_name(given)
        if name not in names:
            raise InvalidInputError(
                unknown(f"quantity for {Option('units')}", given, names),
                place=Place(option="units"),
            )
        if stated.setdefault(name, unit) != unit:
            raise InvalidInputError(
                Option("units"), f" gives {name} two units: {stated[name]} and {unit}."
            )
    return stated


def _recruits_basis(results: Results, name: str, given: object) -> str | None:
    """What the files say of the recruits, and their age where the files or the user give it."""
    basis = results.bases.get(name)
    in_basis = re.search(r"\bage ([0-9]+)$", basis or "")
    age = int(in_basis[1]) if in_basis else results.settings.get("recruitment_age")
    if given is not None:
        ages = age_pair(given)
        if ages is None or ages[0] != ages[1]:
            raise InvalidInputError(f"recruitment_age must be one age, such as 1, not {given!r}.")
        if age not in (None, ages[0]):
            raise InvalidInputError(
                f"The file's recruits are of age {age}, but recruitment_age says {ages[0]}.",
                *(ASAP_ADVICE if results.model == "ASAP" else ()),
            )
        age = ages[0]
    return basis if in_basis or age is None else ", ".join(filter(None, (basis, f"age {age}")))


def unit_rows(
    results: Results, units: Mapping[str, str], parameters: Mapping[str, Any]
) -> list[run_units.UnitRow]:
    """Each quantity's unit and basis. The user may add to what the files state, not gainsay it."""
    names = list(results.estimates["quantity"].unique())
    stated, bases = _stated_units(units, names), dict(results.bases)
    for name, unit in results.units.items():
        if name in stated and look_up(stated[name]).name != unit:
            raise InvalidInputError(
                f"The file gives {name} in {unit or 'no unit'}, but ",
                Option("units"),
                f" says {stated[name]}. ",
                Option("units"),
                " converts nothing, so leave it out or correct the file.",
            )
    for name, unit in (stated | results.units).items():
        if our_name(name) in run_units.RATES and IN_PERCENT.search(unit):
            raise InvalidInputError(
                f"{listed(file.name for file in results.files)}: {name} is a rate per year, and "
                f"cannot be in {unit}. Divide it by 100 or, if it is the share of the stock that "
                "is caught, name it f_reported."
            )
    if (level := results.settings.get("confidence")) and parameters.get(
        "confidence", level
    ) != level:
        raise InvalidInputError(
            f"The file's limits are of {100 * level:g}%, but confidence says "
            f"{parameters['confidence']}."
        )
    if ages := age_pair(parameters.get("f_bar_ages")):
        basis = ages_basis(*ages)
        if bases.setdefault("f_bar", basis) != basis:
            raise InvalidInputError(
                f"The file's f_bar is for {bases['f_bar']!r}, but f_bar_ages says {basis!r}."
            )
    for name in (name for name in names if our_name(name) == "recruitment"):
        if of_recruits := _recruits_basis(results, name, parameters.get("recruitment_age")):
            bases[name] = of_recruits
    # Besides quantities, the files may state the measure of each reference point.
    keys = {*names, *results.units, *results.bases}
    rows = run_units.as_recorded(keys, stated | results.units, {})
    found = {name: (unit, bases.get(name)) for name, unit, _ in rows}
    for name, like in results.measured_as.items():
        if name not in stated:
            found[name] = found.get(like, (None, None))
    return [(name, *found[name]) for name in sorted(found)]


def reading_warnings(
    results: Results, options: Collection[str] = RECORD_READING_OPTIONS
) -> list[RunWarning]:
    """The warnings and notes from reading the files, advising only the reading `options`."""
    return [
        *(RunWarning(*warning) for warning in results.warnings),
        *(RunNote(code, with_only(options, message)) for code, message in results.notes),
    ]


def _notes_on_missing_units(results: Results, rows: Sequence[run_units.UnitRow]) -> list[RunNote]:
    """Notes on the units and ages that a program's own files leave to convention."""
    notes = []
    if bare := [
        (name, basis) for name, unit, basis in rows if name in USUAL_UNITS and unit is None
    ]:
        usual = {
            name: Placeholder("UNIT") if basis == "spawning output" else USUAL_UNITS[name]
            for name, basis in bare
        }
        notes.append(
            Message(
                f"No unit is stated for {', '.join(usual)}. If the model kept to the usual ones, "
                "record it with ",
                Remedy(units=usual),
                ".",
            )
        )
    if any(name == "f_bar" and basis is None for name, _, basis in rows):
        example = Remedy(parameters={"f_bar_ages": "2-4"})
        notes.append(Message("The ages of f_bar are not stated. Give them as in ", example, "."))
    return [RunNote("as-read", note) for note in notes] if results.model else []


def original_file(file: ReadFile) -> kept_files.OriginalFile:
    """A file that was read, as the archive keeps it."""
    if file.content is None:
        return kept_files.OriginalFile(file.name, file.sha256, file.size)
    return kept_files.packed(file.name, [file.content], keep=True)


def _model_name(given: str | None, results: Results) -> str:
    model = results.model if given is None else given
    if model is None:
        raise InvalidInputError(
            "A table does not say which program made it. Give ",
            Remedy(model=Placeholder("NAME")),
            ".",
        )
    name = checked_name("model", model)
    if name in registry.RESERVED or (registry.is_installed(name) and registry.package(name)):
        raise InvalidInputError(
            f"'{model}' is one of fishdb's estimators. Give the other program another name."
        )
    return model


def new_run(
    results: Results,
    stock: str,
    model: str,
    label: str,
    units: Mapping[str, str],
    given: Mapping[str, Any],
) -> NewRun:
    """The results as a run, with its warnings and notes, but as yet no revision or inputs."""
    measured = unit_rows(results, units, given)
    warnings = [*reading_warnings(results), *_notes_on_missing_units(results, measured)]
    if population := results.population:
        unit_of = {name: unit for name, unit, _ in measured}
        warnings += recorded_population.closing_warnings(population, results.estimates, unit_of)
        population = recorded_population.with_units(population, unit_of)
        population = recorded_population.with_ages_of_f(population, measured)
    hashes = {f"sha256 of {each.name}": each.sha256 for each in results.files}
    return NewRun(
        stock=stock,
        label=label,
        estimator=model,
        estimator_version=None,
        category=registry.CATEGORIES[model] if model in registry.RESERVED else "assessment",
        revision=None,
        parameters={**results.settings, **given},
        given=frozenset(given),
        inputs=(),
        software=software() | results.readers | hashes,
        origin="record",
        estimates=plain_rows(results.estimates.reindex(columns=list(RESULT_DTYPES))),
        warnings=warnings,
        quantities=[(name, None, None) for name in results.estimates["quantity"].unique()],
        units=measured,
        population=population,
        files=[original_file(each) for each in results.files],
    )


def read_run(request: RecordRequest) -> NewRun:
    """The run that a request's files hold, before it is stored."""
    options = ReadOptions.of(vars(request))
    with advising_only(RECORD_READING_OPTIONS, "Correct the file, and record it again."):
        results = read_results(request.file, options, kept_files.KEPT_BYTES)
    model = _model_name(request.model, results)
    label = model if request.label is None else request.label
    return new_run(results, request.stock, model, label, request.units, as_json(request.parameters))


def record(database: Database, request: RecordRequest) -> int:
    """Store the files' results as a run, with notes on how they were read. Give its id."""
    stock, at, run = request.stock, request.at, read_run(request)
    with database.writing() as connection:
        run.revision = revisions.resolve(connection, at)
        binder = Binder(connection, stock, run.revision, is_past=at is not None)
        run.inputs = [
            each
            for role, names in request.inputs.items()
            for each in binder.named(
                Role(checked_name("role", role), "", tuple(KINDS), (EVERY,), takes_several=True),
                names,
            )
        ]
        return run_writer.record(connection, database.author, run)
