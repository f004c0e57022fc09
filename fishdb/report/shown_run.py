"""A stored run with all that its page and figures need."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
import sqlalchemy as sa

from estimators import registry
from estimators.contract import Estimator
from estimators.errors import InputError
from estimators.figures import Figure, StandardFigure, StandardKind
from fishdb.messages import Command
from fishdb.store import listings
from fishdb.store.data import datasets, frames
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun, StoredWarning
from fishdb.store.runs.run_writer import RunInput
from measures import Measure
from measures.estimates import series_name
from measures.quantities import STANDARD_QUANTITIES, standard
from measures.units import LARGER_UNITS

STANDARD_NAMES = {
    synonym: each.name for each in STANDARD_QUANTITIES.values() for synonym in each.synonyms
}


def with_none(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with None in place of every kind of missing value."""
    return rows.astype(object).where(rows.notna(), None)


def _with_groups(estimates: pd.DataFrame) -> pd.DataFrame:
    """The estimates, with a column `group`: the series, less any length or coordinate in it.

    So 'female, length 30' and 'female, length 40' are points of one line. A series that names a
    single point, as 'Fmsy' does on a curve, has `is_named_point`.
    """
    rows = estimates.assign(group=estimates["series"], is_named_point=False)
    placed = rows.loc[rows["length"].notna() | rows["coordinate"].notna()]
    groups, are_named = [], []
    for row in with_none(placed).itertuples():
        ending = series_name(None, None, None, row.length, row.coordinate) or ""
        are_named.append(not (row.series or "").endswith(ending))
        groups.append(
            series_name(None, row.fleet, row.sex, None, None)
            if are_named[-1]
            else row.series.removesuffix(ending).removesuffix(", ") or None
        )
    if len(placed):
        rows.loc[placed.index, "group"] = groups
        rows.loc[placed.index, "is_named_point"] = are_named
    return rows


def scaled(rows: pd.DataFrame, factor: float) -> pd.DataFrame:
    """Estimates, with their errors and limits, multiplied by a unit's factor."""
    return rows.assign(**{name: rows[name] * factor for name in ("value", "se", "lower", "upper")})


@dataclass
class ShownRun:
    """A stored run with its estimates and inputs, as a report reads it.

    Figures are drawn after the transaction has ended, so the methods that read from the archive
    are for choosing figures and not for drawing them.
    """

    connection: sa.Connection
    record: StoredRun
    estimates: pd.DataFrame
    quantities: dict[str, dict[str, Any]]
    inputs: list[dict[str, Any]]
    attributes: dict[RunInput, dict[str, Any]]
    known: dict[int, "ShownRun"]
    f_and_last_catch: tuple[str | None, int]

    @classmethod
    def find(
        cls,
        connection: sa.Connection,
        reference: int | str,
        known: dict[int, "ShownRun"] | None = None,
    ) -> "ShownRun":
        """Read a run. `known` holds those read so far for one page, so none is read twice."""
        known = {} if known is None else known
        if isinstance(reference, int) and reference in known:
            return known[reference]
        run = run_reader.find(connection, reference)
        if altered := run_reader.warn_if_altered(connection, run):
            run = replace(run, warnings=[StoredWarning("altered", altered), *run.warnings])
        known[run.run_id] = cls(
            connection=connection,
            record=run,
            estimates=_with_groups(run_reader.estimates(connection, run.run_id)),
            quantities={
                row["quantity"]: row
                for row in listings.list_quantities(connection, run.estimator).dicts()
            },
            inputs=list(run_reader.input_rows(connection, run.run_id).dicts()),
            attributes={
                each: datasets.required(connection, each.dataset_id, run.revision).attributes
                for each in run.inputs
                if each.dataset_id
            },
            known=known,
            f_and_last_catch=run_reader.f_and_last_catch(connection, run.run_id),
        )
        return known[run.run_id]

    def other(self, run_id: int) -> "ShownRun":
        """Another run of the same archive."""
        return self.find(self.connection, run_id, self.known)

    @cached_property
    def estimator(self) -> Estimator[Any] | None:
        """Its estimator's declaration. A recorded run, a script and a lost plug-in have none."""
        record = self.record
        if record.origin == "record" or record.is_script:
            return None
        try:
            name = record.estimator
            return registry.load(name) if registry.is_installed(name) else None
        except InputError:
            return None

    @property
    def figures(self) -> tuple[Figure, ...]:
        """The figures that its estimator declares."""
        return self.estimator.figures if self.estimator else ()

    @property
    def standard_figures(self) -> list[StandardFigure]:
        return [each for each in self.figures if isinstance(each, StandardFigure)]

    def declares(self, kind: StandardKind) -> bool:
        """Whether its estimator declares a standard figure of this kind."""
        return any(each.kind == kind for each in self.standard_figures)

    @property
    def is_diagnosis(self) -> bool:
        """Whether it sums up the peels, left-out runs and starts that `diagnose` made."""
        return self.declares("starts")

    def label(self, quantity: str) -> str:
        """A quantity's name for people: as its estimator declares it, or else the standard one."""
        declared = self.estimator.quantities if self.estimator else ()
        labels = {each.name: each.label for each in declared}
        return labels.get(quantity) or standard(quantity).label

    @property
    def intervals(self) -> str:
        """What to call its intervals, as in '95% intervals'."""
        level = self.record.parameters.get("confidence", 0.95)
        is_known = isinstance(level, float) and self.record.origin != "record"
        return f"{level:.0%} intervals" if is_known else "intervals"

    def with_standard_names(self) -> "ShownRun":
        """The run with a recorded `SSB` or `Fbar` under its standard name, if that is free."""
        own = list(self.estimates["quantity"].unique())
        renamed: dict[str, str] = {}
        for name in own if self.record.origin == "record" else ():
            ours = STANDARD_NAMES.get(name.lower())
            if ours and ours not in (*own, *renamed.values()):
                renamed[name] = ours
        if not renamed:
            return self
        units = {renamed.get(name, name): unit for name, unit in self.record.units.items()}
        return replace(
            self,
            record=replace(self.record, units=units),
            estimates=self.estimates.replace({"quantity": renamed}),
        )

    def rows(self, quantity: str) -> pd.DataFrame:
        """The estimates of one quantity."""
        return self.estimates[self.estimates["quantity"] == quantity]

    def totals(self, quantity: str) -> pd.DataFrame:
        """A quantity's estimates that belong to no series."""
        rows = self.rows(quantity)
        return rows[rows["series"].isna()]

    @cached_property
    def _yearly(self) -> dict[str, pd.DataFrame]:
        rows = self.estimates
        is_yearly = rows["year"].notna() & rows[["series", "age", "cohort"]].isna().all(axis=1)
        return dict(list(rows[is_yearly].sort_values("year").groupby("quantity")))

    def yearly(self, quantity: str) -> pd.DataFrame:
        """A quantity's totals that have a year and no age."""
        return self._yearly.get(quantity, self.estimates.iloc[:0])

    def last_catch_year(self) -> int:
        """Its last year of catch, as the view `stock_status` takes it."""
        f_quantity, year = self.f_and_last_catch
        # The archive does not know an F that only `with_standard_names` has named.
        renamed = self.yearly("f_bar")["year"]
        return min(year, int(renamed.max())) if len(renamed) and not f_quantity else year

    def f_quantity(self) -> str:
        """The quantity that holds the F which is set against reference points."""
        return self.f_and_last_catch[0] or "f_bar"

    @cached_property
    def _largest(self) -> dict[str | None, float]:
        """Its largest estimate in each unit."""
        found: dict[str | None, float] = {}
        values = self.estimates.fillna({"series": ""}).groupby(["quantity", "series"])["value"]
        for place, value in values.max().items():
            unit = self.record.measure(*place).unit
            found[unit] = max(found.get(unit, 0), value)
        return found

    def readable(self, measure: Measure) -> tuple[Measure, float]:
        """The measure that suits this run's size, as t does a large stock's kg, and the factor."""
        size, unit = LARGER_UNITS.get(measure.unit or "", (0, measure.unit))
        larger = measure._replace(unit=unit)
        is_large = self._largest.get(measure.unit, 0) >= size
        return (larger, measure.factor_to(larger) or 1.0) if is_large else (measure, 1.0)

    def axis_label(self, quantity: str) -> str:
        return self.record.measure(quantity).after(self.label(quantity))

    @property
    def length_measure(self) -> Measure:
        """What its lengths are in: that of its estimates of length, or else of its inputs."""
        for measure in map(self.record.measure, self.estimates["quantity"].unique()):
            if measure.dimension == "length":
                return measure
        units = {each.get("length_unit") for each in self.attributes.values()} - {None}
        return Measure(units.pop() if len(units) == 1 else None)

    def inputs_in(self, *roles: str) -> list[RunInput]:
        return [each for role in roles for each in self.record.inputs if each.role == role]

    def runs_in(self, *roles: str) -> list["ShownRun"]:
        """The runs that are its inputs in these roles."""
        return list(filter(None, map(self.source, self.inputs_in(*roles))))

    def data(self, each: RunInput) -> pd.DataFrame:
        """A dataset's rows as the run read them."""
        version = datasets.required(self.connection, each.dataset_id, self.record.revision)
        return frames.read(self.connection, version)

    def source(self, each: RunInput) -> "ShownRun | None":
        """The run that an input is, or None for a dataset."""
        return self.other(each.source_run_id) if each.source_run_id else None

    @property
    def commands(self) -> list[str]:
        """The commands that check the stored numbers, and give them again as a new run."""
        run = self.record
        if run.origin == "record":
            return []
        replay = str(Command("replay", run.run_id))
        if run.is_script:  # as printed, it passes the script by and says how to read and allow it
            return [replay]
        is_retrospective = self.declares("retrospective") and not self.is_diagnosis
        if run.origin == "peel" and self.inputs_in("base") and not is_retrospective:
            return [replay]  # only `diagnose` can make it again
        inputs: dict[str, list[str]] = {}
        for row in self.inputs:
            source = row["source_run_id"]
            name = f"run:{source}" if source else f"{row['kind']}:{row['dataset']}"
            inputs.setdefault(row["role"], []).append(name)
        options = {"stock": run.stock, "at": run.revision, "inputs": inputs}
        return [replay, str(Command("run", run.estimator, **options, parameters=run.given))]

    @property
    def query(self) -> str:
        """The SQL that gives its estimates."""
        columns = "quantity, series, year, cohort, age, value, se, lower, upper"
        return f"select {columns} from estimates where run_id = {self.record.run_id}"
