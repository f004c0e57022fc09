"""The simulated stocks that the seed archive, the tests and the benchmarks share."""

import numpy as np
import pandas as pd

from estimators.simulation.process_error import BevertonHolt, ProcessError, stock_with_process_error
from estimators.simulation.stocks import SimulatedStock, simulate_stock, with_noise
from estimators.simulation.tags import Programme, by_year_and_age, constant, simulate_tags

M = 0.2
REPORTING_RATE = 0.6
HARVEST_SELECTIVITY = np.array([0.25, 0.7, 1.0, 0.8, 0.5, 0.5])
"""Domed, and 1 at age 3."""

FULL_F = np.array([0.3, 0.35, 0.45, 0.55, 0.7, 0.75, 0.6, 0.5, 0.4, 0.35, 0.3, 0.3])
FIRST_YEAR = 2001

Z_STAR = np.array([0.6, 0.9, 0.7, 0.4, 0.5, 0.8, 1.2, 1.0])

WEIGHT = np.array([0.3, 0.9, 1.8, 2.7, 3.5, 4.4])
MATURITY = np.array([0, 0.2, 0.7, 1, 1, 1])
FLAT_SELECTIVITY = np.array([0.2, 0.6, 0.9, 1.0, 1.0, 1.0])
STOCK_RECRUIT = BevertonHolt(slope=0.8, half_ssb=2e6, mature_weight=WEIGHT * MATURITY)
SURVEYS = {
    "spring": (0.25, 1e-4 * np.array([0.4, 0.8, 1, 1, 1, 1]), 0.3),
    "autumn": (0.75, 2e-4 * np.array([1, 1, 0.8, 0.6, 0.5, 0.5]), 0.4),
}
"""Each survey's timing, catchability at age and CV."""


def tagged_stock(rng: np.random.Generator, fish: int) -> tuple[SimulatedStock, pd.DataFrame]:
    """Twelve years of a six-age stock, and fish tagged from it throughout."""
    f = np.outer(FULL_F, HARVEST_SELECTIVITY)
    stock = simulate_stock(rng, FIRST_YEAR, {"harvest": f}, M)
    return stock, tags_of(rng, stock, fish)


def tags_of(rng: np.random.Generator, stock: SimulatedStock, fish: int) -> pd.DataFrame:
    """Fish of all the stock's ages, tagged throughout its years."""
    last_day = f"{stock.years[-1]}-12-31"
    programme = Programme(
        start=f"{stock.years[0]}-01-01",
        last_release=last_day,
        end=last_day,
        harvest=by_year_and_age(stock.f, stock.years[0]),
        loss=constant(M),
        reporting_rate=REPORTING_RATE,
        ceiling=max(1.0, stock.f.max() + M + 0.01),
    )
    return simulate_tags(rng, programme, rng.integers(1, len(stock.ages) + 1, fish))


def state_space_stock(rng: np.random.Generator, years: int = 25) -> SimulatedStock:
    """A stock whose F and recruitment are random walks, as state-space takes by default."""
    course = np.outer(np.full(years, 0.4), FLAT_SELECTIVITY)
    return stock_with_process_error(rng, FIRST_YEAR, course, M, ProcessError())


def self_renewing_stock(
    rng: np.random.Generator, full_f: np.ndarray, first_year: int
) -> SimulatedStock:
    """A stock whose F keeps near `full_f`, and whose recruits follow STOCK_RECRUIT."""
    process_error = ProcessError(
        f_sd=0.2, f_correlation=0.6, f_memory=0.7, recruit_sd=0.25, survival_sd=0.1
    )
    course = np.outer(full_f, FLAT_SELECTIVITY)
    return stock_with_process_error(
        rng, first_year, course, M, process_error, STOCK_RECRUIT, first_recruits=1.2e6
    )


def surveys_of(rng: np.random.Generator, stock: SimulatedStock) -> dict[str, np.ndarray]:
    return {
        name: with_noise(rng, catchability * stock.survey(timing), cv)
        for name, (timing, catchability, cv) in SURVEYS.items()
    }


def recaptured_fish(rng: np.random.Generator, fish: int, released_share: float = 0) -> pd.DataFrame:
    """Eight years in which fish are caught at the rates Z_STAR. Some may be let go again."""
    programme = Programme(
        start=f"{FIRST_YEAR}-01-01",
        last_release="2008-12-31",
        end="2008-12-31",
        harvest=by_year_and_age(Z_STAR * (1 - released_share), FIRST_YEAR),
        loss=constant(M),
        catch_and_release=by_year_and_age(Z_STAR * released_share, FIRST_YEAR),
        keeps_tag=True,
        ceiling=1.5,
    )
    return simulate_tags(rng, programme, rng.integers(2, 6, fish))


def domed_fishery(
    rng: np.random.Generator, fish: int, f: float, gear_decline: float, emigration: float
) -> pd.DataFrame:
    """Fish of ages 3 to 6, tagged over four years and followed for three more."""
    programme = Programme(
        start="2011-01-01",
        last_release="2014-12-31",
        end="2017-12-31",
        harvest=lambda year, age, exact_age: f * gear_decline ** (exact_age - 3),
        loss=constant(M + emigration),
        ceiling=f + M + emigration + 0.01,
    )
    return simulate_tags(rng, programme, rng.integers(3, 7, fish))
