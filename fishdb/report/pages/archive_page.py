"""The page of a whole archive: its stocks, data, history and latest runs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from estimators import registry
from estimators.contract import Category
from fishdb.kinds import KINDS, verdicts
from fishdb.report.figures import choosing, coverage_chart, generic_charts
from fishdb.report.figures.drawing import MOST_IN_LEGEND, Chart
from fishdb.report.pages import advice_blocks, run_pages
from fishdb.report.pages.blocks import Block, Link, Page, Section, Table, Text
from fishdb.report.pages.html import cell_text
from fishdb.report.pages.run_pages import Stale
from fishdb.report.shown_run import ShownRun
from fishdb.store import listings

Groups = dict[tuple[str, str], list[dict[str, Any]]]

DIAGNOSTICS: Category = "diagnostics"
MOST_GROUPS_DRAWN = 30
"""Past this many pairs of stock and estimator, runs are only listed."""

RUN_NAMES = ("run_id", "stock", "label", "version")
RUN_COLUMNS = (*RUN_NAMES, "estimator", "status", "mark", "revision", "is_stale", "started_at")
ROW_COUNTS = ("added", "revised", "retired")
LOG_COLUMNS = ("revision", "created_at", "author", "message", "datasets", *ROW_COUNTS)


def _comparisons(runs: Sequence[ShownRun]) -> Iterator[Sequence[ShownRun]]:
    """The sets of runs to draw together: all if a legend can hold them, or else each sweep."""
    sweeps: dict[int | None, list[ShownRun]] = {}
    for run in runs:
        sweeps.setdefault(run.record.batch_id if len(runs) > 12 else None, []).append(run)
    return (group[:MOST_IN_LEGEND] for group in list(sweeps.values())[:4] if len(group) > 1)


def _without_ages(runs: Sequence[ShownRun]) -> Sequence[ShownRun]:
    """The runs with only their totals over ages, if all have any."""
    totals = [replace(run, estimates=run.estimates[run.estimates["age"].isna()]) for run in runs]
    return totals if all(run.estimates["year"].notna().any() for run in totals) else runs


def _estimator_blocks(runs: Sequence[ShownRun], stale: Stale) -> list[Block]:
    """The runs compared, and then one in full: the accepted one, or else the first."""
    leading = next((run for run in runs if run.record.mark == "accepted"), runs[0])
    blocks: list[Block] = [
        run_pages.warnings_of(leading, stale)
        if len(runs) == 1
        else run_pages.warnings_of_several(runs, stale)
    ]
    for group in _comparisons(runs):
        blocks += [
            run_pages.differences(group),
            *map(Text, generic_charts.unit_notes(group)),
            *list(generic_charts.of_several(_without_ages(group)))[:1],
        ]
    compared = {block.name for block in blocks if isinstance(block, Chart)}
    charts = choosing.of_run(leading)
    own = [c for c in charts if c.name not in compared and (c is charts[0] or not c.is_detail)]
    blocks.append(Text(f"{leading.record.reference}. {run_pages.description(leading)}"))
    return [*blocks, *advice_blocks.blocks(leading), *own, *run_pages.provenance(leading)]


def _datasets(connection: sa.Connection, stock: str) -> Table:
    rows = list(listings.list_datasets(connection, stock, None).dicts())
    for row in rows:
        own = (a.name for a in KINDS[row["kind"]].own_attributes if row[a.name] != a.default)
        row["attributes"] = ", ".join(f"{name} {cell_text(row[name])}" for name in own)
        row["rows"] = row["row_count"]
        row["source"] = ". ".join(filter(None, (row["source"], row["notes"])))
    return Table.of(
        "Datasets", rows, ("kind", "dataset", "rows", "revision", "attributes", "source")
    )


def _status(connection: sa.Connection, stale: Stale) -> Table:
    rows = (
        row
        | {
            "run": f"{cell_text(row['run_id'])}{' (stale)' * (row['run_id'] in stale)}",
            "year": verdicts.years_of(row),
            "value": f"{cell_text(row['value'])} {row['unit'] or ''}",
            "point": f"{row['reference']} ({row['dataset'] or 'own'})",
            "its value": f"{cell_text(row['reference_value'])} {row['reference_unit'] or ''}",
            "why no ratio": row["why_no_ratio"],
        }
        for row in listings.list_stock_status(connection, None).dicts()
    )
    columns = ("stock", "run", "year", "quantity", "value", "point", "its value", "ratio")
    return Table.of("Stock status, from accepted runs", rows, (*columns, "verdict", "why no ratio"))


def _groups(runs: Sequence[dict[str, Any]]) -> Groups:
    """The latest runs of each stock and estimator, from runs that are oldest first."""
    groups: Groups = {}
    for run in runs:
        is_summary = registry.CATEGORIES.get(run["estimator"]) == DIAGNOSTICS
        if run["is_latest"] and (run["origin"] in ("run", "record") or is_summary):
            groups.setdefault((run["stock"], run["estimator"]), []).append(run)
    return groups


def _anchor(runs: Sequence[dict[str, Any]]) -> str:
    return f"run-{runs[0]['run_id']}"


def _stock_section(
    connection: sa.Connection, number: int, stock: dict[str, Any], shown: Groups, stale: Stale
) -> Section:
    code = stock["stock"]
    known: dict[int, ShownRun] = {}
    section = Section(f"{stock['name']} ({code})" if stock["name"] else code, f"stock-{number}")
    section.blocks += [Text(stock["notes"])] if stock["notes"] else []
    section.blocks.append(_datasets(connection, code))
    section.blocks += coverage_chart.coverage(connection, code)
    for (its_stock, estimator), runs in shown.items():
        if its_stock == code:
            found = [ShownRun.find(connection, run["run_id"], known) for run in runs]
            blocks = _estimator_blocks(found, stale)
            section.sections.append(Section(estimator, _anchor(runs), blocks))
    return section


def archive_page(connection: sa.Connection, name: str) -> Page:
    """The whole archive's page."""
    stale, runs = listings.stale_reasons(connection), list(listings.list_runs(connection).dicts())
    groups = _groups(runs)
    newest = sorted(groups, key=lambda key: -groups[key][-1]["run_id"])[:MOST_GROUPS_DRAWN]
    drawn = {key: own[: 4 * MOST_IN_LEGEND] for key, own in groups.items() if key in newest}
    runs.reverse()
    anchors = {run["run_id"]: _anchor(own) for own in drawn.values() for run in own}
    stocks, sections = list(listings.list_stocks(connection).dicts()), []
    for number, stock in enumerate(stocks, 1):
        sections.append(_stock_section(connection, number, stock, drawn, stale))
        stock["stock"] = Link(stock["stock"], sections[-1].anchor)

    outdated = [
        run | {"why": "; ".join(stale[run["run_id"]])}
        for run in runs
        if run["is_latest"] and run["run_id"] in stale
    ]
    for run in runs:
        if run["run_id"] in anchors:
            run["label"] = Link(run["label"], anchors[run["run_id"]])
    log = list(listings.list_revisions(connection, None).dicts())
    overview: list[Block] = [
        Table.of("Stocks", stocks, ("stock", "name", "species", "region")),
        _status(connection, stale),
        Table.of("Stale runs", outdated, ("run_id", "stock", "label", "why"))
        if outdated
        else Text("No label's latest run is stale."),
    ]
    if len(groups) > len(drawn):
        share = f"the {len(drawn)} newest of {len(groups)} pairs of stock and estimator"
        overview.append(Text(f"Figures are drawn for {share}."))
    return Page(
        name,
        f"Stocks: {len(stocks)}. Revisions: {len(log):,}. Runs: {len(runs):,}.",
        [
            Section("Overview", "overview", overview),
            *sections,
            Section("Runs", "runs", [Table.of("Runs, newest first", runs, RUN_COLUMNS)]),
            Section("History", "history", [Table.of("Revisions, newest first", log, LOG_COLUMNS)]),
        ],
    )
