"""The demo in a few lines: what it built, and how near its results come."""

from typing import NamedTuple

import pandas as pd

from fishdb.jobs.demo.results import (
    NORTH,
    SOUTH,
    Results,
    grouper_indices,
    seed_table,
    tagging_error,
    truth_of,
)
from fishdb.store import listings
from fishdb.store.data import datasets

SURVEYED, SAMPLED, FLEETS = "simulated-surveyed", "simulated-sampled", "simulated-fleets"


class Contents(NamedTuple):
    stocks: int
    simulated_stocks: int
    datasets: int
    runs: int
    estimators: int


class Finding(NamedTuple):
    """`against` is a paper, or the truth of a simulated stock."""

    against: str
    text: str


def contents(results: Results) -> Contents:
    stocks = [row["stock"] for row in listings.list_stocks(results.connection).dicts()]
    runs = [row["estimator"] for row in listings.list_runs(results.connection).dicts()]
    return Contents(
        stocks=len(stocks),
        simulated_stocks=sum(code.startswith("simulated-") for code in stocks),
        datasets=len(list(datasets.in_use(results.connection))),
        runs=len(runs),
        estimators=len(set(runs)),
    )


def _errors(ours: pd.Series, theirs: pd.Series) -> pd.Series:
    return (ours / theirs - 1).abs().dropna()


def _vpa_error(results: Results, stock: str) -> float:
    published = seed_table(stock, "published-vpa-n").set_index("year")["total"]
    return float(
        _errors(results.by_year(f"{stock}/vpa:terminal_f=0.5", "n_total"), published).max()
    )


def _ssb_and_f_errors(results: Results, stock: str, label: str) -> str:
    def error(quantity: str) -> float:
        truth = truth_of(stock, quantity).set_index("year")["value"]
        return float(_errors(results.by_year(f"{stock}/{label}", quantity), truth).median())

    ssb, f_bar = error("ssb"), error("f_bar")
    return f"{label} has a median error of {ssb:.1%} in SSB, and {f_bar:.1%} in mean F."


def _sampled_error(results: Results, label: str, quantity: str, true_quantity: str) -> float:
    rows = results.of(f"{SAMPLED}/{label}", quantity)
    ours, truth = (
        each.set_index(["year", "age"])["value"]
        for each in (rows, truth_of(SAMPLED, true_quantity))
    )
    return float(_errors(ours, truth).median())


def findings(results: Results) -> list[Finding]:
    index = results.by_year("red-grouper/recapture-mortality", "index")
    f_msy = results.of(f"{SURVEYED}/msy", "reference_point", "Fmsy")["value"].item()
    true_f_msy = seed_table(SURVEYED, "reference-points").set_index("name")["value"]["Fmsy"]
    vpa_error = max(_vpa_error(results, stock) for stock in (NORTH, SOUTH))
    texts = {
        "Cadigan and Paramore (2009), red drum": [
            f"Numbers at ages 1-3 from tagging F differ by {tagging_error(results):.1%} at most.",
            "They found that catch and tags conflict. "
            f"Here scca warns: {results.codes(f'{NORTH}/scca') or 'nothing'}.",
        ],
        "Cadigan (2009), red drum, with M derived from its tables": [
            f"The VPA's yearly totals, north and south, differ by {100 * vpa_error:.2g}% at most."
        ],
        "Legault et al. (1999), red grouper": [
            "The mortality index is a coarser fit, from yearly counts: "
            f"r = {index.corr(grouper_indices()['all']):.2f}."
        ],
        "the truth of a simulated stock": [
            _ssb_and_f_errors(results, SURVEYED, "state-space"),
            f"msy finds Fmsy {f_msy:.2f}, where the truth is {true_f_msy:.2f}.",
            _ssb_and_f_errors(results, FLEETS, "multi-fleet"),
            "From sampled fish, the catch has a median error of "
            f"{_sampled_error(results, 'catch-ages', 'number', 'catch'):.0%}, "
            f"and scca's N of {_sampled_error(results, 'scca', 'n', 'n'):.0%}.",
        ],
    }
    return [Finding(against, text) for against, own in texts.items() for text in own]
