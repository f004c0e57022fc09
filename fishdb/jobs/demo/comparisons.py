"""The demo's results, beside the published numbers or the simulated truth."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishdb import advice_tables
from fishdb.jobs.demo.results import (
    NORTH,
    SOUTH,
    Results,
    grouper_indices,
    seed_table,
    tagging_error,
    tagging_n,
    truth_of,
)
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader


class Comparison(NamedTuple):
    title: str
    remark: str
    rows: Rows


def _by_year(columns: dict[str, pd.Series], every: int = 1, digits: int = 0) -> Rows:
    table = pd.DataFrame(columns).dropna().iloc[::every].round(digits)
    return Rows(
        ["year", *columns],
        [
            [int(year), *cells]
            for year, cells in zip(table.index, table.to_numpy().tolist(), strict=True)
        ],
    )


def _tagging_abundance(results: Results) -> Comparison:
    ours = tagging_n(results)
    published = seed_table(NORTH, "published-tagging-n").set_index("year")
    columns: dict[str, pd.Series] = {}
    for age, label in zip(ours, published, strict=True):
        columns |= {f"age {label}": ours[age], f"published {label}": published[label]}
    return Comparison(
        "Northern red drum: abundance from tagging F",
        "Beside Cadigan and Paramore (2009), Table 3. Ages 1–3 differ by "
        f"{tagging_error(results):.1%} at most.\n"
        "The paper prints F to three decimals, which leaves one digit of it at age 4+ from 1999.",
        _by_year(columns, 3),
    )


def _vpa(results: Results) -> Comparison:
    rows: list[list[Any]] = []
    for stock in (NORTH, SOUTH):
        published = seed_table(stock, "published-vpa-n").set_index("year")["total"]
        for label in results.labels(stock, "vpa"):
            if ":" not in label:  # its sweep holds the same run
                continue
            totals, is_published = (
                results.by_year(f"{stock}/{label}", "n_total"),
                label == "vpa:terminal_f=0.5",
            )
            cells = [
                (round(totals[y]), int(published[y]) if is_published else None)
                for y in (1990, 2007)
            ]
            rows.append([stock, label, *cells[0], *cells[1], results.codes(f"{stock}/{label}")])
    return Comparison(
        "Red drum: untuned VPA",
        "Total numbers beside Cadigan (2009), Tables 3 and 6, with M derived from those tables.\n"
        "The variants take F at age 5 from tagging, or as 0.03 × F at age 2. The paper prints no\n"
        "numbers for them, but finds the north alike and the south quite different.",
        Rows(
            ("stock", "label", "N 1990", "published 1990", "N 2007", "published 2007", "warnings"),
            rows,
        ),
    )


def _three_ways(results: Results) -> Comparison:
    labels = {"scca": "scca", "tagging abundance": "tagging-abundance", "vpa": "vpa:terminal_f=0.5"}
    young = {
        name: results.of(f"{NORTH}/{label}", "n").query("age <= 3")
        for name, label in labels.items()
    }
    return Comparison(
        "Northern red drum: catch-at-age tuned by tagging F",
        "Numbers at ages 1–3, three ways. The paper recommends the first, but does not fit it.\n"
        "The first rests on data that conflict, and the last years of all three are uncertain.",
        _by_year({name: rows.groupby("year")["value"].sum() for name, rows in young.items()}, 3),
    )


def _conflict(results: Results) -> Comparison:
    observed, fitted = (
        results.of(f"{NORTH}/scca", quantity, "catch:harvest").groupby("year")["value"].sum()
        for quantity in ("observed", "fitted")
    )
    tagged = results.of(f"{NORTH}/tagging-abundance", "n").query("age <= 3")
    n = tagged.pivot(index="year", columns="age", values="value")
    growth = n.shift(-1).iloc[:, 1:].to_numpy() / n.iloc[:, :-1].to_numpy()
    growth, ratio = growth[~np.isnan(growth)], fitted / observed
    return Comparison(
        "Northern red drum: the catch and the tags conflict",
        "Cadigan and Paramore (2009) found that cohorts decline more slowly than the tags' F "
        "allows.\n"
        f"Here tagging N rises in {(growth > 1).sum()} of {len(growth)} steps from ages 1 and 2, "
        "which no cohort can do. So scca cannot fit\n"
        f"both: its yearly catch is {ratio.min():.2f} to {ratio.max():.2f} times the observed. "
        f"It warns: {results.codes(f'{NORTH}/scca')}.\n"
        "A wider catch_cv would hide that, and not mend it. This run is no assessment.",
        _by_year({"catch": observed.round(), "fitted": fitted.round(), "ratio": ratio}, 3, 2),
    )


def _red_grouper(results: Results) -> Comparison:
    published = grouper_indices()
    columns = {
        "index": results.by_year("red-grouper/recapture-mortality", "index"),
        "published": published["all"],
        "sigma 0.1": results.by_year("red-grouper/random-walk", "index"),
        "published sigma 0.1": published["sigma-0.1"],
    }
    return Comparison(
        "Red grouper: mortality index",
        "Beside Legault et al. (1999), Table 2. The paper fitted dated records but prints "
        "only a table\n"
        "by year, so this is a coarser fit (r = "
        f"{columns['index'].corr(columns['published']):.2f}), not a "
        f"reproduction. It warns: {results.codes('red-grouper/recapture-mortality')}.",
        _by_year(columns, digits=3),
    )


def _catch_curves(results: Results) -> Comparison:
    stock = "simulated-snapper"
    fleets: dict[str, dict[str, float]] = {}
    for label in results.labels(stock, "catch-curve"):
        fleet, _, setting = label.partition(":")
        fleets.setdefault(setting, {})[fleet] = round(
            float(results.of(f"{stock}/{label}", "z")["value"].median()), 2
        )
    truth = truth_of(stock, "z").query("age >= 4")["value"]
    return Comparison(
        "Simulated snapper: the eight sets of catch curves",
        f"Median Z. The true Z at full selection rises from {truth.min():.2f} to "
        f"{truth.max():.2f}.",
        Rows(
            ["set", *next(iter(fleets.values()))],
            [[name, *z.values()] for name, z in fleets.items()],
        ),
    )


def _releases(results: Results) -> Comparison:
    stock = "simulated-releases"
    columns: dict[str, pd.Series] = {}
    for label, quantity, name in (
        ("release-ages", "release_deaths", "release deaths"),
        ("vpa", "n", "N"),
    ):
        ours, truth = results.of(f"{stock}/{label}", quantity), truth_of(stock, quantity)
        columns |= {
            f"{prefix}{name}": rows.query("age == 1").set_index("year")["value"]
            for prefix, rows in (("", ours), ("true ", truth))
        }
    for label, name in (("release-ages", "% of releases"), ("expand-ages", "% of harvest")):
        shares = results.of(f"{stock}/{label}", "proportion").query("age == 1")
        columns[name] = 100 * shares.set_index("year")["value"]
    return Comparison(
        "Simulated catch and release: release ages feed a VPA",
        "At age 1. The last column is what expand-ages would borrow from the harvest.",
        _by_year(columns, 4),
    )


def _variants(results: Results) -> Comparison:
    stock = "simulated-grouper"
    truth = truth_of(stock, "z_star").set_index("year")["value"]
    rows: list[list[Any]] = [["truth", None, *truth]]
    for label in results.labels(stock, "recapture-mortality"):
        pairs = int(results.of(f"{stock}/{label}", "events")["value"].sum())
        rows.append(
            [label, pairs, *results.by_year(f"{stock}/{label}", "z_star").round(2).tolist()]
        )
    return Comparison(
        "Simulated grouper: the twelve variants of Legault et al. (1999)",
        "z_star from dated events. The last two leave repeat recaptures out, which lowers it.",
        Rows(["label", "pairs", *map(str, truth.index)], rows),
    )


def _domes(results: Results) -> Comparison:
    rows = []
    for stock in ("simulated-gear-dome", "simulated-emigration"):
        ours = {
            q: results.of(f"{stock}/recovery-rates", q)["value"].item()
            for q in ("gear_decline", "p_gear", "emigration", "p_emigration")
        }
        true = {q: truth_of(stock, q)["value"].item() for q in ("gear_decline", "emigration")}
        gear, leaving = (
            [round(ours[q], 2), true[q], float(f"{ours[p]:.1g}")]
            for q, p in (("gear_decline", "p_gear"), ("emigration", "p_emigration"))
        )
        rows.append([stock, *gear, *leaving])
    return Comparison(
        "Simulated domes: the gear's, or emigration?",
        "The question of Butterworth and Rademeyer (2008), on two stocks with the same "
        "apparent dome.",
        Rows(
            (
                "stock",
                "gear_decline",
                "true decline",
                "p_gear",
                "emigration",
                "true E",
                "p_emigration",
            ),
            rows,
        ),
    )


def _chain(results: Results) -> Comparison:
    stock = "simulated-chain"
    f, n = (
        truth_of(stock, "f").query("age == 3").set_index("year")["value"],
        truth_of(stock, "n").groupby("year")["value"].sum(),
    )
    columns = {
        "true F": f,
        "tag-return F": results.by_year(f"{stock}/tag-return", "f_full"),
        "scca F": results.of(f"{stock}/scca", "f").query("age == 3").set_index("year")["value"],
        "true N": n.round(),
        "tagging N": results.by_year(f"{stock}/tagging-abundance", "n_total").round(),
        "scca N": results.by_year(f"{stock}/scca", "n_total").round(),
    }
    return Comparison(
        "Simulated tagged stock: from tag events to an assessment",
        "F at age 3, and N of all ages.",
        _by_year(columns, 2, 2),
    )


def _catch_error(results: Results) -> Comparison:
    run = f"{NORTH}/state-space"
    sd = results.of(run, "observation_sd", "catch:harvest").iloc[0]
    columns = {
        "scca N": results.by_year(f"{NORTH}/scca", "n_total"),
        "state-space N": results.by_year(run, "n_total"),
        **{limit: results.by_year(run, "n_total", limit) for limit in ("lower", "upper")},
    }
    return Comparison(
        "Northern red drum: a state-space model estimates the catch's error",
        f"To agree with the tags, the log of the catch at age needs an SD of {sd['value']:.2f} "
        f"({sd['lower']:.2f} to {sd['upper']:.2f}).\n"
        "So the catch says little of single year classes. N is of all ages, with 95% limits.\n"
        f"Its diagnostics warn: {results.codes(f'{run}:diagnostics') or 'nothing'}. "
        "This run is no assessment either.",
        _by_year(columns, 3),
    )


def _beside_truth(results: Results, stock: str, label: str, every: int) -> Rows:
    """Mean F, and SSB in tonnes with its limits, beside their true values."""
    run, columns = f"{stock}/{label}", {}
    for quantity, name, unit in (("f_bar", "F", 1), ("ssb", "SSB", 1000)):
        columns[f"true {name}"] = truth_of(stock, quantity).set_index("year")["value"] / unit
        columns[name] = results.by_year(run, quantity) / unit
    columns |= {limit: results.by_year(run, "ssb", limit) / 1000 for limit in ("lower", "upper")}
    rounded = {name: c if name.endswith("F") else c.round() for name, c in columns.items()}
    return _by_year(rounded, every, 2)


def _surveyed(results: Results) -> Comparison:
    return Comparison(
        "Simulated surveyed stock: a state-space model of surveys and tags",
        "Mean F at ages 2–4, and SSB in tonnes with its 95% limits.",
        _beside_truth(results, "simulated-surveyed", "state-space", 4),
    )


def _fleets(results: Results) -> Comparison:
    return Comparison(
        "Simulated fleets: totals and ages by fleet, with surveys and tags",
        "Mean F at ages 3–5, and SSB in tonnes with its 95% limits.",
        _beside_truth(results, "simulated-fleets", "multi-fleet", 2),
    )


def _advice(results: Results) -> Comparison:
    stock = "simulated-surveyed"
    true = seed_table(stock, "reference-points").set_index("name")["value"]
    f, ssb = (
        results.of(f"{stock}/msy", "reference_point", name)["value"].item()
        for name in ("Fmsy", "SSBmsy")
    )
    forecast = run_reader.resolve(results.connection, f"{stock}/forecast")
    options = advice_tables.table_rows(results.connection, forecast, advice_tables.CATCH_OPTIONS)
    return Comparison(
        "Simulated advice: reference points and catch options",
        f"msy finds Fmsy {f:.2f} and SSBmsy {ssb / 1000:,.0f} t. The forecast uses the true "
        f"points, {true['Fmsy']:.2f} and {true['SSBmsy']:,.0f} t.",
        options,
    )


def _escapement(results: Results) -> Comparison:
    return Comparison(
        "Northern red drum: escapement from tagging F",
        "Derived, not published: the share of fish that each year's F at ages 1–3 would let\n"
        "reach age 4, against no fishing.",
        _by_year({"escapement": results.by_year(f"{NORTH}/escapement", "escapement")}, 3, 3),
    )


def comparisons(results: Results) -> list[Comparison]:
    makers = (
        _tagging_abundance,
        _vpa,
        _three_ways,
        _conflict,
        _red_grouper,
        _catch_curves,
        _releases,
        _variants,
        _domes,
        _chain,
        _catch_error,
        _surveyed,
        _advice,
        _fleets,
        _escapement,
    )
    return [make(results) for make in makers]
