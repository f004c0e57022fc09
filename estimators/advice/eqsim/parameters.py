"""The settings of eqsim."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from estimators.advice.forecast.parameters import PositiveAmount
from estimators.advice.roles import AdviceParameters, Seed
from estimators.common.parameters import Number, Year, described

CurveName = Literal["beverton-holt", "ricker", "hockey-stick", "hockey-stick-blim"]

FEWEST_TARGETS, MOST_TARGETS = 25, 1001
"""With fewer F's, the fifth of them that is smoothed at a time does not determine a quadratic."""


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _usable_grid(grid: tuple[float, float, int]) -> tuple[float, float, int]:
    first, last, count = grid
    if not (0 <= first < last <= 10 and FEWEST_TARGETS <= count <= MOST_TARGETS):
        raise ValueError(
            f"it takes a first F, a higher last F of at most 10, and a count from {FEWEST_TARGETS} "
            f"to {MOST_TARGETS}, as in 0,1,101"
        )
    return grid


Curves = Annotated[list[CurveName], BeforeValidator(_as_list), Field(min_length=1)]
Grid = Annotated[tuple[Number, Number, int], AfterValidator(_usable_grid)]
LogSd = Annotated[Number, Field(ge=0, le=2)]


class Eqsim(AdviceParameters):
    """The parameters of eqsim."""

    curves: Curves = described(
        "of recruits against spawners, of which each draw keeps the best: any of beverton-holt, "
        "ricker, hockey-stick and hockey-stick-blim",
        ...,
    )
    blim: PositiveAmount | None = described("by default the reference points' Blim")
    btrigger: PositiveAmount | None = described("by default the reference points' Btrigger")
    weight_unit: Literal["g", "kg", "t", "kt", "lb"] | None = described(
        "of every catch and SSB, set or given back; by default that of the reference points, or "
        "else of the assessment's ssb, or else of the weights"
    )
    recruitment_years: tuple[Year, Year] | None = described(
        "first and last year of the recruits that are fitted; by default all that any data saw"
    )
    autocorrelation: bool = described("whether good years of recruits follow each other", True)
    average_years: Annotated[int, Field(ge=1, le=500)] = described(
        "biology_years and selectivity_years are by default this many last years", 5
    )
    biology_years: tuple[Year, Year] | None = described(
        "first and last year from which M, maturity and weights are drawn"
    )
    selectivity_years: tuple[Year, Year] | None = described(
        "first and last year from which selectivity and the landed share are drawn"
    )
    constant: bool = described("take the means of those years, and draw none", False)
    f_cv: LogSd = described("SD of each year's new error in ln F", 0.212)
    f_phi: Annotated[Number, Field(ge=0, le=0.99)] = described(
        "autocorrelation of the error in ln F", 0.423
    )
    ssb_cv: LogSd = described("SD of the error in the ln SSB that the advice rule reads", 0.0)
    f_grid: Grid = described("the first and last target F, and their count", (0.0, 1.0, 101))
    replicates: Annotated[int, Field(ge=1, le=20_000)] = described("draws at each target F", 1000)
    seed: Seed = described("of the draws", 1)
