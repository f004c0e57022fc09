"""A fitted tag-return model as estimates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from estimators.common.fitting import ONE, ZERO, Fit, values_from
from estimators.common.fitting.derivatives import Traced
from estimators.result import Result
from estimators.tag_return.as_input import as_tagging_f as as_tagging_f  # a released name
from estimators.tag_return.data import TagData
from estimators.tag_return.model import FULL_F, SERIES, Model

LEAST_EXPECTED = 1.0
F_VARIES_BELOW = 0.01


@dataclass(frozen=True)
class _Rates:
    """Adds a fit's rates to a result, each with its interval."""

    model: Model
    fit: Fit
    values: Traced
    result: Result

    def add(self, quantity: str, estimate: Traced, **place: Any) -> None:
        if not self.model.data.has_ages:
            place = {k: v for k, v in place.items() if k not in ("age", "is_plus")}
        self.result.add(quantity, **self.fit.interval(estimate, self.model.given.z_score), **place)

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

    def add_reporting_rate(self, fate: str) -> None:
        model, place = self.model, self.model.reporting[fate][0]
        if place != ONE and (fate == "harvested" or place != model.reporting["harvested"][0]):
            rate = self.fit.interval(self.values[place], model.given.z_score)
            series = None if fate == "harvested" else SERIES[fate]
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
            self.result.warn(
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


def add_rates(model: Model, fit: Fit, result: Result) -> None:
    rates = _Rates(model=model, fit=fit, values=values_from(fit.traced), result=result)
    is_known = _cells_with_f(model, result)
    for fate in model.data.fates:
        rates.add_f_by_year(fate)
        if model.data.has_ages:
            rates.add_selectivity(fate)
        rates.add_reporting_rate(fate)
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


def add_goodness_of_fit(model: Model, fit: Fit, result: Result) -> None:
    data, count = model.data, len(fit.point)
    expected = model.expected_reports(fit.point)
    if model.data.undated.any():
        # Only dated reports have a cell, so they are set beside that share of the expected.
        dated = model.data.reports.sum(axis=(1, 2))
        expected = (
            expected * (dated / (dated + model.data.undated.sum(axis=1)).clip(1e-12))[:, None, None]
        )
    result.add("log_likelihood", -fit.value)
    result.add("aic", 2 * fit.value + 2 * count)
    released = np.bincount(data.batches["cohort"], data.batches["released"])
    chi_squared, free_cells = _pearson(data.reports, expected, released)
    if free_cells > count and released.sum() > count + 2:
        c_hat = chi_squared / (free_cells - count)
        k = count + (c_hat > 1)
        result.add("c_hat", c_hat)
        result.add(
            "qaicc",
            2 * fit.value / max(c_hat, 1) + 2 * k * released.sum() / (released.sum() - k - 1),
        )
    else:
        result.warn("dropped", "There is no c_hat or qaicc, as no degree of freedom is left.")
    _add_residuals(data, expected, result)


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
    """Each cohort's small cells are pooled into one. If still small, it joins the unseen fish."""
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


def warn_if_confounded(model: Model, fit: Fit, result: Result) -> None:
    """Only changes in F tell M from the reporting rate. Chance changes make the likelihood
    curve a little, so the Hessian alone would let a fit on constant F pass."""
    if not model.m_blocks or model.reporting["harvested"][0] == ONE or fit.flat_directions.size:
        return
    places = np.unique(model.full_f["harvested"][model.has_f])
    steps = np.diff(np.eye(len(fit.point))[places], axis=0)
    change = steps @ fit.point
    statistic = (
        change @ np.linalg.pinv(steps @ fit.covariance @ steps.T) @ change if len(change) else 0
    )
    if not len(change) or chdtrc(len(change), statistic) > F_VARIES_BELOW:
        result.warn(
            "not-identifiable",
            "m and reporting_rate can be told apart only where F varies between years, and these "
            "data do not show that it does. Fix one of the two.",
        )
