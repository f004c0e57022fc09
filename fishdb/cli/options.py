"""Options that several commands share, and the way to the archive."""

import datetime
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from fishdb import spellings
from fishdb.errors import InvalidInputError
from fishdb.option_table import OPTIONS

if TYPE_CHECKING:
    from fishdb.archive import Archive, Rows

Decorator = Callable[[Any], Any]


def open_archive() -> "Archive[Rows]":
    """Its tables are plain rows, so that printing them needs no pandas."""
    from fishdb.archive import Archive

    context = click.get_current_context()
    return context.with_resource(Archive(context.obj, lambda rows: rows))


def repeated(
    flag: str, name: str, metavar: str, parse: Callable[[Any], Any], text: str, **more: Any
) -> Decorator:
    """An option that can be given many times, each as NAME=VALUE."""

    def parsed(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Any:
        try:
            return parse(texts)
        except InvalidInputError as error:
            raise click.BadParameter(str(error)) from None

    return click.option(
        flag, name, multiple=True, metavar=metavar, callback=parsed, help=text, **more
    )


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


REVISION = click.IntRange(0, 2**31 - 1)


class RevisionOrDay(click.ParamType):
    name = "revision or day"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value).strip()
        try:
            if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
                return datetime.date.fromisoformat(text).isoformat()
            number = int(text)
        except ValueError:
            self.fail(f"'{text}' is neither a revision's number nor a day as YYYY-MM-DD.")
        return REVISION.convert(number, param, ctx)


form = click.option(
    "--format",
    "form",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    help="How to print rows.",
)
stock = click.option("--stock", required=True, metavar="CODE", help="The stock.")
only_stock = click.option("--stock", metavar="CODE", help="Only this stock.")
dataset = click.option("--dataset", metavar="NAME", help="By default 'default', or the only one.")
message = click.option("-m", "--message", help="Why, for the log.")
at = click.option(
    "--at",
    type=RevisionOrDay(),
    metavar="REVISION|DAY",
    help="The data as they stood at this revision, or at the end of this day (YYYY-MM-DD, UTC).",
)
label = click.option("--label", help="The run's name within its stock; by default its estimator's.")
attributes = repeated(
    "--attr",
    "attributes",
    "NAME=VALUE",
    spellings.table,
    "An attribute, such as multiplier=1000 or source=TEXT.",
)
parameters = repeated(
    "--set",
    "parameters",
    "NAME=VALUE",
    spellings.settings,
    "A parameter. VALUE is JSON, else text.",
)
workers = together(
    click.option(
        "--workers",
        type=click.IntRange(1, 256),
        default=1,
        metavar="N",
        help="Compute in N local processes.",
    ),
    click.option("--cluster", metavar="ADDRESS", help="Compute on this Dask scheduler's workers."),
    click.option(
        "--run-scripts",
        is_flag=True,
        help="Let scripts that are stored in the archive run. They can do anything that you can.",
    ),
)
overwrite = click.option(
    "--overwrite", is_flag=True, help="Even a file that is read-only, or was imported and not kept."
)


def reading(*names: str) -> Decorator:
    """The reading options of these names."""

    def declared(name: str) -> Decorator:
        option = OPTIONS[name]
        if option.gather:
            return repeated(f"--{name}", name, option.metavar, option.gather, option.help)
        choice = click.Choice(["point", "comma"]) if name == "decimal" else None
        return click.option(f"--{name}", type=choice, metavar=option.metavar, help=option.help)

    return together(*map(declared, names))


table_reading = reading("map", "sheet", "decimal", "encoding")
every_reading = reading(*OPTIONS)
