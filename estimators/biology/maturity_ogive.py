"""The share of fish that are mature, as a logistic curve of age or of length."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BeforeValidator
from scipy.special import expit, log_expit

from estimators.biology import groups
from estimators.biology.at_age import WithAges, age_table, served_rows
from estimators.common.parameters import Share, WithConfidence, described, warn_if_set
from estimators.common.samples import fish as samples
from estimators.contract import Estimator, Input, Inputs, PastRun, Quantity
from estimators.declarations import fish_count, pure_number
from estimators.errors import FitError, InputError
from estimators.figures import Plot
from estimators.registry import VERSIONS
from estimators.result import Result, listed
from estimators.units import RunFacts

TIMING = ("f_before_spawning", "m_before_spawning")
MOST_STEPS = 200


def _as_texts(given: Any) -> Any:
    """Stages are text, even where a sheet numbers them."""
    stages = given.split(",") if isinstance(given, str) else given
    stages = stages if isinstance(stages, list | tuple) else [stages]
    return [f"{stage:g}" if isinstance(stage, float) else str(stage).strip() for stage in stages]


Stages = Annotated[list[str], BeforeValidator(_as_texts)]


class MaturityParameters(WithConfidence, samples.WithLengths, WithAges):
    mature: Stages | None = described("the stages that are mature, in the data's own words")
    immature: Stages | None = described("those that are not; needed unless just one is left")
    by: Literal["age", "length"] = described("what maturity depends on", "age")
    sex: groups.Sex = described("the fish to use", "female")
    f_before_spawning: Share | None = described("share of the year's F before spawning")
    m_before_spawning: Share | None = described("share of the year's M before spawning")


class Ogive(NamedTuple):
    """logit p = intercept + slope × x, with the covariance of those two."""

    intercept: float
    slope: float
    covariance: np.ndarray
    log_likelihood: float

    def share_at(self, x: np.ndarray) -> np.ndarray:
        return expit(self.intercept + self.slope * x)

    def reaching(self, share: float) -> tuple[float, float]:
        """The x at which this share is mature, and its standard error."""
        x = (np.log(share / (1 - share)) - self.intercept) / self.slope
        gradient = np.array([1, x]) / self.slope
        return x, np.sqrt(gradient @ self.covariance @ gradient)


def fit_ogive(x: np.ndarray, is_mature: np.ndarray, count: np.ndarray) -> Ogive:
    """The binomial likelihood's maximum, by Newton's method with halved steps."""
    centre, scale = np.average(x, weights=count), np.ptp(x)
    design = np.column_stack([np.ones_like(x), (x - centre) / scale])

    def log_likelihood(at: np.ndarray) -> float:
        return float(count @ log_expit((2 * is_mature - 1) * (design @ at)))

    found = np.zeros(2)
    for _ in range(MOST_STEPS):
        share = expit(design @ found)
        covariance = np.linalg.inv(design.T * (count * share * (1 - share)) @ design)
        step = covariance @ (design.T @ (count * (is_mature - share)))
        if (abs(step) < 1e-8 * np.sqrt(np.diag(covariance))).all():
            back = np.array([[1, -centre / scale], [0, 1 / scale]])
            intercept, slope = back @ found
            return Ogive(intercept, slope, back @ covariance @ back.T, log_likelihood(found))
        while log_likelihood(found + step) < log_likelihood(found) * (1 + 1e-12):
            step /= 2
        found += step
    raise FitError("The search for the ogive did not converge.")


def _staged(fish: pd.DataFrame, given: MaturityParameters, result: Result) -> pd.DataFrame:
    """The fish whose stage was named, with `is_mature`. Capitals make no difference."""
    stages = fish["maturity"].map({s: s.strip().casefold() for s in fish["maturity"].unique()})
    counts = fish["count"].groupby(stages).sum()
    found = "The stages found are " + ", ".join(
        f"'{s}' ({n:,.0f})" for s, n in counts.head(40).items()
    )
    mature, immature = (
        {s.strip().casefold() for s in own or ()} for own in (given.mature, given.immature)
    )
    others = set(counts.index) - mature
    if both := mature & immature:
        raise InputError(f"A stage cannot be both mature and immature: {listed(sorted(both))}.")
    if not mature & set(counts.index):
        raise InputError(
            f"{found}. Say which of them are mature.",
            remedies=[{"parameters": {"mature": "STAGE,STAGE"}}],
        )
    if not others:
        raise InputError(f"{found}. All are named as mature, so there is no ogive to fit.")
    if not immature and len(others) == 1:
        immature = others
        result.resolve(immature=sorted(others))
    if not immature & others:
        raise InputError(
            f"{found}. Say which of them are immature. Fish of any other stage are left out.",
            remedies=[{"parameters": {"immature": "STAGE,STAGE"}}],
        )
    unnamed, absent = sorted(others - immature), sorted((mature | immature) - set(counts.index))
    if absent:
        # Together with a stage that was not named, it looks like a slip in typing.
        (result.warn if unnamed else result.note)(
            "absent-stage", f"No fish has the stage {listed(absent)}. {found}."
        )
    reason = f"their stage ({listed(unnamed)}) is named as neither mature nor immature"
    fish = fish.assign(is_mature=stages.isin(mature))
    return samples.leave_out(fish, stages.isin(unnamed), reason, result)


def _require_overlap(x: np.ndarray, is_mature: np.ndarray, by: str) -> None:
    mature, immature = x[is_mature == 1], x[is_mature == 0]
    if mature.min() >= immature.max() or immature.min() >= mature.max():
        raise InputError(
            f"Mature fish ({by} {mature.min():g}–{mature.max():g}) and immature fish "
            f"({immature.min():g}–{immature.max():g}) do not overlap, so the ogive's slope has no "
            "estimate. Import the shares mature as a maturity table instead."
        )


def _warn_of_shape(ogive: Ogive, x: np.ndarray, by: str, result: Result) -> None:
    middle, _ = ogive.reaching(0.5)
    if ogive.slope <= 0:
        result.warn(
            "falling-ogive",
            f"The share mature falls with {by}. Are the mature and immature stages swapped?",
        )
    elif not x.min() <= middle <= x.max():
        result.warn(
            "extrapolated",
            f"Half are mature at {by} {middle:.3g}, outside the data's {x.min():g}–{x.max():g}.",
        )


def _add_data(
    x: np.ndarray, is_mature: np.ndarray, count: np.ndarray, ogive: Ogive, by: str, result: Result
) -> None:
    seen, curve = groups.class_means(x, is_mature, count), groups.along(x)
    axis = "length" if by == "length" else "coordinate"
    for quantity, values, places in (
        ("observed", seen["y"], seen["x"]),
        ("fish_in_class", seen["count"], seen["x"]),
        ("fitted", ogive.share_at(curve), curve),
    ):
        result.add(quantity, values, **{axis: places})


def estimate(inputs: Inputs, given: MaturityParameters) -> Result:
    result, sources, by = Result(), inputs.all("samples"), given.by
    length = samples.common_length(sources, given, result) if by == "length" else None
    fish = samples.having(samples.fish_of(sources, given, length), ("maturity", by), result)
    aged = groups.of_sex(fish.assign(age=fish["age"] // 1), given.sex, result)
    fish = _staged(samples.of_known_age(aged, result) if by == "age" else aged, given, result)
    x, is_mature, count = groups.counted(fish, by, "is_mature")
    _require_overlap(x, is_mature, by)
    ogive = fit_ogive(x, is_mature, count)
    if abs(ogive.slope) * np.ptp(x) < 1e-9:
        raise FitError(f"The share mature does not change with {by}.")
    _warn_of_shape(ogive, x, by, result)

    names = ["intercept", "slope"]
    result.covariance = pd.DataFrame(ogive.covariance, names, names)
    for name, share in (("at_50", 0.5), ("at_95", 0.95)):
        groups.add_with_interval(result, name, *ogive.reaching(share), given.z_score)
    for name, se in zip(names, np.sqrt(np.diag(ogive.covariance)), strict=True):
        groups.add_with_interval(result, name, getattr(ogive, name), se, given.z_score)
    result.add("fish", count.sum())
    result.add("log_likelihood", ogive.log_likelihood)
    _add_data(x, is_mature, count, ogive, by, result)
    if by == "age":
        groups.report_sampling(inputs, result)
        warn_if_set(given, list(samples.WithLengths.model_fields), "the ogive is by age", result)
        table = age_table(aged, fish, given, result)
        table.add(result, "proportion", ogive.share_at(table.ages), None)
    else:
        warn_if_set(given, [*WithAges.model_fields, *TIMING], "the ogive is by length", result)
    return result


def as_maturity(name: str, run: PastRun) -> Input:
    """A stored run by age as a table of maturity."""
    if run.parameters["by"] != "age":
        raise InputError(f"The run '{name}' is by length, so it gives no maturity at age.")
    rows = served_rows(run, "proportion")
    timing = {column: pd.Series(run.parameters[column], rows.index, float) for column in TIMING}
    rows = rows.assign(proportion=rows["proportion"].clip(upper=1), **timing)
    return Input(name, "maturity", rows, {}, run)


def _unit(run: RunFacts) -> str | None:
    return "years" if run.parameters["by"] == "age" else samples.length_unit_of("samples")(run)


def _basis(run: RunFacts) -> str | None:
    return None if run.parameters["by"] == "age" else samples.length_basis_of("samples")(run)


def _slope_unit(run: RunFacts) -> str | None:
    return (unit := _unit(run)) and f"per {'year' if unit == 'years' else unit}"


def _figure(by: str, axis: Literal["length", "coordinate"], x_label: str = "") -> Plot:
    return Plot(
        f"maturity-at-{by}",
        f"The share mature in each class of {by}, with the fitted ogive.",
        ("observed",),
        against=axis,
        fits={"observed": "fitted"},
        x_label=x_label,
        y_label="Share mature",
    )


UNIT_OF_X = "years, or unit of length"
ESTIMATOR = Estimator(
    name="maturity-ogive",
    version=VERSIONS["maturity-ogive"],
    summary="The share mature by age or length",
    citation="Logistic regression, as in McCullagh and Nelder (1989)",
    roles=(groups.SAMPLES,),
    parameters=MaturityParameters,
    common_parameters=("mature", "immature", "by", "sex", "plus_age"),
    quantities=(
        Quantity("at_50", UNIT_OF_X, "where half are mature", _unit, _basis, label="50% mature"),
        Quantity("at_95", UNIT_OF_X, "where 95% are mature", _unit, _basis, label="95% mature"),
        pure_number("intercept", "Intercept", "of the logit"),
        Quantity("slope", "per year or length", "of the logit", _slope_unit, _basis, label="Slope"),
        pure_number("proportion", "Share mature", "at each whole age"),
        fish_count("fish", "Fish fitted", "fish in the fit"),
        pure_number("log_likelihood", "Log-likelihood", "of the single fish"),
        pure_number("observed", "Observed", "share mature in a class of age or length"),
        fish_count("fish_in_class", "Fish in the class", "fish in that class"),
        pure_number("fitted", "Fitted", "the ogive; an age is its coordinate"),
    ),
    estimate=estimate,
    serves_as={"maturity": as_maturity},
    headline=("at_50", "at_95", "fish"),
    category="biology",
    figures=(_figure("age", "coordinate", "Age (years)"), _figure("length", "length")),
)
