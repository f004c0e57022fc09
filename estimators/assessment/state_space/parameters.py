"""The settings of a state-space model."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from estimators.common.observations.groups import Grouping
from estimators.common.parameters import (
    Age,
    AgeGroups,
    Periods,
    Positive,
    WithConfidence,
    WithMortality,
    WithYearsAndAges,
    described,
)
from estimators.common.population.summaries import WithMeanF

CATCH = "catch"
"""What a table by dataset calls the summed catch."""

NONE = "none"
"""The label of an age that has no such state or parameter."""

MOST_SURVEY_YEARS = 10


def _whole_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Label = Annotated[str, BeforeValidator(_whole_as_text), Field(pattern=r"^[\w .-]+$")]
YearText = Annotated[str, BeforeValidator(_whole_as_text), Field(pattern=r"^[1-9]\d{0,3}$")]
ByDataset = AgeGroups | dict[str, Grouping | Label]
"""One list for all datasets, or for each a grouping, or one label for all its ages."""

UseCv = Literal["no", "relative", "fixed"]


class StateSpace(WithConfidence, WithMeanF, WithMortality, WithYearsAndAges):
    """The parameters of state-space."""

    first_age: Age | None = described("age of the recruits; by default the data's youngest")
    survey_years_after: Annotated[int, Field(ge=0, le=MOST_SURVEY_YEARS, strict=True)] | None = (
        described(
            "years after last_year, the last of catch, that indices add; by default all that they "
            "have, unless last_year is set"
        )
    )
    f_groups: Grouping | None = described(
        "ages that share an F: the groups' first ages, or labels by age; by default each age with "
        "a catch has its own, and the oldest two share unless tagging has the oldest"
    )
    f_sd_groups: Grouping | None = described(
        "ages whose yearly steps of log F share an SD; by default all"
    )
    f_correlation: Literal["none", "equal", "ar1"] = described(
        "how those steps are correlated between ages", "ar1"
    )
    n_sd_groups: Grouping | None = described(
        "ages whose log N share a process SD; by default the recruits, and the rest"
    )
    curve: Literal["random-walk", "ricker", "beverton-holt"] = described(
        "what recruitment varies around", "random-walk"
    )
    catchability_groups: ByDataset | None = described(
        "ages that share a catchability, or a table by index; by default each age has its own, "
        "and an index's oldest two share"
    )
    power_groups: ByDataset | None = described(
        "ages that share a power of abundance, or a table by index; by default the power is 1"
    )
    error_groups: ByDataset | None = described(
        "ages that share an observation SD, or a table by index and catch; by default one SD each"
    )
    correlation_groups: ByDataset | None = described(
        "ages that share a correlation of errors with the next age, or a table by index and "
        "catch; by default errors are independent"
    )
    plus_indices: list[str] | None = described(
        "indices whose oldest age holds all older fish, though it is not marked so"
    )
    scaled_years: Periods | dict[YearText, Grouping | Label] | None = described(
        "years whose catch is wrong by a factor to estimate, or a table by year of labels or groups"
    )
    use_cv: UseCv | dict[str, UseCv] = described(
        "whether the data's cv is unused, weighs the cells, or fixes their error; or a table by "
        "index and catch",
        "no",
    )
    residuals: Literal["linearised", "exact", "none"] = described(
        "how one-step-ahead residuals are found; exact is SAM's way, and slow", "linearised"
    )
    add_release_deaths: bool = described(
        "where only harvests are bound, add the deaths after release that tagging_f gives", True
    )
    tagging_cv: Positive = described("where a tagging F or selectivity has no cv", 0.3)
    min_cv: Positive = described("the least CV of a tagging selectivity", 0.1)
