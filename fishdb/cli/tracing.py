"""Commands that look at stored runs, and keep them up to date."""

import warnings
from typing import TYPE_CHECKING, Any

import click

from fishdb.cli import options
from fishdb.cli.options import open_archive
from fishdb.cli.output import print_rows, progress_bar, say
from fishdb.cli.run_output import (
    print_catch_options,
    print_diff,
    print_estimates,
    print_main_estimates,
    print_status,
    print_steps,
    warn_of,
)
from fishdb.errors import listed

if TYPE_CHECKING:
    from fishdb import Run
    from fishdb.archive import Archive, Rows

PARTS = ("estimates", "parameters", "inputs", "warnings", "marks", "catch-options", "assumptions")


@click.command()
@options.only_stock
@click.option("--estimator", help="Only this estimator's.")
@click.option("--label", help="Only this label's.")
@click.option("--batch", type=options.REVISION, metavar="ID", help="Only this sweep's.")
@options.form
def runs(form: str, **filters: Any) -> None:
    """List the runs.

    \b
    Example: fishdb runs --stock cod
    """
    shown = (
        "run_id",
        "stock",
        "label",
        "version",
        "estimator",
        "status",
        "mark",
        "revision",
        "is_stale",
        "batch_id",
        "started_at",
    )
    print_rows(open_archive().runs(**filters), form, shown, "There are no runs.")


@click.command()
@click.argument("run")
@click.option(
    "--part",
    type=click.Choice(PARTS),
    help="Only this part; warnings has the notes too, and the last two are a forecast's. CSV and "
    "JSON give estimates by default.",
)
@click.option("--quantity", multiple=True, help="Only this quantity's estimates.")
@options.form
def show(run: str, part: str | None, quantity: tuple[str, ...], form: str) -> None:
    """Show a run: its inputs, parameters, warnings and main estimates.

    RUN is a run's id, or STOCK/LABEL[@VERSION].

    \b
    Example: fishdb show cod/vpa --quantity f_bar
    """
    archive = open_archive()
    found = archive.get_run(run)
    # Each part would warn again of a run that was altered.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rows = archive.show(found, part or "estimates", quantity)
        if part or form != "table":
            warn_of([found] if part != "warnings" else [])
            print_rows(rows, form)
        else:
            _print_record(archive, found)
            if found.has_catch_options and not quantity:
                print_catch_options(archive, found)
                say("\n--quantity NAME or --part estimates gives every year, with any limits.")
            elif quantity:
                print_estimates(list(rows.dicts()), found.measure)
            else:
                print_main_estimates(found, list(rows.dicts()))


def _print_record(archive: "Archive[Rows]", found: "Run") -> None:
    from fishdb.run import notes_line

    version = f" version {found.estimator_version}" if found.estimator_version else ", recorded"
    states = ", ".join(filter(None, (found.status, found.mark, "stale" * found.is_stale)))
    say(f"Run {found.run_id}: {found.reference} ({states})")
    say(
        f"{found.estimator}{version}, on revision {found.revision}, by {found.author} at "
        f"{found.started_at}"
    )
    for given in archive.show(found, "marks").dicts():
        what = f"Marked {given['mark']}" if given["mark"] else "Unmarked"
        reason = f": {given['reason']}" if given["reason"] else ""
        say(f"{what} by {given['author']} at {given['marked_at']}{reason}")
    if found.error:
        say(f"Error: {found.error}")
    for code, message in found.remarks("warning"):
        say(f"Warning ({code}): {message}")
    if folded := notes_line([found]):
        say(folded)
    for name, shown in (
        ("inputs", ("role", "kind", "dataset", "source_run", "revision", "source")),
        ("parameters", ("name", "value", "is_default")),
    ):
        say()
        print_rows(archive.show(found, name), "table", shown, f"It has no {name}.")


@click.command()
@click.argument("run")
@click.argument("mark", type=click.Choice(["accepted", "withdrawn", "none"]))
@click.option("-m", "--reason", "--message", "reason", help="Why, for the record.")
@click.option("--whole-batch", is_flag=True, help="Every run of its sweep or retrospective.")
def mark(run: str, mark: str, reason: str | None, whole_batch: bool) -> None:
    """Mark a run as accepted, or withdraw it from latest_estimates.

    \b
    Example: fishdb mark cod/vpa@3 accepted -m "Agreed at the review"
    """
    archive = open_archive()
    marked = archive.mark(run, mark, reason=reason, whole_batch=whole_batch)
    state = "unmarked" if mark == "none" else mark
    if not whole_batch:
        say(f"Run {marked.run_id} ({marked.reference}) is {state}")
        return
    batch = list(archive.runs(batch=marked.batch_id).dicts())
    left = [row["run_id"] for row in batch if (row["mark"] or "none") != mark]
    say(f"Batch {marked.batch_id} is {state}: {len(batch) - len(left)} of {len(batch)} runs")
    if left:
        say(f"A run that failed cannot be accepted: {listed(left)}")


@click.command()
@click.argument("first", metavar="RUN")
@click.argument("second", metavar="RUN")
@options.form
def diff(first: str, second: str, form: str) -> None:
    """Show how two runs differ, in estimates, data and settings.

    \b
    Example: fishdb diff cod/vpa@1 cod/vpa@2
    """
    if form == "table":
        print_diff(open_archive().diff(first, second, fold_rounding=True))
    else:
        print_rows(open_archive().diff(first, second), form)


@click.command()
@click.argument("run")
@options.workers
def replay(run: str, **given: Any) -> int:
    """Compute a run again from what it stored, and compare.

    Exits 1 if any number differs by more than one part in a million.

    \b
    Example: fishdb replay cod/vpa
    """
    done = open_archive().replay(run, **given)
    if done.matches and not done.compared:
        say(f"Run {done.run_id} replays: it fails, as it did.")
    elif done.matches:
        say(
            f"Run {done.run_id} replays: {done.compared:,} estimates, largest relative "
            f"difference {done.largest_difference:.2g}."
        )
    else:
        say(f"Run {done.run_id} does not replay:\n  " + listed(done.differences, "\n  "))
    for correction in done.corrections:
        say(correction)
    if done.versions:
        say(f"Versions that differ: {'; '.join(done.versions)}.")
    return int(not done.matches)


@click.command()
@options.only_stock
@options.form
def status(stock: str | None, form: str) -> None:
    """List the latest runs that are out of date, and why.

    \b
    Example: fishdb status
    """
    behind = open_archive().status(stock=stock)
    if form == "table":
        print_status(behind)
    else:
        print_rows(behind, form)


@click.command()
@options.only_stock
@options.workers
@options.form
def refresh(form: str, **given: Any) -> int:
    """Run again what is out of date, in order, as new versions.

    \b
    Example: fishdb refresh --stock cod
    """
    archive = open_archive()
    with progress_bar("Refreshing") as progress:
        steps = archive.refresh(progress=progress, **given)
    warn_of(
        [archive.get_run(step["run_id"]) for step in steps.dicts() if step["outcome"] == "done"]
    )
    return print_steps(steps, form, "There is nothing to refresh.")


COMMANDS = [runs, show, mark, diff, replay, status, refresh]
