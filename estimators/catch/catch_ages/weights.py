"""What a measured fish weighs: by a length-weight run, or by a curve fitted to the samples."""

import numpy as np
import pandas as pd

from estimators.catch.catch_ages.parameters import CatchAges
from estimators.catch.keyed_samples import Samples, sample_sources
from estimators.common.samples.curves import LengthWeight, length_weight_of
from estimators.common.samples.fish import (
    common_weight,
    leave_out,
    names_of,
    type_of,
    weight_basis_of,
    weight_unit_of,
)
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result
from estimators.units import RunFacts, basis_in, unit_in
from measures import Measure, measure_of

RUN_ROLE = "length_weight"
USUAL_B = (2.5, 3.5)
FAR_RESIDUAL = 4
MAX_OUTLIER_EFFECT = 0.02


def weight_unit(run: RunFacts) -> str | None:
    """The rule for the unit of the run's weights."""
    if run.by_role.get(RUN_ROLE):
        return unit_in(RUN_ROLE, "weight")(run)
    return weight_unit_of("ages", "lengths")(run)


def weight_basis(run: RunFacts) -> str | None:
    """The rule that says whether the run's weights are whole or gutted."""
    if not run.by_role.get(RUN_ROLE):
        return weight_basis_of("ages", "lengths", "landings")(run)
    own = type_of(Measure(None, basis_in(RUN_ROLE, "weight")(run)))
    is_kept = own and not run.parameters.get("whole_per_gutted")
    return f"{own} weight" if is_kept else weight_basis_of("landings")(run)


def weight_measure(inputs: Inputs, given: CatchAges, result: Result) -> Measure | None:
    """The measure of the run's weights, or None if nothing says what a fish weighs."""
    sources = sample_sources(inputs)
    if (curve := inputs.get(RUN_ROLE)) and curve.run:
        own = measure_of(curve.run.units, "weight")
        stated = {"unit": own.unit, "weight_type": type_of(own)}
        sources = [Input(curve.name, curve.kind, pd.DataFrame({"weight": [1.0]}), stated)]
    elif not any("weight" in s.rows and (s.rows["weight"] > 0).any() for s in sources):
        return None
    unit = next(filter(None, (source.attributes.get("unit") for source in sources)), None)
    return common_weight([*sources, *inputs.all("landings")], given, result)._replace(unit=unit)


def regression_sums(fish: pd.DataFrame) -> np.ndarray:
    """For each weighed fish, its count times 1, x, y, xx, xy and yy: x is ln L, and y is ln W."""
    x, y = (np.log(fish[name].to_numpy()) for name in ("length", "weight"))
    return np.stack([x**0, x, y, x * x, x * y, y * y], axis=1) * fish[["count"]].to_numpy()


def fitted_curve(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The a and b of mean weight = a·L^b, and s, from `regression_sums` added over the fish."""
    n, x, y, xx, xy, yy = sums.T
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        b = (xy - x * y / n) / (xx - x * x / n)
        variance = np.maximum(yy - y * y / n - b * (xy - x * y / n), 0) / (n - 2)
        return np.exp((y - b * x) / n + variance / 2), b, np.sqrt(variance)


def length_weight(
    inputs: Inputs, samples: Samples, weight: Measure, given: CatchAges, result: Result
) -> LengthWeight:
    if source := inputs.get(RUN_ROLE):
        return length_weight_of(
            source, result, samples.length, weight, whole_per_gutted=given.whole_per_gutted
        )
    fish = samples.fish.dropna(subset="weight")
    reason = "a weight of zero cannot be fitted (their lengths and ages are used)"
    fish = leave_out(fish, fish["weight"] <= 0, reason, result)
    if fish["length"].nunique() < 3:
        raise InputError(
            "Too few fish were weighed to fit weight to length.",
            remedies=[{"inputs": {RUN_ROLE: "run:RUN"}}],
        )
    sums = regression_sums(fish)
    a, b, s = map(float, fitted_curve(sums.sum(axis=0)))
    if not USUAL_B[0] <= b <= USUAL_B[1]:
        result.warn(
            "unusual-b",
            f"Weight goes as length to the power {b:.2f} in these samples, where {USUAL_B[0]} to "
            f"{USUAL_B[1]} is usual. Look at the fish with length-weight.",
        )
    curve = LengthWeight(a, b, samples.length, weight, fish["length"].min(), fish["length"].max())
    predicted = curve.weight_at(fish["length"])
    is_far = np.abs(np.log(fish["weight"] / predicted) + s**2 / 2) > max(FAR_RESIDUAL * s, 1e-6)
    if is_far.any():
        a, b, _ = map(float, fitted_curve(sums[~is_far].sum(axis=0)))
        near = fish["length"][~is_far]
        without = curve._replace(a=a, b=b, shortest=near.min(), longest=near.max())
        effect, words = curve.shift_from(without)
        (result.warn if effect > MAX_OUTLIER_EFFECT else result.note)(
            "outlier",
            f"The weights of some fish ({is_far.sum():,}) are far from their lengths'. They were "
            f"kept, and move the mean weight {words}: {names_of(fish[is_far])}.",
        )
    return curve
