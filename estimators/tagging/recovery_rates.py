"""Fishing mortality and emigration from the share of tags recovered and the time that it took.

Butterworth and Rademeyer (2008), On drawing inferences concerning trends in selectivity with age
from tag-recapture information.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import chdtrc

from estimators.common.fitting import Fit, MaybeTraced, Objective, Unknowns, interval, minimise
from estimators.common.fitting.derivatives import mean_survival
from estimators.common.parameters import (
    NATURAL_MORTALITY,
    Age,
    Day,
    Number,
    PositiveShare,
    Share,
    WithConfidence,
    WithMortality,
    described,
)
from estimators.common.population.mortality import constant_mortality
from estimators.common.tagging.event_tally import events_of_fish
from estimators.common.tagging.histories import (
    DAYS_A_YEAR,
    TAGS,
    date_of,
    day_number,
    is_large_share,
    last_day_of_study,
    usable_histories,
    warn_of_undated,
)
from estimators.common.tagging.recovery_tables import note_shared_ages
from estimators.contract import Estimator, Inputs, Quantity, Role
from estimators.declarations import fish_count, pure_number, yearly_rate
from estimators.errors import InputError
from estimators.registry import VERSIONS
from estimators.result import Result, listed
from estimators.tagging import figures
from estimators.tagging.tag_ages.sharing import aged_by_run

SAME_DAY = 0.25
"""The mean days at large of a fish that is recaptured on the day of its release."""

NOTABLE_DIFFERENCE = 0.1


class RecoveryRates(WithConfidence, WithMortality):
    """The parameters of recovery-rates."""

    by: Literal["all", "age", "length"] = described("classes of fish, as at release", "all")
    classes: Annotated[list[Number], Field(min_length=2)] | None = described(
        "edges of the length classes"
    )
    reporting_rate: PositiveShare = described("the share of recaptures that are reported", 1.0)
    end: Day | None = described("last day of follow-up; by default the last event")
    reference_age: Age | None = described("where the dome begins; by default the youngest age")
    release_mortality: Share | None = described(
        "the share of fish released alive that die and count in F; by default all, with a warning"
    )


def share_recovered(f: float, m: float, gear_decline: float, years_above: float = 0) -> float:
    """Equations 11 and 12: R for fish tagged `years_above` age A, where the gear's selectivity
    falls by the factor `gear_decline`, e^−α, each year."""
    from scipy.integrate import quad

    alpha, start = -np.log(gear_decline), f * gear_decline**years_above

    def rate(t: float) -> float:
        return start * np.exp(-(m + alpha) * t - start * t * mean_survival(alpha * t))

    return quad(rate, 0, np.inf, epsabs=1e-12)[0]


def catch_ratio(f: float, m: float, selectivity: float) -> float:
    """Equation 23, its exact first line: the catch at age A + 1 over that at A."""
    later = selectivity * mean_survival(m + selectivity * f)
    return float(np.exp(-(m + f)) * later / mean_survival(m + f))


def apparent_selectivity(emigration: float) -> float:
    """Equation 24: the selectivity that emigration at the rate E looks like."""
    return float(np.exp(-emigration))


def _classes(
    fish: pd.DataFrame, given: RecoveryRates
) -> Iterator[tuple[str, dict[str, Any], pd.DataFrame]]:
    """Each class's name, its place among the estimates, and its fish."""
    if given.by == "all":
        yield "all fish", {}, fish
    elif given.by == "age":
        for age, own in fish.groupby("age"):
            yield f"age {age}", {"age": age, "is_plus": own["is_plus"].any()}, own
    else:
        for low, high in pairwise(given.classes or []):
            name = f"{low:g}-{high:g}"
            yield name, {"series": name}, fish[fish["length"].between(low, high, "left")]


def _numbers(fish: pd.DataFrame) -> pd.Series:
    """How much of a fish each row is: all of it, unless a key shared it among ages."""
    return fish["number"] if "number" in fish else pd.Series(1.0, fish.index)


def _recovered(fish: pd.DataFrame) -> float:
    return float(_numbers(fish) @ (fish["years"].notna() + fish["undated"]))


def _dated(fish: pd.DataFrame) -> tuple[float, float]:
    """How many fish came back on a known date, and the sum of their years at large."""
    seen = fish[fish["years"].notna()]
    return _numbers(seen).sum(), _numbers(seen) @ seen["years"]


def _without_times(fish: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Counts of the fish that were never seen again, and of those that came back undated."""
    rest = fish[fish["years"].isna()]
    undated = _numbers(rest) * rest["undated"]
    rest = rest.assign(unseen=_numbers(rest) - undated, undated=undated)
    return rest.groupby(by)[["unseen", "undated"]].sum()


def _released_and_recovered(fish: pd.DataFrame) -> tuple[float, float]:
    """How many first recaptures were released alive, and how many there were in all."""
    recovered = _numbers(fish) * (fish["to_day"].notna() + fish["undated"])
    return recovered[fish["fate"] == "released"].sum(), recovered.sum()


def warn_of_released(fish: pd.DataFrame, result: Result) -> None:
    released, recovered = _released_and_recovered(fish)
    if released:
        (result.warn if is_large_share(released, recovered) else result.note)(
            "released-alive",
            f"{released:,.0f} of {recovered:,.0f} recaptured fish were released alive, but count "
            "in F as if they had died. Set release_mortality: 0 for the harvest's F, the share "
            "that die for all fishing deaths, or 1 for the rate of capture.",
        )


def rate_of_death(
    fish: pd.DataFrame, rate: Any, se: Any, release_mortality: float | None
) -> tuple[Any, Any]:
    """A rate of capture as a rate of death, and its standard error.

    With its standard error. The share released is binomial, and independent of the rate.
    """
    released, recovered = _released_and_recovered(fish)
    share = released / recovered
    survival = 0 if release_mortality is None else 1 - release_mortality
    dying = 1 - survival * share
    dying_se = survival * np.sqrt(share * (1 - share) / recovered)
    return rate * dying, np.hypot(se * dying, rate * dying_se)


def _add_endless(
    own: pd.DataFrame, m: float, given: RecoveryRates, place: dict[str, Any], result: Result
) -> tuple[float, float]:
    """Add the rates of equations 30 and 31, for endless follow-up, and give F and E."""
    released, (dated, years) = _numbers(own).sum(), _dated(own)
    r, t = min(_recovered(own) / released, 1), years / dated
    r_se = np.sqrt(r * (1 - r) / released)
    t_se = np.sqrt((_numbers(own) * (own["years"] - t) ** 2).sum() / (dated - 1) / dated)
    f = r / (given.reporting_rate * t)
    loss = 1 / t - f
    loss_se = np.hypot(f * r_se / r, loss * t_se / t)
    e, z_score = loss - m, given.z_score
    result.add("t", **interval(t, t_se, z_score), **place)
    deaths = rate_of_death(own, f, f * np.hypot(r_se / r, t_se / t), given.release_mortality)
    result.add("f", **interval(*deaths, z_score), **place)
    result.add("e", **interval(e, loss_se, z_score, log=False), **place)
    result.add("m_implied", **interval(loss, loss_se, z_score, log=False), **place)
    with np.errstate(over="ignore"):
        selectivity = apparent_selectivity(e)
        result.add(
            "apparent_selectivity", **interval(selectivity, selectivity * loss_se, z_score), **place
        )
    return f, e


def _log_chance_of(rest: pd.DataFrame) -> Objective:
    """ln L of the fish with no time, as a function of each group's chance of a report."""
    unseen, undated = (rest[name].to_numpy(copy=True) for name in ("unseen", "undated"))
    some = np.flatnonzero(undated)

    def log_chance(reported: MaybeTraced) -> MaybeTraced:
        total = unseen @ np.log(1 - reported)
        return total + undated[some] @ np.log(reported[some]) if len(some) else total

    return log_chance


def constant_rates_objective(own: pd.DataFrame, reporting_rate: float) -> Objective:
    """The negative ln L of ln F and ln Z, given each fish's time to the end of the study."""
    dated, years = _dated(own)
    rest = _without_times(own, ["days_left"])
    log_chance = _log_chance_of(rest)
    follow_up = (rest.index.to_numpy() + 0.5) / DAYS_A_YEAR

    def objective(logs: MaybeTraced) -> MaybeTraced:
        f, z = np.exp(logs[0]), np.exp(logs[1])
        reported = reporting_rate * f * follow_up * mean_survival(z * follow_up)
        return z * years - dated * logs[0] - log_chance(reported)

    return objective


def _add_corrected(
    own: pd.DataFrame,
    name: str,
    m: float,
    given: RecoveryRates,
    place: dict[str, Any],
    result: Result,
) -> tuple[float, float, float]:
    """Add the rates by maximum likelihood, and give the rate of capture, E and E's upper limit."""
    dated, years = _dated(own)
    z = dated / years
    unknowns = Unknowns()
    share = min(dated / _numbers(own).sum(), 0.9)
    unknowns.add_logs(["F", "Z"], [share * z / given.reporting_rate, z], 1e-6, 1e6)
    fit = minimise(constant_rates_objective(own, given.reporting_rate), unknowns)
    fit.warn(result, f"The fit for {name}")
    rates = np.exp(fit.traced)
    f, e = rates[0], rates[1] - rates[0] - m
    deaths = rate_of_death(own, f.value, fit.se(f), given.release_mortality)
    result.add("f_corrected", **interval(*deaths, given.z_score), **place)
    emigration = fit.interval(e, given.z_score, log=False)
    result.add("e_corrected", **emigration, **place)
    return float(f.value), float(e.value), float(emigration["upper"])


def dome_objective(
    fish: pd.DataFrame, reference_age: int, m: float, reporting_rate: float
) -> Objective:
    """The negative ln L of ln F, α and E: equation 9 with emigration, k years above age A."""
    seen = fish[fish["years"].notna()]
    recaptures = _numbers(seen).groupby([seen["age"] - reference_age, seen["years"]]).sum()
    ks, times = (recaptures.index.get_level_values(level).to_numpy(float) for level in (0, 1))
    never = _without_times(fish.assign(k=fish["age"] - reference_age), ["k", "days_left"])
    log_chance = _log_chance_of(never)
    levels, level_of = np.unique(
        never.index.get_level_values(0).to_numpy(float), return_inverse=True
    )
    days_left = never.index.get_level_values(1).to_numpy(int)
    # The chance of a report is summed day by day, from noon on the day of release.
    edges = np.append(0, np.arange(days_left.max(initial=0) + 1) + 0.5) / DAYS_A_YEAR
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)

    def objective(point: MaybeTraced) -> MaybeTraced:
        log_f, alpha, e = point[0], point[1], point[2]

        def log_density(k: np.ndarray, t: np.ndarray) -> MaybeTraced:
            log_start = log_f - alpha * k
            return (
                log_start - (alpha + e + m) * t - np.exp(log_start) * (t * mean_survival(alpha * t))
            )

        reported = (
            np.exp(log_density(levels[:, None], middles)) * (reporting_rate * widths)
        ).cumsum(1)
        rest = log_chance(reported[level_of, days_left])
        return -(recaptures.to_numpy() @ log_density(ks, times)) - rest

    return objective


def _add_dome_test(fish: pd.DataFrame, m: float, given: RecoveryRates, result: Result) -> None:
    reference = int(fish["age"].min()) if given.reference_age is None else given.reference_age
    result.resolve(reference_age=reference)
    is_young, what = fish["age"] < reference, "fish from the test of a dome"
    result.drop(what, "they are below reference_age", fish["tag"][is_young])
    result.drop(what, "they are in a plus group", fish["tag"][fish["is_plus"]])
    fish = fish[~is_young & ~fish["is_plus"]]
    if fish["years"].isna().all():
        raise InputError(f"No fish of reference_age {reference} or above was recovered.")
    objective = dome_objective(fish, reference, m, given.reporting_rate)
    f = fish["years"].notna().mean() / fish["years"].mean()

    def best(most_alpha: float, most_e: float, start: np.ndarray | None = None) -> Fit:
        unknowns = Unknowns()
        unknowns.add_logs(["F"], min(f, 5.0))
        unknowns.add(["α (gear)"], 0.1, 0, most_alpha)
        unknowns.add(["E (emigration)"], 0.1, 0, most_e)
        return minimise(objective, unknowns, start)

    no_gear, no_emigration = best(0, 50), best(20, 0)
    full = min(
        (best(20, 50, null.point) for null in (no_gear, no_emigration)), key=lambda fit: fit.value
    )
    # With one cause at work, the other ends at zero: that is the test's answer, and no fault.
    is_answer = not full.is_at_bound[0] and not full.point[full.is_at_bound].any()
    full.warn(result, "The test of a dome", is_bound_meant=is_answer)
    caught = np.exp(full.traced[0])
    deaths = rate_of_death(fish, caught.value, full.se(caught), given.release_mortality)
    result.add("f_reference", **interval(*deaths, given.z_score))
    gear = full.interval(np.exp(-full.traced[1]), given.z_score)
    result.add("gear_decline", **gear | {"upper": np.minimum(gear["upper"], 1)})
    emigration = full.interval(full.traced[2], given.z_score, log=False)
    result.add("emigration", **emigration | {"lower": np.maximum(emigration["lower"], 0)})
    for name, null in (("p_gear", no_gear), ("p_emigration", no_emigration)):
        # The null value is on the bound, so half of the null distribution lies at zero.
        ratio = 2 * (null.value - full.value)
        result.add(name, chdtrc(1, ratio) / 2 if ratio > 1e-7 else 1.0)


def _fish(inputs: Inputs, given: RecoveryRates, result: Result) -> pd.DataFrame:
    """The fish to fit, with `years` to the first recapture and `days_left` of the study."""
    if (given.by == "length") != (given.classes is not None):
        raise InputError(
            "by=length needs classes, a list of edges such as 30,40,60, and no other by does."
        )
    if given.classes and (np.diff(given.classes) <= 0).any():
        raise InputError("The edges in classes must rise.")
    histories, tally = usable_histories(inputs["tags"], result, last_day_of_study(given.end))
    end = histories.last_day if given.end is None else day_number(given.end)
    result.resolve(end=date_of(end))
    fish = histories.with_first_recapture(end, tally)
    if "ages" in inputs:
        if given.by != "age":
            raise InputError(
                "The role ages needs by=age.", remedies=[{"parameters": {"by": "age"}}]
            )
    elif given.by != "all":
        reason = f"their {given.by} at release is missing"
        fish = tally.drop_fish(fish, fish[given.by].isna(), reason)
    if fish["to_day"].isna().all():
        known = "" if given.by == "all" else f" with a known {given.by} at release"
        dated = " on a known date" if fish["undated"].any() else ""
        raise InputError(f"No fish{known} was recovered{dated}.")
    warn_of_undated(
        fish,
        "They count as recovered, and the times come from the rest. If they were out longer than "
        "the rest, f and e are too high.",
        result,
    )
    if given.release_mortality is None:
        warn_of_released(fish, result)
    if given.classes:
        is_inside = fish["length"].between(given.classes[0], given.classes[-1], "left")
        fish = tally.drop_fish(fish, ~is_inside, "their length lies outside the classes")
    if "ages" in inputs:
        fish = aged_by_run(fish, inputs["tags"], inputs["ages"], tally)
        note_shared_ages(inputs["ages"], result)
    else:
        tally.close(events_of_fish(fish))
        fish = fish.assign(is_plus=False)
    days = (fish["to_day"] - fish["day"]).clip(lower=SAME_DAY)
    return fish.assign(years=days / DAYS_A_YEAR, days_left=end - fish["day"])


def estimate(inputs: Inputs, given: RecoveryRates) -> Result:
    result, m = Result(), constant_mortality(inputs, given.m)
    fish = _fish(inputs, given, result)
    too_few = []
    differing: dict[str, bool] = {}
    negative: dict[str, bool] = {}
    for name, place, own in _classes(fish, given):
        released, recovered = _numbers(own).sum(), _recovered(own)
        result.add("released", released, **place)
        result.add("recovered", recovered, **place)
        if len(own):
            r = min(recovered / released, 1)
            share = interval(r, np.sqrt(r * (1 - r) / released), given.z_score, log=False)
            limits = {end: np.clip(share[end], 0, 1) for end in ("lower", "upper")}
            result.add("r", **share | limits, **place)
        if _dated(own)[0] < 2:
            too_few.append(name)
            continue
        endless = np.array(_add_endless(own, m, given, place, result))
        f, e, most_e = _add_corrected(own, name, m, given, place, result)
        gaps = np.abs(endless - [f, e]) / NOTABLE_DIFFERENCE
        if (gaps > [f, abs(e)]).any():
            # Any gap is a large share of an E near zero, so only one that shows in Z matters.
            differing[name] = (gaps > [f, max(abs(e), f + m)]).any()
        if min(endless[1], e) < 0:
            negative[name] = most_e < 0
    dated = "dated " if fish["undated"].any() else ""
    result.drop("the rates of classes", f"they have under two {dated}recoveries", too_few)
    if differing:
        (result.warn if any(differing.values()) else result.note)(
            "short-follow-up",
            f"f or e, which assume endless follow-up, is over {NOTABLE_DIFFERENCE:.0%} from "
            f"f_corrected or e_corrected for {listed(differing)}. Use the corrected values.",
        )
    if negative:
        (result.warn if any(negative.values()) else result.note)(
            "negative-mortality",
            f"Emigration is negative for {listed(negative)}: tags last longer than F and M allow. "
            "Beyond chance, that means that M is too high or reporting_rate too low.",
        )
    if given.by == "age":
        _add_dome_test(fish, m, given, result)
    return result


ESTIMATOR = Estimator(
    name="recovery-rates",
    version=VERSIONS["recovery-rates"],
    summary="F and emigration from recovery rates, and whether a dome is the gear's",
    citation="Butterworth and Rademeyer (2008)",
    roles=(
        TAGS,
        replace(NATURAL_MORTALITY, description="a constant M"),
        Role(
            "ages", "shares fish that have no age among ages", runs=("tag-ages",), is_optional=True
        ),
    ),
    parameters=RecoveryRates,
    common_parameters=("by", "classes", "reporting_rate", "m"),
    quantities=(
        fish_count("released", "Released", "fish released"),
        fish_count("recovered", "Recovered", "fish recovered"),
        pure_number("r", "R, share recovered", "the share recovered"),
        Quantity("t", "years", "mean time to recovery", label="T, mean time"),
        yearly_rate("f", "F", "r / (λt), times the share of recaptures that die"),
        yearly_rate("e", "E, emigration", "emigration with tag loss: 1/t − f − M"),
        yearly_rate("m_implied", "Implied M", "M if nothing left: 1/t − f"),
        pure_number(
            "apparent_selectivity",
            "Apparent selectivity",
            "e^−E, the selectivity that emigration looks like",
        ),
        yearly_rate("f_corrected", "F", "F by maximum likelihood, given the follow-up"),
        yearly_rate("e_corrected", "E", "E by maximum likelihood, given the follow-up"),
        yearly_rate(
            "f_reference", "F at the reference age", "F at reference_age, in the test of a dome"
        ),
        pure_number(
            "gear_decline",
            "Decline in selectivity",
            "e^−α, the fall in the gear's selectivity with each year of age",
        ),
        yearly_rate("emigration", "Emigration", "E, in the test of a dome"),
        pure_number("p_gear", "p-value of a gear decline", "p-value of α = 0"),
        pure_number("p_emigration", "p-value of emigration", "p-value of E = 0"),
    ),
    estimate=estimate,
    headline=("f_corrected", "e_corrected", "gear_decline", "emigration"),
    corrections={
        2: "A tag number that was used again after the end no longer removes its first fish."
    },
    category="tagging",
    figures=figures.RECOVERY_RATES,
)
