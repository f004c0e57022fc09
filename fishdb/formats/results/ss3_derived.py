"""Stock Synthesis's derived quantities, which Report.sso and ss_summary.sso both hold."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from fishdb.errors import InvalidInputError, Place
from fishdb.formats.problems import quoted
from fishdb.formats.results.admb_files import WithError, as_number
from fishdb.formats.results.builder import ResultsBuilder, point_key
from measures import PER_YEAR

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
F_MEANINGS = {
    "Exploit(bio)": ("", "share of biomass caught"),
    "Exploit(num)": ("", "share of numbers caught"),
    "sum(full_Fs)": (PER_YEAR, "sum of the fleets' largest F"),
}
AGES_OF_F = re.compile(r"for_ages_\D*([0-9]{1,3})_([0-9]{1,3})")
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


def add_derived(builder: ResultsBuilder, values: Mapping[str, WithError], bases: Bases) -> None:
    """Adds the yearly series and the reference points."""
    series, unread = SERIES | {"F": _headline_f(builder, bases.f)}, []
    for label, (value, se) in values.items():
        dated = BY_YEAR.fullmatch(label)
        if dated and dated[1] in series:
            year = builder.whole(int(dated[2]), f"the year of {label}")
            builder.add(series[dated[1]], value, year=year, se=se)
        # A benchmark that was not asked for is written as 0.
        elif BENCHMARK.fullmatch(label) and value:
            builder.add_reference_point(name := POINTS.get(label, label), value, se)
            if label.startswith("SPR_"):
                builder.state(point_key(name), "")
            # The yearly F may be a ratio, but a benchmark never is.
            elif label.startswith(("annF", "Fstd")) and not bases.f.startswith("_abs_F"):
                absolute = ResultsBuilder(builder.file_name, "SS3")
                quantity = _headline_f(absolute, "_abs_F;" + bases.f.partition(";")[2])
                own = absolute.results
                builder.state(
                    point_key(name), own.units.get(quantity, PER_YEAR), own.bases.get(quantity)
                )
        else:
            unread.append(re.sub(r"_[0-9]{4}$|_std_.*", "", label))
    builder.state("spr_ratio", "", bases.spr)
    builder.state("ssb_ratio", "", bases.depletion and f"over {bases.depletion}")
    builder.results.settings["recruitment_age"] = 0
    if not any(each.se > 0 for each in values.values()):
        builder.note("There are no standard errors: the Hessian was not asked for, or it failed.")
    builder.left_out("derived quantities", unread)


def _headline_f(builder: ResultsBuilder, basis: str) -> str:
    """States the basis of the yearly F, and gives its quantity."""
    scale, _, meaning = basis.partition(";_with_F=")
    unit, words = F_MEANINGS.get(meaning, (None, meaning))
    if ages := AGES_OF_F.search(meaning):
        is_plain = "unweighted" in meaning.lower()
        if is_plain and scale == "_abs_F":
            builder.state_f_bar_ages(int(ages[1]), int(ages[2]))
            return "f_bar"
        span = f"age {ages[1]}" if ages[1] == ages[2] else f"ages {ages[1]}–{ages[2]}"
        unit, words = PER_YEAR, span if is_plain else f"{span}, weighted by numbers"
    if scale != "_abs_F":
        unit, words = "" if "/" in scale else None, ", ".join(filter(None, (scale, words)))
    builder.state("f_reported", unit, words)
    return "f_reported"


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
