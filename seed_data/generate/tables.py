"""Each simulated stock's tables, and its truth in the form that `fishdb record` reads."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.simulation import fishery_samples, fleets, scenarios, tags
from estimators.simulation.stocks import SimulatedStock, aged_samples, simulate_stock, with_noise

Tables = dict[str, pd.DataFrame]


def _labels(stock: SimulatedStock) -> list[str]:
    return [*map(str, stock.ages[:-1]), f"{stock.ages[-1]}+"]


def _wide(stock: SimulatedStock, matrix: np.ndarray, **beside: object) -> pd.DataFrame:
    return pd.DataFrame(
        {"year": stock.years, **beside, **dict(zip(_labels(stock), matrix.T, strict=True))}
    )


def _truth(stock: SimulatedStock, **quantities: np.ndarray) -> pd.DataFrame:
    return pd.concat(
        stock.table(quantity=name, value=values) for name, values in quantities.items()
    )


def _events(events: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return events[["tag", "event", "date", "fate", *columns]]


def _biology(stock: SimulatedStock) -> Tables:
    return {
        "weights": pd.DataFrame({"age": _labels(stock), "weight": scenarios.WEIGHT}),
        "maturity": pd.DataFrame({"age": _labels(stock), "proportion": scenarios.MATURITY}),
    }


def snapper(rng: np.random.Generator) -> Tables:
    ages, effort = np.arange(1, 13), np.linspace(0.3, 0.45, 16)
    fleets = {
        "handline": (0.5, 2.6, 900),
        "headboat": (0.3, 2.1, 400),
        "recreational": (0.2, 2.3, 110),
    }
    f = {
        name: np.outer(share * effort, 1 / (1 + np.exp(-4 * (ages - half))))
        for name, (share, half, _) in fleets.items()
    }
    stock = simulate_stock(rng, 1992, f, 0.22, recruit_cv=0.3)
    tables = {"truth": _truth(stock, z=stock.f + stock.m)}
    for name, (_, _, usual_size) in fleets.items():
        sizes = with_noise(rng, np.full(16, usual_size), 0.6).astype(int)
        counts = aged_samples(rng, stock.catch(name), sizes)
        tables[name] = _wide(stock, (counts / sizes[:, None]).round(4), sample_size=sizes)
    return tables


def releases(rng: np.random.Generator) -> Tables:
    selectivity = {
        "harvest": np.array([0.3, 1, 0.7, 0.4, 0.2, 0.2]),
        "releases": np.array([1, 0.45, 0.3, 0.5, 0.25, 0.25]),
    }
    f = {
        "harvest": np.outer(rng.uniform(0.4, 0.7, 20), selectivity["harvest"]),
        "deaths": np.outer(0.05 * np.linspace(0.3, 1.6, 20), selectivity["releases"]),
        "commercial": np.outer(rng.uniform(0.1, 0.2, 20), [0.5, 1, 0.8, 0.4, 0.2, 0.2]),
    }
    stock = simulate_stock(rng, 1988, f, 0.15, mean_recruits=4e5)
    period = {"first_year": 1988, "last_year": 2007, "age": _labels(stock)}
    return {
        "harvest": _wide(stock, with_noise(rng, stock.catch("harvest"), 0.05).round()),
        "commercial": _wide(stock, with_noise(rng, stock.catch("commercial"), 0.05).round()),
        "releases": pd.DataFrame(
            {"year": stock.years, "number": (stock.catch("deaths").sum(axis=1) / 0.05).round()}
        ),
        **{
            f"selectivity-{name}": pd.DataFrame(period | {"selectivity": s})
            for name, s in selectivity.items()
        },
        "truth": _truth(stock, n=stock.n, f=stock.f, release_deaths=stock.catch("deaths")),
    }


def grouper(rng: np.random.Generator) -> Tables:
    events = scenarios.recaptured_fish(rng, 3000, released_share=0.3)
    inches = 34 * (1 - np.exp(-0.16 * (events["exact_age"] + 0.5))) + rng.normal(
        0, 0.25, len(events)
    )
    own_size = pd.Series(rng.normal(0, 1.5, 3000)).to_numpy()[pd.factorize(events["tag"])[0]]
    years = scenarios.FIRST_YEAR + np.arange(len(scenarios.Z_STAR))
    return {
        "tags": _events(events.assign(length=((inches + own_size) * 4).round() / 4), "length"),
        "truth": pd.DataFrame({"quantity": "z_star", "year": years, "value": scenarios.Z_STAR}),
    }


def _dome(gear_decline: float, emigration: float) -> Callable[[np.random.Generator], Tables]:
    truth = {"f_reference": 0.3, "gear_decline": gear_decline, "emigration": emigration}
    return lambda rng: {
        "tags": _events(
            scenarios.domed_fishery(
                rng, fish=8000, f=0.3, gear_decline=gear_decline, emigration=emigration
            ),
            "age",
        ),
        "truth": pd.DataFrame({"quantity": list(truth), "value": list(truth.values())}),
    }


def chain(rng: np.random.Generator) -> Tables:
    stock, events = scenarios.tagged_stock(rng, 8000)
    return {
        "tags": _events(events, "age"),
        "harvest": _wide(stock, with_noise(rng, stock.catch("harvest"), 0.2).round()),
        "survey": _wide(stock, with_noise(rng, stock.survey(0.5) * 1e-4, 0.3).round(3)),
        **_biology(stock),
        "truth": _truth(stock, n=stock.n, f=stock.f),
    }


def _true_points(ssb: np.ndarray) -> pd.DataFrame:
    """From the true curve and mean selectivity. Blim is the lowest true SSB, in tonnes."""
    curve, full_f = scenarios.STOCK_RECRUIT, np.linspace(0, 1, 10_001)[:, None]
    f = full_f * scenarios.FLAT_SELECTIVITY
    z = f + scenarios.M
    alive = np.exp(z - z.cumsum(axis=1))
    alive[:, -1] /= 1 - np.exp(-z[:, -1])
    spawners = alive @ curve.mature_weight
    lasting_ssb = curve.half_ssb * (curve.slope * spawners - 1)
    yields = lasting_ssb / spawners * ((alive * f / z * (1 - np.exp(-z))) @ scenarios.WEIGHT)
    best, lowest = yields.argmax(), ssb.min() / 1000
    points = {
        "Fmsy": f[best, 1:4].mean(),
        "SSBmsy": lasting_ssb[best] / 1000,
        "Btrigger": 1.4 * lowest,
        "Blim": lowest,
    }
    return pd.DataFrame(
        {"name": list(points), "value": [float(f"{v:.3g}") for v in points.values()]}
    )


def surveyed(rng: np.random.Generator) -> Tables:
    """Fished down and rebuilt, so that its SSB ranges widely enough to show the recruits' curve."""
    full_f = np.interp(np.arange(30), [0, 10, 17, 23, 29], [0.15, 0.75, 0.75, 0.3, 0.25])
    stock = scenarios.self_renewing_stock(rng, full_f, first_year=1991)
    yearly = {
        "ssb": stock.n @ scenarios.STOCK_RECRUIT.mature_weight,
        "f_bar": stock.f[:, 1:4].mean(axis=1),
        "recruitment": stock.n[:, 0],
    }
    truth = [
        pd.DataFrame({"year": stock.years, "quantity": name, "value": values})
        for name, values in yearly.items()
    ]
    surveys = scenarios.surveys_of(rng, stock)
    return {
        "harvest": _wide(stock, with_noise(rng, stock.catch("harvest"), 0.2).round()),
        **{name: _wide(stock, values.round(3)) for name, values in surveys.items()},
        "tags": _events(scenarios.tags_of(rng, stock, 6000), "age"),
        **_biology(stock),
        "reference-points": _true_points(yearly["ssb"]),
        "truth": pd.concat([_truth(stock, n=stock.n, f=stock.f), *truth]),
    }


def _tags_with_lengths(rng: np.random.Generator, stock: SimulatedStock) -> pd.DataFrame:
    """Fish of the ages in one year's catch, measured as they are tagged. Every tag is reported."""
    year, end = stock.years[-4], stock.years[-1]
    catch = np.sum([stock.catch(fleet)[-4] for fleet in stock.fleet_f], axis=0)
    harvest = tags.by_year_and_age(stock.f, stock.years[0])
    programme = tags.Programme(
        f"{year}-01-01", f"{year}-12-31", f"{end}-12-31", harvest, tags.constant(fishery_samples.M)
    )
    events = tags.simulate_tags(rng, programme, rng.choice(stock.ages, 1000, p=catch / catch.sum()))
    ages = events["age"].astype(float) + events["date"].dt.day_of_year / 365
    lengths = with_noise(
        rng, fishery_samples.mean_length(ages.to_numpy()), fishery_samples.LENGTH_CV
    )
    return _events(events.assign(length=lengths.round(1)), "length")


def sampled(rng: np.random.Generator) -> Tables:
    """Known only by its landed weights, its sampled trips and a survey. Ages from 7 are pooled."""
    fishery = fishery_samples.simulate_fishery(
        rng, years=8, trips=10, fish_per_trip=20, aged_per_class=12, class_width=5
    )
    whole, plus_age = fishery.stock, 7
    stock = replace(whole, ages=whole.ages[:plus_age], n=fishery_samples.pooled(whole.n, plus_age))
    survey = with_noise(rng, fishery_samples.pooled(whole.survey(0.5), plus_age) * 1e-4, 0.15)
    return {
        "fish": fishery.fish,
        "landings": fishery.landings.assign(weight=fishery.landings["weight"] / 1000),
        "survey": _wide(stock, survey.round(2)),
        "tags": _tags_with_lengths(rng, whole),
        "truth": _truth(stock, n=stock.n.round(), catch=fishery.catch(plus_age).round()),
    }


def two_fleets(rng: np.random.Generator) -> Tables:
    """Known by each fleet's yearly weight and a sample of its ages, two surveys, and tags."""
    stock = fleets.two_fleet_stock(rng)
    catches, surveys = fleets.sampled_catches(rng, stock), fleets.sampled_surveys(rng, stock)
    tables = {}
    for name, sample in catches.items():
        tables[name] = pd.DataFrame({"year": stock.years, "weight": sample.totals.round()})
    for name, sample in surveys.items():
        tables[name] = pd.DataFrame({"year": stock.years, "value": sample.totals.round(1)})
    for name, sample in (catches | surveys).items():
        tables[f"{name}-ages"] = _wide(stock, sample.counts, sample_size=sample.counts.sum(axis=1))
    yearly = {
        "ssb": fleets.spawning_stock(stock).round(),
        "f_bar": stock.f[:, 2:5].mean(axis=1).round(4),
        "recruitment": stock.n[:, 0].round(),
    }
    return tables | {
        "released": pd.DataFrame({"age": _labels(stock), "share": fleets.RELEASED}),
        "weights": pd.DataFrame({"age": _labels(stock), "weight": fleets.WEIGHT}),
        "maturity": pd.DataFrame({"age": _labels(stock), "proportion": fleets.MATURITY}),
        "tags": _events(fleets.tag_events(rng, stock, 2500), "age"),
        "truth": pd.concat(
            pd.DataFrame({"year": stock.years, "quantity": name, "value": values})
            for name, values in yearly.items()
        ),
    }


STOCKS = {
    "snapper": snapper,
    "releases": releases,
    "grouper": grouper,
    "gear-dome": _dome(0.44, 0.0),
    "emigration": _dome(1.0, 0.82),
    "chain": chain,
    "surveyed": surveyed,
    "sampled": sampled,
    "fleets": two_fleets,
}


def all_tables() -> dict[str, str]:
    """Each file's path and text. A stock's seed is its place in the list."""
    return {
        f"simulated-{stock}/{name}.csv": table.to_csv(
            index=False, float_format="%.8g", lineterminator="\n"
        )
        for seed, (stock, make) in enumerate(STOCKS.items(), 1)
        for name, table in make(np.random.default_rng(seed)).items()
    }
