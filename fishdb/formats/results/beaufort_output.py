"""Reads the Beaufort Assessment Model's .rdat."""

import math
import re
from dataclasses import replace

from fishdb.formats.results import admb_files
from fishdb.formats.results.admb_files import Grid, Text
from fishdb.formats.results.beaufort_population import beaufort_population
from fishdb.formats.results.builder import Results, ResultsBuilder, point_key
from fishdb.formats.results.r_lists import RValue
from measures import PER_YEAR
from measures.population import YearlyF

MISSING = -99999.0
SERIES = {
    "SSB": "ssb",
    "recruits": "recruitment",
    "B": "biomass",
    "F.full": "f_reported",
    "Fsum": "f_sum",
    "SPR.static": "static_spr",
    "total.L.klb": "landings",
}
UNITS = {
    "ssb": "units.ssb",
    "recruitment": "units.rec",
    "biomass": "units.biomass",
    "n": "units.naa",
}
UNIT_WORDS = {"number fish": "fish", "1000 fish": "thousands", "1000s fish": "thousands"}
POINTS = {
    "Fmsy": "Fmsy",
    "SSBmsy": "SSBmsy",
    "Bmsy": "Bmsy",
    "Rmsy": "Rmsy",
    "msy.klb": "MSY",
    "msst": "MSST",
    "SSB0": "SSB0",
    "B0": "B0",
    "R0": "R0",
}
SPR_POINT = re.compile(r"((SSB|msst|B|R)\.)?F[0-9]{2}|L\.F[0-9]{2}\.klb")
READ = {"info", "parms", "spr.brps", "like", "N.age", "F.age", "t.series", "a.series"}
READ |= {f"{fate}.age.pred.{unit}" for fate in "LD" for unit in ("knum", "klb")} | {"CLD.est.mats"}
STATUS_YEARS = 3
"""Its status takes the geometric mean F of so many last years. Its points use them too."""


def read_beaufort(name: str, fit: RValue, std: Text | None, par: Text | None) -> Results:
    builder = ResultsBuilder(name, "BAM")
    for part in (fit["N.age"], fit["F.age"]):
        part.items = _numbers(part)
    builder.last_year = last = builder.whole(fit["parms"]["endyr"].number, "the last year")
    grid = Grid.of(builder, admb_files.add_matrix(builder, "n", fit, "N.age"))
    admb_files.add_matrix(builder, "f", fit, "F.age")
    _add_series(builder, fit["t.series"])
    _state_units(builder, fit["info"])
    at_limit = _add_reference_points(builder, fit)
    _add_curve(builder, fit["parms"])
    builder.results.settings["status_years"] = STATUS_YEARS
    if 0 <= (spawning_time := fit["parms"]["spawn.time"].number) <= 1:
        builder.results.settings["spawning_time"] = spawning_time
    builder.add_objective(objective := fit["like"]["lk.total"].number)
    if gradient := fit["like"]["gradient.max"]:
        builder.check_gradient(gradient.number)
    elif par:
        admb_files.check_par(builder, par, objective)
    else:
        builder.note(f"{name} gives no gradient, so the fit's convergence is not known.")
    if std:
        _add_log_r0(builder, std, fit["parms"]["R0"].number)
    builder.note("The Beaufort model gives no standard errors for SSB, recruitment or F.")
    builder.left_out("parts", (part for part in fit.names if part not in READ))
    population = beaufort_population(builder, fit, grid)
    results = builder.finished()
    recent = (max(grid.years[0], last - STATUS_YEARS + 1), last)
    results.population = replace(
        population,
        last_catch_year=last,
        yearly_f=YearlyF("f_reported", "apical") if fit["t.series"]["F.full"] else None,
        benchmarks=results.benchmarks(recent, without=at_limit),
    )
    return results


def _numbers(part: RValue) -> list[float]:
    return [math.nan if number == MISSING else number for number in part.numbers]


def _add_series(builder: ResultsBuilder, table: RValue) -> None:
    years = [builder.whole(year, "a year of t.series") for year in table["year"].numbers]
    if not years or not table["SSB"]:
        raise builder.error("t.series lacks its years or its SSB.")
    for theirs, ours in SERIES.items():
        if (values := _numbers(table[theirs])) and len(values) != len(years):
            raise builder.error(f"{theirs} does not have one value a year.")
        for year, value in zip(years, values, strict=False):
            builder.add(ours, value, year=year)
    builder.left_out("yearly series", (n for n in table.names if n not in {"year", *SERIES}))


def _state_units(builder: ResultsBuilder, info: RValue) -> None:
    for quantity, entry in UNITS.items():
        if unit := info[entry].text.strip():
            builder.state(quantity, UNIT_WORDS.get(unit, unit))
    # The column's own name says 1000 lb, and `info` may add whether whole or gutted.
    landed = info["units.landings"].text
    builder.state("landings", landed if landed.startswith("1000 lb") else "1000 lb")
    builder.state("f_reported", PER_YEAR, "apical, the largest F at age")
    builder.state("f_sum", PER_YEAR, "sum of the fleets' largest F")
    builder.state("static_spr", "")


def _add_reference_points(builder: ResultsBuilder, fit: RValue) -> list[str]:
    """Adds the points of `parms` and `spr.brps`, and names those that mean nothing."""
    points, meaningless = {}, []
    for part in (fit["parms"], fit["spr.brps"]):
        for name in part.names:
            is_point = name in POINTS or SPR_POINT.fullmatch(name)
            if is_point and part[name].number != MISSING:
                points[POINTS.get(name, name)] = part[name].number
    searched = [*fit["eq.series"]["F.eq"].numbers, *fit["pr.series"]["F.spr"].numbers]
    largest_f = max(searched, default=math.inf)
    for name, value in points.items():
        is_yield = name == "MSY" or name.endswith(".klb")
        builder.add_reference_point(name, value, like="landings" if is_yield else None)
        if is_yield and not fit["t.series"]["total.L.klb"]:
            builder.state(point_key(name), builder.results.units["landings"])
        if name.startswith("F") and value >= largest_f:
            message = f"{name} is {value:g}, the limit of the model's search, so it means nothing."
            meaningless += [each for each in points if name in each.split(".")]
            if name == "Fmsy":
                builder.warn("at-bound", message)
                meaningless += [each for each in points if each.lower().endswith("msy")]
            else:
                builder.note(message, "at-bound")
    return meaningless


def _add_curve(builder: ResultsBuilder, parms: RValue) -> None:
    """Adds its Beverton–Holt curve. Recruits about one mean are such a curve, of steepness 1."""

    def stated(name: str) -> float:
        return next(iter(_numbers(parms[name])), math.nan)

    model = "Mean" if parms["Mean.R0"] else "BH"
    builder.add_curve(
        1.0 if model == "Mean" else stated("BH.steep"),
        stated(f"{model}.R0"),
        stated("SSB0") if model == "Mean" else stated("BH.R0") * stated("BH.Phi0"),
        recruitment_sd=stated("R.sigma.par"),
        recruitment_rho=stated("R.autocorr"),
        bias_correction=stated(f"{model}.biascorr"),
    )


def _add_log_r0(builder: ResultsBuilder, std: Text, r0: float) -> None:
    rows = admb_files.read_std(std)
    for value, se in rows.pop("log_R0", ()):
        if r0 > 0:
            admb_files.require_one_fit(builder.file_name, std.name, "log R0", math.log(r0), value)
        builder.add("log_r0", value, se=se)
        builder.state("log_r0", "")
    builder.note(f"Left out the other parameters of {std.name} ({len(rows):,} names).", "dropped")
