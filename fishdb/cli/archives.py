"""Commands on an archive as a whole."""

import os
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING

import click

import fishdb
from fishdb import wording
from fishdb.cli.options import command, format_option, open_archive
from fishdb.cli.output import note, print_rows, progress_bar, say
from fishdb.errors import counted, listed
from fishdb.requests import archives as requests

if TYPE_CHECKING:
    from fishdb.archive import Purge


@command(requests.DemoRequest)
def demo(request: requests.DemoRequest) -> None:
    """Build an archive of published data, and run every estimator.

    It goes into fishdb-demo.sqlite, or where --db says, and never into an archive of your own.

    \b
    Example: fishdb demo
    """
    with progress_bar("Running the demo") as progress:
        built = fishdb.demo(request.db, progress=progress)
    held = built.contents
    say(
        f"The demo: {held.stocks} stocks ({held.simulated_stocks} simulated), "
        f"{held.datasets} datasets and {held.runs} runs of {held.estimators} estimators.\n"
    )
    for against, findings in groupby(built.findings, attrgetter("against")):
        say("\n  ".join([f"Against {against}:", *(each.text for each in findings)]))
    start = ["fishdb", "--db", _from_here(built.location)]
    for purpose, words in (
        ("\nNext, open the archive in a web browser:", ["open"]),
        ("Or list its runs here:", ["runs"]),
    ):
        say(f"{purpose}\n  {wording.command_line([*start, *words])}")
    say("The report has the tables behind these figures, with plots and queries to try:")
    say(f"  {_from_here(str(built.report))}")
    say("To start on your own data, see 'fishdb --help'.")


def _from_here(location: str) -> str:
    """A file in the current folder needs only its name."""
    return location.removeprefix(os.path.join(os.getcwd(), ""))


@command(requests.InitRequest)
def init(request: requests.InitRequest) -> None:
    """Create an archive.

    \b
    Example: fishdb init
    """
    with fishdb.init(request.db, seed=request.seed) as archive:
        say(f"Created {archive.location}")
    if not request.seed:
        note("Next, add a stock: fishdb stock add CODE")


@command(requests.UpgradeRequest)
def upgrade(request: requests.UpgradeRequest) -> None:
    """Migrate an archive that an older fishdb wrote.

    A SQLite file is backed up first. Back PostgreSQL up yourself, with pg_dump.

    \b
    Example: fishdb upgrade
    """
    done = fishdb.upgrade(request.db)
    if done.from_format == done.to_format:
        say(f"The archive is up to date, in format {done.to_format}.")
    else:
        say(f"Upgraded from format {done.from_format} to {done.to_format}.")
    if done.rebuilt:
        say(f"Made these views again: {', '.join(done.rebuilt)}.")
    if done.backup:
        say(f"The archive as it was is in {done.backup}")


@command(requests.SqlRequest)
@format_option
def sql(request: requests.SqlRequest, output_format: str) -> None:
    """Run a read-only query.

    The main views are estimates, latest_estimates, runs, run_parameters, run_inputs, datasets,
    revisions, and one for each kind of data, such as catch_at_age.

    \b
    Example: fishdb sql "select year, value from latest_estimates where quantity = 'f_bar'"
    """
    print_rows(open_archive().sql(**request.keywords()), output_format)


@command(requests.ReportRequest)
def report(request: requests.ReportRequest) -> None:
    """Write figures and tables as one HTML file.

    Of one run; of several, on the same axes; or with none named, of the whole archive.

    \b
    Example: fishdb report cod/vpa -o vpa.html --figures figures
    """
    page, *figures = open_archive().report(**request.keywords())
    say(f"Wrote {page}" + (f", and {len(figures)} figures in {request.figures}" if figures else ""))


@command(requests.BackupRequest)
def backup(request: requests.BackupRequest) -> int:
    """Write a consistent copy, while the archive is in use.

    The copy is checked. If it has faults, they are named, and the command exits 1.

    \b
    Example: fishdb backup before-the-workshop.sqlite
    """
    faults = open_archive().backup(**request.keywords())
    say(f"Wrote {request.file}")
    return int(bool(faults))


@command(requests.CopyRequest)
def copy(request: requests.CopyRequest) -> None:
    """Copy the archive, or some stocks, into an empty database.

    A stock comes with its history, runs and files.

    \b
    Example: fishdb copy cod-for-review.sqlite --stock cod
    """
    say(f"Copied to {open_archive().copy(**request.keywords())}")


@command(requests.PurgeRequest)
@click.option("--yes", is_flag=True, help="Do not ask first.")
def purge(request: requests.PurgeRequest, yes: bool) -> None:
    """Erase a column of tagged or sampled fish from all history.

    For personal data, such as anglers' names. The kept files that held it are deleted.

    \b
    Example: fishdb purge --stock cod --column Phone -m "No longer needed"
    """
    archive = open_archive()
    if not yes:
        planned = archive.purge(**request.keywords(), dry_run=True)
        note(f"This will erase {_extent(planned, request.column)}")
        try:
            click.confirm("It cannot be undone. Go on?", abort=True, err=True)
        except click.Abort:
            raise fishdb.InvalidInputError("Nothing was erased. Answer y, or add --yes.") from None
    done = archive.purge(**request.keywords())
    say(f"Erased {_extent(done, request.column)}")
    say(f"Rewrote {counted(done.hashes, 'hash', 'hashes')}, which 'fishdb stock log' lists.")
    if done.still_in:
        note(f"Warning: Some of the erased values also stand in: {'; '.join(done.still_in)}.")
    if done.backups:
        note(f"Warning: These may be backups that still hold the text: {listed(done.backups)}.")
    is_server = archive.location.startswith("postgresql:")
    elsewhere = (
        "the server's write-ahead log, replicas and dumps" if is_server else "synced folders"
    )
    note(f"It is not erased from backups, copies, exports, your original files, or {elsewhere}.")


def _extent(purge: "Purge", column: str) -> str:
    files = f", with the kept copy of {listed(purge.deleted_files)}" if purge.deleted_files else ""
    return f"'{column}' from {counted(purge.rows, 'row')}, past and present{files}."


@command(requests.ServeRequest)
def serve(request: requests.ServeRequest) -> None:
    """Browse the archive in a web browser, read-only.

    Only this computer can reach the site, and only with the token in the printed address.
    Ctrl-C stops it.

    \b
    Example: fishdb serve --port 8800
    """
    open_archive().serve(**request.keywords())


@command(requests.OpenRequest)
def open_site(request: requests.OpenRequest) -> None:
    """Keep an archive and run assessments in a web browser.

    It offers to make an archive that does not exist. Only this computer can reach the site, and
    only with the token in the printed address. Ctrl-C stops it.

    \b
    Example: fishdb open cod.sqlite
    """
    if request.file and request.db:
        raise click.UsageError("Name the archive once: as FILE, or with --db.")
    fishdb.open_site(request.file or request.db, port=request.port, browser=request.browser)


COMMANDS = [open_site, demo, init, serve, sql, report, backup, copy, purge, upgrade]
