"""The catch options: the advice, the standard rows, and the user's own."""

from dataclasses import dataclass

import numpy as np

from estimators.advice.equations import yields
from estimators.advice.forecast.parameters import YEARLY_CATCHES, Forecast
from estimators.advice.forecast.projection import HIGHEST_F, Projection, f_for_catch
from estimators.advice.forecast.reference_points import ReferencePoints
from estimators.advice.forecast.start import StartingStock
from estimators.advice.forecast.units import catch_unit, format_amount, ssb_unit, warn_of_unit_slips
from estimators.errors import InputError
from estimators.result import Result, listed
from estimators.units import RunFacts

ADVICE = "advice"
SSB_TARGETS = ("Blim", "Bpa", "Btrigger")
ROUNDING = 1e-9

LOW_STOCK = {"Blim": 1.0, "Bpa": 1.0, "SSBmsy": 0.5}
"""Below such a share of one of these points, any usual advice rule would cut F."""


@dataclass(frozen=True)
class Option:
    """One row of the catch options, and the F that it takes in the year of advice.

    `catch` is set where the option fixes it, and `is_short` where F = 0 misses its SSB.
    """

    name: str
    f: float
    catch: float | None = None
    is_short: bool = False

    def f_in(self, drawn: Projection) -> np.ndarray:
        """The option's F in each draw.

        A manager cannot know which draw is true, so a target of SSB keeps its one F.
        """
        return np.asarray(self.f) if self.catch is None else drawn.f_for_catch(self.catch)


def projection_of(start: StartingStock, given: Forecast) -> Projection:
    """Project the stock through the intermediate year, at the F or catch that was set for it."""
    if given.intermediate_catch is not None:
        return Projection(start, f_for_catch(start.biology, start.n, given.intermediate_catch))
    f = start.last_f if given.intermediate_f is None else np.asarray(given.intermediate_f)
    return Projection(start, f)


def check_settings(
    projection: Projection,
    given: Forecast,
    points: ReferencePoints,
    facts: RunFacts,
    result: Result,
) -> None:
    """Refuse a catch that no F can take, and warn of amounts that seem to be in another unit."""
    start, unit = projection.start, catch_unit(facts)
    if given.intermediate_catch is not None and projection.intermediate_f >= HIGHEST_F:
        most = float(yields(start.biology, start.n, HIGHEST_F).catch)
        raise InputError(
            f"intermediate_catch is {format_amount(given.intermediate_catch, unit)}, but even an "
            f"F of {HIGHEST_F:g} takes only {format_amount(most, unit)}. Check its unit."
        )
    catches = {name: getattr(given, name) or 0 for name in YEARLY_CATCHES}
    catches |= _named("catch", given.catch)
    usual = float(yields(start.biology, start.n, start.last_f).catch)
    warn_of_unit_slips(catches, usual, "The catch at the last year's F", unit, result)
    sizes = points.ssb | _named("SSB", given.ssb)
    warn_of_unit_slips(sizes, float(projection.ssb(0)), "The SSB", ssb_unit(facts), result)


def _named(what: str, values: list[float] | None) -> dict[str, float]:
    return {f"{what}={value:.12g}": value for value in values or ()}


def _advice(
    projection: Projection, points: ReferencePoints, given: Forecast, result: Result
) -> list[Option]:
    if points.lacks_trigger or not (points.f or points.ssb):
        return []
    if (name := given.f_target) not in points.f:
        (result.warn if given.btrigger else result.note)(
            "no-advice", f"There is no advice, as no {name} is bound. f_target names another point."
        )
        return []
    target = points.f[name]
    if "Btrigger" in points.ssb:
        return [Option(ADVICE, float(projection.f_by_rule(target, points.ssb["Btrigger"])))]
    ssb = float(projection.ssb(target))
    low = [
        f"{ssb / points.ssb[point]:.0%} of {point}"
        for point, share in LOW_STOCK.items()
        if ssb < share * points.ssb.get(point, 0)
    ]
    (result.warn if low else result.note)(
        "no-trigger",
        f"With no Btrigger the advice is {name} in full"
        + (f", though the SSB is only {listed(low)}" if low else "")
        + ". Set btrigger to cut F below it.",
    )
    return [Option(ADVICE, target)]


def _by_catch(
    projection: Projection, given: Forecast, unit: str | None, result: Result
) -> list[Option]:
    targets = {} if given.last_tac is None else {"catch=last": given.last_tac}
    targets |= _named("catch", given.catch)
    found = [Option(name, float(projection.f_for_catch(c)), c) for name, c in targets.items()]
    most = format_amount(float(projection.catch(HIGHEST_F)), unit)
    return _within_reach(found, f"takes only {most}", result)


def _by_ssb(
    projection: Projection,
    given: Forecast,
    points: ReferencePoints,
    unit: str | None,
    result: Result,
) -> list[Option]:
    targets = {f"SSB={name}": points.ssb[name] for name in SSB_TARGETS if name in points.ssb}
    targets |= _named("SSB", given.ssb)
    most, least = (float(projection.ssb_after(f)) for f in (0, HIGHEST_F))
    found = [
        Option(name, float(projection.f_for_ssb(ssb)), is_short=most < ssb * (1 - ROUNDING))
        for name, ssb in targets.items()
    ]
    if short := [option.name for option in found if option.is_short]:
        result.warn(
            "out-of-reach",
            f"No F reaches {listed(short)}: with no fishing the SSB comes to "
            f"{format_amount(most, unit)}. Each is given with F = 0.",
        )
    return _within_reach(found, f"leaves an SSB of {format_amount(least, unit)}", result)


def _within_reach(options: list[Option], at_most: str, result: Result) -> list[Option]:
    if beyond := [option.name for option in options if option.f >= HIGHEST_F]:
        result.warn(
            "out-of-reach", f"Left out {listed(beyond)}, as even an F of {HIGHEST_F:g} {at_most}."
        )
    return [option for option in options if option.name not in beyond]


def options_of(
    projection: Projection,
    given: Forecast,
    points: ReferencePoints,
    facts: RunFacts,
    result: Result,
) -> list[Option]:
    """Every catch option, with the advice first."""
    rates = {f"F={name}": f for name, f in points.f.items()} | _named("F", given.f)
    rates |= {"F=0": 0.0, "F=last": float(projection.intermediate_f)}
    return [
        *_advice(projection, points, given, result),
        *(Option(name, f) for name, f in rates.items()),
        *_by_catch(projection, given, catch_unit(facts), result),
        *_by_ssb(projection, given, points, ssb_unit(facts), result),
    ]
