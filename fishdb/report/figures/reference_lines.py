"""The reference points that a run's figures are set against, in the run's own units."""

from typing import NamedTuple

from estimators import registry
from fishdb.kinds.point_names import WITHOUT_UNIT
from fishdb.report.shown_run import ShownRun
from fishdb.store import listings
from fishdb.store.data import datasets, frames
from fishdb.store.runs import run_reader
from measures import PER_YEAR, Measure, ages_basis
from measures.quantities import standard


class ReferencePoints(NamedTuple):
    """Reference points from one source, by quantity and then by name.

    `unmatched` names those whose unit or ages do not convert to the run's.
    """

    source: str
    values: dict[str, dict[str, float]]
    unmatched: list[str]

    def add(self, quantity: str, name: str, value: float, factor: float | None) -> None:
        if factor is None:
            self.unmatched.append(name)
        else:
            self.values.setdefault(quantity, {})[name] = value * factor

    @property
    def note(self) -> str:
        """The sentences of a caption that say where the lines are from, and which are lacking."""
        lines = f" The level lines are from {self.source}." * bool(self.values)
        lacking = (
            f" There is no line for {', '.join(self.unmatched)} of {self.source}, as the unit or "
            "the ages of F cannot be matched."
        )
        return lines + lacking * bool(self.unmatched)


def _factor(point: Measure, own: Measure) -> float | None:
    """What takes a point to the run's unit, by the rules of the view `stock_status`."""
    if point.unit == PER_YEAR:
        is_alike = not point.basis or not own.basis or point.basis == own.basis
        return 1.0 if is_alike and own.family.unit in (None, "", PER_YEAR) else None
    return Measure(point.unit).factor_to(Measure(own.unit)) if point.unit else None


def _adopted(run: ShownRun, dataset: datasets.DatasetVersion) -> ReferencePoints:
    points = ReferencePoints(f"the reference points '{dataset.name}'", {}, [])
    first, last = (dataset.attributes.get(name) for name in ("first_age", "last_age"))
    ages = None if first is None or last is None else ages_basis(first, last)
    for row in frames.read(run.connection, dataset).to_dict("records"):
        quantity = row["quantity"]
        if standard(quantity).has_reference_lines and len(run.yearly(quantity)):
            measure = (
                Measure(PER_YEAR, ages if standard(quantity).is_mean_over_ages else None)
                if quantity in WITHOUT_UNIT
                else Measure(dataset.attributes.get("unit"))
            )
            factor = _factor(measure, run.record.measure(quantity))
            points.add(quantity, row["name"], row["value"], factor)
    return points


def of_msy(run: ShownRun, msy: ShownRun) -> ReferencePoints:
    """The Fmsy and SSBmsy that the run `msy` found, in the units of its assessment, `run`."""
    warnings = msy.record.codes("warning")
    caveat = f" (which warns {', '.join(warnings)})" * bool(warnings)
    points = ReferencePoints(f"run {msy.record.run_id}, {msy.record.estimator}{caveat}", {}, [])
    found = msy.rows("reference_point").set_index("series")["value"]
    for name, quantity in (("Fmsy", "f_bar"), ("SSBmsy", "ssb")):
        if name in found and len(run.yearly(quantity)):
            point, own = msy.record.measure("reference_point", name), run.record.measure(quantity)
            if standard(quantity).is_mean_over_ages:
                factor = point.factor_to(own)
            else:  # two SSBs with no unit agree, unless the run warns
                is_alike = "ssb-differs" not in warnings
                factor = Measure(point.unit).factor_to(Measure(own.unit)) if is_alike else None
            points.add(quantity, name, found[name], factor)
    return points


def adopted(run: ShownRun) -> list[ReferencePoints]:
    """The stock's reference points, as they stand today."""
    found = (
        _adopted(run, dataset)
        for dataset in datasets.of_stock(run.connection, run.record.stock)
        if dataset.kind.shape == "points"
    )
    return [points for points in found if points.values or points.unmatched]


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
