"""Prints runs and estimates for people to read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fishdb.cli.output import note, print_json, print_rows, print_table, say
from fishdb.kinds.units import Measure

if TYPE_CHECKING:
    from fishdb import Run
    from fishdb.archive import Archive, Rows

MOST_WARNINGS = 15


def warn_of(runs: Sequence["Run"]) -> None:
    """A warning that many runs share is said once."""
    messages: dict[str, list[int]] = {}
    for run in runs:
        for code, text in run.warnings:
            messages.setdefault(f"({code}): {text}", []).append(run.run_id)
    for text, run_ids in list(messages.items())[: MOST_WARNINGS if len(runs) > 1 else None]:
        which = f" in run {run_ids[0]}" + f" and {len(run_ids) - 1} more" * (len(run_ids) > 1)
        note(f"Warning{which * (len(runs) > 1)} {text}")
    if len(runs) > 1 and len(messages) > MOST_WARNINGS:
        counts = Counter(
            code for run in runs for code in {warning.code for warning in run.warnings}
        )
        listed = ", ".join(f"{code} in {count}" for code, count in counts.items())
        note(f"There are more warnings ({listed} runs). 'fishdb show RUN' gives a run's own.")
    for run in runs:
        if run.error:
            note(f"Error: Run {run.run_id} ({run.label}) failed: {run.error}")


def print_runs(archive: "Archive[Rows]", runs: Sequence["Run"], form: str) -> int:
    """Give the exit status."""
    warn_of(runs)
    if form == "json":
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
            for run in runs
        )
    else:
        print_rows(archive.side_by_side(runs), form)
    if form == "table":
        which = runs[0].run_id if len(runs) == 1 else "RUN"
        group = f"--batch {runs[0].batch_id}" if len(runs) > 1 else which
        note(f"Stored. See 'fishdb show {which}', or 'fishdb report {group} -o report.html'.")
    return int(any(run.error for run in runs))


def print_steps(steps: "Rows", form: str, empty: str) -> int:
    print_rows(steps, form, steps.columns, empty)
    undone = [step for step in steps.dicts() if step["outcome"] in ("failed", "skipped")]
    for step in undone:
        note(f"Error: {step['stock']}/{step['name']} {step['outcome']}: {step['detail']}")
    return int(bool(undone))


def print_estimates(
    estimates: Sequence[dict[str, Any]], units: Mapping[str, Measure] | None = None
) -> None:
    """By quantity: a matrix where it has years and ages, and else a list with its intervals."""
    measures = {name: str(measure) for name, measure in (units or {}).items()}
    singles = []
    groups: dict[tuple[str, str | None], list[dict[str, Any]]] = {}
    for row in estimates:
        if all(row[name] is None for name in ("year", "cohort", "age")):
            singles.append(
                [row[name] for name in ("quantity", "series", "value", "se", "lower", "upper")]
                + [measures.get(row["quantity"]) or None]
            )
        else:
            groups.setdefault((row["quantity"], row["series"]), []).append(row)
    for (quantity, series), rows in groups.items():
        title = f"{quantity} ({series})" if series else quantity
        say("\n" + ": ".join(filter(None, (title, measures.get(quantity)))))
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
