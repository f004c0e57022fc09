"""The command line: it parses, calls the API, and prints."""

import gc
import sys
import warnings

import click

import fishdb
from fishdb.cli import archives, data, history, runs, stocks, streams, tracing
from fishdb.errors import FishdbError, without_passwords

SECTIONS = {
    "Archives": archives.COMMANDS,
    "Data": [stocks.stock, *data.COMMANDS],
    "History": history.COMMANDS,
    "Runs": [*runs.COMMANDS, *tracing.COMMANDS],
}


class Commands(click.Group):
    """The group of all commands, whose help lists them by section."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{c.name:<10}", c.get_short_help_str(68)) for c in commands])


@click.group(
    cls=Commands,
    commands=[command for commands in SECTIONS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option("--db", metavar="PATH|URL", help="The archive: else FISHDB_URL, else fishdb.sqlite.")
@click.version_option(fishdb.__version__, prog_name="fishdb")
@click.pass_context
def cli(context: click.Context, db: str | None) -> None:
    """Keep stock assessment data with its history, run estimators on it, and query every run.

    \b
    To see it work:   fishdb demo
    With your data:   fishdb init
                      fishdb stock add cod
                      fishdb import catch-at-age catch.xlsx --stock cod
                      fishdb run vpa --stock cod --set terminal_f=0.4 --set m=0.2
                      fishdb report cod/vpa -o vpa.html
    """
    context.obj = db


def _fail(message: str, code: int) -> int:
    click.echo(without_passwords(message), err=True)
    return code


def _status(arguments: list[str] | None) -> int:
    """Run a command, print any error, and give the exit status."""
    try:
        code = cli.main(arguments, "fishdb", standalone_mode=False, windows_expand_args=False)
        sys.stdout.flush()
        return code or 0
    except click.exceptions.NoArgsIsHelpError as error:
        return _fail(error.format_message(), 2)
    except click.UsageError as error:
        hint = f"\nTry '{error.ctx.command_path} --help'." if error.ctx else ""
        return _fail(f"Error: {error.format_message()}{hint}", 2)
    except FishdbError as error:
        return _fail(f"Error: {error.message}", 1)
    except (click.Abort, KeyboardInterrupt):
        return _fail("Stopped. What had finished is kept.", 130)
    except MemoryError:
        return _fail("Error: There is not enough memory for this.", 1)
    except OSError as error:
        streams.flush_or_drop()
        if isinstance(error, BrokenPipeError):
            return 0
        where = f": {error.filename}" if error.filename else ""
        return _fail(f"Error: {error.strerror or error}{where}.", 1)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    # Most of a short command's time goes on imports, which make many objects and no garbage.
    gc.set_threshold(500_000)
    streams.prepare()
    warnings.showwarning = lambda message, *_: click.echo(f"Warning: {message}", err=True)  # type: ignore[assignment]
    status = _status(arguments)
    gc.freeze()
    sys.exit(status)
