"""Stored runs of length-weight and growth, as curves in the measures of the run that uses them.

A run by sex also has a fit to all its fish together, and that is the one read by default.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estimators.common.samples.fish import GUTTED, WHOLE, type_of, unit_factor
from estimators.contract import Input, PastRun
from estimators.errors import InputError
from estimators.result import Result
from measures import Measure, factor_between, measure_of


class LengthWeight(NamedTuple):
    """Mean weight is a × L^b, where `a` includes the factor exp(σ²/2).

    shortest, longest: the lengths of the fish that it was fitted to.
    """

    a: float
    b: float
    length: Measure
    weight: Measure
    shortest: float
    longest: float

    def weight_at(self, lengths: ArrayLike) -> np.ndarray:
        return self.a * np.asarray(lengths, float) ** self.b

    def shift_from(self, other: "LengthWeight") -> tuple[float, str]:
        """The most that it departs from another curve, as a share, and both ends in words.

        Two such curves are farthest apart at an end of the other's lengths.
        """
        ends = [other.shortest, other.longest]
        low, high = self.weight_at(ends) / other.weight_at(ends) - 1
        words = f"by {low:+.1%} at a length of {ends[0]:.4g} and by {high:+.1%} at {ends[1]:.4g}"
        return max(abs(low), abs(high)), words


class Growth(NamedTuple):
    """A von Bertalanffy curve. One from tags has no `t0`.

    has_fractional_ages: False where its ages are whole, and so stand at the time of sampling.
    """

    l_inf: float
    k: float
    t0: float | None
    length: Measure
    has_fractional_ages: bool

    def length_at(self, ages: ArrayLike) -> np.ndarray:
        if self.t0 is None:
            raise InputError("A growth curve from tags has no t0, so it gives no length at age.")
        return -self.l_inf * np.expm1(-self.k * (np.asarray(ages, float) - self.t0))


def _values(source: Input, quantity: str, sex: str | None) -> list[float]:
    assert source.run is not None
    rows = source.run.estimates
    is_of_sex = rows["sex"].isna() if sex is None else rows["sex"] == sex
    return sorted(rows.loc[(rows["quantity"] == quantity) & is_of_sex, "value"])


def _value(source: Input, quantity: str, sex: str | None) -> float:
    if not (values := _values(source, quantity, sex)):
        raise InputError(f"The run '{source.name}' has no {quantity} for {sex or 'all'} fish.")
    return values[0]


def _measure(source: Input, quantity: str) -> Measure:
    assert source.run is not None
    return measure_of(source.run.units, quantity)


def _length_factor(source: Input, own: Measure, wanted: Measure, result: Result) -> float:
    """What takes a run's lengths to those of the fish. Another type of length is refused."""
    theirs, ours = type_of(own), type_of(wanted)
    if theirs and ours and theirs != ours:
        raise InputError(
            f"The run '{source.name}' is of {theirs} lengths, but these fish have {ours} lengths. "
            "Convert the fish with the line c + d × L.",
            remedies=[{"parameters": {"length_type": theirs, "length_line": "C,D"}}],
        )
    if not (theirs and ours):
        result.warn(
            "type-not-stated",
            f"The length_type of the run '{source.name}' ({theirs or 'not stated'}) was taken to "
            f"be that of these fish ({ours or 'not stated'}).",
        )
    return unit_factor(own.unit, wanted.unit, f"the lengths of the run '{source.name}'")


def _weight_factor(
    source: Input, own: Measure, wanted: Measure, whole_per_gutted: float | None, result: Result
) -> float:
    factor = unit_factor(own.unit, wanted.unit, f"the weights of the run '{source.name}'")
    theirs, ours = type_of(own), type_of(wanted)
    if not (theirs and ours):
        result.warn(
            "type-not-stated",
            f"The weight_type of the run '{source.name}' ({theirs or 'not stated'}) was taken to "
            f"be that of the other weights ({ours or 'not stated'}).",
        )
    elif theirs != ours:
        if not whole_per_gutted:
            raise InputError(
                f"The run '{source.name}' gives {theirs} weights, but the others are {ours}.",
                remedies=[{"parameters": {"whole_per_gutted": "RATIO"}}],
            )
        return factor * {GUTTED: whole_per_gutted, WHOLE: 1 / whole_per_gutted}[theirs]
    return factor


def length_weight_of(
    source: Input,
    result: Result,
    length: Measure | None = None,
    weight: Measure | None = None,
    *,
    whole_per_gutted: float | None = None,
    sex: str | None = None,
) -> LengthWeight:
    """A length-weight run's curve, in these measures or else in its own."""
    own_length, own_weight = _measure(source, "length_range"), _measure(source, "weight")
    per_length = 1.0 if length is None else _length_factor(source, own_length, length, result)
    per_weight = (
        1.0
        if weight is None
        else _weight_factor(source, own_weight, weight, whole_per_gutted, result)
    )
    b, ends = _value(source, "b", sex), _values(source, "length_range", sex)
    return LengthWeight(
        _value(source, "a_mean", sex) * per_weight / per_length**b,
        b,
        length or own_length,
        weight or own_weight,
        ends[0] * per_length,
        ends[-1] * per_length,
    )


def growth_of(
    source: Input, result: Result, length: Measure | None = None, *, sex: str | None = None
) -> Growth:
    """A growth run's curve, in this measure of length or else in its own."""
    assert source.run is not None
    own = _measure(source, "l_inf")
    factor = 1.0 if length is None else _length_factor(source, own, length, result)
    return Growth(
        _value(source, "l_inf", sex) * factor,
        _value(source, "k", sex),
        next(iter(_values(source, "t0", sex)), None),
        length or own,
        bool(source.run.parameters.get("fractional_ages")),
    )


def served_weights(name: str, rows: pd.DataFrame, run: PastRun) -> Input:
    """A run's weights at age as a dataset. Grams become kg, lest a stock be weighed in grams."""
    measure = measure_of(run.units, "weight")
    unit = measure.unit
    if factor_between(unit, "g") == 1:
        rows, unit = rows.assign(weight=rows["weight"] / 1000), "kg"
    stated = {"unit": unit, "weight_type": type_of(measure)}
    return Input(name, "weight-at-age", rows, {k: v for k, v in stated.items() if v}, run)
