"""Makes a command's arguments and options from its request, and opens the archive."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from fishdb.errors import InvalidInputError
from fishdb.requests.base import Field, MissingOptionError, Request

if TYPE_CHECKING:
    from fishdb.archive import Archive, Rows

format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    help="How to print rows.",
)


def open_archive() -> "Archive[Rows]":
    """The archive that --db names. It lists plain rows, so that printing needs no pandas."""
    from fishdb.archive import Archive

    context = click.get_current_context()
    return context.with_resource(Archive(context.obj, lambda rows: rows))


class RequestCommand(click.Command):
    """A command whose function is given its request, and then any options of its own."""

    def __init__(self, *arguments: Any, request_type: type[Request], **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.request_type = request_type
        self.params[:0] = map(_parameter, request_type.command_fields())

    def request(self, context: click.Context) -> Request:
        """The request that was typed."""
        try:
            return self.request_type.of({"db": context.obj} | context.params)
        except MissingOptionError as error:
            raise click.UsageError(error.message, context) from None

    def invoke(self, ctx: click.Context) -> Any:
        request = self.request(ctx)
        own = {name: value for name, value in ctx.params.items() if not hasattr(request, name)}
        return ctx.invoke(self.callback or self, request, **own)


def command(
    request_type: type[Request], group: Any = click, cls: type[RequestCommand] = RequestCommand
) -> Callable[[Callable[..., Any]], click.Command]:
    """Make a function the command of this request. Its docstring is the help."""
    return group.command(request_type.command.split()[-1], cls=cls, request_type=request_type)


def _parameter(field: Field) -> click.Parameter:
    def checked(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
        try:
            return field.checked(None if value == () else value)
        except InvalidInputError as error:
            raise click.BadParameter(error.message) from None

    repeats = field.type.repeats
    settings: dict[str, Any] = {"callback": checked, "metavar": field.metavar}
    if field.switches:
        names, default = ["/".join(field.switches), field.keyword], field.default
        return click.Option(
            names, is_flag=True, flag_value=not default, default=default, help=field.help
        )
    settings |= {"type": _click_type(field), "required": field.is_required}
    if field.is_argument:
        return click.Argument([field.keyword], nargs=-1 if repeats else 1, **settings)
    if field.default is not None and not repeats:
        settings |= {"default": field.default, "show_default": True}
    flags = sorted([field.flag, *field.aliases], key=len)
    return click.Option([*flags, field.keyword], multiple=repeats, help=field.help, **settings)


def _click_type(field: Field) -> Any:
    if field.type.choices:
        return click.Choice(field.type.choices)
    if field.type.minimum is not None:
        return click.IntRange(field.type.minimum, field.type.maximum)
    return {"integer": int, "number": float}.get(field.type.name, str)
