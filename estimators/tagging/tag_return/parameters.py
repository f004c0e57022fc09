"""The settings of a tag-return model."""

from typing import Annotated, Literal

from pydantic import Field

from estimators.common.parameters import (
    Age,
    AgeGroups,
    Day,
    Number,
    Periods,
    Positive,
    PositiveShare,
    Rate,
    Share,
    WithConfidence,
    WithYearsAndAges,
    described,
)

Reporting = PositiveShare | Literal["estimate"]


class TagReturn(WithConfidence, WithYearsAndAges):
    """The parameters of tag-return."""

    reporting_rate: Reporting | dict[str, Reporting] = described(
        "λ, the share of harvested tags reported: one value, or a table by tag_type", ...
    )
    release_reporting_rate: Reporting | dict[str, Reporting] | None = described(
        "λ′, for released fish; by default λ"
    )
    tag_survival: PositiveShare | dict[str, PositiveShare] = described(
        "φ: a number, or a table by tag_type", 1.0
    )
    shedding: Rate | dict[str, Rate] = described("per year: a number, or a table by tag_type", 0.0)
    release_mortality: Share | None = described(
        "the share of released fish that die, for the total f"
    )
    m: Rate | list[Rate] | Literal["estimate"] | None = described(
        'M in place of its role: a number, a list by age, or "estimate"'
    )
    m_periods: Periods | None = described("first years of the blocks of an estimated M")
    m_ages: AgeGroups | None = described("first ages of the blocks of an estimated M")
    f_periods: Periods | None = described(
        "first years of periods of constant F; by default each year"
    )
    f_release_periods: Periods | None = described("the same for catch and release")
    selectivity_periods: Periods | None = described("first years; by default one period")
    reference_age: Age | None = described("where selectivity is 1; required with ages")
    shared_selectivity: bool = described("released fish have the harvest's selectivity", False)
    max_selectivity: Positive | None = described("an upper bound")
    mixing: Literal["complete", "incomplete"] = described(
        "incomplete gives the release year its own F", "complete"
    )
    ignore_ages: bool = described("fit the model without ages, though the data have them", False)
    end: Day | None = described(
        "last day of the study; by default the last event, or a table's last year's end"
    )
    overdispersion: Annotated[Number, Field(ge=1, le=1e6)] | Literal["estimate"] = described(
        'multiplies every variance; "estimate" takes c_hat', 1.0
    )
