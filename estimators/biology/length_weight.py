"""Weight from length, W = a × L^b, by regression on logarithms."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.biology import groups
from estimators.common.parameters import WithConfidence, described
from estimators.common.samples import fish as samples
from estimators.common.samples.curves import LengthWeight
from estimators.contract import Estimator, Inputs, Quantity
from estimators.declarations import fish_count, pure_number
from estimators.errors import InputError
from estimators.figures import Plot
from estimators.registry import VERSIONS
from estimators.result import Result
from estimators.units import RunFacts
from measures import Measure

USUAL_B = (2.5, 3.5)
OUTLIER_SDS = 4
HARMLESS_SHIFT = 0.01
"""Outliers are warned of if they move the mean weight at any length by more than this share."""


class LengthWeightParameters(WithConfidence, samples.WithWeights, samples.WithLengths):
    by_sex: bool = described("also fit each sex", False)


class Line(NamedTuple):
    """The regression of ln W on ln L. `covariance` is of `log_a` and `b`."""

    log_a: float
    b: float
    sigma: float
    covariance: np.ndarray

    @property
    def a_mean(self) -> float:
        return float(np.exp(self.log_a + self.sigma**2 / 2))

    def mean_weight(self, lengths: np.ndarray) -> np.ndarray:
        return self.a_mean * lengths**self.b


def fit_line(fish: pd.DataFrame) -> Line:
    length, weight, count = groups.counted(fish, "length", "weight")
    if count.sum() < 3 or len(np.unique(length)) < 2:
        raise InputError("A line needs at least three weighed fish, of at least two lengths.")
    x, y, n = np.log(length), np.log(weight), count.sum()
    centre = count @ x / n
    spread = count @ (x - centre) ** 2
    b = count @ ((x - centre) * y) / spread
    log_a = count @ y / n - b * centre
    variance = count @ (y - log_a - b * x) ** 2 / (n - 2)
    unscaled = np.array([[spread / n + centre**2, -centre], [-centre, 1]]) / spread
    return Line(log_a, b, np.sqrt(variance), variance * unscaled)


def _curve(fish: pd.DataFrame, line: Line) -> LengthWeight:
    ends = fish["length"].min(), fish["length"].max()
    return LengthWeight(line.a_mean, line.b, Measure(None, None), Measure(None, None), *ends)


def _report_outliers(fish: pd.DataFrame, line: Line, result: Result) -> None:
    lengths = fish["length"].to_numpy()
    gaps = abs(np.log(fish["weight"]) - line.log_a - line.b * np.log(lengths))
    is_far = gaps > max(OUTLIER_SDS * line.sigma, 1e-9)
    if not is_far.any() or fish["length"][~is_far].nunique() < 2:
        return
    near = fish[~is_far]
    shift, words = _curve(fish, line).shift_from(_curve(near, fit_line(near)))
    farthest = fish.loc[gaps[is_far].sort_values(ascending=False, kind="stable").index]
    (result.warn if shift > HARMLESS_SHIFT else result.note)(
        "outlying-fish",
        f"Fish more than {OUTLIER_SDS} SDs from the line ({farthest['count'].sum():,.0f}) were "
        f"kept, and move the mean weight {words}. Check their lengths and weights: "
        f"{samples.names_of(farthest, 20)}.",
    )


def _add_fit(
    fish: pd.DataFrame, line: Line, sex: str | None, z_score: float, result: Result
) -> None:
    se_log_a, se_b = np.sqrt(np.diag(line.covariance))
    groups.add_with_interval(result, "log_a", line.log_a, se_log_a, z_score, sex)
    groups.add_with_interval(result, "b", line.b, se_b, z_score, sex)
    result.add("a_median", np.exp(line.log_a), sex=sex)
    result.add("a_mean", line.a_mean, sex=sex)
    result.add("sigma", line.sigma, sex=sex)
    length, weight, count = groups.counted(fish, "length", "weight")
    result.add("fish", count.sum(), sex=sex)
    result.add("length_range", length[[0, -1]], series=["shortest", "longest"], sex=sex)
    seen, curve = groups.class_means(length, weight, count), groups.along(length)
    result.add(
        "observed", seen["y"], length=seen["x"], lower=seen["least"], upper=seen["most"], sex=sex
    )
    result.add("weight", line.mean_weight(curve), length=curve, sex=sex)
    if not USUAL_B[0] <= line.b <= USUAL_B[1]:
        result.warn(
            "unusual-b",
            f"b is {line.b:.2f} (SE {se_b:.2g}){groups.for_sex(sex)}, and is seldom outside "
            f"{USUAL_B[0]}–{USUAL_B[1]}. Look for mixed units, or too narrow a range of lengths.",
        )


def estimate(inputs: Inputs, given: LengthWeightParameters) -> Result:
    result, sources = Result(), inputs.all("samples")
    length = samples.common_length(sources, given, result)
    weight = samples.common_weight(sources, given, result)
    fish = samples.fish_of(sources, given, length, weight)
    fish = samples.having(fish, ("length", "weight"), result)
    for sex, own, line in groups.fits_by_sex(fish, given.by_sex, fit_line, result):
        _add_fit(own, line, sex, given.z_score, result)
        if sex is None:
            _report_outliers(own, line, result)
            result.covariance = pd.DataFrame(line.covariance, ["log_a", "b"], ["log_a", "b"])
    return result


LENGTH = samples.length_unit_of("samples"), samples.length_basis_of("samples")
WEIGHT = samples.weight_unit_of("samples"), samples.weight_basis_of("samples")


def _basis_of_a(run: RunFacts) -> str:
    """As in 'whole weight in g, fork length in mm'."""
    return ", ".join(
        f"{basis(run) or noun} in {unit(run) or 'a unit not stated'}"
        for noun, (unit, basis) in (("weight", WEIGHT), ("length", LENGTH))
    )


def _weight(name: str, label: str, description: str) -> Quantity:
    return Quantity(name, "unit of weight", description, *WEIGHT, label=label, dimension="weight")


ESTIMATOR = Estimator(
    name="length-weight",
    version=VERSIONS["length-weight"],
    summary="Weight from length",
    citation="Le Cren (1951); Sprugel (1983)",
    roles=(groups.SAMPLES,),
    parameters=LengthWeightParameters,
    common_parameters=("by_sex",),
    quantities=(
        pure_number("log_a", "ln a", "intercept of ln W on ln L", basis_from=_basis_of_a),
        pure_number("b", "b", "slope of ln W on ln L"),
        pure_number("a_median", "a for the median", "exp(log_a)", basis_from=_basis_of_a),
        pure_number("a_mean", "a for the mean", "exp(log_a + sigma²/2)", basis_from=_basis_of_a),
        pure_number("sigma", "Residual SD", "SD of ln W about the line"),
        fish_count("fish", "Fish fitted", "fish with a length and a weight"),
        Quantity(
            "length_range",
            "unit of length",
            "the shortest and the longest of them",
            *LENGTH,
            label="Length",
            dimension="length",
        ),
        _weight("observed", "Observed", "mean of a class of length; its limits are the extremes"),
        _weight("weight", "Fitted", "mean weight at a length"),
    ),
    estimate=estimate,
    headline=("b", "a_mean", "log_a", "sigma", "fish"),
    category="biology",
    figures=(
        Plot(
            "length-weight",
            "Weight against length, with the fitted mean. Each point is the mean of a class of "
            "length, and its bar runs from the lightest fish to the heaviest.",
            ("observed",),
            against="length",
            fits={"observed": "weight"},
            split_by="sex",
            y_label="Weight ({unit})",
        ),
    ),
)
