from pydantic import Field

from estimators.contract import Estimator, Inputs, Parameters, Quantity, Role
from estimators.result import Result


class MeanAge(Parameters):
    first_age: int = Field(0, ge=0, description="younger fish are left out")


def estimate(inputs: Inputs, given: MeanAge) -> Result:
    result, rows = Result(), inputs["catch"].rows
    rows = rows[rows["age"] >= given.first_age]
    fish = rows["number"].groupby(rows["year"]).sum()
    years_lived = (rows["number"] * rows["age"]).groupby(rows["year"]).sum()
    result.drop("years", "nothing was caught", fish.index[fish == 0])
    result.add("mean_age", (years_lived / fish)[fish > 0], year=fish.index[fish > 0])
    return result


ESTIMATOR = Estimator(
    name="mean-age",
    version=1,
    summary="Mean age of the catch",
    citation="An example",
    roles=(Role("catch", "any catch", ("catch-at-age",)),),
    parameters=MeanAge,
    quantities=(Quantity("mean_age", "years", "a plus group counts as its first age"),),
    estimate=estimate,
)
