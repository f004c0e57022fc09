"""Reads ASAP 3's .rdat, with the errors of its .std and the gradient of its .par."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from fishdb.formats.results import admb_files
from fishdb.formats.results.admb_files import Grid, Text, WithError
from fishdb.formats.results.asap_population import asap_population
from fishdb.formats.results.builder import Results, ResultsBuilder, cut_off
from fishdb.formats.results.r_lists import RValue
from fishdb.messages import Message, Remedy
from measures import PER_YEAR
from measures.population import Population, YearlyF

WEIGHTINGS: dict[float, Literal["by numbers", "by biomass"]] = {2: "by numbers", 3: "by biomass"}
MSY_NAMES = {"Fmsy_report": "Fmsy", "SSBmsy_report": "SSBmsy", "MSY": "MSY"}
F_NAMES = {"Fmax": "Fmax", "F01": "F0.1", "F30": "F30", "F40": "F40"}
SEARCH_LIMITS = {"Fmsy": 3.0} | dict.fromkeys(F_NAMES.values(), 10.0)
"""The largest F at age that ASAP tries for each point. It then reports a mean over ages."""
READ = {"info", "parms", "options", "N.age", "F.age", "F.report", "SSB", "tot.jan1.B", "Fref"}
READ |= {"like", "SR.parms", "maturity", "WAA.mats", "fleet.FAA", "catch.pred"}


def read_asap(
    name: str, fit: RValue, std: Text | None, par: Text | None, first_age: int
) -> Results:
    """The results of an ASAP fit.

    ASAP numbers its ages from 1, whatever `first_age` they truly begin at.
    """
    builder = ResultsBuilder(name, "ASAP")
    first = builder.whole(fit["parms"]["styr"].number, "the first year")
    years = list(range(first, builder.whole(fit["parms"]["endyr"].number, "the last year") + 1))
    numbers = admb_files.add_matrix(builder, "n", fit, "N.age", first_age - 1)
    rates = admb_files.add_matrix(builder, "f", fit, "F.age", first_age - 1)
    if list(numbers) != years or list(rates) != years:
        raise builder.error("N.age and F.age do not run from the first year to the last.")
    errors = admb_files.read_std(std) if std else {}
    if std and "Fmsy_ratio" not in errors:
        raise cut_off(std.name, "it lacks its last row, Fmsy_ratio")
    yearly_f = _headline_f(builder, fit["options"], first_age - 1)
    for quantity, row_name, values in (
        ("ssb", "SSB", fit["SSB"].numbers),
        ("recruitment", "recruits", [row[0] for row in numbers.values()]),
        (yearly_f.quantity, "Freport", fit["F.report"].numbers),
        ("biomass", "TotJan1B", fit["tot.jan1.B"].numbers),
    ):
        rows = errors.get(row_name, []) if std else [WithError(v, math.nan) for v in values]
        if not len(values) == len(rows) == len(years):
            either = f", here or in {std.name}" if std else ""
            raise builder.error(f"{row_name} does not have one value a year{either}.")
        for year, value, row in zip(years, values, rows, strict=True):
            if std:
                admb_files.require_one_fit(name, std.name, f"{row_name} {year}", value, row.value)
            builder.add(quantity, value, year=year, se=row.se)
    if fit["options"]["isfecund"].number == 1:
        builder.state("ssb", basis="mature fish, not weighed")
    if math.isfinite(spawning_time := fit["options"]["frac.yr.spawn"].number):
        builder.results.settings["spawning_time"] = spawning_time
    _add_landings(builder, fit["catch.pred"], years)
    population = asap_population(builder, fit, Grid.of(builder, numbers))
    points = _add_reference_points(builder, fit, errors)
    at_limit = _at_search_limit(builder, fit, population, points)
    builder.add_objective(objective := fit["like"]["lk.total"].number)
    if par:
        admb_files.check_par(builder, par, objective)
    else:
        builder.note("With no .par file beside it, the fit's convergence is not known.")
    if not std:
        builder.note("With no .std file beside it, there are no standard errors and no MSY.")
    cause = f"ASAP does not say what its first age is. It was taken as {first_age}"
    builder.note(Message(cause, " (", Remedy(first_age=...), ")."))
    read = READ if population.m is None else {*READ, "M.age"}
    builder.left_out("parts", (part for part in fit.names if part not in read))
    results = builder.finished()
    results.population = replace(
        population,
        last_catch_year=years[-1],
        yearly_f=yearly_f,
        benchmarks=results.benchmarks((years[-1], years[-1]), without=at_limit),
    )
    return results


def _add_landings(builder: ResultsBuilder, by_fleet: RValue, years: list[int]) -> None:
    """Adds the fitted landings, from a matrix of fleets by years."""
    if by_fleet and by_fleet.attributes.get("dim", RValue()).numbers[1:] == [len(years)]:
        weights, fleets = by_fleet.numbers, len(by_fleet.items) // len(years)
        for at, year in enumerate(years):
            builder.add("landings", sum(weights[at * fleets : (at + 1) * fleets]), year=year)
        builder.results.measured_as["landings"] = "biomass"


def _headline_f(builder: ResultsBuilder, options: RValue, age_shift: int) -> YearlyF:
    """States the basis of F.report, and says which F it is."""
    first, last = (
        builder.whole(options[name].number + age_shift, name)
        for name in ("Freport.agemin", "Freport.agemax")
    )
    weighting = options["Freport.wtopt"].number
    if first > last or weighting not in (1, *WEIGHTINGS):
        raise builder.error("its options do not say which mean F.report is.")
    if weighting == 1 or first == last:
        builder.state_f_bar_ages(first, last)
        return YearlyF("f_bar", "mean", (first, last))
    builder.state("f_reported", PER_YEAR, f"ages {first}–{last}, weighted {WEIGHTINGS[weighting]}")
    return YearlyF("f_reported", WEIGHTINGS[weighting], (first, last))


def _add_reference_points(
    builder: ResultsBuilder, fit: RValue, errors: dict[str, list[WithError]]
) -> dict[str, float]:
    """Adds the reference points, and gives those that ASAP searched for."""
    points = {ours: fit["Fref"][theirs].number for theirs, ours in F_NAMES.items()}
    for name, value in points.items():
        builder.add_reference_point(name, value)
    builder.add_reference_point("SSB0", fit["SR.parms"]["SR.S0"].number)
    builder.add_reference_point("R0", fit["SR.parms"]["SR.R0"].number)
    builder.add_curve(*(fit["SR.parms"][f"SR.{name}"].number for name in ("steepness", "R0", "S0")))
    for theirs, ours in MSY_NAMES.items():
        for value, se in errors.get(theirs, ()):
            # Fmsy comes of a search, so its error is 0, or a rounding of 0.
            error = se if se > 1e-12 * abs(value) else math.nan
            is_yield = ours == "MSY" and fit["catch.pred"]
            builder.add_reference_point(ours, value, error, like="landings" if is_yield else None)
            points[ours] = value
    return points


def _at_search_limit(
    builder: ResultsBuilder, fit: RValue, population: Population, points: dict[str, float]
) -> list[str]:
    """Warns of the points at which ASAP's search ran out, and names all that mean nothing."""
    assert population.f is not None
    largest, reported = float(np.max(population.f[-1])), fit["F.report"].numbers[-1]
    meaningless = []
    for name, limit in SEARCH_LIMITS.items():
        if points.get(name, 0) * largest > (1 - population.tolerance) * limit * reported:
            names = list(MSY_NAMES.values()) if name == "Fmsy" else [name]
            outcome = "Fmsy, SSBmsy and MSY mean" if name == "Fmsy" else "it means"
            builder.warn(
                "at-bound",
                f"{name} is {points[name]:g}. That is a full F of {limit:g}, the limit of ASAP's "
                f"search, so {outcome} nothing. The other estimates are not affected.",
            )
            meaningless += names
    return meaningless
