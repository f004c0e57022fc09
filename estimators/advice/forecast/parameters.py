"""The settings of a forecast."""

from typing import Annotated, Literal

from pydantic import Field

from estimators.advice.roles import Replicates, Seed, WithProjectedBiology
from estimators.common.parameters import Number, Rate, WithConfidence, Year, Yearly, described

USUAL_TARGET = "Fmsy"
USUAL_REPLICATES = 1000
YEARLY_CATCHES = ("intermediate_catch", "last_tac", "last_advice")

Amount = Annotated[Number, Field(ge=0, le=1e30)]
PositiveAmount = Annotated[Number, Field(gt=0, le=1e30)]
Change = Annotated[Number, Field(ge=-100, le=10_000)]


class Forecast(WithConfidence, WithProjectedBiology):
    """The parameters of forecast."""

    base_year: Year | None = described(
        "the first year projected; by default, and at the latest, the one after the last catch"
    )
    advice_year: Year | None = described(
        "the year of the options; by default the second after the last catch"
    )
    intermediate_f: Rate | Yearly[Rate] | None = described(
        "mean F in the years before advice_year, one number or by year; by default the last year's"
    )
    intermediate_catch: Amount | Yearly[Amount] | None = described(
        "their catch, in place of intermediate_f"
    )
    recruits: Yearly[Amount | Literal["gm", "model"]] | None = described(
        "by year, as in 2025:gm,2026:5000: a number, gm for the geometric mean of "
        "recruitment_years, or model for the assessment's"
    )
    recruitment: Amount | None = described(
        "yearly recruits, in the unit of the assessment's n; by default the geometric mean of "
        "recruitment_years"
    )
    recruitment_years: tuple[Year, Year] | None = described(
        "first and last year of the recruits that are averaged and drawn; by default the last 10"
    )
    last_tac: Amount | None = described("the catch limit in force; it gives the option catch=last")
    last_advice: Amount | None = described("the catch that was last advised")
    f: list[Rate] | None = described("further options: mean F's, as in 0.1,0.2")
    catch: list[Amount] | None = described("further options: catches")
    ssb: list[Amount] | None = described("further options: SSBs to leave in the year after")
    tac_steps: list[Change] | None = described(
        "further options: changes from last_tac in %, as in -20,25"
    )
    advice_steps: list[Change] | None = described("further options: changes from last_advice in %")
    tac_limit: tuple[Change, Change] | None = described(
        "the advice's least and greatest change from last_tac in %, as in -20,25; it does not hold "
        "below Btrigger"
    )
    rule_year: Year | None = described(
        "the year whose SSB the advice rule reads; by default advice_year"
    )
    f_target: str = described("the reference point that the advice rule fishes at", USUAL_TARGET)
    btrigger: PositiveAmount | None = described("in place of the reference points' Btrigger")
    blim: PositiveAmount | None = described("in place of the reference points' Blim")
    weight_unit: Literal["g", "kg", "t", "kt", "lb"] | None = described(
        "of every catch and SSB, set or given back; by default that of the reference points, or "
        "else of the assessment's ssb, or else of the weights"
    )
    replicates: Replicates = described(
        "draws from an assessment that has a covariance; 0 gives no limits", USUAL_REPLICATES
    )
    seed: Seed = described("of the draws", 1)
