"""The settings of a projection."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field
from pydantic.json_schema import SkipJsonSchema

from estimators.advice.roles import Replicates, Seed, WithProjectedBiology
from estimators.common.parameters import Number, Rate, WithConfidence, Year, Yearly, described

USUAL_YEARS = 10
MOST_YEARS = 200
CURRENT = "current"
NAMED_F = re.compile(r"(?:([0-9]{0,3}\.?[0-9]+) *\* *)?([A-Za-z][^:,*]*)")
"""An optional factor, and the name of a point."""


def _named_f(text: str) -> str:
    if not NAMED_F.fullmatch(text):
        raise ValueError(f"it must be {CURRENT}, or a reference point as in 0.75*Fmsy")
    return text


def _as_pair(years: Any) -> Any:
    return (years, years) if isinstance(years, int) else years


def _rising(years: tuple[int, int]) -> tuple[int, int]:
    if years[0] > years[1]:
        raise ValueError("its first year must not follow its last")
    return years


NamedF = Annotated[str, AfterValidator(_named_f)]
FLevel = Rate | NamedF
Amount = Annotated[Number, Field(ge=0, le=1e30)]
PositiveAmount = Annotated[Number, Field(gt=0, le=1e30)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
LogSd = Annotated[Number, Field(ge=0, le=5)]
Years = Annotated[tuple[Year, Year], BeforeValidator(_as_pair), AfterValidator(_rising)]


class Projection(WithConfidence, WithProjectedBiology):
    """The parameters of projection."""

    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] | None = described(
        f"how many to project; by default {USUAL_YEARS}, or as far as rebuild_year or abc_years"
    )
    # A text in the schema would claim 2025:0.2, which is to be read as a table.
    f: Rate | SkipJsonSchema[NamedF] | Yearly[FLevel] | None = described(
        "the F to fish at: a number, current, or a point such as 0.75*Fmsy; or these by year, as "
        "in 2025:current,2027:Fmsy; by default current"
    )
    catch: Amount | Yearly[Amount] | None = described(
        "the landings and dead discards to take, by year as in 2025:500"
    )
    landings: Amount | Yearly[Amount] | None = described("the landings to take, by year")
    recruitment_model: Literal["resample", "empirical", "curve"] | None = described(
        "by default curve where one is given, or the assessment's benchmarks rest on its own, and "
        "else resample"
    )
    recruitment_years: Years | None = described(
        "first and last year of the recruits that are drawn; by default all that any data saw"
    )
    steepness: Annotated[Number, Field(gt=0.2, le=1)] | None = described(
        "with r0 and phi0, it gives a Beverton–Holt curve"
    )
    r0: PositiveAmount | None = described("unfished recruits, in the unit of the assessment's n")
    phi0: PositiveAmount | None = described("unfished SSB, in this run's unit, over r0")
    recruitment_sd: LogSd | None = described(
        "of log recruits about the curve; by default the curve's own, or that of the past recruits"
    )
    recruitment_rho: Annotated[Number, Field(gt=-1, lt=1)] | None = described(
        "their correlation from year to year; by default the assessment's, or else 0"
    )
    bias_correction: bool | None = described(
        "with replicates=0, take the curve's mean recruits and not the median; by default as the "
        "curve's source does"
    )
    rebuild_year: Year | None = described("find the F that rebuilds the stock by this year")
    rebuild_from: Year | None = described(
        "the first year at that F; by default the one after the targets that are set before it"
    )
    rebuild_ssb: PositiveAmount | None = described("the SSB to reach; by default SSBmsy")
    rebuild_probability: Probability = described("the share of draws that must reach it", 0.5)
    f_limit: FLevel | None = described(
        "the F of the OFL and of overfishing; by default the first of MFMT, Fofl, Fmsy and Flim"
    )
    p_star: Annotated[Number, Field(gt=0, le=0.5)] | None = described(
        "the accepted probability that the ABC exceeds the true OFL"
    )
    abc_years: Years | None = described(
        "first and last year that take their ABC; by default all after the targets that are set"
    )
    sigma: LogSd | None = described("the SD of the log OFL; by default the draws give its spread")
    ofl_cv: Annotated[Number, Field(ge=0, le=100)] | None = described(
        "the OFL's CV, in place of sigma"
    )
    sigma_growth: Annotated[Number, Field(ge=0, le=1)] = described(
        "the share by which sigma grows each year; the Pacific Council's is 0.075", 0.0
    )
    assessment_year: Year | None = described(
        "sigma grows from the year after it; by default the year after the last catch"
    )
    status_years: Annotated[int, Field(ge=1, le=20)] | None = described(
        "the current F is the geometric mean of so many last years; by default as in stock status"
    )
    msst: Annotated[Number, Field(gt=0, le=1)] | Literal["1-M"] | None = described(
        "MSST as a share of SSBmsy, or 1-M; by default the reference points' MSST or Blim"
    )
    msst_m: Rate | None = described("the M of msst=1-M, where M varies by age")
    weight_unit: Literal["g", "kg", "t", "kt", "lb"] | None = described(
        "of every catch and SSB, set or given back; by default that of the reference points, or "
        "else of the assessment's ssb, or else of the weights"
    )
    replicates: Replicates = described("the number of draws; 0 projects the best estimate", 10_000)
    seed: Seed = described("of the draws", 1)
