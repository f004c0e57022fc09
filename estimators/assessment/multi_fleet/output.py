"""The fitted stock as a run's estimates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from estimators.assessment.declaring import last_covariance
from estimators.assessment.multi_fleet.fitting import PARAMETER, Solution
from estimators.assessment.multi_fleet.population import Catch
from estimators.assessment.multi_fleet.problem import Curve
from estimators.common.fitting import MaybeTraced
from estimators.common.population.summaries import MeanFAges
from estimators.common.population.year_age import Span
from estimators.result import Result, listed

CURVE_POINTS = 50


class Output:
    """Adds a solution's estimates to a result, each with its standard error and limits."""

    def __init__(self, solution: Solution, span: Span, z_score: float, result: Result) -> None:
        self.solution, self.span, self.result = solution, span, result
        self.problem, self.stock = solution.problem, solution.traced
        self.interval = partial(solution.fit.interval, z_score=z_score)

    def add(self, quantity: str, values: MaybeTraced, **place: Any) -> None:
        self.result.add(quantity, **self.interval(values), **place)

    def add_stock(self, f_bar_ages: MeanFAges) -> None:
        stock, span = self.stock, self.span
        self.add("n", stock.n, **span.cells())
        self.add("f", stock.f, **span.cells())
        self.add("n_total", stock.n.sum(1), year=span.years)
        self.add("recruitment", stock.recruits, year=span.years)
        for series, columns in f_bar_ages.items():
            ages = np.isin(span.ages, span.ages[columns])
            # A further mean is plain, as its series names nothing but its ages.
            plain = replace(self.problem, mean_f_ages=ages, mean_f_weighting="none")
            own = replace(stock, problem=plain) if series else stock
            self.add("f_bar", own.mean_f, series=series, year=span.years)

    def add_fleets(self, catches: Sequence[Catch]) -> None:
        stock, span = self.stock, self.span
        for at, fleet in enumerate(self.problem.fleets):
            f = stock.landed_f[at] + stock.discard_f[at]
            self.add("f", f, fleet=fleet.name, **span.cells())
            self.add("fleet_f_bar", replace(stock, f=f).mean_f, fleet=fleet.name, year=span.years)
            starts = np.diff(fleet.blocks, prepend=-1) != 0
            cells = np.broadcast_to(starts[:, None], span.shape)
            selectivity = stock.selectivity[at][cells]
            self.add("selectivity", selectivity, fleet=fleet.name, **span.cells(cells))
        if unweighed := [f"{c.fleet} ({c.fate})" for c in catches if c.weights is None]:
            self.result.note(
                "catch-weights",
                f"The fish of {listed(unweighed)} have no weights at age, so landings and discards "
                "leave them out. Their F counts in full. Bind fleet_weights or catch_weights.",
            )
        for catch in catches:
            if catch.weights is None:
                continue
            is_landed, fleet = catch.fate == "landed", self.problem.fleets[catch.place]
            numbers = (stock.landings if is_landed else stock.discards)[catch.place]
            weights = np.where(fleet.has_age, catch.weights, 0)
            has = ~np.isnan(weights).any(axis=1)
            weight = (numbers * np.nan_to_num(weights)).sum(1)[has]
            quantity = "landings" if is_landed else "discards"
            self.add(quantity, weight, fleet=fleet.name, year=span.years[has])

    def add_indices(self) -> None:
        stock, span = self.stock, self.span
        for at, index in enumerate(self.problem.indices):
            if index.q_steps.is_estimated:
                has = index.observed.totals.values > 0
                self.add("catchability", stock.q[at][has], series=index.name, year=span.years[has])
            else:
                self.add("catchability", stock.q[at][0], series=index.name)
            if isinstance(index.selectivity, Curve):
                has = index.has_age
                place = {"series": index.name, "age": span.ages[has], "is_plus": span.is_plus[has]}
                self.add("index_selectivity", stock.index_selectivity[at][0][has], **place)

    def add_spawners(self) -> None:
        """Add the SSB, and the stock-recruit curve with the pairs that it was fitted to."""
        self.add("ssb", self.stock.ssb, year=self.span.years)
        curve, plain, result = self.stock.stock_recruit, self.solution.stock, self.result
        for name in ("steepness", "unfished_recruitment", "unfished_ssb"):
            self.add(name, getattr(curve, name))
        if (age := self.span.ages[0]) != 1:
            result.note(
                "recruit-lag",
                f"As in ASAP, recruits follow the SSB of the year before, though they are of age "
                f"{age}. msy pairs them with the SSB of the year of their birth, so its curve is "
                "not this one.",
            )
        years, parents = self.span.years[1:], plain.ssb[:-1]
        result.add("parent_ssb", parents, year=years)
        result.add("recruits", plain.recruits[1:], year=years)
        shares = np.arange(1, CURVE_POINTS + 1) * 1.2 / CURVE_POINTS
        series, ssb = [f"{share:g}" for share in shares], shares * parents.max()
        recruits = plain.stock_recruit.recruits(ssb)
        result.add_curve("curve_ssb", ssb, series=series, coordinate=ssb)
        result.add_curve("curve_recruits", recruits, series=series, coordinate=ssb)

    def add_parameters(self) -> None:
        names = list(self.solution.parameters)
        values = self.stock.values[: len(names)]
        self.result.add(PARAMETER, values.value, se=self.solution.fit.se(values), series=names)

    def add_covariance(self) -> None:
        last = self.stock.n[-1], self.stock.f[-1]
        self.result.covariance = last_covariance(self.solution.fit, self.span.ages, *last)
