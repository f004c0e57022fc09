"""What each projected year is fished by: a target, its ABC, or the rebuilding F."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from estimators.advice.engine import Target
from estimators.advice.projection.future import AbcRule, Rebuilding, Rule
from estimators.advice.projection.parameters import MOST_YEARS, USUAL_YEARS, Projection
from estimators.advice.projection.status import NamedFs
from estimators.common.parameters import each_year, warn_if_set
from estimators.errors import InputError
from estimators.result import Result, listed

TARGETS: tuple[Literal["f", "catch", "landings"], ...] = ("f", "catch", "landings")
OF_ABC = ("abc_years", "sigma", "ofl_cv", "sigma_growth", "assessment_year")
OF_REBUILDING = ("rebuild_from", "rebuild_ssb", "rebuild_probability")


def years_of(last_catch: int, given: Projection, result: Result) -> range:
    """The years that are projected."""
    ends = (given.rebuild_year or 0, given.abc_years[1] if given.abc_years else 0)
    count = given.years or min(max(USUAL_YEARS, max(ends) - last_catch), MOST_YEARS)
    result.resolve(years=count)
    return range(last_catch + 1, last_catch + 1 + count)


def _span(name: str, first: int, last: int, years: range) -> range:
    if first not in years or last not in years or first > last:
        raise InputError(
            f"{name} would be {first}–{last}, but it must be a span of years within the "
            f"projection's, which are {years[0]}–{years[-1]}."
        )
    return range(first, last + 1)


def _targets(
    years: range, fs: NamedFs, given: Projection
) -> tuple[Target, dict[int, dict[str, Rule]]]:
    """The target that holds from the start, and each year's by the settings that name it."""
    plain, named = {}, {year: dict[str, Rule]() for year in years}
    for name in TARGETS:
        setting = getattr(given, name)
        for year, value in each_year(name, setting, years).items():
            target = Target(name, fs.level(name, value))
            if isinstance(setting, Mapping):
                named[year][name] = target
            else:
                plain[name] = target
    if len(plain) > 1:
        raise InputError(
            f"{listed(plain)} are each set for all years. Name the years of all but one, as in "
            f"{list(plain)[-1]}={years[0]}:VALUE."
        )
    return next(iter(plain.values()), Target("f", fs.current)), named


def _abc_rule(first_year: int, given: Projection, result: Result) -> AbcRule:
    assert given.p_star is not None
    if given.sigma is not None and given.ofl_cv is not None:
        raise InputError("Set sigma or ofl_cv, not both.")
    sigma = given.sigma if given.ofl_cv is None else float(np.sqrt(np.log1p(given.ofl_cv**2)))
    if sigma is None:
        warn_if_set(given, ["sigma_growth"], "neither sigma nor ofl_cv is set", result)
    if sigma is None or not given.sigma_growth:
        warn_if_set(given, ["assessment_year"], "sigma does not grow", result)
        return AbcRule(given.p_star, sigma)
    year = first_year if given.assessment_year is None else given.assessment_year
    result.resolve(assessment_year=year)
    return AbcRule(given.p_star, sigma, given.sigma_growth, year)


def _rebuilding(fs: NamedFs, given: Projection) -> Rebuilding:
    assert given.rebuild_year is not None
    if (ssb := given.rebuild_ssb or fs.points.ssb.get("SSBmsy")) is None:
        raise InputError(
            "The reference points have no SSBmsy to rebuild to.",
            remedies=[
                {"parameters": {"rebuild_ssb": "SSB"}},
                {"inputs": {"reference_points": "run:RUN"}},
            ],
        )
    return Rebuilding(given.rebuild_year, ssb, given.rebuild_probability)


def rules_of(years: range, fs: NamedFs, given: Projection, result: Result) -> dict[int, Rule]:
    """Each year's rule.

    A target holds until the next. The years of an ABC or of rebuilding only interrupt it, and
    so do years that are named beside a target for all years.
    """
    first, named = _targets(years, fs, given)

    def first_free(until: int) -> int:
        return max((y + 1 for y in years if named[y] and y <= until), default=years[0])

    if given.p_star is None:
        warn_if_set(given, OF_ABC, "p_star is not set", result)
    elif given.abc_years:
        rule = _abc_rule(years[0], given, result)
        for year in _span("abc_years", *given.abc_years, years):
            named[year]["abc_years"] = rule
    if given.rebuild_year is None:
        warn_if_set(given, OF_REBUILDING, "rebuild_year is not set", result)
    else:
        start = first_free(given.rebuild_year) if given.rebuild_from is None else given.rebuild_from
        for year in _span("rebuild_from to rebuild_year", start, given.rebuild_year, years):
            named[year]["the rebuilding F"] = _rebuilding(fs, given)
        result.resolve(rebuild_from=start)
    if given.p_star is not None and not given.abc_years:
        rule = _abc_rule(years[0], given, result)
        span = _span("abc_years", first_free(years[-1]), years[-1], years)
        named |= {year: {"abc_years": rule} for year in span}
        result.resolve(abc_years=(span[0], span[-1]))

    has_plain = any(not isinstance(getattr(given, name), Mapping | None) for name in TARGETS)
    rules: dict[int, Rule] = {}
    held = first
    for year, own in named.items():
        if len(own) > 1:
            raise InputError(f"{year} can have one target, but it has {listed(own)}.")
        rules[year] = chosen = next(iter(own.values()), held)
        if isinstance(chosen, Target) and not has_plain:
            held = chosen
    return rules
