"""The part of a diagnostics run's page that tells what each test found."""

from collections.abc import Iterator
from typing import Any

from fishdb.report.figures import choosing, diagnostic_charts
from fishdb.report.figures.diagnostic_charts import log_likelihood, why_not_counted
from fishdb.report.pages.blocks import Block, FormattedNumber, Section, Table, Text
from fishdb.report.pages.download_names import download_name
from fishdb.report.shown_run import ShownRun
from measures.quantities import STOCK_SUMMARY


def _percent(change: float) -> str:
    return FormattedNumber(f"{change:+.1%}".replace("-", "−"), change)


def _members(caption: str, members: list[ShownRun], found: list[dict[str, Any]]) -> Table:
    rows = [
        {"run id": member.record.run_id, "label": member.record.label}
        | own
        | {"not counted, as it": why_not_counted(member)}
        | {"remarks": member.record.error or " ".join(member.record.codes("warning"))}
        for member, own in zip(members, found, strict=True)
    ]
    names = dict.fromkeys(name for own in found for name in own)
    return Table.of(caption, rows, ("run id", "label", *names, "not counted, as it", "remarks"))


def _peels(run: ShownRun) -> Iterator[Block]:
    differences, peels = run.rows("relative_difference"), run.runs_in("peels")

    def found(peel: ShownRun) -> Iterator[tuple[str, str]]:
        for quantity in () if why_not_counted(peel) else STOCK_SUMMARY:
            own = differences[differences["series"] == quantity]
            last = own[own["year"].isin(peel.totals(quantity)["year"].tail(1))]
            yield from ((download_name(quantity), _percent(value)) for value in last["value"])

    caption = "Each peel's last year against the base run. Mohn's rho is the mean"
    yield _members(caption, peels, [dict(found(peel)) for peel in peels])


def _left_out(run: ShownRun) -> Iterator[Block]:
    changes, members = run.rows("left_out_change"), run.runs_in("left_out")

    def found(member: ShownRun) -> Iterator[tuple[str, str]]:
        # The run ends earlier if only that index had the last year.
        names = {
            f"{q}:{member.record.parameters.get('left_out')}": download_name(q)
            for q in STOCK_SUMMARY
        }
        last = changes[changes["series"].isin(names)].groupby("series").tail(1)
        yield "year", ", ".join(map(str, last["year"].unique()))
        for row in last.itertuples():
            yield names[row.series], _percent(row.value)

    caption = "The change in the last year without each index"
    yield _members(caption, members, [dict(found(member)) for member in members])


def _starts(run: ShownRun) -> Iterator[Block]:
    moved, starts = run.rows("start_change").set_index("series")["value"], run.runs_in("starts")
    found = [
        {
            "ln L": None
            if (value := log_likelihood(start)) is None
            else FormattedNumber(f"{value:.3f}", value),
            "largest change": FormattedNumber(f"{moved[label]:.2%}", moved[label])
            if label in moved
            else None,
        }
        for start in starts
        for label in [start.record.label]
    ]
    yield _members(diagnostic_charts.starts_verdict(run).rstrip("."), starts, found)


PARTS = (
    ("peels", "retrospective", "Peels", _peels, "No years were peeled off."),
    (
        "left_out",
        "left-out",
        "Each index left out",
        _left_out,
        "No index was left out. That needs a run with an index, and other data that tune it.",
    ),
    (
        "starts",
        "starts",
        "Other starts",
        _starts,
        "No other start was tried. That needs a model that searches for a maximum.",
    ),
)


def sections(run: ShownRun) -> Iterator[Section]:
    """A section each for the peels, the indices left out, and the other starts."""
    charts = choosing.of_run(run)
    for role, name, title, tables, without in PARTS:
        own = [chart for chart in charts if chart.name == name]
        yield Section(title, name, [*own, *tables(run)] if run.inputs_in(role) else [Text(without)])
