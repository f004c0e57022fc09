"""Writes the manual's reference tables from the declarations: python -m docs.generate"""

import inspect
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

import fishdb
from estimators import registry
from fishdb.archive import estimators
from fishdb.cli import SECTIONS
from fishdb.kinds import KINDS
from fishdb.store.engine.views import definitions

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r"(<!-- generated: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [[str(cell or "").replace("|", "\\|") for cell in row] for row in (headers, *rows)]
    first, *others = (f"| {' | '.join(cells)} |" for cells in lines)
    return "\n".join([first, "|---" * len(headers) + "|", *others])


def kinds() -> Iterator[str]:
    for kind in KINDS.values():
        yield f"### `{kind.name}`\n\n{kind.description}. Its view is `{kind.view}`."
        rows = [
            (
                (f"**`{c.name}`**" if c.is_key else f"`{c.name}`") + "?" * c.is_optional,
                c.expectation,
                c.description,
            )
            for c in kind.columns
        ]
        rows += [
            (f"attribute `{a.name}`", a.expectation, a.description) for a in kind.own_attributes
        ]
        yield table(("column", "must be", "meaning"), rows)


def views() -> Iterator[str]:
    of_kinds = {kind.view + suffix for kind in KINDS.values() for suffix in ("", "_history")}
    with tempfile.TemporaryDirectory() as folder, fishdb.init(Path(folder, "empty")) as archive:
        names = [name for name in definitions("sqlite") if name not in of_kinds]
        columns = (archive.sql(f"select * from {name}").columns for name in names)
        rows = [
            (f"`{name}`", ", ".join(f"`{c}`" for c in own))
            for name, own in zip(names, columns, strict=True)
        ]
    yield table(("view", "columns"), rows)


def _command(command: click.Command, name: str) -> Iterator[str]:
    if isinstance(command, click.Group):
        for each in command.commands.values():
            yield from _command(each, f"{name} {each.name}")
        return
    context = click.Context(command)
    usage = " ".join([name, *command.collect_usage_pieces(context)[1:]])
    yield f"### `{usage}`\n\n" + inspect.cleandoc(command.help or "").partition("\b")[0].strip()
    options = [p.get_help_record(context) for p in command.params if isinstance(p, click.Option)]
    if options:
        yield table(("option", ""), ((f"`{flag}`", text) for flag, text in filter(None, options)))


def commands() -> Iterator[str]:
    for title, listed in SECTIONS.items():
        yield f"## {title}"
        for command in listed:
            yield from _command(command, str(command.name))


def api() -> Iterator[str]:
    functions = [
        (f"fishdb.{n}", getattr(fishdb, n)) for n in ("connect", "init", "upgrade", "demo")
    ]
    methods = inspect.getmembers(fishdb.Archive, inspect.isfunction)
    functions += [(f"archive.{name}", method) for name, method in methods if name[0] != "_"]
    rows = []
    for name, function in functions:
        bare = [
            p.replace(annotation=p.empty)
            for p in inspect.signature(function).parameters.values()
            if p.name != "self"
        ]
        rows.append((f"`{name}{inspect.Signature(bare)}`", inspect.getdoc(function)))
    yield table(("call", ""), rows)


def example() -> Iterator[str]:
    for name, language in (("pyproject.toml", "toml"), ("mean_age.py", "py")):
        yield f"```{language}\n{(DOCS / 'example-estimator' / name).read_text()}```"


def estimator_list() -> Iterator[str]:
    rows = ((f"[`{name}`]({name}.md)", *about) for name, _, *about in estimators().rows)
    yield table(("estimator", "gives", "after"), rows)


def corrections() -> Iterator[str]:
    rows = (
        (f"`{name}`", version, text)
        for name in registry.VERSIONS
        for version, text in registry.load(name).corrections.items()
    )
    yield table(("estimator", "since its version", "correction"), rows)


def estimator(name: str) -> Iterator[str]:
    rows = list(estimators(name).rows)
    yield "## Reference"
    for part, headers in (
        ("role", ("takes", "")),
        ("parameter", ("takes", "default")),
        ("quantity", ("unit",)),
    ):
        own = [(f"`{r[1]}`", *r[2 : 2 + len(headers)], r[4]) for r in rows if r[0] == part]
        if own:
            yield table((part, *headers, ""), own)


MAKERS = {
    "kinds": kinds,
    "views": views,
    "commands": commands,
    "api": api,
    "example": example,
    "estimators": estimator_list,
    "corrections": corrections,
}


def regenerated(text: str) -> str:
    def block(match: re.Match[str]) -> str:
        parts = MAKERS[match[2]]() if match[2] in MAKERS else estimator(match[2])
        return match[1] + "\n" + "\n\n".join(parts) + "\n\n" + match[3]

    return BLOCK.sub(block, text)


if __name__ == "__main__":
    for page in DOCS.rglob("*.md"):
        page.write_text(regenerated(page.read_text("utf-8")), "utf-8")
