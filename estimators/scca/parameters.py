"""The settings of a statistical catch-at-age model."""

from typing import Literal

from estimators.common.parameters import (
    Age,
    Periods,
    Positive,
    WithConfidence,
    WithMortality,
    WithYearsAndAges,
    described,
)
from estimators.common.population.summaries import WithMeanF


class Scca(WithConfidence, WithMeanF, WithMortality, WithYearsAndAges):
    selectivity_periods: Periods | None = described("first years; by default one period")
    reference_age: Age | dict[str, Age] | None = described(
        "where selectivity is 1, or a table by catch dataset; by default each one's most caught age"
    )
    flat_from: Age | None = described("this age and all older share a selectivity")
    catch_cv: Positive = described("where the catch has no cv", 0.2)
    index_cv: Positive = described("where an index or a tagging estimate has no cv", 0.3)
    tagging_scale: Literal["log", "natural"] = described(
        "the scale on which tagging F is fitted", "log"
    )
    min_cv: Positive = described("the least CV of a selectivity from tagging", 0.1)
