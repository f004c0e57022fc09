"""Commands that make runs."""

import glob
import os
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from fishdb.cli.options import command, format_option, open_archive
from fishdb.cli.output import print_rows, progress_bar, say
from fishdb.cli.run_output import print_runs, print_steps
from fishdb.requests import runs as requests

if TYPE_CHECKING:
    from fishdb import Run
    from fishdb.archive import Archive, Rows

HEADINGS = {
    "role": "Inputs (--input ROLE=DATASET)",
    "parameter": "Parameters (--set NAME=VALUE)",
    "quantity": "Quantities",
}


@command(requests.EstimatorsRequest)
@format_option
def estimators(request: requests.EstimatorsRequest, output_format: str) -> None:
    """List the estimators, or one's inputs, parameters and quantities.

    \b
    Example: fishdb estimators vpa
    """
    from fishdb import archive

    name = request.name
    rows = archive.estimators(name)
    if name is None or output_format != "table":
        print_rows(rows, output_format)
        return
    about, citation, *parts = rows.dicts()
    say(f"{name}, {about['takes']}: {about['description']}\n{citation['description']}")
    for part, heading in HEADINGS.items():
        say(f"\n{heading}")
        for row in (row for row in parts if row["part"] == part):
            default = row["default"]
            need = (
                default if part == "role" or default in (None, "required") else f"default {default}"
            )
            details = "; ".join(filter(None, (row["takes"], need)))
            text = (
                f"{row['name']:<24}{row['description'] or ''}{f' [{details}]' if details else ''}"
            )
            say(textwrap.fill(text, 100, initial_indent="  ", subsequent_indent=" " * 26))


@command(requests.RunRequest)
@format_option
def run(request: requests.RunRequest, output_format: str) -> int:
    """Run an estimator, and store the run.

    'fishdb estimators' lists them, and 'fishdb estimators NAME' tells what one takes.

    'run script --script FILE' runs your own R or Python script. It finds each --input NAME=... as
    inputs/NAME.csv and each --set in parameters.json, and leaves results.csv.

    \b
    Example: fishdb run vpa --stock cod --set m=0.2 --sweep terminal_f=0.25,0.5,1
    """
    archive = open_archive()
    with progress_bar(f"Running {request.estimator}") as progress:
        runs = archive.sweep(**request.keywords(), progress=progress)
    return print_runs(archive, runs, output_format)


@command(requests.BatchRequest)
@format_option
def batch(request: requests.BatchRequest, output_format: str) -> int:
    """Carry out a plan of stocks, imports and runs.

    A plan has [[stock]], [[import]], [[run]], [[retro]] and [[diagnose]] entries, whose keys are
    those commands' options. It is checked before anything is written, and only what changed is
    done again.

    \b
    Example: fishdb batch assessment.toml
    """
    archive = open_archive()
    with progress_bar("Running the plan") as progress:
        steps = archive.batch(**request.keywords(), progress=progress)
    keywords = [each.keyword for each in requests.RunRequest.command_fields() if each.is_plan_key]
    return print_steps(archive, steps, output_format, "The plan is empty.", keywords)


@command(requests.RetroRequest)
@format_option
def retro(request: requests.RetroRequest, output_format: str) -> int:
    """Peel years off a vpa, scca, state-space or multi-fleet run, and store Mohn's rho.

    \b
    Example: fishdb retro cod/scca --peels 5
    """
    archive = open_archive()
    with progress_bar("Peeling") as progress:
        rho = archive.retro(**request.keywords(), progress=progress)
    return print_runs(archive, [rho], output_format, _members(archive, rho))


@command(requests.DiagnoseRequest)
@format_option
def diagnose(request: requests.DiagnoseRequest, output_format: str) -> int:
    """Test whether an assessment stands up.

    It fits the model again without its last years, without each index, and from other starting
    values. It takes a state-space, scca or multi-fleet run. A vpa has only peels.

    \b
    Example: fishdb diagnose cod/scca --workers 2
    """
    archive = open_archive()
    with progress_bar("Diagnosing") as progress:
        summary = archive.diagnose(**request.keywords(), progress=progress)
    members = _members(archive, summary)
    status = print_runs(archive, [summary], output_format, members)
    return status or int(any(member.error for member in members))


def _members(archive: "Archive[Rows]", summary: "Run") -> list["Run"]:
    """The peels and other runs that a summary was made from. Its first input is the base run."""
    return [archive.get_run(i.source_run_id) for i in summary.inputs[1:] if i.source_run_id]


@command(requests.RecordRequest)
@format_option
def record(request: requests.RecordRequest, output_format: str) -> int:
    """Store another program's results as a run.

    FILE is Stock Synthesis's Report.sso or ss_summary.sso, the .rdat of ASAP or the Beaufort
    model, ICES Standard Graphs XML, SAM's summary table, or a folder that holds them. Or it is a
    table with the columns quantity, year, age, value and se; or year, age, and one for each
    quantity.

    \b
    Example: fishdb record Report.sso --stock cod --unit ssb=t --input catch=catch-at-age:default
    """
    archive = open_archive()
    files = _matching(map(str, request.file))
    return print_runs(archive, [archive.record(**request.keywords(file=files))], output_format)


def _matching(names: Iterable[str]) -> list[str]:
    """The files that names or patterns match. Shells on Windows leave *.csv to the program."""
    files = []
    for name in names:
        is_pattern = ("*" in name or "?" in name) and not os.path.exists(name)
        found = glob.glob(os.path.expanduser(name).replace("[", "[[]")) if is_pattern else []
        files += sorted(found) or [name]
    return files


@command(requests.StoreRequest)
@format_option
def store(request: requests.StoreRequest, output_format: str) -> int:
    """Store a finished run that was stopped as it waited.

    A run that finds the archive locked waits, and keeps its result in a file meanwhile. If it is
    stopped, this stores that result, and deletes the file.

    \b
    Example: fishdb store fishdb-run-k3x9a1b2.json
    """
    archive = open_archive()
    return print_runs(archive, archive.store(**request.keywords()), output_format)


COMMANDS = [estimators, run, batch, retro, diagnose, record, store]
