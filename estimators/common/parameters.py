"""Parameters and roles that mean the same in every estimator."""

import datetime
import re
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from estimators.contract import Parameters, Role
from estimators.errors import InputError
from estimators.result import Result, listed


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return value


def year_range(text: str) -> range:
    match = re.fullmatch(r"\s*(\d{1,4})(?:\s*[-–]\s*(\d{1,4}))?\s*", text)
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise ValueError(f"'{text}' is not a year, nor a range of years such as 1982-2003")
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def age_pair(given: object) -> tuple[int, int] | None:
    """A first and a last age, from 2-4, 2:4, [2, 4], [2.0, 4.0] or one age. Otherwise None."""
    ages, pattern = given, r"([0-9]{1,3})(?: ?[-–:,] ?([0-9]{1,3}))?"
    if isinstance(given, str) and (span := re.fullmatch(pattern, given.strip("[]() "))):
        ages = [int(span[1]), int(span[2] or span[1])]
    match [ages, ages] if isinstance(ages, int | float) else ages:
        case [int() | float() as first, int() | float() as last] if (
            0 <= first <= last and first % 1 == last % 1 == 0
        ):
            return int(first), int(last)
    return None


def no_overlap(ranges: Any) -> Any:
    """Refuse ranges of years that overlap."""
    years = [year for text in ranges for year in year_range(text)]
    if len(set(years)) < len(years):
        raise ValueError("its ranges of years overlap")
    return ranges


def _as_day(value: Any) -> Any:
    """Refuse what is not a date. A bare number would be taken for seconds since 1970."""
    if isinstance(value, datetime.date):
        return value
    if not isinstance(value, str) or not re.fullmatch(r"(1[7-9]|2[0-2])\d\d-\d\d-\d\d", value):
        raise ValueError("it must be a date, as in 1999-04-30")
    return value


def _keys_as_text(table: Any) -> Any:
    return {str(key): value for key, value in table.items()} if isinstance(table, dict) else table


def _keys_as_ages(table: dict[str, float]) -> dict[str, float]:
    if not table or not all(re.fullmatch(r"\d{1,3}\+?", key) for key in table):
        raise ValueError("its keys must be ages, as in 4:0.1,5:0.2")
    return table


def _keys_as_years(table: dict[str, Any]) -> dict[str, Any]:
    if not table:
        raise ValueError("it must name a year, as in 2025:0.2,2027:0.1")
    return no_overlap(table)


def _rising(values: list[int]) -> list[int]:
    if not values or sorted(set(values)) != values:
        raise ValueError("it must list at least one value, in rising order")
    return values


Number = Annotated[float, BeforeValidator(_no_flag)]
Rate = Annotated[Number, Field(ge=0, le=100)]
Positive = Annotated[Number, Field(gt=0, le=1e6)]
Share = Annotated[Number, Field(ge=0, le=1)]
PositiveShare = Annotated[Number, Field(gt=0, le=1)]
Year = Annotated[int, BeforeValidator(_no_flag), Field(ge=0, le=2200)]
Age = Annotated[int, BeforeValidator(_no_flag), Field(ge=0, le=250)]
Day = Annotated[datetime.date, BeforeValidator(_as_day)]
Periods = Annotated[list[Year], AfterValidator(_rising)]
AgeGroups = Annotated[list[Age], AfterValidator(_rising)]
Table = Annotated[dict[str, Positive], BeforeValidator(_keys_as_text)]
ByYear = Positive | Annotated[Table, AfterValidator(no_overlap)]
ByAge = Annotated[Table, AfterValidator(_keys_as_ages)]
Value = TypeVar("Value")
Yearly = Annotated[dict[str, Value], BeforeValidator(_keys_as_text), AfterValidator(_keys_as_years)]
"""A setting by year or range of years, as in 2025:0.2,2027-2030:0.1. Declare it as Yearly[Rate]."""


def described(description: str, default: Any = None) -> Any:
    """A parameter's default and help. `...` makes it required."""
    return Field(default, description=description)


class WithMortality(Parameters):
    m: Rate | list[Rate] | None = described(
        "M, in place of the role natural_mortality: a number, or a list by age from the youngest"
    )


class WithConfidence(Parameters):
    confidence: Annotated[float, Field(gt=0, lt=1)] = described("level of the intervals", 0.95)

    @property
    def z_score(self) -> float:
        return NormalDist().inv_cdf((1 + self.confidence) / 2)


class WithYearsAndAges(Parameters):
    first_year: Year | None = described("first year; by default the data's")
    last_year: Year | None = described("last year; by default the data's")
    plus_age: Age | None = described(
        "pools this age and all older; by default the data's plus group"
    )


UNUSED_SETTING = "unused-setting"
NATURAL_MORTALITY = Role(
    "natural_mortality", "M by year and age", ("natural-mortality",), replaced_by="m"
)


def warn_if_set(given: Parameters, names: Sequence[str], reason: str, result: Result) -> None:
    """Warn of those of these parameters that are not at their defaults, as they had no effect."""
    fields = type(given).model_fields
    if changed := [name for name in names if getattr(given, name) != fields[name].default]:
        result.warn(UNUSED_SETTING, f"Setting {listed(changed)} had no effect, as {reason}.")


def by_year(value: float | Mapping[str, float] | None, years: np.ndarray) -> np.ndarray:
    """A number or a table of years and ranges as a value for each year, NaN where it has none."""
    if not isinstance(value, Mapping):
        return np.full(len(years), np.nan if value is None else value)
    table = {year: number for text, number in value.items() for year in year_range(text)}
    return np.array([table.get(year, np.nan) for year in years])


def each_year(
    name: str, setting: Value | Mapping[str, Value] | None, years: Sequence[int]
) -> dict[int, Value]:
    """A setting's value in each year that it names. One plain value holds for all the `years`.

    Any other year is refused, so a setting that was left from last year's run is never ignored.
    """
    if not isinstance(setting, Mapping):
        return {} if setting is None else dict.fromkeys(years, setting)
    table = {year: value for text, value in setting.items() for year in year_range(text)}
    if outside := sorted(table.keys() - set(years)):
        ends = "–".join(str(year) for year in dict.fromkeys((*years[:1], *years[-1:])))
        raise InputError(
            f"{name} names {listed(outside)}, but here it can be set for {ends or 'no year'}."
        )
    return dict(sorted(table.items()))


def by_age(table: Mapping[str, float] | None) -> dict[int, float]:
    """A parameter's table by age, with whole numbers as its keys."""
    return {int(age.rstrip("+")): value for age, value in (table or {}).items()}


def block_starts(
    name: str, starts: Sequence[int] | None, values: np.ndarray, result: Result
) -> np.ndarray:
    """For each year or age, the first of its block. With no list there is one block."""
    if starts is None:
        return np.full(len(values), values[0])
    if starts[0] > values[0]:
        raise InputError(
            f"{name} lists the first of each block, so it must begin with {values[0]}, "
            f"not {starts[0]}."
        )
    if beyond := [start for start in starts if start > values[-1]]:
        result.note("dropped", f"{name} has blocks past the model's end, unused: {listed(beyond)}.")
    return np.maximum(np.array(starts)[np.searchsorted(starts, values, "right") - 1], values[0])
