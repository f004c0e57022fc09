"""The reference points that a run's figures are set against, in the run's own units."""

from typing import NamedTuple

from estimators import registry
from fishdb.kinds.point_names import BIOMASS_LIMITS, F_LIMITS
from fishdb.report.shown_run import ShownRun
from fishdb.store import listings
from fishdb.store.data import datasets
from fishdb.store.runs import run_reader
from measures import Measure
from measures.quantities import standard

KOBE_SSB_POINTS = ("SSBmsy", "Btrigger", "MSST")
MAIN_POINTS = (*F_LIMITS, *BIOMASS_LIMITS, *KOBE_SSB_POINTS)
"""A model may give dozens of benchmarks of its own. Only these are drawn."""


class ReferencePoints(NamedTuple):
    """Reference points from one source, by quantity and then by name.

    unmatched: why each of the others cannot be set against the run, by name.
    ratios: those of the run's status, by name.
    """

    source: str
    values: dict[str, dict[str, float]]
    unmatched: dict[str, str]
    ratios: dict[str, float]

    @property
    def note(self) -> str:
        """The sentences of a caption that say where the lines are from, and which are lacking."""
        sentences = [f" The level lines are from {self.source}."] * bool(self.values)
        for why in dict.fromkeys(self.unmatched.values()):
            names = ", ".join(name for name, own in self.unmatched.items() if own == why)
            sentences.append(f" There is no line for {names} of {self.source}: {why}.")
        return "".join(sentences)


def of_msy(run: ShownRun, msy: ShownRun) -> ReferencePoints:
    """The Fmsy and SSBmsy that the run `msy` found, in the units of its assessment, `run`."""
    warnings = msy.record.codes("warning")
    caveat = f" (which warns {', '.join(warnings)})" * bool(warnings)
    points = ReferencePoints(f"run {msy.record.run_id}, {msy.record.estimator}{caveat}", {}, {}, {})
    found = msy.rows("reference_point").set_index("series")["value"]
    f_quantity = run.f_quantity()
    for name, quantity in (("Fmsy", f_quantity), ("SSBmsy", "ssb")):
        if name in found and len(run.yearly(quantity)):
            point, own = msy.record.measure("reference_point", name), run.record.measure(quantity)
            if quantity == f_quantity:
                factor = point.factor_to(own)
            else:  # two SSBs with no unit agree, unless the run warns
                is_alike = "ssb-differs" not in warnings
                factor = Measure(point.unit).factor_to(Measure(own.unit)) if is_alike else None
            if factor is None:
                points.unmatched[name] = "its unit or basis is not the assessment's"
            else:
                points.values[quantity] = {name: found[name] * factor}
    return points


def _adopted(run: ShownRun, name: str) -> str:
    """The words for a stock's reference points, which say if they are newer than the run."""
    revision = next(
        each.revision
        for each in datasets.of_stock(run.connection, run.record.stock, None)
        if each.kind.shape == "points" and each.name == name
    )
    is_newer = revision > (run.record.revision or 0)
    when = f"revision {revision}" + ", later than this run's data" * is_newer
    return f"today's reference points '{name}' ({when})"


def of_status(run: ShownRun) -> list[ReferencePoints]:
    """The points of `stock_status`: the stock's as they stand today, or else the run's own."""
    found: dict[str | None, ReferencePoints] = {}
    f_quantity = run.f_quantity()
    for row in run_reader.status_rows(run.connection, run.record.run_id).dicts():
        name, quantity, dataset = row["reference"], row["quantity"], row["dataset"]
        has_lines = quantity == f_quantity or standard(quantity).has_reference_lines
        if has_lines and len(run.yearly(quantity)) and (dataset or name in MAIN_POINTS):
            source = _adopted(run, dataset) if dataset else "the run's own benchmarks"
            points = found.setdefault(dataset, ReferencePoints(source, {}, {}, {}))
            if row["why_no_ratio"]:
                points.unmatched[name] = row["why_no_ratio"]
            else:
                points.values.setdefault(quantity, {})[name] = row["reference_value"]
                points.ratios[name] = row["ratio"]
    return list(found.values())


def estimated(run: ShownRun) -> list[ReferencePoints]:
    """The MSY points of a run of advice on this assessment: the accepted one, or the newest."""
    record = run.record
    usable = (
        row
        for name in registry.ADVICE
        for row in listings.list_runs(run.connection, record.stock, estimator=name).dicts()
        if row["is_latest"] or row["mark"] == "accepted"
    )
    for row in sorted(usable, key=lambda row: (row["mark"] != "accepted", -row["run_id"])):
        inputs = run_reader.read(run.connection, row["run_id"]).inputs
        if ("assessment", record.run_id) in ((each.role, each.source_run_id) for each in inputs):
            advice = run.other(row["run_id"])
            if advice.declares("kobe"):
                return [of_msy(run, advice)]
    return []
