"""The part of a diagnostics run's page that tells what each test found."""

from collections.abc import Callable, Iterator

from fishdb.report.figures import choosing, diagnostic_charts
from fishdb.report.figures.diagnostic_charts import log_likelihood, why_not_counted
from fishdb.report.pages.blocks import Section, Table, Text
from fishdb.report.pages.download_names import download_name
from fishdb.report.shown_run import ShownRun
from fishdb.rounding import FormattedNumber
from measures.quantities import STOCK_SUMMARY

Findings = Callable[[ShownRun], Iterator[tuple[str, str | None]]]


def _percent(change: float) -> str:
    return FormattedNumber(f"{change:+.1%}".replace("-", "−"), change)


def _members(caption: str, members: list[ShownRun], findings: Findings) -> Table:
    """A table of peels, left-out runs or starts, with the columns that `findings` gives of each."""
    found = [dict(findings(member)) for member in members]
    rows = [
        {"run id": member.record.run_id, "label": member.record.label}
        | own
        | {"not counted, as it": why_not_counted(member)}
        | {"remarks": member.record.error or " ".join(member.record.codes("warning"))}
        for member, own in zip(members, found, strict=True)
    ]
    names = dict.fromkeys(name for own in found for name in own)
    return Table.of(caption, rows, ("run id", "label", *names, "not counted, as it", "remarks"))


def _peels(run: ShownRun) -> Table:
    differences = run.rows("relative_difference")

    def found(peel: ShownRun) -> Iterator[tuple[str, str]]:
        for quantity in () if why_not_counted(peel) else STOCK_SUMMARY:
            own = differences[differences["series"] == quantity]
            last = own[own["year"].isin(peel.totals(quantity)["year"].tail(1))]
            yield from ((download_name(quantity), _percent(value)) for value in last["value"])

    caption = "Each peel's last year against the base run. Mohn's rho is the mean"
    return _members(caption, run.runs_in("peels"), found)


def _left_out(run: ShownRun) -> Table:
    changes = run.rows("left_out_change")

    def found(member: ShownRun) -> Iterator[tuple[str, str]]:
        # The run ends earlier if only that index had the last year.
        index = member.record.parameters.get("left_out")
        names = {f"{quantity}:{index}": download_name(quantity) for quantity in STOCK_SUMMARY}
        last = changes[changes["series"].isin(names)].groupby("series").tail(1)
        yield "year", ", ".join(map(str, last["year"].unique()))
        for row in last.itertuples():
            yield names[row.series], _percent(row.value)

    caption = "The change in the last year without each index"
    return _members(caption, run.runs_in("left_out"), found)


def _starts(run: ShownRun) -> Table:
    moved = run.rows("start_change").set_index("series")["value"]

    def found(start: ShownRun) -> Iterator[tuple[str, str | None]]:
        value, change = log_likelihood(start), moved.get(start.record.label)
        yield "ln L", None if value is None else FormattedNumber(f"{value:.3f}", value)
        yield "largest change", None if change is None else FormattedNumber(f"{change:.2%}", change)

    return _members(diagnostic_charts.starts_verdict(run).rstrip("."), run.runs_in("starts"), found)


def sections(run: ShownRun) -> Iterator[Section]:
    """A section each for the peels, the indices left out, and the other starts."""
    charts = choosing.of_run(run)
    no_index = "No index was left out. That needs a run with an index, and other data that tune it."
    no_start = "No other start was tried. That needs a model that searches for a maximum."
    for role, name, title, table, without in (
        ("peels", "retrospective", "Peels", _peels, "No years were peeled off."),
        ("left_out", "left-out", "Each index left out", _left_out, no_index),
        ("starts", "starts", "Other starts", _starts, no_start),
    ):
        own = [chart for chart in charts if chart.name == name]
        yield Section(title, name, [*own, table(run)] if run.inputs_in(role) else [Text(without)])
