"""A simulated stock of two fleets, of which one releases fish, with its surveys and tags."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.simulation.stocks import SimulatedStock, aged_samples, simulate_stock, with_noise
from estimators.simulation.tags import Programme, by_year_and_age, constant, simulate_tags

FIRST_YEAR, M = 2006, 0.2
AGES = np.arange(1, 7)
WEIGHT = np.array([0.3, 0.9, 1.8, 2.7, 3.5, 4.4])
MATURITY = np.array([0, 0.2, 0.7, 1, 1, 1])
RECRUIT_CV = 0.5

RELEASED = np.array([0.8, 0.5, 0.3, 0.2, 0.2, 0.2])
"""The share of the anglers' fish that they let go, by age."""
RELEASE_MORTALITY, REPORTING_RATE = 0.2, 0.6

CATCHES = {"trawl": (0.05, 150), "anglers": (0.1, 100), "anglers-discards": (0.2, 60)}
"""The CV of each catch's yearly weight, and how many of its fish are aged each year."""
SURVEYS = {"spring": (0.25, 1.5, 0.2, 80), "autumn": (0.75, 1.0, 0.25, 80)}
"""Each survey's timing, age at half selection, CV, and fish aged each year."""
CATCHABILITY = 1e-4


@dataclass(frozen=True)
class Sample:
    """A yearly total, and the counts at age of the fish that were aged."""

    totals: np.ndarray
    counts: np.ndarray


def _logistic(midpoint: float, width: float) -> np.ndarray:
    curve = 1 / (1 + np.exp((midpoint - AGES) / width))
    return curve / curve.max()


def two_fleet_stock(rng: np.random.Generator, years: int = 15) -> SimulatedStock:
    """Fishing rises and then falls. `fleet_f` has the F of each of CATCHES."""
    course = np.interp(np.linspace(0, 1, years), [0, 0.5, 1], [0.6, 1.3, 0.7])
    trawl = np.outer(with_noise(rng, 0.3 * course, 0.1), _logistic(2.5, 0.5))
    hooked = np.outer(with_noise(rng, 0.2 * course, 0.1), _logistic(1.8, 0.6))
    f = {
        "trawl": trawl,
        "anglers": hooked * (1 - RELEASED),
        "anglers-discards": hooked * RELEASED * RELEASE_MORTALITY,
    }
    return simulate_stock(rng, FIRST_YEAR, f, M, recruit_cv=RECRUIT_CV)


def spawning_stock(stock: SimulatedStock) -> np.ndarray:
    """The SSB on 1 January, in kilograms."""
    return stock.n @ (WEIGHT * MATURITY)


def sampled_catches(rng: np.random.Generator, stock: SimulatedStock) -> dict[str, Sample]:
    """Each catch's weight in kilograms, and its ages."""
    return {
        name: _sample(rng, stock.catch(name), WEIGHT, cv, aged)
        for name, (cv, aged) in CATCHES.items()
    }


def sampled_surveys(rng: np.random.Generator, stock: SimulatedStock) -> dict[str, Sample]:
    """Each survey's index of numbers, and its ages."""
    return {
        name: _sample(rng, stock.survey(timing) * _logistic(midpoint, 0.6), CATCHABILITY, cv, aged)
        for name, (timing, midpoint, cv, aged) in SURVEYS.items()
    }


def _sample(
    rng: np.random.Generator, fish: np.ndarray, each: np.ndarray | float, cv: float, aged: int
) -> Sample:
    totals = with_noise(rng, (fish * each).sum(axis=1), cv)
    return Sample(totals, aged_samples(rng, fish, np.full(len(fish), aged)))


def landed_f(stock: SimulatedStock) -> np.ndarray:
    return stock.fleet_f["trawl"] + stock.fleet_f["anglers"]


def tag_events(rng: np.random.Generator, stock: SimulatedStock, fish: int) -> pd.DataFrame:
    """Fish of all ages, tagged throughout. An angler who lets one go keeps its tag."""
    first, last_day = stock.years[0], f"{stock.years[-1]}-12-31"
    landed, let_go = landed_f(stock), stock.fleet_f["anglers-discards"] / RELEASE_MORTALITY
    programme = Programme(
        start=f"{first}-01-01",
        last_release=last_day,
        end=last_day,
        harvest=by_year_and_age(landed, first),
        catch_and_release=by_year_and_age(let_go, first),
        loss=constant(M),
        reporting_rate=REPORTING_RATE,
        ceiling=(landed + let_go).max() + M + 0.01,
    )
    return simulate_tags(rng, programme, rng.choice(AGES, fish))
