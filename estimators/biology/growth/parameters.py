"""The parameters of growth."""

from typing import Literal

from estimators.biology.at_age import WithAges
from estimators.biology.groups import Sex
from estimators.common.parameters import Age, Share, WithConfidence, described
from estimators.common.samples.fish import WithLengths


class GrowthParameters(WithConfidence, WithLengths, WithAges):
    errors: Literal["additive", "lognormal"] = described(
        "least squares on length, or on its logarithm", "additive"
    )
    by_sex: bool = described("also fit each sex", False)
    sex: Sex = described("the fish to use", "all")
    fractional_ages: bool | None = described(
        "whether an age includes the part of the year gone at capture; by default true if most "
        "fish have a date or such an age"
    )
    last_fitted_age: Age | None = described(
        "leaves older fish out of the fit, as when the sheet's oldest age is a plus group"
    )
    weight_time: Share = described(
        "the part of the year at which lengths and weights at age are given; 0 is 1 January", 0.0
    )
