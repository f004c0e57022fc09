"""The settings of a forecast."""

from typing import Annotated, Literal

from pydantic import Field

from estimators.advice.roles import AdviceParameters, Replicates, Seed
from estimators.common.parameters import Number, Rate, WithConfidence, Year, described

USUAL_TARGET = "Fmsy"
USUAL_REPLICATES = 1000
YEARLY_CATCHES = ("intermediate_catch", "last_tac", "last_advice")

Amount = Annotated[Number, Field(ge=0, le=1e30)]
PositiveAmount = Annotated[Number, Field(gt=0, le=1e30)]


class Forecast(WithConfidence, AdviceParameters):
    """The parameters of forecast."""

    intermediate_f: Rate | None = described(
        "mean F in the year after the last catch; by default the last year's"
    )
    intermediate_catch: Amount | None = described("that year's catch, in place of intermediate_f")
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
    f_target: str = described("the reference point that the advice rule fishes at", USUAL_TARGET)
    btrigger: PositiveAmount | None = described("in place of the reference points' Btrigger")
    blim: PositiveAmount | None = described("in place of the reference points' Blim")
    weight_unit: Literal["g", "kg", "t", "kt", "lb"] | None = described(
        "of every catch and SSB, set or given back; by default that of the reference points, or "
        "else of the assessment's ssb, or else of the weights"
    )
    replicates: Replicates = described(
        "draws from a state-space or multi-fleet run; 0 gives no limits", USUAL_REPLICATES
    )
    seed: Seed = described("of the draws", 1)
