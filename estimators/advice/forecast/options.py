"""The catch options: the advice, the standard rows, and the user's own."""

from dataclasses import dataclass

import numpy as np

from estimators.advice.engine import HIGHEST_F, ROUNDING
from estimators.advice.forecast.parameters import USUAL_TARGET, Forecast
from estimators.advice.forecast.projection import Projection
from estimators.advice.forecast.reference_points import ReferencePoints
from estimators.advice.forecast.units import catch_unit, format_amount, ssb_unit, warn_of_unit_slips
from estimators.common.parameters import warn_if_set
from estimators.errors import InputError
from estimators.result import Result, listed
from estimators.units import RunFacts

ADVICE = "advice"
SSB_TARGETS = ("Blim", "Bpa", "Btrigger")
RANGE = {"advice lower": "Fmsy_lower", "advice upper": "Fmsy_upper"}
CHANGES_FROM = {"tac_steps": "last_tac", "advice_steps": "last_advice", "tac_limit": "last_tac"}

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


def check_changes(given: Forecast) -> None:
    """Refuse changes in % that have nothing to start from, and limits that are no range."""
    for name, start in CHANGES_FROM.items():
        if getattr(given, name) and not getattr(given, start):
            raise InputError(
                f"{name} gives changes from {start}, which must then be set, and above zero.",
                remedies=[{"parameters": {start: "CATCH"}}],
            )
    if given.tac_limit and not given.tac_limit[0] <= 0 <= given.tac_limit[1]:
        raise InputError("tac_limit takes a fall and then a rise, in %, as in -20,25.")


def check_settings(
    projection: Projection,
    given: Forecast,
    points: ReferencePoints,
    facts: RunFacts,
    result: Result,
) -> None:
    """Refuse a catch that no F can take, and warn of amounts that seem to be in another unit."""
    start, unit = projection.start, catch_unit(facts)
    catches = {"last_tac": given.last_tac or 0, "last_advice": given.last_advice or 0}
    for year, catch in projection.catches.items():
        name, fished = f"intermediate_catch of {year}", projection.intermediate[year]
        catches[name] = catch
        if np.asarray(fished.f) >= HIGHEST_F:
            raise InputError(
                f"{name} is {format_amount(catch, unit)}, but even an F of {HIGHEST_F:g} takes "
                f"only {format_amount(float(fished.catch), unit)}. Check its unit."
            )
    catches |= _named("catch", given.catch)
    usual = float(start.stock.fished(start.last_f).catch)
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


def _within_limit(
    advice: Option, projection: Projection, points: ReferencePoints, given: Forecast, result: Result
) -> list[Option]:
    """The advice under tac_limit, and where that changes it, what the rule alone gives."""
    if not given.tac_limit or not given.last_tac:
        return [advice]
    catch = float(projection.catch(advice.f))
    least, most = (given.last_tac * (1 + change / 100) for change in given.tac_limit)
    if least <= catch <= most:
        return [advice]
    change = f"The rule changes the catch by {100 * (catch / given.last_tac - 1):+.3g}%"
    if projection.ssb(advice.f) < points.ssb.get("Btrigger", 0):
        result.note("tac-limit", f"{change}. tac_limit does not hold, as SSB is below Btrigger.")
        return [advice]
    limited = least if catch < least else most
    if (f := float(projection.f_for_catch(limited))) >= HIGHEST_F:
        raise InputError(
            f"tac_limit keeps the catch at {format_amount(limited)} or more, which even an F of "
            f"{HIGHEST_F:g} does not take. Check last_tac and its unit."
        )
    result.note("tac-limit", f"{change}, so the advice is held at tac_limit.")
    return [Option(ADVICE, f, limited), Option("advice before limit", advice.f)]


def _advice_rows(
    projection: Projection, points: ReferencePoints, given: Forecast, result: Result
) -> list[Option]:
    """The advice, and the ends of the Fmsy range as the same rule scales them."""
    found = _advice(projection, points, given, result)
    if not found or "Btrigger" not in points.ssb:
        is_set = given.rule_year not in (None, projection.start.years.advice)
        warn_if_set(given, ["rule_year"] * is_set, "no rule reads an SSB", result)
    if not found:
        warn_if_set(given, ["tac_limit"], "there is no advice", result)
        return []
    ends = RANGE if given.f_target == USUAL_TARGET and "Btrigger" in points.ssb else {}
    return _within_limit(found[0], projection, points, given, result) + [
        Option(name, float(projection.f_by_rule(points.f[point], points.ssb["Btrigger"])))
        for name, point in ends.items()
        if point in points.f
    ]


def _by_catch(
    projection: Projection, given: Forecast, unit: str | None, result: Result
) -> list[Option]:
    targets = {} if given.last_tac is None else {"catch=last": given.last_tac}
    targets |= _named("catch", given.catch)
    for name, last, steps in (
        ("TAC", given.last_tac, given.tac_steps),
        ("advice", given.last_advice, given.advice_steps),
    ):
        targets |= {f"catch={name}{s:+.12g}%": (last or 0) * (1 + s / 100) for s in steps or ()}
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


def _same_ssb(projection: Projection) -> list[Option]:
    """Nobody asked for it, so its row's flag is enough where no F keeps the SSB as it is."""
    f = float(projection.f_for_same_ssb())
    is_short = bool(projection.ssb_after(f) < projection.ssb(f) * (1 - ROUNDING))
    return [Option("SSB=same", f, is_short=is_short)] if f < HIGHEST_F else []


def _within_reach(options: list[Option], at_most: str, result: Result) -> list[Option]:
    if beyond := [option.name for option in options if option.f >= HIGHEST_F]:
        result.warn(
            "out-of-reach", f"Left out {listed(beyond)}, as even an F of {HIGHEST_F:g} {at_most}."
        )
    return [option for option in options if option.name not in beyond]


def options_of(
    projection: Projection,
    f_before: float,
    given: Forecast,
    points: ReferencePoints,
    facts: RunFacts,
    result: Result,
) -> list[Option]:
    """Every catch option, with the advice first. `f_before` is of the year before the advice."""
    rates = {f"F={name}": f for name, f in points.f.items()} | _named("F", given.f)
    rates |= {"F=0": 0.0, "F=last": f_before}
    return [
        *_advice_rows(projection, points, given, result),
        *(Option(name, f) for name, f in rates.items()),
        *_by_catch(projection, given, catch_unit(facts), result),
        *_by_ssb(projection, given, points, ssb_unit(facts), result),
        *_same_ssb(projection),
    ]
