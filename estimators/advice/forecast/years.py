"""The years of a forecast."""

from typing import NamedTuple

from estimators.advice.assessment import Assessment
from estimators.advice.forecast.parameters import Forecast
from estimators.errors import InputError
from estimators.result import Result

FURTHEST_ADVICE = 10
"""Years after the last catch. Beyond it most of the stock is made of assumed recruits."""


class Years(NamedTuple):
    """The first year projected, that of the options, and that whose SSB the advice rule reads."""

    base: int
    advice: int
    rule: int

    @property
    def intermediate(self) -> range:
        return range(self.base, self.advice)

    @property
    def projected(self) -> range:
        return range(self.base, self.advice + 2)


def years_of(assessment: Assessment, given: Forecast, result: Result) -> Years:
    def chosen(name: str, default: int, first: int, last: int) -> int:
        year = default if getattr(given, name) is None else int(getattr(given, name))
        if not first <= year <= last:
            raise InputError(
                f"{name} is {year}, but here it can be {first}–{last}. The last year of catch in "
                f"'{assessment.name}' is {assessment.last_year}."
            )
        result.resolve(**{name: year})
        return year

    end = assessment.last_year
    base = chosen("base_year", end + 1, int(assessment.span.years[0]) + 1, end + 1)
    advice = chosen("advice_year", end + 2, base, end + FURTHEST_ADVICE)
    return Years(base, advice, chosen("rule_year", advice, base, advice + 1))
