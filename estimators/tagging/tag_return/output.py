"""A fitted tag-return model as estimates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from estimators.common.fitting import ZERO, Fit, interval, values_from
from estimators.common.fitting.derivatives import Traced
from estimators.errors import InputError
from estimators.result import Result
from estimators.tagging.tag_return.as_input import as_tagging_f as as_tagging_f  # a released name
from estimators.tagging.tag_return.checks import BY_CHANCE
from estimators.tagging.tag_return.data import TagData
from estimators.tagging.tag_return.model import FULL_F, SERIES, Model
from estimators.tagging.tag_return.parameters import TagReturn

LEAST_EXPECTED = 1.0
POOR_FIT = 2.0
MOST_BY_CLUSTERING = 4.0
"""Fish that move together seldom give a larger c_hat, so wider errors do not mend one."""


def add_rates(model: Model, fit: Fit, factor: float, result: Result) -> None:
    """Add a fit's rates, each with its interval. `factor` multiplies their variances."""
    data, given, values = model.data, model.given, values_from(fit.traced)
    span = data.span

    def limits(estimate: Traced) -> dict[str, Any]:
        return interval(estimate.value, fit.se(estimate) * np.sqrt(factor), given.z_score)

    def add(quantity: str, estimate: Traced, **place: Any) -> None:
        if not data.has_ages:
            place = {k: v for k, v in place.items() if k not in ("age", "is_plus")}
        result.add(quantity, **limits(estimate), **place)

    has_selectivity = np.logical_and.reduce([s != ZERO for s in model.selectivity.values()])
    untagged = span.names(~has_selectivity & model.has_f[:, None])
    result.drop("F", "no tagged fish had that age in its period", untagged)
    is_known, f = has_selectivity & model.has_f[:, None], {}
    for fate, places in model.selectivity.items():
        full_f, new_f, series = model.full_f[fate], model.new_f[fate], SERIES[fate]
        f[fate] = (values[full_f][:, None] * values[places])[is_known]
        add(FULL_F[fate], values[full_f[model.has_f]], year=span.years[model.has_f])
        if given.mixing == "incomplete":
            add(
                "f_new", values[new_f[new_f != ZERO]], series=series, year=span.years[new_f != ZERO]
            )
        if data.has_ages:
            is_shown = (places != ZERO) & (span.years == model.selectivity_starts)[:, None]
            add("selectivity", values[places[is_shown]], series=series, **span.cells(is_shown))

    for place, name in model.free_reporting:
        rate = limits(values[place])
        result.add("reporting_rate", **rate | {"upper": np.minimum(rate["upper"], 1)}, series=name)

    cells = span.cells(is_known)
    add("f", f["harvested"], series="harvest", **cells)
    if "released" not in f:
        add("f", f["harvested"], **cells)
    else:
        add("f_release", f["released"], **cells)
        if given.release_mortality is None:
            why = "fish were released and release_mortality is not set"
            result.note("dropped", f"There is no total f, as {why}.")
        else:
            add("f", f["harvested"] + given.release_mortality * f["released"], **cells)

    for place, year, age in model.m_blocks:
        block = {"year": year if given.m_periods else None, "age": age if given.m_ages else None}
        add("m", values[place], **block)


@dataclass(frozen=True)
class Goodness:
    """The reports expected, by fate, cohort and year, and Pearson's test of them."""

    expected: np.ndarray
    chi_squared: float
    degrees: int

    @property
    def c_hat(self) -> float | None:
        return self.chi_squared / self.degrees if self.degrees > 0 else None


def goodness_of_fit(model: Model, fit: Fit) -> Goodness:
    data, count = model.data, len(fit.point)
    expected = model.expected_reports(fit.point)
    if data.undated.any():
        # Only dated reports have a cell, so they are set beside that share of the expected.
        dated = data.reports.sum(axis=(1, 2))
        shares = dated / (dated + data.undated.sum(axis=1)).clip(1e-12)
        expected = expected * shares[:, None, None]
    released = np.bincount(data.batches["cohort"], data.batches["released"])
    chi_squared, free_cells = _pearson(data.reports, expected, released)
    return Goodness(expected, chi_squared, free_cells - count if released.sum() > count + 2 else 0)


def variance_factor(given: TagReturn, goodness: Goodness, result: Result) -> float:
    """The factor on every variance. Warns where the scatter is more than it allows for."""
    c_hat = goodness.c_hat
    if c_hat is None:
        if isinstance(given.overdispersion, str):
            raise InputError(
                "overdispersion cannot be estimated, as no degree of freedom is left. "
                "Give a number."
            )
        return given.overdispersion
    factor = max(c_hat, 1.0) if isinstance(given.overdispersion, str) else given.overdispersion
    allowed = min(factor, MOST_BY_CLUSTERING / POOR_FIT)
    is_real = chdtrc(goodness.degrees, goodness.chi_squared / allowed) < BY_CHANCE
    scatter = f"The returns scatter more than the model allows: c_hat is {c_hat:.2f}."
    widen = [{"parameters": {"overdispersion": "estimate"}}]
    if is_real and c_hat > POOR_FIT * allowed:
        errors = f" Standard errors should be {np.sqrt(c_hat / factor):.1f} times as large."
        structure = (
            f" Over {MOST_BY_CLUSTERING:g}, the model itself is likely wrong: see the residuals, "
            "and try mixing=incomplete or other periods."
        )
        is_narrow = bool(c_hat > 1.1 * factor)
        advice = structure * bool(c_hat > MOST_BY_CLUSTERING) + errors * is_narrow
        result.warn("poor-fit", scatter + advice, widen if is_narrow else ())
    elif is_real and c_hat > factor:
        result.note("poor-fit", f"{scatter} The errors can be widened to match.", widen)
    if factor > 1:
        result.note("widened", f"Variances and the covariance were multiplied by {factor:.3g}.")
    return factor


def add_goodness_of_fit(model: Model, fit: Fit, goodness: Goodness, result: Result) -> None:
    count, released = len(fit.point), model.data.batches["released"].sum()
    result.add("log_likelihood", -fit.value)
    result.add("aic", 2 * fit.value + 2 * count)
    if (c_hat := goodness.c_hat) is not None:
        k = count + (c_hat > 1)
        result.add("c_hat", c_hat)
        result.add("qaicc", 2 * fit.value / max(c_hat, 1) + 2 * k * released / (released - k - 1))
    else:
        result.note("dropped", "There is no c_hat or qaicc, as no degree of freedom is left.")
    _add_residuals(model.data, goodness.expected, result)


def _add_residuals(data: TagData, expected: np.ndarray, result: Result) -> None:
    groups = data.cohorts.groupby(["year", "age"]).indices
    for fate, reports, fitted in zip(data.fates, data.reports, expected, strict=True):
        for (year, age), own in groups.items():
            is_open = data.span.years >= year
            observed, mean = reports[own].sum(axis=0)[is_open], fitted[own].sum(axis=0)[is_open]
            place: dict[str, Any] = {
                "series": fate,
                "cohort": year,
                "year": data.span.years[is_open],
            }
            place |= {"age": age, "is_plus": age == data.span.ages[-1]} if data.has_ages else {}
            result.add("observed", observed, **place)
            result.add("fitted", mean, **place)
            result.add("residual", (observed - mean) / np.sqrt(np.maximum(mean, 1e-300)), **place)


def _pearson(observed: np.ndarray, expected: np.ndarray, released: np.ndarray) -> tuple[float, int]:
    """Pearson's χ², and the number of free cells.

    Each cohort's small cells are pooled into one. If still small, it joins the unseen fish.
    """
    is_large = expected >= LEAST_EXPECTED
    pooled = np.array([(cells * ~is_large).sum(axis=(0, 2)) for cells in (observed, expected)])
    pooled[:, pooled[1] < LEAST_EXPECTED] = 0
    unseen = (
        released - pooled - [(cells * is_large).sum(axis=(0, 2)) for cells in (observed, expected)]
    )
    cells = np.hstack([[observed[is_large], expected[is_large]], pooled[:, pooled[1] > 0], unseen])
    chi_squared = np.sum((cells[0] - cells[1]) ** 2 / np.maximum(cells[1], 1e-9))
    return float(chi_squared), cells.shape[1] - len(released)
