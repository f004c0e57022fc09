"""A simulated fishery whose landings are sampled by trip, with fish aged by length class."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.simulation.stocks import SimulatedStock, simulate_stock

AGES = np.arange(1, 21)
M = 0.25
L_INF, K, T0, LENGTH_CV = 80.0, 0.25, -0.5, 0.08
WEIGHT_A, WEIGHT_B, WEIGHT_SD = 1e-5, 3.0, 0.1
MATURE_AT_50, MATURE_AT_95 = 3.0, 5.0
FLEETS = {"trawl": (0.6, 2.0), "line": (0.4, 2.5)}
"""Each fleet's share of the full F, and the age at which it selects half of the fish."""


@dataclass(frozen=True)
class SampledFishery:
    """`fish` has the columns of fish-samples, and `landings` those of landings, in cm and kg."""

    stock: SimulatedStock
    fish: pd.DataFrame
    landings: pd.DataFrame

    def catch(self, plus_age: int) -> np.ndarray:
        """The true catch of all fleets, by year and age."""
        return pooled(np.sum([self.stock.catch(fleet) for fleet in FLEETS], axis=0), plus_age)


def pooled(by_age: np.ndarray, plus_age: int) -> np.ndarray:
    """A matrix of year by age, with the ages from `plus_age` summed."""
    return np.add.reduceat(by_age, np.arange(plus_age - AGES[0] + 1), axis=1)


def mean_length(age: np.ndarray) -> np.ndarray:
    return L_INF * (1 - np.exp(-K * (age - T0)))


def mean_weights() -> np.ndarray:
    """The true mean weight at each age, of fish that are caught evenly through the year."""
    lengths = mean_length(AGES[:, None] + (np.arange(365) + 0.5) / 365)
    spread = np.exp(WEIGHT_B * (WEIGHT_B - 1) * LENGTH_CV**2 / 2 + WEIGHT_SD**2 / 2)
    return WEIGHT_A * spread * (lengths**WEIGHT_B).mean(axis=1)


def proportion_mature(age: np.ndarray) -> np.ndarray:
    return 1 / (1 + 19 ** ((MATURE_AT_50 - age) / (MATURE_AT_95 - MATURE_AT_50)))


def simulate_fishery(
    rng: np.random.Generator,
    years: int = 10,
    trips: int = 20,
    fish_per_trip: int = 40,
    aged_per_class: int = 10,
    class_width: float = 2.0,
    trip_likeness: float = 30.0,
    first_year: int = 2011,
) -> SampledFishery:
    """A stock, its landed weights, and the fish measured on `trips` of each fleet in each year.

    Each year, up to `aged_per_class` of the measured fish in each length class are also weighed,
    aged and staged. The lower `trip_likeness` is, the more the trips differ in their ages.
    """
    full_f = np.linspace(0.3, 0.5, years)[:, None]
    fleet_f = {
        fleet: share * full_f / (1 + np.exp(-2 * (AGES - age_at_50)))
        for fleet, (share, age_at_50) in FLEETS.items()
    }
    stock = simulate_stock(rng, first_year, fleet_f, M)
    samples, landings = [], []
    for fleet in FLEETS:
        catch = stock.catch(fleet)
        landed = (catch @ mean_weights()).round()
        landings.append(pd.DataFrame({"year": stock.years, "fleet": fleet, "weight": landed}))
        for year, numbers in zip(stock.years, catch, strict=True):
            shares = rng.dirichlet(trip_likeness * numbers / numbers.sum(), trips)
            samples.append(_measured(rng, year, fleet, rng.multinomial(fish_per_trip, shares)))
    fish = pd.concat(samples).sort_values("year", kind="stable", ignore_index=True)
    fish.insert(1, "fish", (fish.groupby("year").cumcount() + 1).astype(str))
    shuffled = fish.iloc[rng.permutation(len(fish))]
    turn = shuffled.groupby(["year", shuffled["length"] // class_width]).cumcount().sort_index()
    fish.loc[turn >= aged_per_class, ["weight", "age", "sex", "maturity"]] = None
    return SampledFishery(stock, fish, pd.concat(landings, ignore_index=True))


def _measured(rng: np.random.Generator, year: int, fleet: str, counts: np.ndarray) -> pd.DataFrame:
    """A row for each fish, from counts by trip and age."""
    trip, age = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(AGES))
    age, fish = AGES[age], len(age)
    day = rng.integers(0, 365, len(counts))[trip]
    length = mean_length(age + (day + 0.5) / 365) * rng.lognormal(
        -(LENGTH_CV**2) / 2, LENGTH_CV, fish
    )
    names = np.array([f"{fleet[0].upper()}{n + 1}" for n in range(len(counts))], object)
    is_mature = rng.random(fish) < proportion_mature(age)
    return pd.DataFrame(
        {
            "year": year,
            "date": (np.datetime64(f"{year}-01-01") + day).astype("datetime64[s]"),
            "fleet": fleet,
            "sample": names[trip],
            "length": length.round(1),
            "weight": (WEIGHT_A * length**WEIGHT_B * rng.lognormal(0, WEIGHT_SD, fish)).round(3),
            "age": age.astype(float),
            "sex": np.array(["female", "male"], object)[rng.integers(0, 2, fish)],
            "maturity": np.array(["immature", "mature"], object)[is_mature.astype(int)],
        }
    )
