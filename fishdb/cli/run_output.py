"""Prints runs and estimates for people to read."""

import textwrap
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Any

from fishdb import outcome_text
from fishdb.cli.output import cell_text, note, print_json, print_rows, print_table, say
from fishdb.errors import listed
from fishdb.messages import Message
from measures import Measure

if TYPE_CHECKING:
    from fishdb import Run
    from fishdb.advice_tables import RunTable
    from fishdb.archive import Archive, Rows

MOST_WARNINGS = 15
MOST_ESTIMATES = 100
"""Of a run with more, `show` prints only the main quantities."""


def print_warnings(runs: Sequence["Run"], plan_keywords: Collection[str] = ()) -> None:
    """Print the runs' warnings, each once however many share it, and a line for their notes."""
    from fishdb.run import notes_line

    messages: dict[str, list[int]] = {}
    for run in runs:
        for code, text in run.remarks("warning"):
            worded = Message(text).in_plan(plan_keywords)
            messages.setdefault(f"({code}): {worded}", []).append(run.run_id)
    for text, run_ids in list(messages.items())[: MOST_WARNINGS if len(runs) > 1 else None]:
        which = f" in {outcome_text.which_runs(run_ids)}"
        note(f"Warning{which * (len(runs) > 1)} {text}")
    if len(runs) > 1 and len(messages) > MOST_WARNINGS:
        counts = Counter(code for run in runs for code in run.codes("warning"))
        tally = ", ".join(f"{code} in {count}" for code, count in counts.items())
        note(f"There are more warnings ({tally} runs). 'fishdb show RUN' gives a run's own.")
    for run in runs:
        if run.error:
            note(f"Error: {outcome_text.failure(run)}")
    if folded := notes_line(runs):
        note(folded)


def print_runs(
    archive: "Archive[Rows]",
    runs: Sequence["Run"],
    output_format: str,
    members: Sequence["Run"] = (),
) -> int:
    """Print new runs, and give the exit status.

    `members` are the runs that these sum up. Only JSON lists them; their warnings always show.
    """
    print_warnings([*members, *runs])
    if output_format == "json":
        fields = (
            "run_id",
            "stock",
            "label",
            "version",
            "estimator",
            "status",
            "error",
            "revision",
            "batch_id",
            "parameters",
        )
        print_json(
            {
                **{n: getattr(run, n) for n in fields},
                "warnings": [{**w._asdict(), "level": w.level} for w in run.warnings],
            }
            for run in (*members, *runs)
        )
    elif output_format == "csv":
        print_rows(archive.side_by_side(runs), output_format)
    else:
        table = archive.side_by_side(runs)
        columns = [*table.columns[:-2], "warnings"]
        rows = [
            [*row[:-2], " ".join(run.codes("warning"))]
            for run, row in zip(runs, table.rows, strict=True)
        ]
        if len(runs) == 1:
            _print_downwards(runs[0], columns, rows[0])
            print_advice_tables(runs[0])
        else:
            print_table(columns, rows)
        which = runs[0].run_id if len(runs) == 1 else "RUN"
        group = f"--batch {runs[0].batch_id}" if len(runs) > 1 else which
        note(f"Stored. See 'fishdb show {which}', or 'fishdb report {group} -o report.html'.")
    return int(any(run.error for run in runs))


def _print_downwards(run: "Run", columns: Sequence[str], row: Sequence[Any]) -> None:
    """Print one run's results a line each, as they are too many to go side by side."""
    width = max(len(cell_text(name)) for name in columns)
    for name, text in zip(columns, map(cell_text, row), strict=True):
        if text:
            unit = cell_text(outcome_text.unit_of_result(run, name))
            say(f"{cell_text(name):<{width}}  {text} {unit}".rstrip())


def print_advice_tables(run: "Run") -> None:
    """Print the tables that go to the meeting, and name those that are shown only on request."""
    for table in run.tables:
        declared = table.declared
        say()
        if declared.is_detail:
            say(f"{declared.caption}: see 'fishdb show {run.run_id} --part {declared.name}'.")
        else:
            print_advice_table(table)


def print_advice_table(table: "RunTable") -> None:
    say(table.declared.caption)
    # Headings of two lines and units beneath keep it narrow enough for a terminal.
    tops, bottoms = zip(*map(_heading, table.columns), strict=True)
    print_table(tops, table.for_reading().rows, second_line=bottoms if any(bottoms) else ())
    if units := table.units_in_words():
        say(_wrapped(units))


def _heading(title: str) -> tuple[str, str]:
    top, _, bottom = title.replace("<", " <").partition(" ")
    return top, bottom


def print_steps(
    archive: "Archive[Rows]",
    steps: "Rows",
    output_format: str,
    empty: str,
    plan_keywords: Collection[str] = (),
) -> int:
    """Print what a plan or a refresh did, and give the exit status."""
    done = [step["run_id"] for step in steps.dicts() if step["outcome"] == "done"]
    print_warnings([archive.get_run(run_id) for run_id in done if run_id], plan_keywords)
    print_rows(steps, output_format, steps.columns, empty)
    undone = [step for step in steps.dicts() if step["outcome"] in ("failed", "skipped")]
    for step in undone:
        note(f"Error: {step['stock']}/{step['name']} {step['outcome']}: {step['detail']}")
    return int(bool(undone))


def print_status(behind: "Rows") -> None:
    """Print the runs that are out of date. Those that test one assessment share a line."""
    columns = ("run_id", "stock", "label", "version", "remedy", "reason")
    rows, tests = outcome_text.tests_apart(behind.dicts())
    if rows or not tests:
        shown = [[run[name] for name in columns] for run in rows]
        print_table(columns, shown, outcome_text.ALL_UP_TO_DATE)
    for line in tests:
        say(cell_text(line))
    if tests:
        note("--format csv lists each, with its reason.")


def print_diff(differences: "Rows") -> None:
    """Print how far the estimates moved, and then what may have moved them."""
    by_part: dict[str, list[Sequence[Any]]] = {"estimate": [], "rounding": []}
    causes: list[Sequence[Any]] = []
    for row in differences.rows:
        by_part.get(row[0], causes).append([*row[:-1], outcome_text.percent(row[-1])])
    moved, noisy = by_part["estimate"], [row[1] for row in by_part["rounding"]]
    if not (moved or noisy or causes):
        note("The two runs do not differ.")
        return
    unshared = [row for row in moved if row[2] == outcome_text.UNSHARED]
    moved = [row for row in moved if row not in unshared]
    if moved:
        print_table(
            ("estimate", "change", "first", "second", "where"),
            [(name, change, old, new, where) for _, name, where, old, new, change in moved],
        )
    if noisy:
        say(f"Moved by rounding alone, under one part in a million: {listed(noisy)}.")
    elif not moved:
        say(outcome_text.NOTHING_MOVED)
    for which, at in (("first", 3), ("second", 4)):
        if counts := [f"{row[1]} {row[at]}" for row in unshared if row[at]]:
            say(_wrapped(f"Estimates that only the {which} run has: {', '.join(counts)}."))
    if causes:
        say()
        print_table((*differences.columns[:-1], "change"), causes)


def _wrapped(text: str) -> str:
    return textwrap.fill(cell_text(text), 100)


def print_main_estimates(run: "Run", estimates: Sequence[dict[str, Any]]) -> None:
    """Print a run's estimates, or only its main ones if the rest would flood the screen."""
    chosen = run.headline
    main = [row for row in estimates if row["quantity"] in chosen]
    shown = main if main and len(estimates) > MOST_ESTIMATES else estimates
    print_estimates(shown, run.measure)
    if rest := sorted({row["quantity"] for row in estimates} - {row["quantity"] for row in shown}):
        say("\n" + _wrapped(f"--quantity NAME gives any of the others: {', '.join(rest)}."))
        say("--part estimates gives them all.")


def print_estimates(
    estimates: Sequence[dict[str, Any]], measure: Callable[[str, str | None], Measure]
) -> None:
    """Print each quantity: as a matrix if it has years and ages, else as a list with limits."""
    singles = []
    groups: dict[tuple[str, str | None], list[dict[str, Any]]] = {}
    for row in estimates:
        if all(row[name] is None for name in ("year", "cohort", "age")):
            singles.append(
                [row[name] for name in ("quantity", "series", "value", "se", "lower", "upper")]
                + [str(measure(row["quantity"], row["series"])) or None]
            )
        else:
            groups.setdefault((row["quantity"], row["series"]), []).append(row)
    for (quantity, series), rows in groups.items():
        title = f"{quantity} ({series})" if series else quantity
        say("\n" + ": ".join(filter(None, (title, str(measure(quantity, series))))))
        down = [name for name in ("cohort", "year") if any(row[name] is not None for row in rows)]
        for row in rows:
            row["label"] = (
                None if row["age"] is None else f"{row['age']}{'+' * bool(row['is_plus'])}"
            )
        if down and all(row["label"] for row in rows):
            ages = list(
                dict.fromkeys(row["label"] for row in sorted(rows, key=lambda row: row["age"]))
            )
            matrix: dict[tuple[Any, ...], dict[str, float]] = {}
            for row in rows:
                matrix.setdefault(tuple(row[name] for name in down), {})[row["label"]] = row[
                    "value"
                ]
            print_table(
                [*down, *(f"age {age}" for age in ages)],
                [[*k, *map(v.get, ages)] for k, v in matrix.items()],
            )
        else:
            names = [
                n
                for n in (*down, "label", "value", "se", "lower", "upper")
                if any(row[n] is not None for row in rows)
            ]
            print_table(
                [n.replace("label", "age") for n in names],
                [[row[n] for n in names] for row in rows],
            )
    if singles:
        say()
        print_table(("quantity", "series", "value", "se", "lower", "upper", "unit"), singles)
