"""A stored run with all that its page and figures need."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
import sqlalchemy as sa

from fishdb import wording
from fishdb.store import listings
from fishdb.store.data import datasets, frames
from fishdb.store.runs import damage, run_reader
from fishdb.store.runs.run_reader import StoredRun, StoredWarning
from fishdb.store.runs.run_writer import RunInput
from measures import Measure

NAMES = {
    "n": "Numbers",
    "n_total": "Total numbers",
    "recruitment": "Recruitment",
    "f": "F",
    "z": "Z",
    "f_bar": "Mean F",
    "ssb": "SSB",
    "f_reported": "Reported F",
    "f_sum": "Summed F",
    "static_spr": "Static SPR",
    "spr_ratio": "SPR ratio",
    "ssb_ratio": "Relative SSB",
    "catch": "Catch",
    "landings": "Landings",
    "discards": "Discards",
    "biomass": "Total biomass",
    "catch_weight": "Catch weight",
    "catch_scale": "True over reported catch",
    "catchability": "Catchability",
    "observation_sd": "SD of log data",
    "z_star": "Z*",
    "index": "Index",
    "f_full": "Full F",
    "f_release_full": "Full release rate",
    "z_cohort": "Cohort Z",
    "f_cohort": "Cohort F",
    "r": "R, share recovered",
    "t": "T, mean time",
    "f_corrected": "F",
    "e_corrected": "E",
    "convergence": "Convergence",
    "selectivity": "Selectivity",
    "removals_total": "Removals",
    "release_deaths": "Release deaths",
    "escapement": "Escapement",
    "advised_catch": "Advised catch",
    "advised_f": "Advised F",
    "curve_f": "F",
    "yield_per_recruit": "Yield per recruit",
    "discards_per_recruit": "Discards per recruit",
    "ssb_per_recruit": "SSB per recruit",
    "spr": "SPR: share of unfished spawners",
    "parent_ssb": "Parents' SSB",
    "recruits": "Recruits",
    "curve_ssb": "SSB",
    "curve_recruits": "Recruits",
    "equilibrium_yield": "Equilibrium landings",
    "equilibrium_discards": "Equilibrium discards",
    "equilibrium_ssb": "Equilibrium SSB",
    "equilibrium_recruits": "Equilibrium recruits",
}
CATCH_KINDS = ("catch-at-age", "annual-catch")
OUR_NAMES = {"ssb": "ssb", "fbar": "f_bar", "rec": "recruitment", "n": "n", "f": "f"}


def axis_label(quantity: str, measure: Measure) -> str:
    return measure.after(NAMES.get(quantity, quantity))


def scaled(rows: pd.DataFrame, factor: float) -> pd.DataFrame:
    """Estimates in another unit."""
    return rows.assign(**{name: rows[name] * factor for name in ("value", "se", "lower", "upper")})


@dataclass
class ShownRun:
    """Figures are drawn after the transaction has ended, so `data` and `source`, which read
    from the archive, are for choosing figures and not for drawing them."""

    connection: sa.Connection
    record: StoredRun
    estimates: pd.DataFrame
    quantities: dict[str, dict[str, Any]]
    inputs: list[dict[str, Any]]
    attributes: dict[RunInput, dict[str, Any]]
    known: dict[int, "ShownRun"]

    @classmethod
    def find(
        cls,
        connection: sa.Connection,
        reference: int | str,
        known: dict[int, "ShownRun"] | None = None,
    ) -> "ShownRun":
        """`known` holds the runs read so far for one page, so that none is read twice."""
        known = {} if known is None else known
        if isinstance(reference, int) and reference in known:
            return known[reference]
        run = run_reader.find(connection, reference)
        if altered := damage.warn_if_altered(connection, run):
            run = replace(run, warnings=[StoredWarning("altered", altered), *run.warnings])
        known[run.run_id] = cls(
            connection=connection,
            record=run,
            estimates=run_reader.estimates(connection, run.run_id),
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
        )
        return known[run.run_id]

    def other(self, run_id: int) -> "ShownRun":
        return self.find(self.connection, run_id, self.known)

    def in_our_names(self) -> "ShownRun":
        """For comparing: a recorded `SSB` or `Fbar` as ours, unless the run has ours too."""
        own = list(self.estimates["quantity"].unique())
        renamed: dict[str, str] = {}
        for name in own if self.record.origin == "record" else ():
            ours = OUR_NAMES.get(name.lower())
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
        return self.estimates[self.estimates["quantity"] == quantity]

    def totals(self, quantity: str) -> pd.DataFrame:
        """The rows that belong to no series."""
        rows = self.rows(quantity)
        return rows[rows["series"].isna()]

    @cached_property
    def _yearly(self) -> dict[str, pd.DataFrame]:
        rows = self.estimates
        is_yearly = rows["year"].notna() & rows[["series", "age", "cohort"]].isna().all(axis=1)
        return dict(list(rows[is_yearly].sort_values("year").groupby("quantity")))

    def yearly(self, quantity: str) -> pd.DataFrame:
        """The totals that have a year and no age."""
        return self._yearly.get(quantity, self.estimates.iloc[:0])

    def last_catch_year(self) -> int:
        """By the rule of the view `stock_status`: a model may go on past its catch."""

        def last(tables: Iterable[pd.DataFrame]) -> int | None:
            return max(
                (int(t["year"].max()) for t in tables if t["year"].notna().any()), default=None
            )

        catches = [
            source.rows("number") if (source := self.source(each)) else self.data(each)
            for each in self.record.inputs
            if each.source_run_id or each.kind in CATCH_KINDS
        ]
        last_catch = last(catches) or last(map(self.yearly, ("catch", "landings")))
        return min(last_catch or 9999, last(map(self.yearly, ("f_bar", "f_reported"))) or 9999)

    def axis_label(self, quantity: str) -> str:
        return axis_label(quantity, self.record.measure(quantity))

    def bound(self, role: str) -> list[RunInput]:
        return [each for each in self.record.inputs if each.role == role]

    def data(self, each: RunInput) -> pd.DataFrame:
        """A dataset's rows as the run read them."""
        return frames.read(
            self.connection,
            datasets.required(self.connection, each.dataset_id, self.record.revision),
        )

    def source(self, each: RunInput) -> "ShownRun | None":
        return self.other(each.source_run_id) if each.source_run_id else None

    @property
    def commands(self) -> list[str]:
        """What checks the stored numbers, and what gives them again as a new run."""
        run = self.record
        if run.origin == "record":
            return []
        if run.is_script:  # as printed, it passes the script by and says how to read and allow it
            return [f"fishdb replay {run.run_id}"]
        if run.origin == "peel" and run.estimator != "retro" and self.bound("base"):
            return [f"fishdb replay {run.run_id}"]  # only `diagnose` can make it again
        words = ["fishdb", "run", run.estimator, "--stock", run.stock]
        words += [] if run.revision is None else ["--at", str(run.revision)]
        for row in self.inputs:
            name = (
                f"run:{row['source_run_id']}"
                if row["source_run_id"]
                else f"{row['kind']}:{row['dataset']}"
            )
            words += ["--input", f"{row['role']}={name}"]
        for name, value in run.given.items():
            words += ["--set", f"{name}={wording.setting_text(value)}"]
        return [f"fishdb replay {run.run_id}", wording.command_line(words)]

    @property
    def query(self) -> str:
        columns = "quantity, series, year, cohort, age, value, se, lower, upper"
        return f"select {columns} from estimates where run_id = {self.record.run_id}"
