"""The settings of a statistical catch-at-age model."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from estimators.common.observations.groups import Groupings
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

CATCH_CV, INDEX_CV = 0.2, 0.3
Cv = Positive | Literal["estimate"]


class Scca(WithConfidence, WithMeanF, WithMortality, WithYearsAndAges):
    """The parameters of scca."""

    selectivity_periods: Periods | None = described("first years; by default one period")
    reference_age: Age | dict[str, Age] | None = described(
        "where selectivity is 1, or a table by catch dataset; by default the most selected age"
    )
    flat_from: Age | dict[str, Age] | None = described(
        "this age and all older share a selectivity, or a table by catch dataset; by default the "
        "plus group shares the oldest true age's, unless tagging informs it"
    )
    catchability_groups: Groupings | None = described(
        "first ages of the groups that share a catchability; or a table by index, of such lists "
        "or of labels by age; by default each age has its own"
    )
    catch_cv: Cv | dict[str, Cv] = described(
        "where the catch has no cv; or estimate; or a table by dataset", CATCH_CV
    )
    index_cv: Cv | dict[str, Cv] = described(
        "where an index or a tagging estimate has no cv; or estimate; or a table by index", INDEX_CV
    )
    survey_years_after: Annotated[int, Field(ge=0, le=1, strict=True)] | None = described(
        "1 fits the indices of the year after last_year; by default 1 if there are any, and "
        "last_year is not set"
    )
    add_release_deaths: bool = described(
        "where only harvests are bound, add the deaths after release that tagging_f gives", True
    )
    tagging_scale: Literal["log", "natural"] = described(
        "the scale on which tagging F is fitted", "log"
    )
    min_cv: Positive = described("the least CV that is estimated, or of a tagging selectivity", 0.1)


def as_made_by(version: int, parameters: Mapping[str, Any]) -> Mapping[str, Any]:
    """The parameters with which today's code fits the model of an older version's run.

    Version 1 left the plus group free, and had no later survey and no deaths after release.
    """
    if version > 1:
        return parameters
    flat_from = parameters.get("flat_from")
    return {
        **parameters,
        "flat_from": parameters.get("plus_age") if flat_from is None else flat_from,
        "survey_years_after": 0,
        "add_release_deaths": False,
    }
