"""Commands that make runs."""

import glob
import os
import textwrap
from typing import Any

import click

from fishdb import spellings
from fishdb.cli import options
from fishdb.cli.options import open_archive, repeated
from fishdb.cli.output import print_rows, progress_bar, say
from fishdb.cli.run_output import print_runs, print_steps, warn_of

HEADINGS = {
    "role": "Inputs (--input ROLE=DATASET)",
    "parameter": "Parameters (--set NAME=VALUE)",
    "quantity": "Quantities",
}


@click.command()
@click.argument("name", required=False)
@options.form
def estimators(name: str | None, form: str) -> None:
    """List the estimators, or one's inputs, parameters and quantities.

    \b
    Example: fishdb estimators vpa
    """
    from fishdb import archive

    rows = archive.estimators(name)
    if name is None or form != "table":
        print_rows(rows, form)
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


@click.command()
@click.argument("estimator")
@click.option("--stock", metavar="CODE", help="The stock; by default that of --like.")
@repeated(
    "--input",
    "inputs",
    "ROLE=DATASET",
    spellings.lists,
    "Bind a role to DATASET, KIND:DATASET, run:RUN, or * for all that fit.",
)
@repeated(
    "--set",
    "parameters",
    "NAME=VALUE",
    spellings.settings,
    "A parameter: a number, text, 2-4, 1983,1992, 4:0.1,5:0.2, or JSON.",
)
@click.option("--settings", metavar="FILE", help="Parameters from a TOML file. --set wins over it.")
@repeated(
    "--sweep",
    "sweep",
    "NAME=V1,V2",
    spellings.sweeps,
    "A run for each value of a parameter or role. Several make a grid.",
)
@click.option("--like", metavar="RUN", help="Start from this run's inputs and parameters.")
@click.option("--script", metavar="FILE", help="For 'run script': your own .R or .py file.")
@click.option(
    "--time-limit", type=float, metavar="SECONDS", help="For a script; by default an hour."
)
@repeated(
    "--unit",
    "units",
    "QUANTITY=UNIT",
    spellings.table,
    "For a script: the unit that a result is in, such as ssb=t.",
)
@options.label
@options.at
@options.workers
@options.form
def run(estimator: str, sweep: dict[str, list[Any]], form: str, **given: Any) -> int:
    """Run an estimator, and store the run.

    'fishdb estimators' lists them, and 'fishdb estimators NAME' tells what one takes.

    'run script --script FILE' runs your own R or Python script. It finds each --input NAME=... as
    inputs/NAME.csv and each --set in parameters.json, and leaves results.csv.

    \b
    Example: fishdb run vpa --stock cod --set m=0.2 --sweep terminal_f=0.25,0.5,1
    """
    if given["stock"] is None and given["like"] is None:
        raise click.UsageError("Missing option '--stock'.")
    archive = open_archive()
    with progress_bar(f"Running {estimator}") as progress:
        runs = archive.sweep(estimator, sweep, progress=progress, **given)
    return print_runs(archive, runs, form)


@click.command()
@click.argument("plan", metavar="PLAN.toml")
@click.option("--dry-run", is_flag=True, help="Check the plan and say what it would do.")
@options.workers
@options.form
def batch(plan: str, form: str, **given: Any) -> int:
    """Carry out a plan of stocks, imports and runs.

    A plan has [[stock]], [[import]], [[run]], [[retro]] and [[diagnose]] entries, whose keys are
    those commands' options. It is checked before anything is written, and only what changed is
    done again.

    \b
    Example: fishdb batch assessment.toml
    """
    archive = open_archive()
    with progress_bar("Running the plan") as progress:
        steps = archive.batch(plan, progress=progress, **given)
    warn_of(
        [
            archive.get_run(s["run_id"])
            for s in steps.dicts()
            if s["run_id"] and s["outcome"] == "done"
        ]
    )
    return print_steps(steps, form, "The plan is empty.")


@click.command()
@click.argument("run")
@click.option(
    "--peels",
    type=click.IntRange(1),
    default=5,
    show_default=True,
    help="Years to peel off, one by one.",
)
@options.workers
@options.form
def retro(run: str, form: str, **given: Any) -> int:
    """Peel years off a vpa, scca or state-space run, and store Mohn's rho.

    \b
    Example: fishdb retro cod/scca --peels 5
    """
    archive = open_archive()
    with progress_bar("Peeling") as progress:
        rho = archive.retro(run, progress=progress, **given)
    peels = [archive.get_run(each.source_run_id) for each in rho.inputs[1:] if each.source_run_id]
    if form == "json":
        return print_runs(archive, [*peels, rho], form)
    return print_runs(archive, [rho], form, beneath=peels)


@click.command()
@click.argument("run")
@click.option(
    "--peels",
    type=click.IntRange(0),
    help="Years to peel off, one by one; by default 5, or as many as the run allows.",
)
@click.option("--no-leave-out", is_flag=True, help="Do not leave out each index in turn.")
@click.option(
    "--starts",
    type=click.IntRange(0),
    default=10,
    show_default=True,
    help="Jittered starts to try.",
)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True, help="Of the jitter.")
@options.workers
@options.form
def diagnose(run: str, no_leave_out: bool, form: str, **given: Any) -> int:
    """Test whether an assessment stands up.

    It fits the model again without its last years, without each index, and from other starting
    values. It takes a state-space or scca run. A vpa has only peels.

    \b
    Example: fishdb diagnose cod/scca --workers 2
    """
    archive = open_archive()
    with progress_bar("Diagnosing") as progress:
        summary = archive.diagnose(run, leave_out=not no_leave_out, progress=progress, **given)
    members = [archive.get_run(i.source_run_id) for i in summary.inputs[1:] if i.source_run_id]
    if form == "json":
        status = print_runs(archive, [*members, summary], form)
    else:
        status = print_runs(archive, [summary], form, beneath=members)
    return status or int(any(member.error for member in members))


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.stock
@click.option("--model", metavar="NAME", help="The other program, if its files do not say.")
@repeated("--input", "inputs", "ROLE=KIND:DATASET", spellings.lists, "A dataset that it used.")
@options.parameters
@repeated(
    "--unit",
    "units",
    "QUANTITY=UNIT",
    spellings.table,
    "The unit that a quantity is in, such as ssb=t. Nothing is converted.",
)
@options.label
@options.at
@options.table_reading
@click.option("--first-age", type=click.IntRange(0, 250), help="The true first age of an ASAP fit.")
@options.form
def record(files: tuple[str, ...], form: str, **given: Any) -> int:
    """Store another program's results as a run.

    FILE is Stock Synthesis's Report.sso or ss_summary.sso, the .rdat of ASAP or the Beaufort
    model, ICES Standard Graphs XML, SAM's summary table, or a folder that holds them. Or it is a
    table with the columns quantity, year, age, value and se; or year, age, and one for each
    quantity.

    \b
    Example: fishdb record Report.sso --stock cod --unit ssb=t --input catch=catch-at-age:default
    """
    archive = open_archive()
    return print_runs(archive, [archive.record(_matching(files), **given)], form)


def _matching(names: tuple[str, ...]) -> list[str]:
    """Shells on Windows leave *.csv to the program."""
    files = []
    for name in names:
        is_pattern = ("*" in name or "?" in name) and not os.path.exists(name)
        found = glob.glob(os.path.expanduser(name).replace("[", "[[]")) if is_pattern else []
        files += sorted(found) or [name]
    return files


COMMANDS = [estimators, run, batch, retro, diagnose, record]
