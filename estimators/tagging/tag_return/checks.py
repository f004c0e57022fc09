"""Where the data show that a fitted tag-return model's assumptions do not hold."""

import numpy as np
from scipy.special import chdtrc

from estimators.common.fitting import ONE, Fit
from estimators.common.tagging.histories import date_of, first_day_of, year_of
from estimators.result import Result, listed
from estimators.tagging.tag_return.model import Model

F_VARIES_BELOW = 0.01
BY_CHANCE = 0.001
NOTABLE = 0.1
"""A departure is reported if it is this large a share, and rarer than BY_CHANCE."""

FEWEST_FOR_SEASON = 20
DAYS = (np.arange(365) + 0.5) / 365


def warn_of_search(model: Model, fit: Fit, result: Result) -> None:
    """Give the fit's warnings, but only a note for a selectivity held by max_selectivity."""
    is_capped = (fit.point >= fit.unknowns.upper) & (model.given.max_selectivity is not None)
    is_capped &= np.char.startswith(fit.unknowns.names, "selectivity")
    fit.warn(result, is_bound_meant=bool((is_capped == fit.is_at_bound).all()))


def warn_if_confounded(model: Model, fit: Fit, result: Result) -> None:
    """Warn where M and the reporting rate are both estimated, and F does not vary.

    Only changes in F tell M from the reporting rate. Chance changes make the likelihood curve a
    little, so the Hessian alone would let a fit on constant F pass.
    """
    is_any_known = (model.reporting["harvested"][0] == ONE).any()
    if not model.m_blocks or is_any_known or fit.flat_directions.size:
        return
    places = np.unique(model.full_f["harvested"][model.has_f])
    steps = np.diff(np.eye(len(fit.point))[places], axis=0)
    change = steps @ fit.point
    statistic = (
        change @ np.linalg.pinv(steps @ fit.covariance @ steps.T) @ change if len(change) else 0
    )
    if not len(change) or chdtrc(len(change), statistic) > F_VARIES_BELOW:
        result.warn(
            "not-identifiable",
            "m and reporting_rate can be told apart only where F varies between years, and these "
            "data do not show that it does. Fix one of the two.",
        )


def warn_if_types_differ(model: Model, fit: Fit, result: Result) -> None:
    """Warn where types of tag come back at other rates than their releases lead to expect."""
    types = model.data.types
    if types["tag_type"].nunique() < 2:
        return
    chance = model.chance_of_any(model.chances(fit.point))[types["batch"].to_numpy()]
    expected = types["released"] * chance
    types = types.assign(expected=expected, variance=expected * (1 - chance))
    sums = types.groupby("tag_type")[["reported", "expected", "variance"]].sum()
    sums = sums[sums["expected"] >= 1]
    ratios = sums["reported"] / sums["expected"]
    statistic = ((sums["reported"] - sums["expected"]) ** 2 / sums["variance"]).sum()
    if ratios.max() > (1 + NOTABLE) * ratios.min() and chdtrc(len(sums) - 1, statistic) < BY_CHANCE:
        each = (f"{name or '(blank)'} {ratio:.2f}" for name, ratio in ratios.items())
        result.warn(
            "tag-types-differ",
            "Types of tag come back at rates that the model does not allow for, so F is biased. "
            f"Returns over those expected: {listed(each)}. Give reporting_rate, tag_survival or "
            "shedding by tag_type, as in reporting_rate=reward:1,standard:estimate.",
        )


def warn_of_season(model: Model, fit: Fit, result: Result) -> None:
    """Warn where fishing is seasonal, and that biases F.

    The model takes a part of a year to hold that part of its fishing. That matters in a short last
    year, and in the year of release.
    """
    data = model.data
    if data.return_days is None:
        return
    last_year, last_part = data.span.years[-1], data.year_lengths[-1]
    whole_year = {"parameters": {"end": f"{last_year}-12-31"}}
    fishing = _fishing_by_day(model, fit)
    if fishing is None:
        if model.given.end is None and last_part < 1 - NOTABLE:
            result.warn(
                "seasonal",
                f"The study was taken to end with its last event, on {date_of(data.end)}. If the "
                f"season was over by then, the F of {last_year} is too high. If the year's "
                "returns are all in, the study ends with the year.",
                [whole_year],
            )
        return
    if (share := _share_if_uneven(last_part > DAYS, *fishing)) is not None:
        result.warn(
            "seasonal",
            f"Fishing is seasonal: {share:.0%} of a year's comes by the day on which the study "
            f"ends, {date_of(data.end)}, and not the {last_part:.0%} that the model takes. So the "
            f"F of {last_year} is too {'high' if share > last_part else 'low'}. Take that year "
            "whole if its returns are all in, and else leave it out.",
            [whole_year, {"parameters": {"last_year": int(last_year) - 1}}],
        )
    if model.given.mixing == "incomplete":
        return
    batches = data.batches[data.year_lengths[data.batches["year"] - data.span.years[0]] == 1]
    is_out = 1 - batches["at_risk"].to_numpy() < DAYS[:, None]
    at_large = np.average(is_out, axis=1, weights=batches["released"])
    if (share := _share_if_uneven(at_large, *fishing)) is not None:
        result.warn(
            "seasonal",
            f"Fishing is seasonal: in their year of release, fish meet {share:.0%} of its fishing, "
            f"and not the {at_large.mean():.0%} that the model takes. So F is too "
            f"{'high' if share > at_large.mean() else 'low'}.",
            [{"parameters": {"mixing": "incomplete"}}],
        )


def _fishing_by_day(model: Model, fit: Fit) -> tuple[np.ndarray, np.ndarray] | None:
    """Returns by day of the year, from whole years after that of release, and the share of the
    fish that would still be there on each day."""
    data = model.data
    days = np.asarray(data.return_days)
    days = days[data.year_lengths[year_of(days) - data.span.years[0]] == 1]
    if len(days) < FEWEST_FOR_SEASON:
        return None
    counts = np.bincount(np.minimum(days - first_day_of(year_of(days)), 364), minlength=365)
    z = np.average(model.rates(fit.point)[1], weights=data.reports.sum(axis=0) * model.is_later)
    return counts, np.exp(-min(z, 5) * DAYS)


def _share_if_uneven(exposed: np.ndarray, counts: np.ndarray, alive: np.ndarray) -> float | None:
    """The share of a year's fishing met by fish that are so `exposed` on each day, if it is not
    the share of the year."""
    share, even = np.average(exposed, weights=counts / alive), exposed.mean()
    variance = np.mean((exposed - even) ** 2 / alive) * alive.mean() / counts.sum()
    if abs(share - even) <= NOTABLE * even or not variance:
        return None
    return float(share) if chdtrc(1, (share - even) ** 2 / variance) < BY_CHANCE else None
