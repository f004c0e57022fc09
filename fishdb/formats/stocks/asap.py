"""Reads an ASAP 3 data file."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishdb.formats.contract import Reading, ReadOptions
from fishdb.formats.grids.decoding import all_lines
from fishdb.formats.source import FileError, Source
from fishdb.formats.stocks.positional import (
    StockDatasets,
    WholeStock,
    WordStream,
    by_year_and_age,
    without_codes,
)
from fishdb.messages import Message, Remedy

END_CHECK = "-23456"
BIOMASS = 1
SELECTIVITY_EXTRAS = 6
LEFT_OUT = (
    "Left out: selectivity, release proportions and mortality, the catch's CVs and sample sizes, "
    "and every setting of the fit."
)
SAMPLE_NOTE = "sample_size is an effective sample size, not a count of fish."

Attributes = dict[str, object]
Matrix = tuple[np.ndarray, np.ndarray]


@dataclass
class _File:
    stream: WordStream
    years: range
    ages: range
    plus_group: bool
    collector: StockDatasets

    def matrix(self, what: str, more_columns: int = 0) -> Matrix:
        values, lines = self.stream.matrix(len(self.years), len(self.ages) + more_columns, what)
        return without_codes(values), lines

    def add(self, kind: str, name: str, lines: np.ndarray, attrs: Attributes, **cells: Any) -> None:
        """Adds a dataset by year, and by age too if its first values are a matrix."""
        if np.ndim(next(iter(cells.values()))) == 2:
            rows = by_year_and_age(self.years, self.ages, lines, self.plus_group, **cells)
        else:
            rows = pd.DataFrame({"year": self.years, **cells}, index=lines)
        self.collector.add(self.stream.name, kind, name, rows, attrs)


def read_stock(source: Source, options: ReadOptions) -> Reading:
    notes: list[str] = []
    lines = all_lines(source, options, notes)
    if old := re.search(r"(?i)ASAP VERSION ([12]\S*)", " ".join(lines[:3])):
        raise FileError(source.name, f"is for ASAP {old[1]}. Only ASAP 3 is read.")
    stream = WordStream(source.name, lines, "Is this an ASAP 3 data file?")
    year_count = stream.whole("the number of years", 1, 2200)
    first_year = stream.whole("the first year", 0, 2201 - year_count)
    ages = range(options.first_age, options.first_age + stream.whole("the number of ages", 1, 250))
    fleet_count = stream.whole("the number of fleets", 1, 100)
    blocks = stream.whole("the number of selectivity blocks", 1, 1000)
    index_count = stream.whole("the number of indices", 0, 500)
    fleets, indices = _names(lines, fleet_count, index_count)
    years = range(first_year, first_year + year_count)
    file = _File(stream, years, ages, options.plus_group, StockDatasets(notes))

    _read_biology(file, fleets)
    curve = 4 * (len(ages) + SELECTIVITY_EXTRAS)
    stream.numbers(fleet_count * year_count + blocks * (1 + curve), "the selectivity blocks")
    settings = stream.numbers(3 * fleet_count + 4, "the fleets' settings")
    youngest, oldest = settings[2 * fleet_count :][:2] + ages[0] - 1
    notes.append(f"The file's mean F is over ages {youngest:g}–{oldest:g} (f_bar_ages).")
    _read_catches(file, fleets)
    _read_indices(file, indices, curve)
    if END_CHECK not in stream.remaining:
        raise stream.refusal(
            f"the check value {END_CHECK} does not follow, so the file is cut short"
        )
    cause = f"ASAP numbers ages from 1. They were stored from {ages[0]}: see "
    notes += [Message(cause, Remedy(first_age=...), "."), LEFT_OUT]
    return WholeStock(source.name, source.sha256(), file.collector.finished(source.name), notes)


def _names(lines: list[str], fleets: int, indices: int) -> tuple[list[str], list[str]]:
    """The names of the fleets, and of the indices.

    Names follow the end mark, as comments that begin `#$` or as plain lines.
    """
    end = next((at for at, line in enumerate(lines) if "FINIS" in line), len(lines))
    after = [line.strip() for line in lines[end + 1 :]]
    names = [
        " ".join(t.removeprefix("#$").split())
        for t in after
        if t.startswith("#$") or t[:1] not in ("", "#")
    ]
    usual = [f"fleet-{n + 1}" for n in range(fleets)] + [f"index-{n + 1}" for n in range(indices)]
    if len(names) == len(usual):
        usual = [name or fallback for name, fallback in zip(names, usual, strict=True)]
    return usual[:fleets], usual[fleets:]


def _read_biology(file: _File, fleets: list[str]) -> None:
    stream = file.stream
    m, lines = file.matrix("natural mortality")
    file.add("natural-mortality", "default", lines, {}, m=m)
    is_fecundity = stream.whole("the fecundity option", 0, 1)
    share = stream.numbers(1, "the time of spawning")[0]
    maturity, lines = file.matrix("maturity")
    if is_fecundity:
        file.collector.notes.append("Left out maturity: this file holds fecundity in its place.")
    else:
        shares = {"f_before_spawning": share, "m_before_spawning": share}
        file.add("maturity", "default", lines, {}, proportion=maturity, **shares)
    count = stream.whole("the number of weight matrices", 1, 1000)
    weights = [file.matrix("the weights") for _ in range(count)]
    uses = [*(use for fleet in fleets for use in (fleet, None)), "catch", None, "spawning", "stock"]
    for use in uses:
        values, lines = weights[stream.whole("a pointer to a weight matrix", 1, count) - 1]
        if use:
            file.add("weight-at-age", use, lines, {}, weight=values)


def _read_catches(file: _File, fleets: list[str]) -> None:
    catches = [file.matrix(f"the catch of {fleet}", 1) for fleet in fleets]
    discards = [file.matrix(f"the discards of {fleet}", 1) for fleet in fleets]
    for fleet in fleets:
        file.matrix(f"the release proportions of {fleet}")
    for fleet, catch, dead in zip(fleets, catches, discards, strict=True):
        own: Attributes = {"fleet": fleet}
        if (dead[0] > 0).any():
            _add_catch(file, fleet, catch, own | {"component": "harvest"})
            _add_catch(file, f"{fleet}-discards", dead, own | {"component": "release-deaths"})
        else:
            _add_catch(file, fleet, catch, own)


def _add_catch(file: _File, name: str, catch: Matrix, attributes: Attributes) -> None:
    """Adds a fleet's total weight, and its numbers or proportions at age.

    ASAP uses only the proportions at age, so some files hold no more than those.
    """
    values, lines = catch
    at_age, weight = values[:, :-1].copy(), values[:, -1]
    totals = np.nansum(at_age, axis=1)
    at_age[(totals == 0) & (weight != 0)] = np.nan  # a catch that nobody aged
    file.add("annual-catch", name, lines, attributes, weight=weight)
    are_shares = any(np.allclose(totals[totals > 0], whole, rtol=0.02) for whole in (1, 100))
    if are_shares and totals.any():
        at_age[totals == 0] = np.nan
        file.add("age-composition", name, lines, {"fleet": attributes["fleet"]}, frequency=at_age)
    else:
        file.add("catch-at-age", name, lines, attributes, number=at_age)


def _read_indices(file: _File, names: list[str], curve: int) -> None:
    stream = file.stream
    settings = stream.numbers(10 * len(names), "the indices' settings").reshape(10, len(names))
    stream.numbers(curve * len(names), "the indices' selectivity")
    for name, (unit, age_unit, _, month, _, _, first, last, _, is_used) in zip(
        names, settings.T, strict=True
    ):
        values, lines = file.matrix(f"the index {name}", 4)
        if (wrong := values[:, 0] != file.years).any():
            stream.line = lines[wrong][0]
            raise stream.refusal(f"a row of {name} should begin with {file.years[wrong.argmax()]}")
        offset = file.ages[0] - 1
        attributes: Attributes = {
            "timing": (month - 1) / 12 if month > 0 else 0.5,
            "measures": "biomass" if unit == BIOMASS else "numbers",
            "notes": f"ASAP applies it to ages {first + offset:g} to {last + offset:g}"
            + ("." if is_used else ", and leaves it out of its fit."),
        }
        if 1 <= first <= last <= len(file.ages):
            attributes |= {"first_age": int(first + offset), "last_age": int(last + offset)}
        attributes["in_use"] = None if is_used else False
        if not is_used:
            file.collector.notes.append(f"The file switches {name} off, so * passes it by.")
        # ASAP skips any value that is not positive.
        index, cv = (np.where(values[:, at] > 0, values[:, at], np.nan) for at in (1, 2))
        file.add("index", name, lines, attributes, value=index, cv=cv)
        at_age = values[:, 3:-1].copy()
        at_age[np.nansum(at_age, axis=1) <= 0] = np.nan
        if age_unit == BIOMASS:
            file.collector.notes.append(
                f"Left out the ages of {name}, which are shares of biomass."
            )
        else:
            sample = np.where(values[:, -1:] > 0, values[:, -1:], np.nan)
            attributes = {"fleet": name, "notes": SAMPLE_NOTE}
            file.add(
                "age-composition", name, lines, attributes, frequency=at_age, sample_size=sample
            )
