"""Lists all that fishdb offers to programs, a fact a line, through its public names alone.

To freeze a release's listing: python -m tests.promises.listing
"""

import dataclasses
import inspect
import io
import json
import shutil
import sqlite3
import tempfile
from contextlib import chdir, closing, redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path

import click

import fishdb
from estimators import registry
from fishdb.cli import cli, main

FOLDER = Path(__file__).resolve().parent
ARCHIVE = FOLDER.parent / "fixtures/format-0001.sqlite"
NEEDS = " needs "
"""A fact with this word is a demand on the caller. It may go, but none may be added."""

MODULES = (
    "fishdb",
    "fishdb.archive",
    "fishdb.run",
    "fishdb.testing",
    "estimators.contract",
    "estimators.figures",
    "estimators.result",
    "estimators.errors",
    "estimators.registry",
    "estimators.common.fitting",
)
PRINTING = (
    "stock list",
    "datasets",
    "log",
    "changes 13",
    "estimators",
    "estimators vpa",
    "runs",
    "show 1",
    "show 1 --part parameters",
    "show 1 --part inputs",
    "show 1 --part warnings",
    "diff 1 2",
    "status",
    "refresh",
    "run vpa --like 1",
    "retro cod/vpa --peels 1",
    "record other.csv --stock cod --model other",
    "import natural-mortality m.csv --stock cod",
    "batch plan.toml",
    "import index gap.csv --stock cod --dataset gap",
    "check",
)
FILES = {
    "other.csv": "quantity,year,value\nssb,2003,1e5\n",
    "gap.csv": "year,value\n2000,5\n2002,6\n",
    "m.csv": "m\n0.25\n",
    "plan.toml": '[[run]]\nestimator = "tag-summary"\nstock = "cod"\nlabel = "planned"\n',
}


def in_order(owner, word, names):
    return [f"{owner} {word} {place} is {name}" for place, name in enumerate(names, 1)]


def command_facts(command, path):
    yield f"{path} exists"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for place, argument in enumerate(arguments, 1):
        yield f"{path} takes argument {place}"
        if argument.required:
            yield f"{path}{NEEDS}argument {place}"
        for choice in getattr(argument.type, "choices", ()):
            yield f"{path} argument {place} may be {choice}"
    for option in (each for each in command.params if each not in arguments):
        for flag in (*option.opts, *option.secondary_opts):
            yield f"{path} {flag} {'is a flag' if option.is_flag else 'takes a value'}"
        flag = option.opts[-1]
        yield from [f"{path} {flag} repeats"] * option.multiple
        yield from [f"{path}{NEEDS}{flag}"] * option.required
        if isinstance(option.default, str | int) and not option.is_flag:
            yield f"{path} {flag} defaults to {option.default}"
        for choice in getattr(option.type, "choices", ()):
            yield f"{path} {flag} may be {choice}"
    for name, each in getattr(command, "commands", {}).items():
        yield from command_facts(each, f"{path} {name}")


def signature_facts(function, owner):
    for place, each in enumerate(inspect.signature(function).parameters.values(), 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{owner} takes any {each.kind.description}"
            continue
        yield f"{owner} takes {each.name}"
        if each.kind != each.KEYWORD_ONLY:
            yield f"{owner} argument {place} is {each.name}"
        if each.default is each.empty:
            yield f"{owner}{NEEDS}{each.name}"
        elif isinstance(each.default, str | int | float | tuple | None):
            yield f"{owner} {each.name} defaults to {each.default!r}"


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith(("fishdb", "estimators"))


def record_facts(cls, owner):
    """What a caller can read or call on an instance."""
    yield from in_order(owner, "field", getattr(cls, "_fields", ()))
    if dataclasses.is_dataclass(cls):
        yield from (f"{owner} has {f.name}" for f in dataclasses.fields(cls) if f.name[0] != "_")
    for name in (n for base in filter(is_ours, cls.__mro__) for n in vars(base) if n[0] != "_"):
        yield f"{owner} has {name}"
        if inspect.isroutine(member := getattr(cls, name, None)) and is_ours(member):
            yield f"{owner}.{name} exists"
            yield from signature_facts(member, f"{owner}.{name}")


def released_names(module):
    """Its `__all__`, or else what it defines itself."""
    defined = (
        name
        for name, thing in vars(module).items()
        if name[0] != "_"
        and (name.isupper() or getattr(thing, "__module__", None) == module.__name__)
    )
    return getattr(module, "__all__", None) or list(defined)


def import_facts():
    yield f"fishdb.cli.main {'exists' if callable(main) else 'is lost'}"
    yield from signature_facts(main, "fishdb.cli.main")
    described = set()
    for module in map(import_module, MODULES):
        for name in released_names(module):
            thing, owner = getattr(module, name), f"{module.__name__}.{name}"
            yield f"{owner} exists"
            if not callable(thing) or thing in described:
                continue
            described.add(thing)
            if inspect.isfunction(thing):
                yield from signature_facts(thing, owner)
            elif inspect.isclass(thing):
                yield from (f"{owner} is a {b.__name__}" for b in thing.__mro__ if _is_error(b))
                yield from record_facts(thing, owner)
                if _is_made_by_callers(thing):
                    yield from signature_facts(thing, owner)


def _is_error(cls):
    return issubclass(cls, Exception)


def _is_made_by_callers(cls):
    """Runs and changes are only ever handed out, so their constructors are not promised."""
    is_handed_out = cls.__name__ in ("Run", "Change")
    return not is_handed_out and inspect.isfunction(cls.__init__)


def estimator_facts():
    for name in registry.VERSIONS:
        estimator, owner = registry.load(name), f"estimator {name}"
        yield f"{owner} exists"
        for role in estimator.roles:
            yield from (f"{owner} role {role.name} takes {k}" for k in (*role.kinds, *role.runs))
            yield from [f"{owner} role {role.name} repeats"] * role.takes_several
            yield from [f"{owner}{NEEDS}role {role.name}"] * (not role.is_optional)
        for parameter, field in estimator.parameters.model_fields.items():
            yield f"{owner} takes {parameter}"
            yield from [f"{owner}{NEEDS}{parameter}"] * field.is_required()
        for parameter, schema in estimator.parameters.model_json_schema()["properties"].items():
            for form in schema.get("anyOf", [schema]):
                yield from (f"{owner} {parameter} may be {word}" for word in form.get("enum", ()))
        yield from (f"{owner} gives {quantity.name}" for quantity in estimator.quantities)
        yield from (f"{owner} serves as {kind}" for kind in estimator.serves_as)


def view_facts(path):
    with closing(sqlite3.connect(path)) as plain:
        for (view,) in plain.execute("select name from sqlite_master where type = 'view'"):
            columns = [column[1] for column in plain.execute(f"pragma table_info({view})")]
            yield from in_order(f"view {view}", "column", columns)


def printed(arguments):
    with (
        redirect_stdout(io.StringIO()) as output,
        redirect_stderr(io.StringIO()),
        suppress(SystemExit),
    ):
        cli.main(arguments.split(), "fishdb", standalone_mode=False)
    return output.getvalue()


def output_facts():
    for arguments in PRINTING:
        for row in json.loads(printed(f"{arguments} --format json")):
            yield from in_order(f"json of '{arguments}'", "key", row)
            for warning in row["warnings"] if isinstance(row.get("warnings"), list) else ():
                yield from (f"json of '{arguments}' warnings have {key}" for key in warning)
    kinds = {row["kind"] for row in json.loads(printed("datasets --format json"))}
    for arguments in (*(f"{kind} --stock cod" for kind in kinds), "estimates --run 1"):
        header = printed(f"export {arguments}").partition("\n")[0].split(",")
        yield from in_order(f"csv of 'export {arguments}'", "column", header)


def returned_facts(demo):
    """The records that the API hands out, whose classes have no released import."""
    with fishdb.connect() as archive:
        change, run = (
            archive.import_file("natural-mortality", "m.csv", stock="cod"),
            archive.get_run(1),
        )
        returned = {
            "import_file().datasets[0]": change.datasets[0],
            "export()": archive.export("natural-mortality", "out.csv", stock="cod"),
            "replay()": archive.replay(1),
            "get_run().inputs[0]": run.inputs[0],
            "get_run().warnings[0]": run.warnings[0],
            "upgrade()": fishdb.upgrade(),
            "demo()": demo,
            "demo().comparisons[0]": demo.comparisons[0],
        }
    for owner, record in returned.items():
        yield from record_facts(type(record), owner)


def demo_facts(demo):
    with fishdb.connect(demo.location) as archive:
        for row in archive.datasets().itertuples():
            yield f"demo has dataset {row.stock} {row.kind} {row.dataset}"
        yield from (f"demo has run {row.stock}/{row.label}" for row in archive.runs().itertuples())


def declared_facts():
    return {*command_facts(cli, "fishdb"), *import_facts(), *estimator_facts()}


def observed_facts(demo):
    """Works in the current folder, which must be empty."""
    fishdb.upgrade(shutil.copy(ARCHIVE, "fishdb.sqlite"))
    for name, text in FILES.items():
        Path(name).write_text(text)
    return {
        *view_facts("fishdb.sqlite"),
        *output_facts(),
        *returned_facts(demo),
        *demo_facts(demo),
    }


def broken(released, today):
    """What a release offered and today lacks, and what today newly demands of its callers."""
    lost = {f"lost: {fact}" for fact in released - today if NEEDS not in fact}
    demands = (fact for fact in today - released if NEEDS in fact)
    return sorted(
        lost | {f"new: {fact}" for fact in demands if f"{fact.split(NEEDS)[0]} exists" in released}
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        facts = declared_facts() | observed_facts(fishdb.demo())
    listing = FOLDER / f"release-{fishdb.__version__}.txt"
    with listing.open("x", encoding="utf-8") as file:
        file.writelines(f"{fact}\n" for fact in sorted(facts))
