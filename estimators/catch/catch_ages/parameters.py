"""The settings of catch-ages."""

from typing import Annotated

from pydantic import Field

from estimators.catch.keyed_samples import WithSamples
from estimators.common.parameters import Share, WithConfidence, described
from estimators.common.samples.fish import WithWeights


class CatchAges(WithConfidence, WithWeights, WithSamples):
    """The parameters of catch-ages."""

    fleet: str | None = described("the one fleet whose catch is wanted; by default all")
    lengths_from: dict[str, str] | None = described(
        "a table by fleet, of the fleet whose lengths it takes in a year with none of its own; "
        "all stands for all the year's fish"
    )
    raise_samples: bool = described(
        "count each sample by the landing that it came from, its sample_weight", False
    )
    replicates: Annotated[int, Field(ge=0, le=100_000)] = described(
        "resamples for the errors; 0 gives none", 500
    )
    seed: Annotated[int, Field(ge=0)] = described("of the resampling", 1)
    min_cv: Share = described("the least CV that is handed on to an assessment", 0.1)
