"""Stores what eqsim found, and says which points it could not find."""

from collections.abc import Mapping

import numpy as np

from estimators.advice.eqsim.grid import RANGE_SHARE, SMOOTHED_SHARE, f_at_risk, msy_range
from estimators.advice.eqsim.recruitment import DrawnCurves
from estimators.advice.eqsim.simulation import PERCENTILES, LongTerm
from estimators.advice.pairs import StockRecruitPairs, warn_if_beyond_data
from estimators.advice.points import CURVE_STEPS, Function
from estimators.result import Result, listed

CONSTANT_F, WITH_RULE, WITHOUT_ERROR = "p_below_blim", "p_below_blim_rule", "p_below_blim_exact"
"""Each scenario goes by the name of the quantity that holds its risk."""

SCENARIOS = (CONSTANT_F, WITH_RULE, WITHOUT_ERROR)

PRECAUTIONARY_RISK, LIMIT_RISK = 0.05, 0.5
CURVES_SHOWN = 20


def add_recruitment(curves: DrawnCurves, pairs: StockRecruitPairs, result: Result) -> None:
    """The pairs, the first draws' curves, and the median and percentiles of all the curves."""
    result.add("parent_ssb", pairs.ssb, year=pairs.years)
    result.add("recruits", pairs.recruits, year=pairs.years)
    names, counts = np.unique(curves.name, return_counts=True)
    result.add("curve_share", counts / len(curves.name), series=names.tolist())
    for quantity, values in (("recruitment_sd", curves.sd), ("recruitment_rho", curves.rho)):
        lower, median, upper = np.percentile(values, PERCENTILES)
        result.add(quantity, median, lower=lower, upper=upper)
    shares = np.linspace(0, 1.2, CURVE_STEPS + 1)
    series, ssb = [f"{share:g}" for share in shares], shares * pairs.ssb.max()
    recruits = curves.recruits(np.repeat(ssb[:, None], len(curves.a), axis=1))
    lower, median, upper = np.percentile(recruits, PERCENTILES, axis=1)
    result.add_curve("curve_ssb", ssb, series=series, coordinate=ssb)
    result.add_curve(
        "curve_recruits", median, series=series, coordinate=ssb, lower=lower, upper=upper
    )
    for draw, own in enumerate(recruits.T[:CURVES_SHOWN], 1):
        result.add("drawn_recruits", own, series=f"draw {draw}", coordinate=ssb)


def warn_of_bounds(curves: DrawnCurves, result: Result) -> None:
    """Warn where most of the curves are flat, or lines, over all the SSBs that were fitted."""
    if (share := np.mean(curves.bound == "flat")) > 0.5:
        result.warn(
            "flat-recruitment",
            f"In {share:.0%} of the draws the curve is flat down to the lowest SSB that was "
            "fitted, so the data do not say at what stock recruitment fails. Consider the curve "
            "hockey-stick-blim.",
        )
    if (share := np.mean(curves.bound == "line")) > 0.5:
        result.warn(
            "no-compensation",
            f"In {share:.0%} of the draws the recruits rise in proportion up to the highest SSB "
            "that was fitted, so the data do not say where they level off. MSY and SSBmsy are "
            "not determined.",
        )


def add_curves(f: np.ndarray, outcomes: Mapping[str, LongTerm], result: Result) -> None:
    series = [f"{each:.6g}" for each in f]
    result.add_curve("curve_f", f, series=series, coordinate=f)
    usual = outcomes[CONSTANT_F]
    for quantity, values in (("long_term_landings", usual.landings), ("long_term_ssb", usual.ssb)):
        lower, median, upper = values
        result.add_curve(quantity, median, series=series, coordinate=f, lower=lower, upper=upper)
    for quantity, outcome in outcomes.items():
        result.add_curve(quantity, outcome.risk, series=series, coordinate=f)


def _warn_of_missing(found: Mapping[str, float], result: Result) -> None:
    for side, end in (("above", np.inf), ("below", -np.inf)):
        if names := [name for name, f in found.items() if f == end]:
            result.warn(
                "no-reference-point",
                f"The simulation gives no {listed(names)}, as that lies {side} the F's of f_grid."
                + (" Raise its last F." if end > 0 else ""),
            )
    if np.isfinite(found["Fmsy"]) and np.isnan(found["Fmsy_lower"]):
        result.warn(
            "no-reference-point",
            f"There is no range about Fmsy, as the smoothed landings never reach {RANGE_SHARE:.0%} "
            "of the highest median: the peak is too sharp for the grid, and Fmsy is only rough. "
            "Give f_grid a last F nearer the peak.",
        )


def _warn_if_blurred(grid: np.ndarray, f_msy: float, result: Result) -> None:
    """Warn where the smooth at Fmsy reaches back to no fishing, and so moves the peak."""
    if 0 < f_msy < (reach := SMOOTHED_SHARE / 2 * np.ptp(grid)):
        result.warn(
            "wide-grid",
            f"The landings are smoothed over F ± {reach:.2g}, which is more than Fmsy itself, so "
            "Fmsy and its range may be well off.",
            [{"parameters": {"f_grid": [0, float(f"{5 * f_msy:.1g}"), len(grid)]}}],
        )


def _capped(uncapped: Mapping[str, float], fp05: float, result: Result) -> dict[str, float]:
    """Fmsy and its range, none of them above Fp05. An F above the grid is above Fp05 too."""
    above = [name for name, f in uncapped.items() if f > fp05]
    if above and np.isfinite(fp05):
        result.note(
            "capped",
            f"{listed(above)} would leave the SSB below Blim in over {PRECAUTIONARY_RISK:.0%} of "
            "years, so Fp05 is given instead. uncapped_f has the values before that cap."
            + " MSY and SSBmsy are those of the uncapped Fmsy."
            * ("Fmsy" in above),
        )
    elif above:
        result.warn(
            "no-reference-point",
            f"Even at the first F of f_grid the SSB is below Blim in {PRECAUTIONARY_RISK:.0%} of "
            f"years or more, so no {listed(above)} is precautionary. Check Blim and its unit.",
        )
    return {**uncapped, **dict.fromkeys(above, fp05)}


def add_points(
    grid: np.ndarray,
    outcomes: Mapping[str, LongTerm],
    pairs: StockRecruitPairs,
    reported: Function,
    result: Result,
) -> None:
    """Store the points that lie within the grid. `reported` puts an F on the assessment's basis."""

    def add_f(quantity: str, found: Mapping[str, float]) -> None:
        within = {name: f for name, f in found.items() if np.isfinite(f)}
        result.add(quantity, reported(np.array([*within.values()])), series=list(within))

    usual = outcomes[CONSTANT_F]
    peak = msy_range(grid, usual.landings[1])
    uncapped = {"Fmsy": peak.f, "Fmsy_lower": peak.lower, "Fmsy_upper": peak.upper}
    limits = {
        "Fp05": f_at_risk(grid, outcomes.get(WITH_RULE, usual).risk, PRECAUTIONARY_RISK),
        "Flim": f_at_risk(grid, outcomes[WITHOUT_ERROR].risk, LIMIT_RISK),
    }
    _warn_of_missing(uncapped | limits, result)
    _warn_if_blurred(grid, peak.f, result)
    add_f("reference_point", _capped(uncapped, limits["Fp05"], result) | limits)
    add_f("uncapped_f", uncapped)
    risks = (PRECAUTIONARY_RISK, LIMIT_RISK)
    add_f("f_at_risk", {f"{risk:.0%}": f_at_risk(grid, usual.risk, risk) for risk in risks})
    if np.isfinite(peak.f):
        ssb = np.interp(peak.f, grid, usual.ssb[1])
        result.add("reference_point", [peak.landings, ssb], series=["MSY", "SSBmsy"])
        warn_if_beyond_data(ssb, pairs, result)
