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


@dataclass(frozen=True)
class _Rates:
    """Adds a fit's rates to a result, each with its interval."""

    model: Model
    fit: Fit
    values: Traced
    variance_factor: float
    result: Result

    def interval(self, estimate: Traced) -> dict[str, Any]:
        se = self.fit.se(estimate) * np.sqrt(self.variance_factor)
        return interval(estimate.value, se, self.model.given.z_score)

    def add(self, quantity: str, estimate: Traced, **place: Any) -> None:
        if not self.model.data.has_ages:
            place = {k: v for k, v in place.items() if k not in ("age", "is_plus")}
        self.result.add(quantity, **self.interval(estimate), **place)

    def add_f_by_year(self, fate: str) -> None:
        model, years = self.model, self.model.data.span.years
        self.add(
            FULL_F[fate], self.values[model.full_f[fate][model.has_f]], year=years[model.has_f]
        )
        if model.given.mixing == "incomplete":
            is_new = model.new_f[fate] != ZERO
            new_f = self.values[model.new_f[fate][is_new]]
            self.add("f_new", new_f, series=SERIES[fate], year=years[is_new])

    def add_selectivity(self, fate: str) -> None:
        span, places = self.model.data.span, self.model.selectivity[fate]
        is_shown = (places != ZERO) & (span.years == self.model.selectivity_starts)[:, None]
        self.add(
            "selectivity",
            self.values[places[is_shown]],
            series=SERIES[fate],
            **span.cells(is_shown),
        )

    def add_reporting_rates(self) -> None:
        for place, series in self.model.free_reporting:
            rate = self.interval(self.values[place])
            self.result.add(
                "reporting_rate", **rate | {"upper": np.minimum(rate["upper"], 1)}, series=series
            )

    def add_f_at_age(self, is_known: np.ndarray) -> None:
        model, values, cells = self.model, self.values, self.model.data.span.cells(is_known)
        f = {
            fate: (values[model.full_f[fate]][:, None] * values[model.selectivity[fate]])[is_known]
            for fate in model.data.fates
        }
        self.add("f", f["harvested"], series="harvest", **cells)
        if "released" not in f:
            self.add("f", f["harvested"], **cells)
            return
        self.add("f_release", f["released"], **cells)
        if model.given.release_mortality is None:
            self.result.note(
                "dropped",
                "There is no total f, as fish were released and release_mortality is not set.",
            )
        else:
            self.add("f", f["harvested"] + model.given.release_mortality * f["released"], **cells)

    def add_m(self) -> None:
        given = self.model.given
        for place, year, age in self.model.m_blocks:
            self.add(
                "m",
                self.values[place],
                year=year if given.m_periods else None,
                age=age if given.m_ages else None,
            )


def add_rates(model: Model, fit: Fit, factor: float, result: Result) -> None:
    rates = _Rates(
        model=model, fit=fit, values=values_from(fit.traced), variance_factor=factor, result=result
    )
    is_known = _cells_with_f(model, result)
    for fate in model.data.fates:
        rates.add_f_by_year(fate)
        if model.data.has_ages:
            rates.add_selectivity(fate)
    rates.add_reporting_rates()
    rates.add_f_at_age(is_known)
    rates.add_m()


def _cells_with_f(model: Model, result: Result) -> np.ndarray:
    has_selectivity = np.logical_and.reduce([s != ZERO for s in model.selectivity.values()])
    result.drop(
        "F",
        "no tagged fish had that age in its period",
        model.data.span.names(~has_selectivity & model.has_f[:, None]),
    )
    return has_selectivity & model.has_f[:, None]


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
    return float(np.sum((cells[0] - cells[1]) ** 2 / np.maximum(cells[1], 1e-9))), cells.shape[
        1
    ] - len(released)
