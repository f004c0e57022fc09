"""The quantities whose names mean the same in any run: ours, a recorded one, or a script's."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from measures.units import Dimension


class StandardQuantity(NamedTuple):
    """A quantity's label and dimension, and how reports treat it.

    is_main: whether it comes before other quantities, with its table open.
    is_comparable: False for what describes one model's fit, and so is not set beside another's.
    has_reference_lines: whether its figure by year shows the stock's reference points.
    is_mean_over_ages: whether its basis is a range of ages.
    has_one_unit: False where its series differ in unit, and so cannot share an axis.
    summary: how one line sums it up: by its first and last years, by the median of what are
        estimates of one rate, or by a value for each series.
    synonyms: what other programs call it, in lower case.
    """

    name: str
    label: str
    dimension: Dimension | None = None
    is_main: bool = False
    is_comparable: bool = True
    has_reference_lines: bool = False
    is_mean_over_ages: bool = False
    has_one_unit: bool = True
    summary: Literal["ends", "median", "series"] = "ends"
    synonyms: tuple[str, ...] = ()


_STANDARD = (
    StandardQuantity(
        "f_bar",
        "Mean F",
        "rate",
        is_main=True,
        has_reference_lines=True,
        is_mean_over_ages=True,
        synonyms=("fbar",),
    ),
    StandardQuantity("f_reported", "Reported F", "rate", is_main=True, has_reference_lines=True),
    StandardQuantity("recruitment", "Recruitment", "fish", is_main=True, synonyms=("rec",)),
    StandardQuantity("n_total", "Total numbers", "fish", is_main=True),
    StandardQuantity(
        "ssb", "SSB", "weight", is_main=True, has_reference_lines=True, synonyms=("ssb",)
    ),
    StandardQuantity("z_star", "Z*", "rate", is_main=True),
    StandardQuantity("index", "Index", is_main=True),
    StandardQuantity("z", "Z", "rate", is_main=True, summary="median"),
    StandardQuantity("f_full", "Full F", "rate", is_main=True),
    StandardQuantity("n", "Numbers", "fish", is_main=True, synonyms=("n",)),
    StandardQuantity("f", "F", "rate", is_main=True, summary="median", synonyms=("f",)),
    StandardQuantity("f_corrected", "F", "rate", summary="median"),
    StandardQuantity("e_corrected", "E", summary="median"),
    StandardQuantity("mohns_rho", "Mohn's rho", "ratio", summary="series"),
    StandardQuantity("f_sum", "Summed F", "rate"),
    StandardQuantity("biomass", "Total biomass", "weight", has_reference_lines=True),
    StandardQuantity("ssb_ratio", "Relative SSB", "ratio"),
    StandardQuantity("static_spr", "Static SPR", "ratio"),
    StandardQuantity("spr_ratio", "SPR ratio", "ratio"),
    StandardQuantity("escapement", "Escapement", "ratio"),
    StandardQuantity("catch", "Catch"),
    StandardQuantity("catch_weight", "Catch weight", "weight"),
    StandardQuantity("landings", "Landings"),
    StandardQuantity("discards", "Discards"),
    StandardQuantity("recruits", "Recruits", "fish"),
    StandardQuantity("catchability", "Catchability"),
    StandardQuantity("reference_point", "Reference point", has_one_unit=False),
    StandardQuantity("selectivity", "Selectivity", "ratio", is_comparable=False),
    StandardQuantity("observed", "Observed", is_comparable=False),
    StandardQuantity("fitted", "Fitted", is_comparable=False),
    StandardQuantity("residual", "Residual", is_comparable=False),
    StandardQuantity("points", "Points fitted", is_comparable=False),
    StandardQuantity("recaptures", "Recaptures", is_comparable=False),
    StandardQuantity("log_likelihood", "Log-likelihood", is_comparable=False),
    StandardQuantity("convergence", "Convergence", "ratio", is_comparable=False),
)
STANDARD_QUANTITIES = {quantity.name: quantity for quantity in _STANDARD}

HEADLINE = ("ssb", "f_bar", "f_reported", "recruitment")
"""What an assessment's page leads with."""

STOCK_SUMMARY = ("f_bar", "recruitment", "n_total", "ssb")
"""The totals by year that show a stock's course."""


def standard(name: str) -> StandardQuantity:
    """The standard quantity of this name. Any other name is its own label."""
    return STANDARD_QUANTITIES.get(name) or StandardQuantity(name, name)


def main_first(names: Iterable[str]) -> list[str]:
    """The names, with the main quantities first, in the order that they are declared in."""
    given = dict.fromkeys(names)
    main = [each.name for each in _STANDARD if each.is_main and each.name in given]
    return [*main, *(name for name in given if name not in main)]
