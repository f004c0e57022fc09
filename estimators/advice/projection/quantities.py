"""What a projection gives, in which units, and how it is drawn."""

from estimators.advice.forecast.units import catch_unit, ssb_unit
from estimators.advice.roles import f_basis, fish_unit, spawning_stock, weight_caught
from estimators.declarations import fish_count, pure_number, yearly_rate
from estimators.figures import Plot

QUANTITIES = (
    spawning_stock("ssb", "SSB", "at spawning time", ssb_unit),
    yearly_rate("f_bar", "F", "of landings and dead discards", basis_from=f_basis),
    fish_count("recruits", "Recruits", "at the youngest age", fish_unit),
    weight_caught("catch", "Catch", "landings and dead discards", catch_unit),
    weight_caught("landings", "Landings", "in all, and by fleet (series)", catch_unit),
    weight_caught("discards", "Dead discards", "in all, and by fleet (series)", catch_unit),
    fish_count("landings_number", "Fish landed", "by all fleets", fish_unit),
    fish_count("discards_number", "Fish discarded dead", "by all fleets", fish_unit),
    weight_caught("ofl", "OFL", "the overfishing limit: the catch at f_limit", catch_unit),
    weight_caught("abc", "ABC", "the acceptable biological catch, in abc_years", catch_unit),
    weight_caught("advised_catch", "Advised catch", "the abc", catch_unit),
    pure_number(
        "p_missed",
        "Probability of missing the target",
        "share of the draws that cannot take the year's catch or landings, if any ever cannot",
    ),
    yearly_rate(
        "f_rebuild", "Rebuilding F", "the highest that rebuilds the stock", basis_from=f_basis
    ),
    spawning_stock("rebuild_ssb", "SSB to rebuild to", "in rebuild_year", ssb_unit),
    pure_number(
        "p_rebuilt",
        "Probability of being rebuilt",
        "share of the draws with ssb at or above rebuild_ssb, or else SSBmsy",
    ),
    pure_number(
        "p_above_msst", "Probability of SSB above MSST", "share of the draws at or above msst"
    ),
    yearly_rate(
        "f_current", "Current F", "geometric mean of the last status_years", basis_from=f_basis
    ),
    yearly_rate("f_limit", "F limit", "the F of the ofl", basis_from=f_basis),
    pure_number("f_over_limit", "F over its limit", "the current F over f_limit"),
    pure_number("overfishing", "Overfishing", "1 where f_over_limit is above 1, and else 0"),
    spawning_stock("msst", "MSST", "the minimum stock size threshold", ssb_unit),
    pure_number("ssb_over_msst", "SSB over MSST", "in the last year of catch"),
    pure_number("overfished", "Overfished", "1 where ssb_over_msst is below 1, and else 0"),
    yearly_rate(
        "f_point", "F reference point", "each point of F (series), as used", basis_from=f_basis
    ),
    spawning_stock(
        "ssb_point", "SSB reference point", "each point of SSB (series), as used", ssb_unit
    ),
    pure_number("selectivity", "Selectivity", "F at age when f_bar is 1"),
)

FIGURES = (
    Plot(
        "projected-stock",
        "The median SSB, F, catch and recruits of the draws, with {intervals}.",
        ("ssb", "f_bar", "catch", "recruits"),
    ),
    Plot(
        "ofl-and-abc",
        "The overfishing limit, and any acceptable biological catch.",
        ("ofl", "abc"),
        in_one_panel=True,
        y_label="Catch ({unit})",
    ),
    Plot(
        "rebuilding",
        "The share of the draws whose SSB is rebuilt, and the share at or above MSST.",
        ("p_rebuilt", "p_above_msst"),
        in_one_panel=True,
        y_label="Probability",
    ),
    Plot(
        "landings-and-discards",
        "The landings and dead discards, in all and by any fleets.",
        ("landings", "discards"),
        is_detail=True,
    ),
)
