"""Natural mortality from longevity, growth and size, by several methods side by side.

Then et al. (2015), Hamel and Cope (2022), and Lorenzen (1996).
"""

from typing import Annotated, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from estimators.biology.life_history_m import equations
from estimators.common.parameters import (
    Age,
    Number,
    WithConfidence,
    described,
    warn_if_set,
)
from estimators.common.samples.curves import Growth, growth_of
from estimators.common.samples.fish import GUTTED, type_of
from estimators.contract import Estimator, Input, Inputs, PastRun, Role
from estimators.declarations import yearly_rate
from estimators.errors import InputError
from estimators.figures import StandardFigure
from estimators.registry import VERSIONS
from estimators.result import Result, listed
from measures import factor_between, measure_of

Constant = Literal["then-age", "then-growth", "hamel-cope-age", "hamel-cope-growth"]
Curve = Literal[
    "lorenzen",
    "lorenzen-ocean",
    "lorenzen-scaled",
    "lorenzen-ocean-scaled",
    "inverse-length-scaled",
]
LOG_SD = {
    "hamel-cope-age": equations.HAMEL_COPE_AGE_SD,
    "hamel-cope-growth": equations.HAMEL_COPE_GROWTH_SD,
}
BY_WEIGHT = {"lorenzen": equations.lorenzen, "lorenzen-ocean": equations.lorenzen_ocean}
NO_MAX_AGE, NO_GROWTH = "max_age is not set", "there is no growth run"
LEAST_SHARE_OF_L_INF = 0.8
SMALL_SAMPLE = 200

Reason = str
"""Why a value cannot be had. It stands in that value's place."""


class LifeHistoryM(WithConfidence):
    """The parameters of life-history-m."""

    max_age: Annotated[Number, Field(ge=1, le=250)] | None = described(
        "the greatest age that the species reaches"
    )
    method: Literal[Constant, Curve] | None = described(
        "the one that counts where this run is another's natural_mortality"
    )
    selected_age: Age | None = described("the first fully selected age, for the scaled curves")
    scale_to: Constant | Annotated[Number, Field(gt=0, le=5)] = described(
        "the mean M of the scaled curves, from selected_age to max_age", "hamel-cope-age"
    )
    plus_age: Age | None = described("pools the curves from this age; by default max_age")
    sex: Literal["female", "male"] | None = described("takes this sex's curve of growth")


def _constants(growth: Growth | None, max_age: float | None) -> dict[str, float | Reason]:
    found: dict[str, float | Reason] = dict.fromkeys(get_args(Constant), NO_GROWTH)
    found["then-age"] = equations.then_age(max_age) if max_age else NO_MAX_AGE
    found["hamel-cope-age"] = equations.hamel_cope_age(max_age) if max_age else NO_MAX_AGE
    if growth:
        cm = factor_between(growth.length.unit, "cm")
        found["then-growth"] = (
            equations.then_growth(growth.k, growth.l_inf * cm)
            if cm
            else "the growth run states no unit of length that converts to cm"
        )
        found["hamel-cope-growth"] = equations.hamel_cope_growth(growth.k)
    return found


def _lengths(growth: Growth | None, max_age: float | None, result: Result) -> pd.Series | Reason:
    """The length by age, at mid-year."""
    if growth is None or max_age is None:
        return NO_MAX_AGE if growth else NO_GROWTH
    if growth.t0 is None:
        return "growth from tags gives no length at age"
    ages = np.arange(int(max_age) + 1)
    lengths = pd.Series(growth.length_at(ages + 0.5 * growth.has_fractional_ages), ages)
    result.drop("ages", "the growth curve gives them no length", ages[lengths <= 0])
    return lengths[lengths > 0] if lengths.max() > 0 else "max_age is below t0"


def _rows(source: Input, quantity: str, sex: str | None) -> pd.DataFrame:
    rows = source.rows[source.rows["quantity"] == quantity]
    return rows[rows["sex"].isna() if sex is None else rows["sex"] == sex]


def _grams(
    source: Input, growth: Growth, lengths: pd.Series, sex: str | None
) -> pd.Series | Reason:
    """The weight at these lengths, on the power curve that the growth run's weights lie on."""
    assert source.run is not None
    rows, measure = _rows(source, "weight", sex), measure_of(source.run.units, "weight")
    rows = rows[(rows["value"] > 0) & ~rows["is_plus"].astype(bool)]
    if len(rows) < 2:
        return "the growth run has no weights by age (give it a length_weight run)"
    if not (to_grams := factor_between(measure.unit, "g")):
        return "the growth run states no unit of weight that converts to g"
    if type_of(measure) == GUTTED:
        return "the weights are of gutted fish (set whole_per_gutted in the length-weight run)"
    ages = rows["age"] + source.run.parameters["weight_time"] * growth.has_fractional_ages
    b, log_a = np.polyfit(np.log(growth.length_at(ages)), np.log(rows["value"] * to_grams), 1)
    return np.exp(log_a) * lengths**b


def _scaled(
    curve: pd.Series | Reason, m: float | Reason, selected_age: int | None
) -> pd.Series | Reason:
    if isinstance(curve, Reason):
        return curve
    if selected_age is None:
        return "selected_age is not set"
    if isinstance(m, Reason):
        return f"scale_to has no value, since {m}"
    is_counted = curve.index >= selected_age
    return pd.Series(equations.scaled(curve.to_numpy(), is_counted, m), curve.index)


def _curves(
    lengths: pd.Series | Reason, grams: pd.Series | Reason, m: float | Reason, age: int | None
) -> dict[str, pd.Series | Reason]:
    plain = {
        name: grams if isinstance(grams, Reason) else pd.Series(of(grams.to_numpy()), grams.index)
        for name, of in BY_WEIGHT.items()
    }
    shapes = plain | {"inverse-length": lengths if isinstance(lengths, Reason) else 1 / lengths}
    return plain | {f"{name}-scaled": _scaled(curve, m, age) for name, curve in shapes.items()}


def _add_curve(name: str, curve: pd.Series, plus_age: int | None, result: Result) -> None:
    last = curve.index[-1] if plus_age is None else max(plus_age, curve.index[0])
    young, old = curve[curve.index < last], curve[curve.index >= last]
    result.add("m", young, series=name, age=young.index)
    result.add("m", equations.plus_group_m(old.to_numpy()), series=name, age=last, is_plus=True)


def _check_max_age(source: Input, growth: Growth, max_age: float, result: Result) -> None:
    """Warn where `max_age` looks like the oldest fish of a poor sample, or is below it."""
    oldest = np.floor(_rows(source, "observed", None)["coordinate"].max())
    fish = _rows(source, "fish", None)["value"].sum()
    reached = 1.0 if growth.t0 is None else growth.length_at(max_age) / growth.l_inf
    if max_age < oldest:
        cause = f"the run '{source.name}' has fish of age {oldest:g}"
    elif max_age // 1 == oldest and fish < SMALL_SAMPLE:
        cause = f"that is only the oldest of {fish:,.0f} aged fish"
    elif reached < LEAST_SHARE_OF_L_INF:
        cause = f"fish of that age have only {reached:.0%} of L∞, as in a heavily fished stock"
    else:
        return
    result.warn(
        "low-max-age", f"max_age is {max_age:g}, but {cause}. If fish live longer, M is too high."
    )


def estimate(inputs: Inputs, given: LifeHistoryM) -> Result:
    result, source = Result(), inputs.get("growth")
    growth = growth_of(source, result, sex=given.sex) if source else None
    if not (growth or given.max_age):
        raise InputError("Give max_age, a growth run, or both.")
    for name in ("selected_age", "plus_age"):
        if given.max_age and (getattr(given, name) or 0) > given.max_age:
            raise InputError(f"{name} is above max_age, {given.max_age:g}.")
    if source and growth and given.max_age:
        _check_max_age(source, growth, given.max_age, result)
    if not growth:
        warn_if_set(given, ["sex", "selected_age", "scale_to", "plus_age"], NO_GROWTH, result)

    constants, lengths = _constants(growth, given.max_age), _lengths(growth, given.max_age, result)
    level = constants[given.scale_to] if isinstance(given.scale_to, str) else given.scale_to
    grams = lengths
    if source and growth and isinstance(lengths, pd.Series):
        grams = _grams(source, growth, lengths, given.sex)
    curves = _curves(lengths, grams, level, given.selected_age)
    left_out: dict[Reason, list[str]] = {}
    for name, m in (*constants.items(), *curves.items()):
        if isinstance(m, Reason):
            if name == given.method:
                raise InputError(f"The method {name} cannot be used, as {m}.")
            left_out.setdefault(m, []).append(name)
        elif isinstance(m, pd.Series):
            _add_curve(name, m, given.plus_age, result)
        else:
            factor = np.exp(given.z_score * LOG_SD.get(name, np.nan))
            result.add("m", m, series=name, lower=m / factor, upper=m * factor)
    for reason, names in left_out.items():
        result.drop("methods", reason, names)
    values = [m for m in constants.values() if not isinstance(m, Reason)]
    result.add("m_lowest", min(values))
    result.add("m_highest", max(values))
    return result


def as_natural_mortality(name: str, run: PastRun) -> Input:
    """A stored run's chosen method, as the M of all years."""
    rows, method = run.estimates, run.parameters.get("method")
    if method is None:
        raise InputError(
            f"The run '{name}' has several estimates of M, and none was chosen. Run it again with "
            f"method set to one of {listed(rows['series'].unique())}."
        )
    rows = rows[rows["series"] == method].reset_index(drop=True)
    table = {
        "year": rows["year"],
        "age": rows["age"],
        "is_plus": rows["is_plus"].fillna(False).astype(bool),
        "m": rows["value"],
    }
    return Input(name, "natural-mortality", pd.DataFrame(table), {}, run)


ESTIMATOR = Estimator(
    name="life-history-m",
    version=VERSIONS["life-history-m"],
    summary="Natural mortality from longevity, growth and size, by several methods",
    citation="Then et al. (2015), Hamel and Cope (2022), Lorenzen (1996)",
    roles=(Role("growth", "gives K, L∞ and size at age", runs=("growth",), is_optional=True),),
    parameters=LifeHistoryM,
    common_parameters=("max_age", "method", "selected_age", "plus_age"),
    quantities=(
        yearly_rate("m", "M", "by method (series), and for a curve by age"),
        yearly_rate("m_lowest", "Lowest M", "of the methods that give one M for all ages"),
        yearly_rate("m_highest", "Highest M", "of the same"),
    ),
    estimate=estimate,
    serves_as={"natural-mortality": as_natural_mortality},
    headline=("m_lowest", "m_highest"),
    category="biology",
    figures=(StandardFigure("by-shape"),),
)
