"""The results in another program's output, whichever program wrote it."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from fishdb.errors import InvalidInputError, Place
from fishdb.formats.source import FileError
from fishdb.kinds import AGE, LARGEST, YEAR
from measures import ages_basis, look_up
from measures.estimates import ESTIMATE_KEY, RESULT_DTYPES, series_name
from measures.population import Benchmark, Population

FORECAST = "forecast"
LARGEST_GRADIENT = 0.001
POINTS_LIKE = (
    (re.compile(r"F|annF"), ("f_bar", "f_reported")),
    (re.compile(r"(?i)SSB|msst|B(lim|pa|trigger|mgt|escapement)"), ("ssb", "stock_size")),
    (re.compile(r"(?i)B|Totbio|SmryBio|MSY|TotYield|\w+_Catch"), ("biomass",)),
    (re.compile(r"R"), ("recruitment",)),
)
"""By the start of its name, the yearly quantity whose unit and basis a reference point shares."""


class CodedMessage(NamedTuple):
    """A warning or a note on a run, with the code that it is stored under."""

    code: str
    message: str


class ReadFile(NamedTuple):
    """A file that results were read from. `content` is None if it is too large to keep."""

    name: str
    sha256: str
    size: int
    content: bytes | None


@dataclass
class Results:
    """The estimates that another program's files hold, and what they say of the fit.

    `units` and `bases` hold only what the files state. `model` is None for a plain table.

    settings: what the files say of the fit, such as `f_bar_ages` and `recruitment_age`.
    measured_as: for a reference point, by its `point_key`, the quantity whose measure it shares.
    readers: the version of each reader that was used, by its `version_key`.
    """

    estimates: pd.DataFrame
    model: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    bases: dict[str, str] = field(default_factory=dict)
    measured_as: dict[str, str] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[CodedMessage] = field(default_factory=list)
    warnings: list[CodedMessage] = field(default_factory=list)
    files: list[ReadFile] = field(default_factory=list)
    population: Population | None = None
    readers: dict[str, str] = field(default_factory=dict)

    def benchmarks(
        self, years: tuple[int, int] | None = None, without: Collection[str] = ()
    ) -> tuple[Benchmark, ...]:
        """The reference points, each set against the quantity whose measure it shares."""
        rows = self.estimates.query("quantity == 'reference_point'").dropna(subset="series")
        return tuple(
            Benchmark(
                name,
                value,
                self.measured_as.get(point_key(name)),
                spr=float(name[1:]) if re.fullmatch("F[0-9]{2}", name) else None,
                years=years,
            )
            for name, value in zip(rows["series"], rows["value"], strict=True)
            if name not in without
        )

    def note(self, message: str, code: str = "as-read") -> None:
        self.notes.append(CodedMessage(code, message))


def point_key(name: str) -> str:
    """What a reference point's own unit and basis are stored under."""
    return f"reference_point:{name}"


def cut_off(file_name: str, sign: str) -> InvalidInputError:
    """The error for a file that ends too early."""
    return FileError(file_name, f"is cut off: {sign}. Copy it again, or rerun the model.")


class ResultsBuilder:
    """Gathers one fit's results. A year after `last_year` is marked as a forecast."""

    def __init__(self, file_name: str, model: str) -> None:
        self.file_name = file_name
        self.last_year: int | None = None
        self.results = Results(pd.DataFrame(), model)
        self.note = self.results.note
        self._rows: list[tuple[Any, ...]] = []

    def error(self, cause: str) -> InvalidInputError:
        return InvalidInputError(cause, place=Place(self.file_name))

    def whole(self, number: float, what: str) -> int:
        """A year or an age as an integer. One that is missing or out of range is refused."""
        column = YEAR if "year" in what else AGE
        if not column.minimum <= number <= column.maximum or number % 1:
            found = "is missing" if math.isnan(number) else f"cannot be {number:g}"
            raise self.error(f"{what} {found}.")
        return int(number)

    def add(
        self,
        quantity: str,
        value: float,
        *,
        series: str | None = None,
        fleet: str | None = None,
        sex: str | None = None,
        year: int | None = None,
        age: int | None = None,
        is_plus: bool | None = None,
        se: float = math.nan,
        limits: tuple[float, float] = (math.nan, math.nan),
    ) -> None:
        """Adds one estimate.

        A missing value adds nothing. These programs write an error of 0 where there is none.
        The stored series spells out `fleet` and `sex` too.
        """
        if math.isnan(value):
            return
        series = series_name(series, fleet, sex, None, None)
        place = " ".join(str(part) for part in (quantity, series, year) if part is not None)
        if any(abs(number) > LARGEST for number in (value, se, *limits)) or se < 0:
            raise self.error(f"{place} has a number that is too large, or a negative error.")
        if limits[0] > limits[1]:
            raise self.error(f"the lower limit of {place} is above the upper one.")
        if year is not None and self.last_year is not None and year > self.last_year:
            series = f"{FORECAST}, {series}" if series else FORECAST
        estimate = (quantity, series, year, None, age, is_plus, value, se or math.nan, *limits)
        self._rows.append((*estimate, fleet, sex, None, None))

    def add_at_age(
        self,
        quantity: str,
        year: int,
        ages: Sequence[int],
        values: Iterable[float],
        series: str | None = None,
        *,
        fleet: str | None = None,
        sex: str | None = None,
    ) -> None:
        """Adds one year's values by age, of which the last is a plus group."""
        for age, value in zip(ages, values, strict=True):
            self.add(
                quantity,
                value,
                series=series,
                fleet=fleet,
                sex=sex,
                year=year,
                age=age,
                is_plus=age == ages[-1],
            )

    def add_reference_point(
        self, name: str, value: float, se: float = math.nan, *, like: str | None = None
    ) -> None:
        """Adds a point. It has the unit and basis of `like`, or else of what its name suggests."""
        self.add("reference_point", value, series=name, se=se)
        if like and not math.isnan(value):
            self.results.measured_as[point_key(name)] = like

    def add_curve(self, steepness: float, recruits: float, ssb: float, **scatter: float) -> None:
        """Adds a Beverton–Holt curve, from its unfished recruits and SSB, if the file has it all.

        `scatter` may hold recruitment_sd, recruitment_rho and bias_correction. The last is the mean
        recruitment over the curve's.
        """
        if not (steepness > 0 and recruits > 0 and ssb > 0):
            return
        for name, value in {"steepness": steepness, **scatter}.items():
            self.add(name, value)
            self.state(name, "")
        self.add("unfished_recruitment", recruits)
        self.add("unfished_ssb", ssb)
        self.results.measured_as |= {"unfished_recruitment": "recruitment", "unfished_ssb": "ssb"}

    def add_objective(self, minimised: float) -> None:
        """Adds the log-likelihood, from the objective that the program minimised."""
        self.add("log_likelihood", -minimised)
        self.state("log_likelihood", "", "with priors and penalties")

    def state(self, quantity: str, unit: str | None = None, basis: str | None = None) -> None:
        """Records a quantity's unit, its basis, or both."""
        if unit is not None:
            self.results.units[quantity] = look_up(unit).name
        if basis:
            self.results.bases[quantity] = basis

    def state_f_bar_ages(self, first: int, last: int) -> None:
        self.results.settings["f_bar_ages"] = [first, last]
        self.state("f_bar", basis=ages_basis(first, last))

    def warn(self, code: str, message: str) -> None:
        self.results.warnings.append(CodedMessage(code, message))

    def left_out(self, what: str, names: Iterable[str]) -> None:
        """Notes the parts of the file that were not read."""
        if found := list(dict.fromkeys(filter(None, names))):
            self.note(
                f"Left out {what} of {self.file_name} ({len(found):,}), which the kept file still "
                f"holds: {', '.join(found[:80])}{' and more' if found[80:] else ''}.",
                "dropped",
            )

    def check_gradient(self, gradient: float) -> None:
        """Records the largest gradient, and warns if it is too large or is no number."""
        if math.isfinite(gradient):
            self.results.settings["max_gradient"] = abs(gradient)
        if not abs(gradient) <= LARGEST_GRADIENT:
            self.warn(
                "not-converged",
                f"The largest gradient of the {self.results.model} fit is {abs(gradient):.3g}, "
                f"where a converged fit has {LARGEST_GRADIENT} or less.",
            )

    def finished(self) -> Results:
        """The results, once they are checked for repeats."""
        rows = pd.DataFrame(self._rows, columns=list(RESULT_DTYPES), dtype=object)
        rows = rows.astype(RESULT_DTYPES)
        if rows.empty:
            raise FileError(self.file_name, "holds no value.")
        if not (repeats := rows[rows.duplicated(ESTIMATE_KEY)]).empty:
            place = " ".join(map(str, repeats[ESTIMATE_KEY].iloc[0].dropna()))
            raise self.error(f"it gives {place} twice.")
        results, names = self.results, set(rows["quantity"])
        results.estimates = rows
        for point in rows["series"][rows["quantity"] == "reference_point"]:
            names.add(key := point_key(point))
            alike: tuple[str, ...] = next(
                (own for start, own in POINTS_LIKE if start.match(point)), ()
            )
            if key in results.measured_as:
                alike = (results.measured_as.pop(key),)
            if key not in results.units and (held := [name for name in alike if name in names]):
                results.measured_as[key] = held[0]
        results.units = {name: unit for name, unit in results.units.items() if name in names}
        results.bases = {name: basis for name, basis in results.bases.items() if name in names}
        if rows["series"].eq(FORECAST).any():
            self.note(f"Years after {self.last_year} have the series '{FORECAST}'.")
        return results
