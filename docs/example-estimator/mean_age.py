from pydantic import Field

from estimators.contract import Estimator, Inputs, Parameters, Quantity, Role
from estimators.figures import Plot
from estimators.result import Result


class MeanAge(Parameters):
    first_age: int = Field(0, ge=0, description="younger fish are left out")
    bin_width: float = Field(5, gt=0, description="of the length classes, in the tags' unit")


def estimate(inputs: Inputs, given: MeanAge) -> Result:
    result, rows = Result(), inputs["catch"].rows
    rows = rows[rows["age"] >= given.first_age]
    fish = rows["number"].groupby(rows["year"]).sum()
    years_lived = (rows["number"] * rows["age"]).groupby(rows["year"]).sum()
    result.drop("years", "nothing was caught", fish.index[fish == 0])
    result.add("mean_age", (years_lived / fish)[fish > 0], year=fish.index[fish > 0])
    if "tags" in inputs:
        tags = inputs["tags"].rows
        aged = tags[(tags["age"] >= given.first_age) & tags["length"].notna()]
        others = tags["tag"].drop(aged.index)
        result.drop("tag events", "they are too young, or lack an age or length", others)
        means = aged["age"].groupby(aged["length"] // given.bin_width * given.bin_width).mean()
        result.add("age_at_length", means, length=means.index)
    return result


ESTIMATOR = Estimator(
    name="mean-age",
    version=1,
    summary="Mean age of the catch, and of tagged fish by length",
    citation="An example",
    roles=(
        Role("catch", "any catch", ("catch-at-age",)),
        Role("tags", "fish with an age and a length", ("tag-events",), is_optional=True),
    ),
    parameters=MeanAge,
    quantities=(
        Quantity("mean_age", "years", "a plus group counts as its first age", label="Mean age"),
        Quantity("age_at_length", "years", "in the class from this length", label="Age at length"),
    ),
    estimate=estimate,
    category="biology",
    figures=(
        Plot("mean-age", "The mean age of the catch.", ("mean_age",)),
        Plot(
            "age-at-length",
            "The mean age of tagged fish in each length class.",
            ("age_at_length",),
            against="length",
            as_points=True,
        ),
    ),
)
