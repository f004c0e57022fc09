"""Gathers what the ICES Standard Graphs hold from an assessment, its points and its Mohn's rho."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import Any, NamedTuple

import sqlalchemy as sa

from fishdb.advice_tables import has_catch_options
from fishdb.errors import InvalidInputError, NotFoundError, listed, unknown
from fishdb.formats.export import standard_graphs_writer as writer
from fishdb.formats.results.builder import FORECAST
from fishdb.formats.results.standard_graphs import POINTS
from fishdb.messages import Command, Message, Option, Placeholder, Remedy
from fishdb.requests.data import ExportRequest
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun
from fishdb.version import __version__
from measures import PER_YEAR
from measures.measure import ages_in
from measures.units import factor_between

TONNES, THOUSANDS = "t", "thousands"
RHO = "mohns_rho"
FATES = {"landed": "landings", "discarded": "discards"}

ByYear = dict[int, dict[str, Any]]


class Series(NamedTuple):
    """A yearly element, from the first of `quantities` that the run has.

    years_after: how far it may go past the last year of catch.
    stated: the elements that say what it is.
    """

    element: str
    quantities: tuple[str, ...]
    unit: str
    years_after: int
    stated: Mapping[str, str]


CAUGHT = {"CatchesLandingsUnits": TONNES}
SERIES = (
    Series(
        "Recruitment",
        ("recruitment",),
        THOUSANDS,
        1,
        {"RecruitmentDescription": "Recruitment", "RecruitmentUnits": "NE3"},
    ),
    Series("TBiomass", ("biomass",), TONNES, 1, {}),
    Series(
        "StockSize", ("ssb",), TONNES, 1, {"StockSizeDescription": "SSB", "StockSizeUnits": TONNES}
    ),
    Series("Catches", ("catch", "catch_weight"), TONNES, 0, CAUGHT),
    Series("Landings", ("landings",), TONNES, 0, CAUGHT),
    Series("Discards", ("discards",), TONNES, 0, CAUGHT),
)
NEXT_YEAR = (("StockSize", "ssb", TONNES), ("Recruitment", "recruits", THOUSANDS))
"""The elements that a forecast adds, with its quantity and the file's unit."""


def _yearly_totals(connection: sa.Connection, run_id: int) -> dict[str, ByYear]:
    found: dict[str, ByYear] = defaultdict(dict)
    for row in run_reader.estimate_rows(connection, run_id).dicts():
        is_total = row["series"] in (None, FORECAST) and row["age"] is row["cohort"] is None
        if is_total and row["year"] is not None:
            found[row["quantity"]][row["year"]] = row
    return dict(found)


def _fleet_weights(
    connection: sa.Connection, run_id: int
) -> dict[tuple[str, str], dict[int, float]]:
    """The landings and the discards of each fleet, by year."""
    found: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for row in run_reader.estimate_rows(connection, run_id).dicts():
        if row["quantity"] in FATES.values() and row["value"] is not None:
            found[row["quantity"], row["series"]][row["year"]] = row["value"]
    return found


class Submission:
    """One assessment's file, with the notes and warnings on it, and the runs that it rests on."""

    def __init__(self, connection: sa.Connection, run: StoredRun, request: ExportRequest) -> None:
        self._forecast = None
        sources = {each.role: each.source_run_id for each in run.inputs}
        if has_catch_options(run) and not run.error and (fit := sources.get("assessment")):
            self._forecast, run = run, run_reader.read(connection, fit)
        self._connection, self._run, self._request = connection, run, request
        self._given = writer.checked_settings(request.elements)
        self._totals = _yearly_totals(connection, run.run_id)
        self._f_quantity, self._last_catch = run_reader.f_and_last_catch(connection, run.run_id)
        self._population = run_reader.population(connection, run.run_id)
        self._years: dict[int, dict[str, float | None]] = defaultdict(dict)
        self._wording = {"NameSystemProducedFile": f"fishdb {__version__}", "Purpose": "Advice"}
        self._facts: dict[str, str | float | None] = {}
        self.runs = [run]
        self.notes = ["This format has not been tried against ICES's own service."]
        self.warnings: list[str] = []

    def xml(self) -> str:
        run = self._run
        if run.category not in ("assessment", None) or "ssb" not in self._totals:
            what = "failed" if run.error else "is no assessment with ssb by year"
            raise InvalidInputError(f"Run {run.run_id} {what}, so it gives no Standard Graphs.")
        pressure = Series("FishingPressure", (self._f_quantity or "f_bar",), PER_YEAR, 0, {})
        summed = self._add_fleet_sums()
        rest = [each for each in (*SERIES, pressure) if each.element not in summed]
        if absent := [each.element for each in rest if not self._add_series(each)]:
            self.notes.append(f"The run has nothing for {listed(absent)}.")
        if self._forecast:
            self._add_next_year(self._forecast)
        self._add_definitions()
        self._add_points()
        self._add_rho()
        for name, text in self._given.items():
            if text and (own := writer.as_text(self._facts.get(name))) not in ("", text):
                self.warnings.append(f"{name} is written as {text}, but the archive has {own}.")
        head = {**self._wording, **self._facts, **self._given}
        text = writer.standard_graphs_xml(head, self._years)
        if writer.needs_rho(head) and not writer.has_rho(head):
            raise InvalidInputError(
                "ICES needs Mohn's rho for categories 1 and 2. Run '",
                Command("retro", run.run_id),
                "' first. For another program's run, give TerminalYear, RetroAssessment (the "
                f"number of peels) and any of {listed(writer.RHOS)} with ",
                Option("elements"),
                ".",
            )
        return text

    def _factor(self, quantity: str, unit: str, run: StoredRun | None = None) -> float:
        """What takes a quantity to the file's unit. One that is not known is refused."""
        run = run or self._run
        own = run.measure(quantity).unit
        if factor := factor_between(own, unit):
            return factor
        if own is not None:
            raise InvalidInputError(
                f"Run {run.run_id} has {quantity} in {own or 'no unit'}, which does not convert "
                f"to ICES's unit ({unit})."
            )
        remedy = (
            Message("Record it again with ", Remedy(units={quantity: Placeholder("UNIT")}), ".")
            if run.origin == "record"
            else "State the unit of its weights, and run it again."
        )
        raise InvalidInputError(f"Run {run.run_id} states no unit for {quantity}. ", remedy)

    def _add_series(self, series: Series) -> bool:
        """Add one yearly element, if the run has it."""
        quantity = next((name for name in series.quantities if name in self._totals), None)
        if quantity is None:
            return False
        factor, rows = self._factor(quantity, series.unit), self._totals[quantity]
        later = [year for year in rows if year > self._last_catch + series.years_after]
        for year in rows.keys() - later:
            for prefix, column in (("Low_", "lower"), ("", "value"), ("High_", "upper")):
                if (name := prefix + series.element) in writer.YEARLY:
                    value = rows[year][column]
                    self._years[year][name] = None if value is None else value * factor
        self._wording |= series.stated
        if later:
            self.notes.append(
                f"Left out {quantity} of {listed(later)}, as the catch ends in {self._last_catch}."
            )
        if series.stated is CAUGHT and self._run.origin != "record":
            self.notes.append(
                f"{series.element} are the model's fitted values, not those reported."
            )
        if series.unit == TONNES and (basis := self._run.measure(quantity).basis):
            if series.element == "StockSize" and basis == "females":
                self._wording["StockSizeDescription"] = "SSB (females)"
            else:
                self.notes.append(f"The file does not say that {quantity} is: {basis}.")
        return True

    def _add_fleet_sums(self) -> list[str]:
        """Add the catches of a model that has them only by fleet, and name those elements."""
        removals = self._population.removals if self._population else ()
        weights = _fleet_weights(self._connection, self._run.run_id)
        is_by_fleet = any(
            each.fleet and (FATES[each.fate], each.fleet) in weights for each in removals
        )
        if self._run.origin == "record" or not is_by_fleet:
            return []
        sums = {"Catches": list(removals)}
        for each in removals:
            sums.setdefault(FATES[each.fate].title(), []).append(each)
        for element, parts in sums.items():
            # The population has no weights where whole and gutted ones would be mixed.
            own = [{} if p.weight is None else weights[FATES[p.fate], p.fleet or ""] for p in parts]
            whole = [year for year in self._totals["ssb"] if all(year in each for each in own)]
            factors = [self._factor(FATES[p.fate], TONNES) for p in parts] if whole else []
            for year in whole:
                tonnes = (each[year] * factor for each, factor in zip(own, factors, strict=True))
                self._years[year][element] = sum(tonnes)
                self._wording |= CAUGHT
            if lacking := sorted(self._totals["ssb"].keys() - whole):
                self.notes.append(
                    f"Left out {element} of {listed(lacking) if whole else 'every year'}, as a "
                    "fleet has no weight, or whole and gutted weights are mixed."
                )
        if CAUGHT.keys() <= self._wording.keys():
            is_gutted = self._population and self._population.catch_weight_type == "gutted"
            self.notes.append(
                "The catches are the model's fitted values summed over its fleets, not those "
                "reported. Only dead discards count." + " The weights are gutted." * bool(is_gutted)
            )
        return list(sums)

    def _add_next_year(self, forecast: StoredRun) -> None:
        """Add the forecast's SSB and recruits of the year after the last catch."""
        self.runs.append(forecast)
        self.notes.append(f"The assessment is run {self._run.run_id} ({self._run.reference}).")
        year = self._last_catch + 1
        rows = list(run_reader.estimate_rows(self._connection, forecast.run_id).dicts())
        for element, quantity, unit in NEXT_YEAR:
            own = [r["value"] for r in rows if (r["quantity"], r["year"]) == (quantity, year)]
            if element in self._years.get(year, {}):
                said = "is the assessment's own"
            elif own and math.isclose(min(own), max(own)):
                self._years[year][element] = own[0] * self._factor(quantity, unit, forecast)
                said = "is the forecast's, without limits"
            else:
                said = "is left out, as the forecast has no one value for all its options"
            self.notes.append(f"{element} of {year} {said}.")

    def _add_definitions(self) -> None:
        """Add the ages of F and of the recruits, and the level of the intervals."""
        run, population = self._run, self._population
        if self._f_quantity:
            basis = run.measure(self._f_quantity).basis
            declared = population and population.yearly_f
            if ages := (declared.mean_ages if declared else None) or ages_in(basis):
                self._facts["Fage"] = "-".join(map(str, dict.fromkeys(ages)))
            self._wording["FishingPressureDescription"] = (
                "F" if ages or not basis else f"F ({basis})"
            )
        if age := re.search(r"\bage ([0-9]+)$", run.measure("recruitment").basis or ""):
            self._facts["RecruitmentAge"] = age[1]
        elif population and population.ages:
            self._facts["RecruitmentAge"] = population.ages[0]
        is_ours = run.origin != "record" and not run.is_script
        if isinstance(level := run.parameters.get("confidence", 0.95 if is_ours else None), float):
            self._facts["ConfidenceIntervalDefinition"] = f"{100 * level:g}%"

    def _chosen_points(self) -> list[dict[str, Any]]:
        rows = list(run_reader.status_rows(self._connection, self._run.run_id).dicts())
        datasets = list(dict.fromkeys(row["dataset"] for row in rows if row["dataset"]))
        for name in self._request.dataset:
            if name not in datasets:
                raise NotFoundError(unknown("dataset of reference points", name, datasets))
            return [row for row in rows if row["dataset"] == name]
        if len(datasets) > 1:
            raise InvalidInputError(
                "The stock has several sets of reference points. Choose with ",
                Remedy(dataset=...),
                f": {listed(datasets)}.",
            )
        if not datasets:
            which = "the assessment's own are written" if rows else "none is written"
            self.notes.append(f"The stock has no dataset of reference points, so {which}.")
        return rows

    def _add_points(self) -> None:
        """Add the points as `stock_status` converts them. One that it cannot is refused."""
        elements = {POINTS[element.lower()].lower(): element for element in writer.POINTS}
        elements |= {element.lower(): element for element in writer.POINTS}
        others = []
        for row in self._chosen_points():
            name, element = row["reference"], elements.get(row["reference"].lower())
            if element is None:
                others.append(name)
                continue
            is_f = element.startswith("F")
            wanted, unit = (self._f_quantity, PER_YEAR) if is_f else ("ssb", TONNES)
            is_comparable = row["quantity"] == wanted
            why = row["why_no_ratio"] if is_comparable else f"it is a point of {row['quantity']}"
            if not why:
                self._facts[element] = row["reference_value"] * self._factor(row["quantity"], unit)
            elif element not in self._given:
                raise InvalidInputError(
                    f"{name} cannot be set against run {self._run.run_id}: {why}. Correct the "
                    "reference points, or leave it out with ",
                    Remedy(elements={element: None}),
                    ".",
                )
        if others:
            self.notes.append(f"The format has no place for these points: {listed(others)}.")

    def _retro_run(self) -> StoredRun | None:
        """The run that was named for Mohn's rho, or else the newest that has it."""
        connection, run_id = self._connection, self._run.run_id
        fitting = run_reader.built_on(connection, run_id, "base", RHO)
        if self._request.retro is None:
            return run_reader.read(connection, fitting[0]) if fitting else None
        named = run_reader.find(connection, self._request.retro)
        if named.run_id not in fitting:
            raise InvalidInputError(
                f"Run {named.run_id} is withdrawn, or has no Mohn's rho of run {run_id}."
            )
        return named

    def _add_rho(self) -> None:
        if not (retro := self._retro_run()):
            return
        self.runs.append(retro)
        self.notes.append(f"Mohn's rho is that of run {retro.run_id} ({retro.reference}).")
        rho, compared = {}, defaultdict(list)
        for row in run_reader.estimate_rows(self._connection, retro.run_id).dicts():
            if row["quantity"] == RHO:
                rho[row["series"]] = row["value"]
            if row["quantity"] == "relative_difference":
                compared[row["series"]].append(row["year"])
        count = max(map(len, compared.values()))
        self._facts |= {"TerminalYear": self._last_catch, "RetroAssessment": count}
        peels = [
            self._peel(each.source_run_id)
            for each in retro.inputs
            if each.role == "peels" and each.source_run_id
        ]
        for element, quantity in zip(writer.RHOS, ("f_bar", "ssb", "recruitment"), strict=True):
            if quantity in rho:
                ends = ((totals.get(quantity), last_catch) for totals, last_catch in peels)
                used = [(own, last) for own, last in ends if own and max(own) in compared[quantity]]
                self._add_one_rho(element, quantity, rho[quantity], used)

    def _peel(self, run_id: int) -> tuple[dict[str, ByYear], int]:
        _, last_catch = run_reader.f_and_last_catch(self._connection, run_id)
        return _yearly_totals(self._connection, run_id), last_catch

    def _add_one_rho(
        self, element: str, quantity: str, rho: float, peels: list[tuple[ByYear, int]]
    ) -> None:
        """ICES's rho is of each peel's last year of catch or, but for F, of the year after it."""
        ahead = {max(own) - last_catch for own, last_catch in peels}
        is_year_after = ahead == {1} and f"{element}Year" in writer.RETRO
        if ahead != {0} and not is_year_after:
            base = self._totals[quantity]
            rho = fmean(own[year]["value"] / base[year]["value"] - 1 for own, year in peels)
            self.notes.append(
                f"{element} is of each peel's last year of catch, as ICES asks, and so differs "
                "from that run's, which is of a later year."
            )
        self._facts |= {element: rho, f"{element}Year": "Y" if is_year_after else "N"}
