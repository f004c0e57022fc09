"""Turns the data in an ASAP 3 file into datasets."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishdb.errors import InvalidInputError
from fishdb.formats.contract import Reading, ReadOptions
from fishdb.formats.grids.decoding import all_lines
from fishdb.formats.source import Source
from fishdb.formats.stocks.asap_file import AsapFile, Catch, Fleet, Index, Table, parse
from fishdb.formats.stocks.positional import (
    StockDatasets,
    WholeStock,
    by_year_and_age,
    without_codes,
)
from fishdb.kinds import KINDS
from fishdb.messages import Message, Remedy, WarningMessage

LEFT_OUT = Message(
    "Left out: selectivity and the other settings of the fit. A run of multi-fleet takes them "
    "from this file with ",
    Remedy(settings=...),
    ".",
)
SAMPLE_NOTE = "sample_size is an effective sample size, not a count of fish."

Attributes = dict[str, object]


@dataclass
class _Stock:
    file_name: str
    years: range
    ages: range
    plus_group: bool
    collector: StockDatasets

    def add(self, kind: str, name: str, lines: np.ndarray, attrs: Attributes, **cells: Any) -> None:
        """Adds a dataset by year, and by age too if its first values are a matrix."""
        cells = {column: without_codes(values) for column, values in cells.items()}
        if np.ndim(next(iter(cells.values()))) == 2:
            rows = by_year_and_age(self.years, self.ages, lines, self.plus_group, **cells)
        else:
            rows = pd.DataFrame({"year": self.years, **cells}, index=lines)
        self.collector.add(self.file_name, kind, name, rows, attrs)

    def add_weights(self, name: str, weights: Table, attributes: Attributes) -> None:
        self.add("weight-at-age", name, weights.lines, attributes, weight=weights.values)

    @contextmanager
    def unless_faulty(self, kind: str, name: str) -> Iterator[None]:
        """Leave out a faulty dataset that only multi-fleet needs, so that the rest is stored."""
        try:
            yield
        except InvalidInputError as fault:
            self.collector.notes.append(WarningMessage(f"Left out {kind} '{name}': {fault}"))


def read_stock(source: Source, options: ReadOptions) -> Reading:
    notes: list[str] = []
    file = parse(source.name, all_lines(source, options, notes))
    ages = range(options.first_age, options.first_age + file.age_count)
    stock = _Stock(source.name, file.years, ages, options.plus_group, StockDatasets(notes))

    _add_biology(stock, file)
    youngest, oldest = (age + ages[0] - 1 for age in file.f_report_ages)
    notes.append(f"The file's mean F is over ages {youngest:g}–{oldest:g} (f_bar_ages).")
    for fleet in file.fleets:
        _add_fleet(stock, fleet)
    for index in file.indices:
        _add_index(stock, index)
    if fault := file.settings_fault:
        notes.append(f"The catch's CVs and sample sizes could not be read: {fault}")
    cause = f"ASAP numbers ages from 1. They were stored from {ages[0]}: see "
    notes += [Message(cause, Remedy(first_age=...), "."), LEFT_OUT]
    return WholeStock(source.name, source.sha256(), stock.collector.finished(source.name), notes)


def _add_biology(stock: _Stock, file: AsapFile) -> None:
    stock.add("natural-mortality", "default", file.m.lines, {}, m=file.m.values)
    values, lines = file.maturity
    shares = dict.fromkeys(("f_before_spawning", "m_before_spawning"), file.spawning_time)
    if file.is_fecundity:
        stock.collector.notes.append("This file holds fecundity in place of maturity.")
        with stock.unless_faulty("fecundity", "default"):
            stock.add("fecundity", "default", lines, {}, fecundity=values, **shares)
    else:
        stock.add("maturity", "default", lines, {}, proportion=values, **shares)
    for fleet in file.fleets:
        stock.add_weights(
            fleet.name, fleet.landings.weights, _landed(fleet) | {"describes": "catch"}
        )
    stock.add_weights("catch", file.catch_weights, {})
    stock.add_weights("spawning", file.spawning_weights, {})
    stock.add_weights("stock", file.january_weights, {})


def _has_discards(fleet: Fleet) -> bool:
    return bool((fleet.discards.at_age.values > 0).any() or (fleet.discards.total_weight > 0).any())


def _landed(fleet: Fleet) -> Attributes:
    return {"fleet": fleet.name} | ({"component": "harvest"} if _has_discards(fleet) else {})


def _add_fleet(stock: _Stock, fleet: Fleet) -> None:
    name = f"{fleet.name}-discards"
    discarded: Attributes = {"fleet": fleet.name, "component": "release-deaths"}
    shares, lines = fleet.released
    _add_catch(stock, fleet.name, fleet.landings, _landed(fleet))
    if _has_discards(fleet):
        _add_catch(stock, name, fleet.discards, discarded)
    if _has_discards(fleet) or (shares > 0).any():
        with stock.unless_faulty("weight-at-age", name):
            stock.add_weights(name, fleet.discards.weights, discarded | {"describes": "catch"})
        attributes: Attributes = {"fleet": fleet.name, "release_mortality": fleet.release_mortality}
        with stock.unless_faulty("released-share", fleet.name):
            KINDS["released-share"].attribute("release_mortality").convert(fleet.release_mortality)
            stock.add("released-share", fleet.name, lines, attributes, share=shares)


def _add_catch(stock: _Stock, name: str, catch: Catch, attributes: Attributes) -> None:
    """Adds a fleet's total weight, its numbers or proportions at age, and their precision.

    ASAP uses only the proportions at age, so some files hold no more than those.
    """
    at_age, lines = without_codes(catch.at_age.values), catch.at_age.lines
    totals = np.nansum(at_age, axis=1)
    at_age[(totals == 0) & (catch.total_weight != 0)] = np.nan  # a catch that nobody aged
    stock.add("annual-catch", name, lines, attributes, weight=catch.total_weight)
    are_shares = any(np.allclose(totals[totals > 0], whole, rtol=0.02) for whole in (1, 100))
    if are_shares and totals.any():
        at_age[totals == 0] = np.nan
        stock.add(
            "age-composition", name, lines, attributes | {"describes": "catch"}, frequency=at_age
        )
    else:
        stock.add("catch-at-age", name, lines, attributes, number=at_age)
    sizes, cv = np.maximum(catch.sample_size, 0), _positive(catch.cv.values)
    with stock.unless_faulty("catch-precision", name):
        stock.add("catch-precision", name, catch.cv.lines, attributes, sample_size=sizes, cv=cv)


def _positive(values: np.ndarray) -> np.ndarray:
    """The values, with NaN for those that ASAP skips."""
    return np.where(values > 0, values, np.nan)


def _add_index(stock: _Stock, index: Index) -> None:
    name, lines, notes = index.name, index.total.lines, stock.collector.notes
    first, last = (age + stock.ages[0] - 1 for age in index.ages)
    attributes: Attributes = {
        "timing": index.timing,
        "measures": "biomass" if index.is_total_biomass else "numbers",
        "notes": f"ASAP applies it to ages {first:g} to {last:g}"
        + ("." if index.is_used else ", and leaves it out of its fit."),
    }
    if stock.ages[0] <= first <= last <= stock.ages[-1]:
        attributes |= {"first_age": int(first), "last_age": int(last)}
    attributes["in_use"] = None if index.is_used else False
    if not index.is_used:
        notes.append(f"The file switches {name} off, so * passes it by.")
    total, cv = _positive(index.total.values), _positive(index.cv)
    stock.add("index", name, lines, attributes, value=total, cv=cv)

    own: Attributes = {"fleet": name, "describes": "index"}
    at_age, sizes = without_codes(index.at_age), _positive(index.sample_size)[:, None]
    at_age[np.nansum(at_age, axis=1) <= 0] = np.nan
    if index.are_ages_biomass:
        with stock.unless_faulty("weight-composition", name):
            stock.add("weight-composition", name, lines, own, amount=at_age, sample_size=sizes)
    else:
        attributes = own | {"notes": SAMPLE_NOTE}
        stock.add("age-composition", name, lines, attributes, frequency=at_age, sample_size=sizes)
    if index.weights and (index.is_total_biomass or index.are_ages_biomass):
        with stock.unless_faulty("weight-at-age", f"{name}-weights"):
            stock.add_weights(f"{name}-weights", index.weights, own)
