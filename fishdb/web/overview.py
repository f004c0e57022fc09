"""What a manager asks of each stock: its verdict, trend and advice, and whether they are current.

Only accepted runs are read here. All is worked out once for each state of the archive.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from fishdb.kinds import verdicts
from fishdb.store.browsing import contents, runs
from fishdb.store.browsing.contents import AcceptedRun
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun
from fishdb.web import serving
from fishdb.web.shown_units import ShownUnit, shown_unit
from fishdb.web.tables import Row
from fishdb.web.trend import Trend, amount
from measures.quantities import standard

SIZES = ("ssb", "biomass", "n_total")
"""The trend is of the first of these that the assessment has."""


class Advice(NamedTuple):
    """An accepted run's advised catch, by year.

    rests_on: the id and label of its assessment, where that is not the accepted one.
    name: what the catch is called, as ABC is for a council.
    risks: the probability that SSB is below Blim under the advice, from its year on.
    """

    run: AcceptedRun
    catches: dict[int, float]
    unit: str | None
    rests_on: tuple[int, str] | None
    risks: dict[int, float]
    name: str

    def amount(self, year: int) -> str:
        return amount(self.catches[year], self.unit)


@dataclass(frozen=True)
class Summary:
    """What a stock's accepted runs say.

    limits: the verdicts against its limits, each with whether the stock is beyond that limit.
    runs: those that the verdict, the trend and the advice come from.
    warnings: the codes of those runs' warnings, by the run's id.
    """

    assessment: AcceptedRun | None
    verdict: str | None
    limits: dict[str, bool]
    trend: Trend | None
    advice: list[Advice]
    runs: list[AcceptedRun]
    warnings: dict[int, list[str]]


@dataclass(frozen=True)
class Overview:
    """What the first page needs from a pass over every run.

    out_of_date: the runs that `fishdb status` lists, and the accepted runs that are stale though
        they are not the latest.
    stale: the ids of those.
    counts: each stock's numbers of datasets and of runs.
    accepted: each stock's accepted runs, one to a label and newest first.
    summaries: of the stocks that have an accepted assessment or accepted advice.
    status_units: how to show the values of `stock_status`, by their run's id and stored unit.
    """

    out_of_date: Rows
    stale: set[int]
    counts: dict[str, tuple[int, int]]
    accepted: dict[str, list[AcceptedRun]]
    summaries: dict[str, Summary]
    status_units: dict[tuple[int, str], ShownUnit]
    has_tag_events: bool


def current_overview() -> Overview:
    return serving.cached("overview", serving.read(runs.archive_state), _work_out)


def _work_out() -> Overview:
    every = serving.read(contents.accepted_runs)
    accepted, status = defaultdict(list), defaultdict(list)
    for run in every:
        accepted[run.stock].append(run)
    for row in serving.all_rows(contents.ALL_STATUS).dicts():
        status[row["stock"]].append(row)
    summaries = {code: _summary(own, status[code]) for code, own in accepted.items()}
    in_force = {code: [run for run in own if not run.is_replaced] for code, own in accepted.items()}
    shown = {run for summary in summaries.values() for run in summary.runs}
    out_of_date = _out_of_date([run for run in every if not run.is_replaced or run in shown])
    units = {(row["run_id"], row["unit"]) for rows in status.values() for row in rows}
    return Overview(
        out_of_date,
        {row["run_id"] for row in out_of_date.dicts()},
        serving.read(contents.counts),
        in_force,
        {code: summary for code, summary in summaries.items() if summary.runs},
        {each: shown_unit(*each) for each in units},
        serving.read(contents.has_tag_events),
    )


def _out_of_date(accepted: list[AcceptedRun]) -> Rows:
    """The rows of `fishdb status`, and the stale runs that it passes by. Accepted runs lead."""
    latest = serving.archive().status()
    rows = {row["run_id"]: row for row in latest.dicts()}
    stale = serving.read(runs.stale_accepted)
    for run in accepted:
        if run.run_id in stale and run.run_id not in rows:
            newer = run.newer_run_id
            rows[run.run_id] = run._asdict() | {
                "is_stale": True,
                "reason": "it is still accepted, but its inputs have changed",
                "remedy": f"review its newer version, run {newer}" if newer else "refresh",
            }
    first = {run.run_id for run in accepted}
    in_order = sorted(rows.values(), key=lambda row: (row["run_id"] not in first, row["run_id"]))
    return Rows(latest.columns, [tuple(row[name] for name in latest.columns) for row in in_order])


def _assessment(accepted: list[AcceptedRun]) -> AcceptedRun | None:
    """The run that `stock_status` takes: the newest with an SSB or F, or else any other."""
    candidates = [run for run in accepted if run.gives_status]
    assessments = [run for run in candidates if run.category in ("assessment", None)]
    of_stock = [run for run in assessments if run.gives_ssb_or_f]
    return next(iter(of_stock or assessments or candidates), None)


def _summary(accepted: list[AcceptedRun], status: list[Row]) -> Summary:
    assessment = _assessment(accepted)
    status = status if assessment else []
    trend = _trend(assessment, status) if assessment else None
    advice = _advice(accepted, assessment)
    used = {row["run_id"] for row in status if row["year"] is not None}
    used |= {each.run.run_id for each in advice}
    others = [run for run in reversed(accepted) if run.run_id in used and run != assessment]
    beyond = (verdicts.OVERFISHING[0], verdicts.OVERFISHED[0])
    given = {row["verdict"] for row in status}
    shown = [*([assessment] if assessment else []), *others]
    warned = (serving.read(run_reader.read, run.run_id) for run in shown if run.warnings)
    return Summary(
        assessment,
        verdicts.by_stock(status).get(accepted[0].stock),
        {v: v in beyond for v in (*verdicts.OVERFISHING, *verdicts.OVERFISHED) if v in given},
        trend,
        advice,
        shown,
        {run.run_id: list(dict.fromkeys(run.codes("warning"))) for run in warned},
    )


def _trend(assessment: AcceptedRun, status: list[Row]) -> Trend | None:
    """The stock's size in the run and up to the year that its status is of, with its limit."""
    for quantity in SIZES:
        compared = [row for row in status if row["quantity"] == quantity and row["year"]]
        run_id = compared[0]["run_id"] if compared else assessment.run_id
        values, unit = serving.read(contents.yearly_totals, run_id, quantity)
        end = values and serving.read(contents.last_catch_year, run_id)
        if values := {year: value for year, value in values.items() if year <= end}:
            points = [row for row in compared if row["ratio"] is not None]
            points.sort(key=lambda row: row["verdict"] not in verdicts.OVERFISHED)
            shown = shown_unit(run_id, unit)
            point = _named_point(points[0], status, shown) if points else None
            values = {year: shown.of(value) for year, value in values.items()}
            return Trend(standard(quantity).label, shown.name, values, point)
    return None


def _named_point(row: Row, status: list[Row], unit: ShownUnit) -> tuple[str, float]:
    """A point's name and value. The name says whose it is, where the stock has several sets."""
    whose = f" of '{row['dataset']}'" if len({each["dataset"] for each in status}) > 1 else ""
    return row["reference"] + whose, unit.of(row["reference_value"])


def _advice(accepted: list[AcceptedRun], assessment: AcceptedRun | None) -> list[Advice]:
    """The newest accepted advice, and that of other labels which it has not overtaken."""
    found: list[Advice] = []
    for run in accepted:
        if run.category != "advice" or run.is_replaced:
            continue
        catches, unit = serving.read(contents.yearly_totals, run.run_id, "advised_catch")
        if catches and (not found or max(catches) >= min(found[0].catches)):
            sources = serving.read(contents.assessments_under, run.run_id)
            is_on_accepted = assessment is not None and assessment.run_id in sources
            other = None if is_on_accepted else next(iter(sources.items()), None)
            shown = shown_unit(run.run_id, unit)
            catches = {year: shown.of(catch) for year, catch in catches.items()}
            risks, _ = serving.read(contents.yearly_totals, run.run_id, "p_below_blim", "advice")
            risks = {year: risk for year, risk in risks.items() if year >= min(catches)}
            abcs, _ = serving.read(contents.yearly_totals, run.run_id, "abc")
            found.append(Advice(run, catches, shown.name, other, risks, "ABC" if abcs else "Catch"))
    return found


def shown_in_place_of(run: StoredRun) -> list[AcceptedRun]:
    """The newer accepted runs that would keep a run off the first page if it were accepted."""
    every = serving.read(contents.accepted_runs)
    newer = [each for each in every if each.stock == run.stock and each.run_id > run.run_id]
    if run.category in ("assessment", None) and run.origin != "peel":
        return [
            each for each in newer if each.gives_status and each.category in ("assessment", None)
        ]
    rivals = [each for each in newer if each.label == run.label]
    catches, _ = serving.read(contents.yearly_totals, run.run_id, "advised_catch")
    if catches and (advice := _advice(newer, None)) and max(catches) < min(advice[0].catches):
        rivals += [each.run for each in advice if each.run not in rivals]
    return rivals
