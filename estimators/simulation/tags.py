"""A simulated tagging programme, fish by fish, in continuous time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

DAYS_A_YEAR = 365.25

Hazard = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray | float]
"""A rate per year, from each fish's calendar year, age that year, and exact age."""


def constant(rate: float) -> Hazard:
    return lambda year, age, exact_age: rate


NEVER = constant(0.0)


def by_year_and_age(rates: np.ndarray, first_year: int, first_age: int = 1) -> Hazard:
    """A hazard from rates by year, or by year and age with the last age for all older."""
    table = np.reshape(rates, (len(rates), -1))
    return lambda year, age, exact_age: table[
        year - first_year, np.minimum(age - first_age, table.shape[1] - 1)
    ]


@dataclass(frozen=True)
class Programme:
    """When fish are tagged, and the rates at which they are then caught and lost.

    `ceiling` must be at least the three rates' sum: events are drawn at it, and thinned.
    keeps_tag: a fish that is caught and released swims on with its tag, and may be seen again.
    """

    start: str
    last_release: str
    end: str
    harvest: Hazard
    loss: Hazard
    catch_and_release: Hazard = NEVER
    reporting_rate: float = 1.0
    keeps_tag: bool = False
    ceiling: float = 4.0


def _day(date: str) -> int:
    return int(np.datetime64(date, "D").astype(int))


def _year(moments: np.ndarray) -> np.ndarray:
    return np.floor(moments).astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970


def simulate_tags(rng: np.random.Generator, programme: Programme, ages: np.ndarray) -> pd.DataFrame:
    """Tag events of fish released at these ages. Each has its `exact_age`, for drawing lengths."""
    released = np.sort(
        rng.uniform(_day(programme.start), _day(programme.last_release) + 1, len(ages))
    )
    fish, now = np.arange(len(ages)), released
    parts = [(fish, now, np.full(len(fish), None))]
    while len(fish):
        now = now + rng.exponential(DAYS_A_YEAR / programme.ceiling, len(fish))
        is_in_time = now < _day(programme.end) + 1
        fish, now = fish[is_in_time], now[is_in_time]
        year = _year(now)
        state = (
            year,
            ages[fish] + year - _year(released[fish]),
            ages[fish] + (now - released[fish]) / DAYS_A_YEAR,
        )
        hazards = (programme.harvest, programme.catch_and_release, programme.loss)
        thresholds = np.cumsum(
            [np.broadcast_to(hazard(*state), len(fish)) for hazard in hazards], axis=0
        )
        if (thresholds[-1] > programme.ceiling).any():
            raise ValueError("The rates add up to more than the programme's ceiling.")
        outcome = (rng.uniform(0, programme.ceiling, len(fish)) > thresholds).sum(axis=0)
        is_reported = (outcome < 2) & (rng.random(len(fish)) < programme.reporting_rate)
        fates = np.array(["harvested", "released"], dtype=object)[outcome[is_reported]]
        parts.append((fish[is_reported], now[is_reported], fates))
        goes_on = (outcome == 3) | ((outcome == 1) & programme.keeps_tag)
        fish, now = fish[goes_on], now[goes_on]

    fish, moments, fates = (np.concatenate(column) for column in zip(*parts, strict=True))
    is_release = pd.isna(fates)
    events = pd.DataFrame(
        {
            "tag": pd.Series(
                [f"SIM{number + 1:06d}" for number in range(len(ages))], dtype=object
            ).to_numpy()[fish],
            "event": np.where(is_release, "release", "recapture"),
            "date": np.floor(moments).astype("datetime64[D]").astype("datetime64[s]"),
            "fate": fates,
            "age": pd.Series(ages[fish], dtype="Int64").where(is_release),
            "exact_age": ages[fish] + (moments - released[fish]) / DAYS_A_YEAR,
        }
    )
    events["occurrence"] = events.groupby([fish, is_release, np.floor(moments)]).cumcount() + 1
    return events.iloc[np.lexsort((moments, fish))].reset_index(drop=True)
