"""What a download calls each quantity.

Programs read these headers, so the table is fixed: no entry may be changed, added or removed.
To change what a page says, change the quantity's label.
"""

_NAMES = {
    "n": "Numbers",
    "n_total": "Total numbers",
    "recruitment": "Recruitment",
    "f": "F",
    "z": "Z",
    "f_bar": "Mean F",
    "ssb": "SSB",
    "f_reported": "Reported F",
    "f_sum": "Summed F",
    "static_spr": "Static SPR",
    "spr_ratio": "SPR ratio",
    "ssb_ratio": "Relative SSB",
    "catch": "Catch",
    "landings": "Landings",
    "discards": "Discards",
    "biomass": "Total biomass",
    "catch_weight": "Catch weight",
    "catch_scale": "True over reported catch",
    "catchability": "Catchability",
    "observation_sd": "SD of log data",
    "z_star": "Z*",
    "index": "Index",
    "f_full": "Full F",
    "f_release_full": "Full release rate",
    "z_cohort": "Cohort Z",
    "f_cohort": "Cohort F",
    "r": "R, share recovered",
    "t": "T, mean time",
    "f_corrected": "F",
    "e_corrected": "E",
    "convergence": "Convergence",
    "selectivity": "Selectivity",
    "removals_total": "Removals",
    "release_deaths": "Release deaths",
    "escapement": "Escapement",
    "advised_catch": "Advised catch",
    "advised_f": "Advised F",
    "curve_f": "F",
    "yield_per_recruit": "Yield per recruit",
    "discards_per_recruit": "Discards per recruit",
    "ssb_per_recruit": "SSB per recruit",
    "spr": "SPR: share of unfished spawners",
    "parent_ssb": "Parents' SSB",
    "recruits": "Recruits",
    "curve_ssb": "SSB",
    "curve_recruits": "Recruits",
    "equilibrium_yield": "Equilibrium landings",
    "equilibrium_discards": "Equilibrium discards",
    "equilibrium_ssb": "Equilibrium SSB",
    "equilibrium_recruits": "Equilibrium recruits",
}


def download_name(quantity: str) -> str:
    """A quantity's name in a download. One that is not in the table keeps its bare name."""
    return _NAMES.get(quantity, quantity)
