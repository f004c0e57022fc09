"""Reads ASAP 3's .rdat, with the errors of its .std and the gradient of its .par."""

import math

from fishdb.formats.results import admb_files
from fishdb.formats.results.admb_files import Text, WithError
from fishdb.formats.results.builder import Results, ResultsBuilder, cut_off
from fishdb.formats.results.r_lists import RValue
from fishdb.messages import Message, Remedy
from measures import PER_YEAR

WEIGHTINGS = {2.0: "numbers", 3.0: "biomass"}
MSY_NAMES = {"Fmsy_report": "Fmsy", "SSBmsy_report": "SSBmsy", "MSY": "MSY"}
F_NAMES = {"Fmax": "Fmax", "F01": "F0.1", "F30": "F30", "F40": "F40"}
LARGEST_FMSY = 3.0
READ = {"info", "parms", "options", "N.age", "F.age", "F.report", "SSB", "tot.jan1.B", "Fref"}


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
    for quantity, row_name, values in (
        ("ssb", "SSB", fit["SSB"].numbers),
        ("recruitment", "recruits", [row[0] for row in numbers.values()]),
        (_headline_f(builder, fit["options"], first_age - 1), "Freport", fit["F.report"].numbers),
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
    _add_reference_points(builder, fit, errors)
    builder.add_objective(objective := fit["like"]["lk.total"].number)
    if par:
        admb_files.check_par(builder, par, objective)
    else:
        builder.note("With no .par file beside it, the fit's convergence is not known.")
    if not std:
        builder.note("With no .std file beside it, there are no standard errors and no MSY.")
    cause = f"ASAP does not say what its first age is. It was taken as {first_age}"
    builder.note(Message(cause, " (", Remedy(first_age=...), ")."))
    builder.left_out("parts", (n for n in fit.names if n not in {*READ, "like", "SR.parms"}))
    return builder.finished()


def _headline_f(builder: ResultsBuilder, options: RValue, age_shift: int) -> str:
    """States the basis of F.report, and gives its quantity."""
    first, last = (
        builder.whole(options[name].number + age_shift, name)
        for name in ("Freport.agemin", "Freport.agemax")
    )
    weighting = options["Freport.wtopt"].number
    if first > last or weighting not in (1, *WEIGHTINGS):
        raise builder.error("its options do not say which mean F.report is.")
    if weighting == 1 or first == last:
        builder.state_f_bar_ages(first, last)
        return "f_bar"
    builder.state(
        "f_reported", PER_YEAR, f"ages {first}–{last}, weighted by {WEIGHTINGS[weighting]}"
    )
    return "f_reported"


def _add_reference_points(
    builder: ResultsBuilder, fit: RValue, errors: dict[str, list[WithError]]
) -> None:
    for theirs, ours in F_NAMES.items():
        builder.add_reference_point(ours, fit["Fref"][theirs].number)
    builder.add_reference_point("SSB0", fit["SR.parms"]["SR.S0"].number)
    builder.add_reference_point("R0", fit["SR.parms"]["SR.R0"].number)
    builder.add("steepness", fit["SR.parms"]["SR.steepness"].number)
    builder.state("steepness", "")
    for theirs, ours in MSY_NAMES.items():
        for value, se in errors.get(theirs, ()):
            # Fmsy comes of a search, so its error is 0, or a rounding of 0.
            builder.add_reference_point(ours, value, se if se > 1e-12 * abs(value) else math.nan)
            if ours == "Fmsy" and value == LARGEST_FMSY:
                builder.warn(
                    "at-bound",
                    f"Fmsy is {value:g}, the limit of ASAP's search, so Fmsy, SSBmsy and MSY mean "
                    "nothing. The other estimates do not rest on them.",
                )
