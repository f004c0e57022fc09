"""The options as a run's estimates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.advice.engine import HIGHEST_F, ROUNDING
from estimators.advice.forecast.options import ADVICE, Option
from estimators.advice.forecast.parameters import Forecast
from estimators.advice.forecast.projection import Projection, Trajectory
from estimators.advice.forecast.reference_points import ReferencePoints
from estimators.advice.forecast.units import format_amount
from estimators.result import Result, listed


@dataclass(frozen=True)
class Outcome:
    """An option's trajectory from the base year on, at the best estimate and in draws."""

    option: Option
    years: np.ndarray
    best: Trajectory
    drawn: Trajectory | None

    @classmethod
    def of(cls, option: Option, best: Projection, drawn: Projection | None) -> "Outcome":
        draws = drawn.trajectory(option.f_in(drawn)) if drawn else None
        return cls(option, np.array(best.start.years.projected), best.trajectory(option.f), draws)


def _limits(values: np.ndarray, draws: np.ndarray, confidence: float) -> dict[str, np.ndarray]:
    """The percentile limits of draws. What an option fixes has its own value for both."""
    lower, upper = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=1)
    lower, upper = (np.where(np.isclose(x, values, ROUNDING, 0), values, x) for x in (lower, upper))
    return {"lower": lower, "upper": upper}


def add_trajectory(outcome: Outcome, given: Forecast, result: Result) -> None:
    """Add one option's estimates by year, with their changes from the year before."""
    option, years = outcome.option, outcome.years
    drawn = outcome.drawn or {}
    limits = {name: _limits(outcome.best[name], drawn[name], given.confidence) for name in drawn}
    if limits:
        upper_f = limits["f_bar"]["upper"]
        upper_f[upper_f == HIGHEST_F] = np.nan
    for name, values in outcome.best.items():
        own = limits.get(name, {})
        result.add(name, values, series=option.name, year=years[: len(values)], **own)
    catch, ssb = outcome.best["catch"][-1], outcome.best["ssb"]
    for quantity, value, before, year in (
        ("ssb_change", ssb[-1], ssb[-2], years[-1]),
        ("catch_change", catch, given.last_tac, years[-2]),
        ("advice_change", catch, given.last_advice, years[-2]),
    ):
        if before:
            change = 0.0 if abs(value / before - 1) < ROUNDING else 100 * (value / before - 1)
            result.add(quantity, change, series=option.name, year=year)
        elif before is not None:
            result.note("dropped", f"There is no {quantity} where it would be a change from zero.")
    if option.is_short:
        result.add("out_of_reach", 1, series=option.name, year=years[-1])
    if option.name == ADVICE:
        result.add("advised_catch", catch, year=years[-2])
        result.add("advised_f", option.f, year=years[-2])


def add_risks(outcomes: Sequence[Outcome], points: ReferencePoints, result: Result) -> None:
    """Add whether, and how likely, each option leaves the SSB below Blim."""
    if (blim := points.ssb.get("Blim")) is None:
        return
    below = []
    for outcome in outcomes:
        name, years = outcome.option.name, outcome.years
        is_below = outcome.best["ssb"][-1] < blim * (1 - ROUNDING)
        below += [name] * bool(is_below)
        result.add("below_blim", float(is_below), series=name, year=years[-1])
        if outcome.drawn:
            risk = (outcome.drawn["ssb"] < blim).mean(axis=1)
            result.add("p_below_blim", risk, series=name, year=years)
    if below:
        (result.warn if ADVICE in below else result.note)(
            "below-blim",
            f"These options leave the SSB of {outcomes[0].years[-1]} below Blim "
            f"({format_amount(blim)}): {listed(below)}."
            + " The advice rule alone does not keep this stock safe."
            * (ADVICE in below),
        )


def report_unreachable_draws(
    outcomes: Sequence[Outcome], drawn: Projection, given: Forecast, result: Result
) -> None:
    """Report the draws with too few fish for a fixed catch. They take what HIGHEST_F gives."""
    rates = {f"intermediate_catch of {y}": drawn.intermediate[y].f for y in drawn.catches}
    for outcome in outcomes:
        if outcome.drawn and outcome.option.catch is not None:
            rates[outcome.option.name] = outcome.drawn["f_bar"][-1]
    shares = {name: np.mean(np.asarray(f) >= HIGHEST_F) for name, f in rates.items()}
    if short := [f"{name} in {share:.1%}" for name, share in shares.items() if share]:
        is_in_limits = max(shares.values()) >= (1 - given.confidence) / 2
        (result.warn if is_in_limits else result.note)(
            "out-of-reach",
            f"Some draws have too few fish for the catch, and take an F of {HIGHEST_F:g}: "
            f"{listed(short)}.",
        )
