"""Commands on the history of the data."""

from fishdb.cli.data import print_change
from fishdb.cli.options import command, format_option, open_archive
from fishdb.cli.output import note, print_rows
from fishdb.errors import counted
from fishdb.requests import data as requests


@command(requests.LogRequest)
@format_option
def log(request: requests.LogRequest, output_format: str) -> None:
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
    print_rows(
        open_archive().log(**request.keywords()), output_format, shown, "There are no revisions."
    )


@command(requests.ChangesRequest)
@format_option
def changes(request: requests.ChangesRequest, output_format: str) -> None:
    """Show what a revision did, cell by cell.

    \b
    Example: fishdb changes 12
    """
    print_rows(open_archive().changes(**request.keywords()), output_format)


@command(requests.RevertRequest)
def revert(request: requests.RevertRequest) -> None:
    """Undo a revision, as a new one.

    \b
    Example: fishdb revert 12 -m "Wrong file"
    """
    print_change(open_archive().revert(**request.keywords()))


@command(requests.CheckRequest)
@format_option
def check(request: requests.CheckRequest, output_format: str) -> int:
    """Check every hash and seal, and list gaps and odd tag records.

    A fault means damage, or an edit made outside fishdb, and exits 1. Notes do not.

    \b
    Example: fishdb check
    """
    rows = open_archive().check(**request.keywords())
    print_rows(rows, output_format, rows.columns, "There is nothing odd in the data.")
    faults = sum(row["level"] == "fault" for row in rows.dicts())
    note(
        f"{counted(faults, 'fault')} found."
        if faults
        else "Everything matches its hash and its seal."
    )
    return int(bool(faults))


COMMANDS = [log, changes, revert, check]
