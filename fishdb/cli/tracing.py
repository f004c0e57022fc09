"""Commands that look at stored runs, and keep them up to date."""

import warnings
from typing import TYPE_CHECKING

from fishdb import outcome_text
from fishdb.cli.options import command, format_option, open_archive
from fishdb.cli.output import print_rows, progress_bar, say
from fishdb.cli.run_output import (
    print_advice_table,
    print_advice_tables,
    print_diff,
    print_estimates,
    print_main_estimates,
    print_status,
    print_steps,
    print_warnings,
)
from fishdb.requests import runs as requests

if TYPE_CHECKING:
    from fishdb import Run
    from fishdb.archive import Archive, Rows


@command(requests.ListRunsRequest)
@format_option
def runs(request: requests.ListRunsRequest, output_format: str) -> None:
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
    print_rows(
        open_archive().runs(**request.keywords()), output_format, shown, "There are no runs."
    )


@command(requests.ShowRequest)
@format_option
def show(request: requests.ShowRequest, output_format: str) -> None:
    """Show a run: its inputs, parameters, warnings and main estimates.

    RUN is a run's id, or STOCK/LABEL[@VERSION].

    \b
    Example: fishdb show cod/vpa --quantity f_bar
    """
    archive = open_archive()
    found, part, quantities = archive.get_run(request.run), request.part, request.quantities
    # Each part would warn again of a run that was altered.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rows = archive.show(found, part or "estimates", quantities)
        if part or output_format != "table":
            print_warnings([found] if part != "warnings" else [])
            tables = found.tables if output_format == "table" else []
            if named := [each for each in tables if each.declared.name == part]:
                print_advice_table(named[0])
            else:
                print_rows(rows, output_format)
        else:
            _print_record(archive, found)
            if found.tables and not quantities:
                print_advice_tables(found)
                say("\n--quantity NAME or --part estimates gives every year, with any limits.")
            elif quantities:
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


@command(requests.MarkRequest)
def mark(request: requests.MarkRequest) -> None:
    """Mark a run as accepted, or withdraw it from latest_estimates.

    \b
    Example: fishdb mark cod/vpa@3 accepted -m "Agreed at the review"
    """
    archive = open_archive()
    marked = archive.mark(**request.keywords())
    batch = list(archive.runs(batch=marked.batch_id).dicts()) if request.whole_batch else None
    for line in outcome_text.marked(marked, request.mark, batch):
        say(line)


@command(requests.DiffRequest)
@format_option
def diff(request: requests.DiffRequest, output_format: str) -> None:
    """Show how two runs differ, in estimates, data and settings.

    \b
    Example: fishdb diff cod/vpa@1 cod/vpa@2
    """
    if output_format == "table":
        print_diff(open_archive().diff(**request.keywords(), fold_rounding=True))
    else:
        print_rows(open_archive().diff(**request.keywords()), output_format)


@command(requests.ReplayRequest)
def replay(request: requests.ReplayRequest) -> int:
    """Compute a run again from what it stored, and compare.

    Exits 1 if any number differs by more than one part in a million.

    \b
    Example: fishdb replay cod/vpa
    """
    done = open_archive().replay(**request.keywords())
    for line in outcome_text.replayed(done):
        say(line)
    return int(not done.matches)


@command(requests.StatusRequest)
@format_option
def status(request: requests.StatusRequest, output_format: str) -> None:
    """List the latest runs that are out of date, and why.

    \b
    Example: fishdb status
    """
    behind = open_archive().status(**request.keywords())
    if output_format == "table":
        print_status(behind)
    else:
        print_rows(behind, output_format)


@command(requests.RefreshRequest)
@format_option
def refresh(request: requests.RefreshRequest, output_format: str) -> int:
    """Run again what is out of date, in order, as new versions.

    \b
    Example: fishdb refresh --stock cod
    """
    archive = open_archive()
    with progress_bar("Refreshing") as progress:
        steps = archive.refresh(**request.keywords(), progress=progress)
    return print_steps(archive, steps, output_format, outcome_text.NOTHING_TO_REFRESH)


COMMANDS = [runs, show, mark, diff, replay, status, refresh]
