"""Commands that look at stored runs, and keep them up to date."""

from typing import Any

import click

from fishdb.cli import options
from fishdb.cli.options import open_archive
from fishdb.cli.output import print_rows, progress_bar, say
from fishdb.cli.run_output import print_estimates, print_steps, warn_of
from fishdb.errors import listed

PARTS = ("estimates", "parameters", "inputs", "warnings")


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
    help="Only this part. CSV and JSON give the estimates by default.",
)
@click.option("--quantity", multiple=True, help="Only this quantity's estimates.")
@options.form
def show(run: str, part: str | None, quantity: tuple[str, ...], form: str) -> None:
    """Show a run: its inputs, parameters, warnings and estimates.

    RUN is a run's id, or STOCK/LABEL[@VERSION].

    \b
    Example: fishdb show cod/vpa --quantity f_bar
    """
    archive = open_archive()
    found, rows = archive.get_run(run), archive.show(run, part or "estimates", quantity)
    if part or form != "table":
        warn_of([found] if part != "warnings" else [])
        print_rows(rows, form)
        return
    version = f" version {found.estimator_version}" if found.estimator_version else ", recorded"
    states = ", ".join(filter(None, (found.status, found.mark, "stale" * found.is_stale)))
    say(f"Run {found.run_id}: {found.reference} ({states})")
    say(
        f"{found.estimator}{version}, on revision {found.revision}, by {found.author} at "
        f"{found.started_at}"
    )
    for text in [f"Error: {found.error}"] * bool(found.error) + [
        f"Warning ({c}): {m}" for c, m in found.warnings
    ]:
        say(text)
    for name, shown in (
        ("inputs", ("role", "kind", "dataset", "source_run", "revision", "source")),
        ("parameters", ("name", "value", "is_default")),
    ):
        say()
        print_rows(archive.show(found, name), form, shown, f"It has no {name}.")
    print_estimates(list(rows.dicts()))


@click.command()
@click.argument("run")
@click.argument("mark", type=click.Choice(["accepted", "withdrawn", "none"]))
def mark(run: str, mark: str) -> None:
    """Mark a run as accepted, or withdraw it from latest_estimates.

    \b
    Example: fishdb mark cod/vpa@3 accepted
    """
    marked = open_archive().mark(run, mark)
    say(f"Run {marked.run_id} ({marked.reference}) is {marked.mark or 'unmarked'}")


@click.command()
@click.argument("first", metavar="RUN")
@click.argument("second", metavar="RUN")
@options.form
def diff(first: str, second: str, form: str) -> None:
    """Show how two runs differ, and how far the estimates moved.

    \b
    Example: fishdb diff cod/vpa@1 cod/vpa@2
    """
    print_rows(open_archive().diff(first, second), form, empty="The two runs do not differ.")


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
    shown = ("run_id", "stock", "label", "version", "remedy", "reason")
    print_rows(
        open_archive().status(stock=stock), form, shown, "Every label's latest run is up to date."
    )


@click.command()
@options.only_stock
@options.workers
@options.form
def refresh(form: str, **given: Any) -> int:
    """Run again what is stale, in order, as new versions.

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
