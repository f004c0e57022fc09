"""Mortality from the times to recapture alone, with no count of releases.

Porch (1998), as used by Legault et al. (1999), Trends in red grouper mortality rates estimated
from tagging data.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from estimators.common.fitting import ZERO, Fit, MaybeTraced, Unknowns, minimise, values_from
from estimators.common.fitting.derivatives import mean_survival
from estimators.common.parameters import (
    NATURAL_MORTALITY,
    Day,
    Positive,
    WithConfidence,
    WithMortality,
    described,
    no_overlap,
    year_range,
)
from estimators.common.population.mortality import constant_mortality
from estimators.common.tagging.event_tally import events_of_pairs
from estimators.common.tagging.histories import (
    DAYS_A_YEAR,
    TAGS,
    date_of,
    day_number,
    first_day_of,
    last_day_of_study,
    usable_histories,
    year_of,
)
from estimators.common.tagging.recovery_tables import (
    RECOVERIES,
    drop_recoveries,
    last_day_of,
    note_absent_cells,
)
from estimators.contract import Estimator, Input, Inputs, Quantity
from estimators.declarations import pure_number, yearly_rate
from estimators.errors import InputError
from estimators.registry import VERSIONS
from estimators.result import Result, listed
from estimators.tagging import figures

STARTING_LEVELS = (0.003, 0.1, 0.5, 2.0, 6.0)
VANISHED = 1e-3
"""With every rate under this, the fit has run to the boundary where only their ratios count."""

RIVAL_WITHIN = 2.0
UNDATED = (
    "a recapture has no date (no bias if dates are lost at random, but z_star is too low in years "
    "that lost more of them)"
)
DATED_ONLY = ("min_days", "truncation", "length_below", "repeats")


class RecaptureMortality(WithConfidence, WithMortality):
    """The parameters of recapture-mortality."""

    start: Day | None = described("first day of the study; by default the first release")
    end: Day | None = described("last day of the study; by default the last recapture")
    pool: Annotated[list[str], AfterValidator(no_overlap)] | None = described(
        "years that share a rate, as in 1990-1991,1998-1999"
    )
    sigma: Positive | None = described("SD of a random walk on ln z_star")
    min_days: Annotated[int, Field(ge=0, le=10_000)] = described("shorter pairs are dropped", 1)
    truncation: Literal["exact", "ignore"] = described(
        "whether the clock allows for min_days", "exact"
    )
    length_below: Positive | None = described("only fish shorter than this at release")
    repeats: Literal["pairs", "single", "first-last"] = described(
        "what to do with fish recaptured more than once", "pairs"
    )


@dataclass(frozen=True)
class Study:
    """The calendar years of a study, their edges in days, and the likelihood of F by year."""

    years: np.ndarray
    edges: np.ndarray
    recaptures: np.ndarray
    log_likelihood: Callable[[MaybeTraced], MaybeTraced]


def _calendar(
    given: RecaptureMortality, first: int, last: int, result: Result
) -> tuple[np.ndarray, np.ndarray]:
    start = first if given.start is None else day_number(given.start)
    end = last if given.end is None else day_number(given.end)
    if end <= start:
        raise InputError(
            f"The study ends on {date_of(end)}, no later than it starts, {date_of(start)}."
        )
    result.resolve(start=date_of(start), end=date_of(end))
    years = np.arange(int(year_of(start)), int(year_of(end)) + 1)
    return years, np.array([start, *first_day_of(years[1:]), end + 1], dtype=float)


def _chance_from_next_year(f: MaybeTraced, z: MaybeTraced, lengths: np.ndarray) -> MaybeTraced:
    """For a fish alive at the end of each year, the chance of a recapture in each later one."""
    count = len(lengths)
    is_later = np.triu(np.ones((count, count)), 1)
    deaths = (z * lengths).cumsum(0)
    survival = np.exp((deaths[:, None] - (deaths - z * lengths)[None, :]) * is_later)
    return survival * (f * lengths * mean_survival(z * lengths))[None, :] * is_later


def _pairs(tags: Input, given: RecaptureMortality, result: Result) -> pd.DataFrame:
    """The pairs of sightings that pass the filters of the paper's Table 2."""
    histories, tally = usable_histories(tags, result, last_day_of_study(given.end))
    last_day = histories.last_day
    pairs = histories.pairs_within(last_day)
    pairs = pairs.assign(to_last=pairs["to_last"].clip(upper=last_day))
    if pairs.empty:
        raise InputError(f"tag-events '{tags.name}' has no recapture that can be used.")
    never_recaptured = histories.fish.index.difference(pd.Index(histories.pairs["fish"]))
    tally.pass_by(Counter(release=len(never_recaptured)))

    def without(is_out: pd.Series, reason: str) -> pd.DataFrame:
        return tally.drop_pairs(pairs, is_out, reason)

    # This comes first, so that a recapture after the end cannot make its fish a repeater.
    pairs = without(pairs["to_day"] > last_day_of_study(given.end), "they end after the study")
    if given.repeats == "single":
        pairs = without(
            pairs["fish"].duplicated(keep=False), "their fish were recaptured more than once"
        )
    if given.repeats == "first-last":
        began = pairs.groupby("fish")[["from_day", "from_length", "from_precision"]]
        pairs = pairs.assign(**dict(began.transform("first", skipna=False).items()))
        pairs = without(pairs["to_precision"] == "none", UNDATED)
        last = pairs.groupby("fish")[["to_day", "to_last"]].transform("max")
        pairs = pairs.assign(to_day=last["to_day"], to_last=last["to_last"])
        pairs = without(pairs["fish"].duplicated(), "they were merged into one pair a fish")
    is_undated = (pairs["from_precision"] == "none") | (pairs["to_precision"] == "none")
    pairs = without(is_undated, UNDATED)
    pairs = without(
        pairs["to_day"] - pairs["from_day"] < given.min_days,
        f"they span under {given.min_days} day{'s' * (given.min_days != 1)}",
    )
    if given.length_below is not None:
        pairs = without(pairs["from_length"].isna(), "the length at release is missing")
        pairs = without(
            pairs["from_length"] >= given.length_below,
            f"the fish was not under {given.length_below:g} at release",
        )
    if given.start is not None:
        pairs = without(pairs["from_day"] < day_number(given.start), "they begin before the study")
    if pairs.empty:
        raise InputError(
            " ".join(["No pair is left to fit.", *(w.message for w in result.warnings)])
        )
    tally.close(events_of_pairs(pairs))
    return pairs


def dated_study(pairs: pd.DataFrame, given: RecaptureMortality, m: float, result: Result) -> Study:
    """Reduces the pairs to time at risk and recaptures by year, and a count by day of release."""
    years, edges = _calendar(given, pairs["from_day"].min(), pairs["to_last"].max(), result)
    delay = max(given.min_days, 0.5) if given.truncation == "exact" else 0.5
    release_days, released = np.unique(pairs["from_day"], return_counts=True)
    recapture_days, recaptured = np.unique(pairs["to_day"], return_counts=True)
    starts, ends = release_days + delay, recapture_days + 0.5

    def days_by_year(moments: np.ndarray) -> np.ndarray:
        return np.clip(moments[:, None], edges[:-1], edges[1:]) - edges[:-1]

    at_risk = (recaptured @ days_by_year(ends) - released @ days_by_year(starts)) / DAYS_A_YEAR
    recaptures = np.bincount(np.searchsorted(edges, ends, "right") - 1, recaptured, len(years))
    seen = np.flatnonzero(recaptures)
    first_year = np.searchsorted(edges, starts, "right") - 1
    rest_of_year = (edges[first_year + 1] - starts) / DAYS_A_YEAR
    lengths = np.diff(edges) / DAYS_A_YEAR

    def log_likelihood(f: MaybeTraced) -> MaybeTraced:
        z = f + m
        later = _chance_from_next_year(f, z, lengths).sum(axis=1)
        deaths = z[first_year] * rest_of_year
        any_recapture = (
            f[first_year] * rest_of_year * mean_survival(deaths)
            + np.exp(-deaths) * later[first_year]
        )
        return recaptures[seen] @ np.log(f[seen]) - at_risk @ z - released @ np.log(any_recapture)

    return Study(years, edges, recaptures, log_likelihood)


def grouped_study(source: Input, given: RecaptureMortality, m: float, result: Result) -> Study:
    """The study of a table of recoveries.

    Releases are spread evenly over the part of their year that lies inside the study.
    """
    defaults = RecaptureMortality()
    if dated := [name for name in DATED_ONLY if getattr(given, name) != getattr(defaults, name)]:
        raise InputError(
            f"{listed(dated)} needs dated tag events, and cannot apply to a table of recoveries."
        )
    rows, last_day = source.rows, last_day_of(source, given.end)
    years, edges = _calendar(given, int(first_day_of(rows["release_year"].min())), last_day, result)
    rows = drop_recoveries(rows, rows["recapture_year"].isna(), "they have no date", result)
    rows = rows.astype({"recapture_year": int})
    is_outside = ~(rows["release_year"].isin(years) & rows["recapture_year"].isin(years))
    rows = drop_recoveries(rows, is_outside, "they lie outside the study", result)
    note_absent_cells(source, rows, years[-1], result)
    counts = np.zeros((len(years), len(years)))
    np.add.at(
        counts, (rows["release_year"] - years[0], rows["recapture_year"] - years[0]), rows["number"]
    )
    if not counts.any():
        raise InputError(f"'{source.name}' has no recoveries inside the study.")
    cells, lengths = np.nonzero(counts), np.diff(edges) / DAYS_A_YEAR

    def log_likelihood(f: MaybeTraced) -> MaybeTraced:
        z = f + m + 1e-12  # with M = 0, a year without recaptures would give 0 / 0
        to_year_end = mean_survival(z * lengths)
        same_year = (f / z * (1 - to_year_end))[:, None] * np.eye(len(years))
        chance = same_year + to_year_end[:, None] * _chance_from_next_year(f, z, lengths)
        return counts[cells] @ np.log(chance[cells] / chance.sum(axis=1)[cells[0]])

    return Study(years, edges, counts.sum(axis=0), log_likelihood)


def _interval_years(study: Study, pool: list[str]) -> np.ndarray:
    """For each calendar year, the year that names its interval: the one that gives it most time."""
    names, days = study.years.copy(), np.minimum(np.diff(study.edges), 365)
    for text in pool:
        is_pooled = np.isin(study.years, year_range(text))
        if not is_pooled.any():
            raise InputError(
                f"pool has {text}, but the study runs from {study.years[0]} to {study.years[-1]}."
            )
        names[is_pooled] = study.years[is_pooled][days[is_pooled].argmax()]
    return names


def _warn_of_maxima(best: Fit, others: list[Fit], result: Result) -> None:
    def has_vanished(fit: Fit) -> bool:
        return bool(np.exp(fit.point).max() < VANISHED)

    if has_vanished(best):
        result.warn(
            "not-identifiable",
            "The likelihood is highest as every z_star goes to zero, so these data give neither "
            "its level nor a trend to trust. Try pool or sigma.",
        )
    best.warn(result)
    rivals = [
        fit
        for fit in others
        if not fit.is_unsettled.any()
        and fit.value - best.value < RIVAL_WITHIN
        and np.abs(np.exp(fit.point) - np.exp(best.point)).max()
        > 0.01 * max(np.exp(best.point).max(), 1)
    ]
    if rivals:
        where = (
            "as every z_star goes to zero"
            if has_vanished(rivals[0])
            else f"at a mean z_star of {np.exp(rivals[0].point).mean():.3g}"
        )
        result.warn(
            "second-maximum",
            f"The likelihood has a second maximum {where}, only {rivals[0].value - best.value:.2f} "
            "lower in ln L. The better one is reported, but the data hardly choose between them.",
        )


def fit_study(study: Study, given: RecaptureMortality, result: Result) -> None:
    """Fit Z* to a study from several starts, and add the best fit's estimates."""
    names = _interval_years(study, given.pool or [])
    intervals, interval_of = np.unique(names, return_inverse=True)
    recaptures = np.bincount(interval_of, study.recaptures)
    is_free = (recaptures > 0) | (given.sigma is not None)
    result.drop(
        "z_star", "there is no recapture (try pool or sigma)", intervals[~is_free], warn=True
    )
    places = np.where(is_free, np.cumsum(is_free) - 1, ZERO)[interval_of]
    unknowns = Unknowns()
    unknowns.add_logs((f"z_star[{year}]" for year in intervals[is_free]), 1.0, 1e-9, 1000)

    def log_likelihood(logs: MaybeTraced) -> MaybeTraced:
        return study.log_likelihood(values_from(logs)[places])

    def objective(logs: MaybeTraced) -> MaybeTraced:
        walk = np.square(logs[1:] - logs[:-1]).sum() / (2 * given.sigma**2) if given.sigma else 0
        return walk - log_likelihood(logs)

    starts = (np.full(is_free.sum(), np.log(level)) for level in STARTING_LEVELS)
    best, *others = sorted(
        (minimise(objective, unknowns, start) for start in starts), key=lambda fit: fit.value
    )
    _warn_of_maxima(best, others, result)
    z_star, years = np.exp(best.traced), intervals[is_free]
    result.add("z_star", **best.interval(z_star, given.z_score), year=years)
    result.add(
        "index", **best.interval(z_star / (z_star.sum() / len(years)), given.z_score), year=years
    )
    result.add("recaptures", recaptures, year=intervals)
    result.add("events", recaptures.sum())
    result.add("log_likelihood", log_likelihood(best.point))


def estimate(inputs: Inputs, given: RecaptureMortality) -> Result:
    result, m = Result(), constant_mortality(inputs, given.m)
    if "tags" in inputs:
        study = dated_study(_pairs(inputs["tags"], given, result), given, m, result)
    else:
        study = grouped_study(inputs["recoveries"], given, m, result)
    fit_study(study, given, result)
    return result


ESTIMATOR = Estimator(
    name="recapture-mortality",
    version=VERSIONS["recapture-mortality"],
    summary="A mortality index from the times to recapture alone",
    citation="Porch (1998), as used by Legault et al. (1999)",
    roles=(
        replace(TAGS, alternative="dated"),
        RECOVERIES,
        replace(NATURAL_MORTALITY, description="a constant M"),
    ),
    parameters=RecaptureMortality,
    common_parameters=("m", "start", "end", "min_days"),
    quantities=(
        yearly_rate("z_star", "Z*", "every loss but M"),
        pure_number("index", "Index", "z_star over its mean"),
        Quantity("recaptures", "pairs", "pairs that end in the interval", label="Recaptures"),
        Quantity("events", "pairs", "pairs fitted", label="Pairs fitted"),
        pure_number("log_likelihood", "Log likelihood", "without the random walk's penalty"),
    ),
    estimate=estimate,
    headline=("z_star", "index"),
    corrections={
        2: "Events after the end no longer count: they made a fish a repeater under "
        "repeats=single or first-last, and removed one whose number was used again."
    },
    category="tagging",
    figures=figures.RECAPTURE_MORTALITY,
)
