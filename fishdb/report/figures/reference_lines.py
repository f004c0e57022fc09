"""The reference points that a run's figures are set against, in the run's own units."""

from typing import NamedTuple

from fishdb.kinds.point_names import WITHOUT_UNIT
from fishdb.report.shown_run import ShownRun
from fishdb.store import listings
from fishdb.store.data import datasets, frames
from measures import PER_YEAR, Measure

DRAWN = ("ssb", "biomass", "f_bar", "f_reported")


class Points(NamedTuple):
    """`values` are by quantity, and then by name. `unmatched` names those that do not convert."""

    source: str
    values: dict[str, dict[str, float]]
    unmatched: list[str]

    def add(self, quantity: str, name: str, value: float, factor: float | None) -> None:
        if factor is None:
            self.unmatched.append(name)
        else:
            self.values.setdefault(quantity, {})[name] = value * factor

    @property
    def remark(self) -> str:
        """For a caption."""
        lines = f" The level lines are from {self.source}." * bool(self.values)
        lacking = (
            f" There is no line for {', '.join(self.unmatched)} of {self.source}, as the unit or "
            "the ages of F cannot be matched."
        )
        return lines + lacking * bool(self.unmatched)


def _factor(point: Measure, own: Measure) -> float | None:
    """As in the view `stock_status`: a weight needs both units, and stated ages must agree."""
    if point.unit == PER_YEAR:
        is_alike = not point.basis or not own.basis or point.basis == own.basis
        return 1.0 if is_alike and own.family.unit in (None, "", PER_YEAR) else None
    return Measure(point.unit).factor_to(Measure(own.unit)) if point.unit else None


def _adopted(run: ShownRun, dataset: datasets.DatasetVersion) -> Points:
    points = Points(f"the reference points '{dataset.name}'", {}, [])
    first, last = (dataset.attributes.get(name) for name in ("first_age", "last_age"))
    ages = f"age {first}" if first == last else f"mean of ages {first}–{last}"
    for row in frames.read(run.connection, dataset).to_dict("records"):
        quantity = row["quantity"]
        if quantity in DRAWN and len(run.yearly(quantity)):
            has_ages = quantity == "f_bar" and None not in (first, last)
            measure = (
                Measure(PER_YEAR, ages if has_ages else None)
                if quantity in WITHOUT_UNIT
                else Measure(dataset.attributes.get("unit"))
            )
            factor = _factor(measure, run.record.measure(quantity))
            points.add(quantity, row["name"], row["value"], factor)
    return points


def of_msy(run: ShownRun, msy: ShownRun) -> Points:
    """`run` is the assessment of `msy`, so two SSBs with no unit agree unless `msy` warns."""
    warnings = msy.record.codes("warning")
    doubt = f" (which warns {', '.join(warnings)})" * bool(warnings)
    points = Points(f"run {msy.record.run_id}, msy{doubt}", {}, [])
    found = msy.rows("reference_point").set_index("series")["value"]
    for name, quantity in (("Fmsy", "f_bar"), ("SSBmsy", "ssb")):
        if name in found and len(run.yearly(quantity)):
            point, own = msy.record.measure("reference_point", name), run.record.measure(quantity)
            if quantity == "f_bar":
                factor = point.factor_to(own)
            else:
                is_alike = "ssb-differs" not in warnings
                factor = Measure(point.unit).factor_to(Measure(own.unit)) if is_alike else None
            points.add(quantity, name, found[name], factor)
    return points


def adopted(run: ShownRun) -> list[Points]:
    """The stock's reference points, as they stand today."""
    found = (
        _adopted(run, dataset)
        for dataset in datasets.of_stock(run.connection, run.record.stock)
        if dataset.kind.name == "reference-points"
    )
    return [points for points in found if points.values or points.unmatched]


def estimated(run: ShownRun) -> list[Points]:
    """The points of an `msy` run on this assessment: the accepted one, or else the newest."""
    record = run.record
    fits = listings.list_runs(run.connection, record.stock, estimator="msy").dicts()
    usable = (row for row in fits if row["is_latest"] or row["mark"] == "accepted")
    for row in sorted(usable, key=lambda row: (row["mark"] != "accepted", -row["run_id"])):
        msy = run.other(row["run_id"])
        if any(each.source_run_id == record.run_id for each in msy.bound("assessment")):
            return [of_msy(run, msy)]
    return []


def for_lines(run: ShownRun) -> list[Points]:
    return adopted(run) or estimated(run)
