"""Stock Synthesis's derived quantities, which Report.sso and ss_summary.sso both hold."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from fishdb.errors import InvalidInputError, Place
from fishdb.formats.problems import quoted
from fishdb.formats.results.admb_files import WithError, as_number
from fishdb.formats.results.builder import ResultsBuilder, point_key
from measures import PER_YEAR, ages_basis
from measures.population import Benchmark, Population, YearlyF

BY_YEAR = re.compile(r"(.+)_([0-9]{4})")
SERIES = {
    "SSB": "ssb",
    "Recr": "recruitment",
    "SPRratio": "spr_ratio",
    "Bratio": "ssb_ratio",
    "TotBio": "biomass",
}
BENCHMARK = re.compile(r"(?i)[a-z_]+_(unfished|msy|spr|sprtgt|btgt|f01)")
POINTS = {
    "annF_MSY": "Fmsy",
    "Fstd_MSY": "Fmsy",
    "SSB_MSY": "SSBmsy",
    "Dead_Catch_MSY": "MSY",
    "TotYield_MSY": "MSY",
    "SSB_unfished": "SSB0",
    "Totbio_unfished": "B0",
    "Recr_unfished": "R0",
    "annF_F01": "F0.1",
    "annF_SPR": "Fspr",
    "annF_Btgt": "Fbtgt",
}
SET_AGAINST = {"SSB": "ssb", "Totbio": "biomass", "Recr": "recruitment"}
F_MEANINGS = {
    "Exploit(bio)": ("", "share of biomass caught"),
    "Exploit(num)": ("", "share of numbers caught"),
    "sum(full_Fs)": (PER_YEAR, "sum of the fleets' largest F"),
}
AGES_OF_F = re.compile(r"for_ages_\D*([0-9]{1,3})_([0-9]{1,3})")
YEARS_AVERAGED = re.compile(r";multi:_?([0-9]{1,3})")
LOG = ";log"
EGGS_AS_WEIGHT = {
    "Eggs/kg_inter": 1,
    "Eggs/kg_slope_wt": 0,
    "Eggs_scalar": 1,
    "Eggs_exp_wt": 1,
    "Eggs_intercept": 0,
    "Eggs_slope_Wt": 1,
}
"""The values at which a female's fecundity is her weight."""


class Line(NamedTuple):
    """One line of a file, split into cells."""

    file_name: str
    number: int
    cells: list[str]

    def error(self, cause: str) -> InvalidInputError:
        return InvalidInputError(cause, place=Place(self.file_name, self.number))

    def value(self, at: int) -> float:
        """The number in one cell, which is NaN for `_`, NA and the like."""
        if at >= len(self.cells):
            raise self.error("the row is too short.")
        number = as_number(cell := self.cells[at])
        if math.isnan(number) and cell.lstrip("-").lower() not in ("_", "na", "nan", "nan(ind)"):
            raise self.error(f"{quoted(cell)} is not a number.")
        return number


class Bases(NamedTuple):
    """How the yearly F, SPR and depletion are defined, in Stock Synthesis's own words."""

    f: str
    spr: str
    depletion: str


def derived_values(lines: Iterable[Line]) -> dict[str, WithError]:
    """The value and error under each label.

    Only labels that are read need be sound, as others may hold spaces or come twice.
    """
    values: dict[str, WithError] = {}
    for line in lines:
        label = line.cells[0]
        stem = dated[1] if (dated := BY_YEAR.fullmatch(label)) else None
        if stem not in (*SERIES, "F") and not BENCHMARK.fullmatch(label):
            values[label] = WithError(math.nan, math.nan)
        elif label in values:
            raise line.error(f"{label} is given twice.")
        else:
            se = line.value(2) if len(line.cells) > 2 else math.nan
            values[label] = WithError(line.value(1), se)
    return values


def years_of(stem: str, labels: Iterable[str]) -> list[int]:
    """The years in labels such as SSB_1990."""
    return [int(m[2]) for m in map(BY_YEAR.fullmatch, labels) if m and m[1] == stem]


def without_logs(values: Mapping[str, WithError], bases: Bases) -> dict[str, WithError]:
    """The values, with any yearly F or depletion that was reported as a log turned back."""
    logged = [stem for stem, basis in (("F", bases.f), ("Bratio", bases.depletion)) if LOG in basis]
    plain = dict(values)
    for label, (value, se) in values.items():
        if (dated := BY_YEAR.fullmatch(label)) and dated[1] in logged:
            own = math.inf if value > 700 else math.exp(value)
            plain[label] = WithError(own, own * se)
    return plain


def add_derived(
    builder: ResultsBuilder,
    values: Mapping[str, WithError],
    bases: Bases,
    recruitment_age: int = 0,
    target_spr: float | None = None,
) -> Population:
    """Adds the yearly series and the reference points, and gives what they declare."""
    yearly_f, f_unit, f_basis = _yearly_f(builder, bases.f)
    series, unread, benchmarks = SERIES | {"F": yearly_f.quantity}, [], []
    for label, (value, se) in values.items():
        dated = BY_YEAR.fullmatch(label)
        if dated and dated[1] in series:
            # The model dates recruits by the year of their spawning, whenever they settle.
            year = int(dated[2]) + (recruitment_age if dated[1] == "Recr" else 0)
            year = builder.whole(year, f"the year of {label}")
            builder.add(series[dated[1]], value, year=year, se=se)
        # A benchmark that was not asked for is written as 0.
        elif BENCHMARK.fullmatch(label) and value:
            builder.add_reference_point(name := POINTS.get(label, label), value, se)
            is_f = label.startswith(("annF", "Fstd"))
            # Despite its name, SSB_F01 is a share of the unfished SSB.
            if is_share := label.startswith("SPR_") or label == "SSB_F01":
                builder.state(point_key(name), "")
            # The yearly F may be a ratio or a mean of years, but a benchmark never is.
            elif is_f and (yearly_f.relative_to or yearly_f.years_averaged > 1):
                builder.state(point_key(name), PER_YEAR if f_unit is None else f_unit, f_basis)
            if math.isfinite(value):
                against = yearly_f.quantity if is_f else SET_AGAINST.get(label.partition("_")[0])
                spr = target_spr if name == "Fspr" else None
                benchmarks.append(Benchmark(name, value, None if is_share else against, spr))
        else:
            unread.append(re.sub(r"_[0-9]{4}$|_std_.*", "", label))
    builder.state("spr_ratio", "", bases.spr)
    depletion, years = _without_options(bases.depletion)
    builder.state("ssb_ratio", "", depletion and _over_years(f"over {depletion}", years))
    builder.results.settings["recruitment_age"] = recruitment_age
    if recruitment_age:
        builder.note(
            f"Recruits settle at age {recruitment_age}, so recruitment is dated by the year in "
            "which they settle. The file dates it by the year of spawning."
        )
    if LOG in bases.f + bases.depletion:
        builder.note("The file gives F or depletion as a log. It is stored as the number itself.")
    if not any(each.se > 0 for each in values.values()):
        builder.note("There are no standard errors: the Hessian was not asked for, or it failed.")
    builder.left_out("derived quantities", unread)
    return Population(builder.last_year, yearly_f, tuple(benchmarks))


def _without_options(basis: str) -> tuple[str, int]:
    """A basis without its endings for a log and for a mean of years, and the number of years."""
    years = YEARS_AVERAGED.search(basis)
    return YEARS_AVERAGED.sub("", basis).replace(LOG, ""), max(int(years[1]), 1) if years else 1


def _over_years(words: str, years: int) -> str:
    return ", ".join(filter(None, (words, f"mean of {years} years" if years > 1 else "")))


def _yearly_f(builder: ResultsBuilder, stated: str) -> tuple[YearlyF, str | None, str]:
    """States the yearly F. Also gives the unit and basis of one year's F that is no ratio."""
    basis, years = _without_options(stated)
    scale, _, meaning = basis.partition(";_with_F=")
    unit, words = F_MEANINGS.get(meaning, (None, meaning))
    yearly = YearlyF("f_reported", relative_to=_divisor(scale), years_averaged=years)
    if found := AGES_OF_F.search(meaning):
        ages, is_plain = (int(found[1]), int(found[2])), "unweighted" in meaning.lower()
        yearly = replace(yearly, summary="mean" if is_plain else "by numbers", ages=ages)
        span = f"age {ages[0]}" if ages[0] == ages[1] else f"ages {ages[0]}–{ages[1]}"
        unit, words = PER_YEAR, span if is_plain else f"{span}, weighted by numbers"
        if is_plain and scale == "_abs_F" and years == 1:
            builder.state_f_bar_ages(*ages)
            return replace(yearly, quantity="f_bar"), unit, words
    if scale == "_abs_F":
        builder.state("f_reported", unit, _over_years(words, years))
    else:
        in_full = _over_years(", ".join(filter(None, (scale, words))), years)
        builder.state("f_reported", "" if yearly.relative_to else None, in_full)
    return yearly, unit, ages_basis(*yearly.mean_ages) if yearly.mean_ages else words


def _divisor(scale: str) -> str | None:
    """The benchmark in a scale such as (F)/(Fmsy), (F)/(F40%) or (F)/(F_at_B40%)."""
    if not (below := scale.partition("/")[2].strip("()")):
        return None
    return "Fmsy" if "msy" in below.lower() else "Fbtgt" if "B" in below else "Fspr"


def state_ssb(
    builder: ResultsBuilder, parameters: Sequence[tuple[str, float]], is_tabled: bool = False
) -> None:
    """Records whether SSB is a weight, a number of eggs, or of females alone.

    The fecundity parameters tell whether SSB is a weight, unless fecundity `is_tabled`.
    """
    labels = [label for label, _ in parameters]
    eggs = [(label.partition("_Fem")[0], v) for label, v in parameters if label.startswith("Eggs")]
    if is_tabled or any(EGGS_AS_WEIGHT.get(name) != value for name, value in eggs):
        builder.state("ssb", basis="spawning output")
        builder.note("Its SSB follows the model's fecundity, so it may be eggs and not a weight.")
    elif any(label.startswith("Herm_") for label in labels):
        builder.note("Its fish change sex, and the file does not say whether SSB includes males.")
    elif any("_Mal_" in label for label in labels):
        builder.state("ssb", basis="females")
