"""Commands on the history of the data."""

import click

from fishdb.cli import options
from fishdb.cli.data import print_change
from fishdb.cli.options import open_archive
from fishdb.cli.output import note, print_rows
from fishdb.errors import counted


@click.command()
@options.only_stock
@options.form
def log(stock: str | None, form: str) -> None:
    """List the revisions, newest first.

    \b
    Example: fishdb log --stock cod
    """
    shown = (
        "revision",
        "created_at",
        "author",
        "added",
        "revised",
        "retired",
        "message",
        "datasets",
    )
    print_rows(open_archive().log(stock=stock), form, shown, "There are no revisions.")


@click.command()
@click.argument("revision", type=options.REVISION)
@options.form
def changes(revision: int, form: str) -> None:
    """Show what a revision did, cell by cell.

    \b
    Example: fishdb changes 12
    """
    print_rows(open_archive().changes(revision), form)


@click.command()
@click.argument("revision", type=options.REVISION)
@options.message
def revert(revision: int, message: str | None) -> None:
    """Undo a revision, as a new one.

    \b
    Example: fishdb revert 12 -m "Wrong file"
    """
    print_change(open_archive().revert(revision, message=message))


@click.command()
@options.only_stock
@options.form
def check(stock: str | None, form: str) -> int:
    """Check every hash and seal, and list gaps and odd tag records.

    A fault means damage, or an edit made outside fishdb, and exits 1. Notes do not.

    \b
    Example: fishdb check
    """
    rows = open_archive().check(stock=stock)
    print_rows(rows, form, rows.columns, "There is nothing odd in the data.")
    faults = sum(row["level"] == "fault" for row in rows.dicts())
    note(
        f"{counted(faults, 'fault')} found."
        if faults
        else "Everything matches its hash and its seal."
    )
    return int(bool(faults))


COMMANDS = [log, changes, revert, check]
