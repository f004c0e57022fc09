"""What the model with several fleets gives, and in which units."""

from dataclasses import replace

from estimators.assessment.multi_fleet.fits import MEASURED_AS
from estimators.assessment.multi_fleet.fitting import PARAMETER
from estimators.assessment.multi_fleet.population import catch_unit, ssb_unit
from estimators.common.observations.observed import OBSERVED_AND_FITTED
from estimators.common.population.summaries import F_BAR, N_TOTAL, RECRUITMENT, N
from estimators.contract import Quantity
from estimators.declarations import fish_count, pure_number, total_weight, yearly_rate
from estimators.units import RunFacts, mean_of_ages, not_stated


def _f_basis(run: RunFacts) -> str | None:
    weighting = run.parameters.get("f_bar_weighting", "none")
    match run.parameters.get("f_bar_ages"):
        case [first, last] if weighting != "none" and first != last:
            return f"ages {first}–{last}, weighted by {weighting}"
    return mean_of_ages("f_bar_ages")(run)


def _measured_as(series: str) -> str:
    return MEASURED_AS[series.partition(":")[0]]


QUANTITIES = (
    N,
    yearly_rate("f", "F", "of landings and dead discards; a fleet's part has its name in series"),
    N_TOTAL,
    RECRUITMENT,
    replace(
        F_BAR,
        description="mean F over f_bar_ages, by f_bar_weighting: ASAP's F report; the plain means "
        "of more_f_bar_ages have their ages in series",
        basis_from=_f_basis,
    ),
    total_weight("ssb", "SSB", "spawning stock biomass, at spawning time", ssb_unit),
    yearly_rate("fleet_f_bar", "Mean F", "each fleet's part of f_bar", basis_from=_f_basis),
    total_weight("landings", "Landings", "fitted, by fleet", catch_unit),
    total_weight("discards", "Dead discards", "fitted, by fleet", catch_unit),
    pure_number("selectivity", "Selectivity", "by fleet, block (its first year) and age"),
    pure_number("index_selectivity", "Selectivity", "by age, of each index that has its own curve"),
    Quantity(
        "catchability",
        "as the source",
        "by index (series), and by year if it changes",
        not_stated,
        label="Catchability",
    ),
    pure_number("steepness", "Steepness", "share of the unfished recruits at a fifth of their SSB"),
    fish_count("unfished_recruitment", "Unfished recruitment", "the curve's, with no fishing"),
    total_weight("unfished_ssb", "Unfished SSB", "with the last year's biology", ssb_unit),
    total_weight("parent_ssb", "Parents' SSB", "the ssb of the year before", ssb_unit),
    fish_count("recruits", "Recruits", "the recruitment of each year that has a parent_ssb"),
    total_weight("curve_ssb", "SSB", "the spawners of each point (series) of the curve", ssb_unit),
    fish_count("curve_recruits", "Recruits", "at curve_ssb"),
    *(replace(each, series_measured_as=_measured_as) for each in OBSERVED_AND_FITTED),
    pure_number(
        "residual",
        "Residual",
        "in standard deviations: of the logs of totals, and of shares at age",
    ),
    pure_number("sample_size", "Sample size", "as fitted, after any francis_rounds"),
    pure_number(
        "francis_multiplier",
        "Francis's multiplier",
        "the factor on a series' sample_size that its mean ages bear out",
    ),
    Quantity(
        PARAMETER,
        "as the series",
        "each that was estimated (series)",
        not_stated,
        label="Parameter",
    ),
    pure_number("objective", "Objective", "what was minimised, and its parts (series)"),
    pure_number("log_likelihood", "Log likelihood", "the objective's negative, with its penalties"),
)
