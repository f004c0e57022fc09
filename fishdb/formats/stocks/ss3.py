"""Reads a Stock Synthesis 3.30 data file. Its biology is in the control file, which is not read."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fishdb.errors import listed
from fishdb.formats.contract import Reading, ReadOptions
from fishdb.formats.grids.decoding import all_lines
from fishdb.formats.problems import warn
from fishdb.formats.source import FileError, Source
from fishdb.formats.stocks.asap import SAMPLE_NOTE
from fishdb.formats.stocks.positional import StockDatasets, WholeStock, WordStream, by_year_and_age

END_OF_LIST, EQUILIBRIUM = -9999, -999
BYCATCH, BIOMASS, NORMAL_ERRORS, DISCARDED = 2, 1, -1, 1
OWN_TIMING = 1000
"""Added to a month, it says that a fishing fleet's value is of that moment, not of the season."""
PARTS = {DISCARDED: "-discards", 2: "-retained"}
MEASURES = {0: "numbers", 1: "biomass", 2: "effort", 30: "ssb"}
ADVICE = "Is this a Stock Synthesis 3.30 data file? Version 3.24 and older are not read."


@dataclass
class _File:
    stream: WordStream
    collector: StockDatasets
    years: range
    sexes: int = 1
    fleets: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)

    def records(self, names: list[str], what: str) -> pd.DataFrame:
        """Takes rows up to the list's end mark, and indexes them by line."""
        rows, lines = [], []
        while (first := self.stream.numbers(1, what)[0]) != END_OF_LIST:
            lines.append(self.stream.line)
            rows.append([first, *self.stream.numbers(len(names) - 1, what)])
        self.stream.rest_of_line()
        return pd.DataFrame(rows, columns=names, index=lines, dtype=float)

    def fitted(self, rows: pd.DataFrame, what: str) -> pd.DataFrame:
        """The rows without those that the model itself leaves out."""
        is_unknown = ~rows["fleet"].abs().isin(range(1, len(self.fleets) + 1))
        if is_unknown.any():
            self.stream.line = rows.index[is_unknown][0]
            raise self.stream.refusal(f"a row of {what} names no fleet")
        is_fitted = (rows["fleet"] > 0) & rows["year"].isin(self.years)
        self.left_out[f"{what} with a negative fleet or outside the model's years"] += int(
            (~is_fitted).sum()
        )
        return rows[is_fitted]

    def lines(self, count: int, what: str) -> list[np.ndarray]:
        """Takes the first three numbers of each row, as the others differ between releases."""
        rows = []
        for _ in range(count):
            rows.append(self.stream.numbers(3, what))
            self.stream.rest_of_line()
        return rows

    def add(self, kind: str, name: str, rows: pd.DataFrame, **attributes: object) -> None:
        self.collector.add(self.stream.name, kind, name, rows, attributes)


def read_stock(source: Source, options: ReadOptions) -> Reading:
    notes: list[str] = []
    lines = all_lines(source, options, notes)
    version = re.search(r"(?m)^#\s*V(\d\.\d+)", "\n".join(lines[:20]))
    if version and version[1] != "3.30":
        raise FileError(
            source.name,
            f"is for Stock Synthesis {version[1]}. Only 3.30 is read: convert it with Stock "
            "Synthesis's own ss_trans.",
        )
    stream = WordStream(source.name, lines, ADVICE)
    first = stream.whole("the first year", 0, 2200)
    file = _File(
        stream, StockDatasets(notes), range(first, stream.whole("the last year", first, 2200) + 1)
    )
    seasons = stream.numbers(stream.whole("the number of seasons", 1, 52), "the seasons' months")
    stream.whole("the number of subseasons", 2, 1000)
    stream.numbers(1, "the spawning month")
    file.sexes = abs(stream.whole("the number of sexes", -1, 2)) or 1
    oldest = stream.whole("the oldest age", 0, 250)
    stream.whole("the number of areas", 1, 1000)
    settings = []
    for _ in range(stream.whole("the number of fleets", 1, 500)):
        settings.append(stream.numbers(5, "a fleet's settings"))
        file.fleets += stream.words(1, "a fleet's name")
    stream.numbers(6 * sum(row[0] == BYCATCH for row in settings), "the bycatch settings")

    _read_catches(file, settings)
    _read_indices(file, [row[1] < 0 for row in settings], seasons)
    _skip_discards_and_sizes(file)
    _read_ages(file, oldest, _read_lengths(file, seasons), options.plus_group)
    counts = [f"{what} ({rows:,})" for what, rows in file.left_out.items() if rows]
    notes.append(f"Left out: {listed([*counts, 'all that follows the age compositions'], '; ')}.")
    return WholeStock(source.name, source.sha256(), file.collector.finished(source.name), notes)


def _cv(log_sd: pd.Series) -> pd.Series:
    return np.sqrt(np.expm1(log_sd.where((log_sd > 0) & (log_sd < 10)) ** 2))


def _read_catches(file: _File, settings: list[np.ndarray]) -> None:
    rows = file.records(["year", "season", "fleet", "catch", "se"], "the catches")
    file.left_out["equilibrium catches"] = int((rows["year"] == EQUILIBRIUM).sum())
    rows = file.fitted(rows[rows["year"] != EQUILIBRIUM], "catches")
    for number, own in rows.groupby("fleet"):
        name, (type_, _, _, unit, _) = file.fleets[int(number) - 1], settings[int(number) - 1]
        if type_ >= BYCATCH:
            what = f"placeholder catches of the bycatch fleet {name}"
            file.left_out[what if type_ == BYCATCH else "catches of surveys"] += len(own)
            continue
        # Seasons add up. The error of a sum of several is not known.
        years = own.assign(line=own.index).groupby("year")
        least = years["catch"].min()
        column, scale = (
            ("weight", {"unit": "t"}) if unit == BIOMASS else ("number", {"multiplier": 1000})
        )
        catch = years["catch"].sum().where(least >= 0, least)
        cv = _cv(years["se"].first()).where(years.size() == 1)
        table = pd.DataFrame({column: catch, "cv": cv, "line": years["line"].first()})
        file.add("annual-catch", name, table.reset_index().set_index("line"), fleet=name, **scale)


def _timing(months: pd.Series, is_fishing: bool, seasons: np.ndarray) -> float:
    """The time of a survey, as a fraction of the year.

    A fishing fleet samples its whole season, unless the month says otherwise.
    """
    months = months.fillna(7)
    moments = np.clip((months.to_numpy() % OWN_TIMING - 1) / 12, 0, 1)
    if is_fishing and (seasons > 0).all():
        ends = np.cumsum(seasons) / seasons.sum()
        middles = ends - seasons / seasons.sum() / 2
        within = np.searchsorted(ends, moments + 1e-9).clip(max=len(ends) - 1)
        moments = np.where(months < OWN_TIMING, middles[within], moments)
    return float(moments.mean())


def _read_indices(file: _File, are_fishing: list[bool], seasons: np.ndarray) -> None:
    settings = file.lines(len(file.fleets), "the indices' units")
    rows = file.records(["year", "month", "fleet", "value", "se"], "the indices")
    for number, own in file.fitted(rows, "index values").groupby("fleet"):
        name, (_, unit, errors) = file.fleets[int(number) - 1], settings[int(number) - 1]
        if unit not in MEASURES:
            file.left_out[f"values of {name}, whose unit is {unit:g}"] += len(own)
            continue
        if errors == NORMAL_ERRORS and (own["value"] < 0).any():
            warn(
                file.collector.notes,
                f"Left out the index {name}. It has normal errors and negative values, so it "
                "is centred or on a log scale, and is not proportional to abundance.",
            )
            continue
        # A negative month marks the ends of a span of years fitted as one.
        own = own.assign(month=own["month"].abs(), value=own["value"].where(own["value"] >= 0))
        own["cv"] = (
            own["se"] / own["value"].where(own["value"] > 0)
            if errors == NORMAL_ERRORS
            else _cv(own["se"])
        )
        parts = {name: own}
        if own["year"].duplicated().any():
            parts = {f"{name}-month-{month:g}": part for month, part in own.groupby("month")}
        for dataset, part in parts.items():
            if (is_repeat := part["year"].duplicated()).any():
                file.stream.line = part.index[is_repeat][0]
                raise file.stream.refusal(f"{name} has two values for one year and month")
            timing = _timing(part["month"], are_fishing[int(number) - 1], seasons)
            values = part[["year", "value", "cv"]]
            file.add("index", dataset, values, timing=timing, measures=MEASURES[unit])
    file.collector.notes.append("Each cv was derived from the file's standard error.")


def _skip_discards_and_sizes(file: _File) -> None:
    stream = file.stream
    if fleets := stream.whole("the number of fleets with discards", 0, len(file.fleets)):
        file.lines(fleets, "the discards' units")
        file.left_out["discards"] = len(file.records(list("12345"), "the discards"))
    if stream.whole("the switch for mean body size", 0, 1):
        stream.numbers(1, "the degrees of freedom")
        while stream.numbers(1, "the mean body sizes")[0] != END_OF_LIST:
            stream.rest_of_line()
            file.left_out["mean body sizes"] += 1
        stream.rest_of_line()


def _length_bins(stream: WordStream) -> np.ndarray:
    return stream.numbers(stream.whole("the number of length bins", 1, 1000), "the length bins")


def _read_lengths(file: _File, seasons: np.ndarray) -> dict[int, np.ndarray]:
    """Reads the length compositions, and gives the bins under each method of naming them."""
    stream, population, bins = file.stream, np.empty(0), np.empty(0)
    method = stream.whole("the method of length bins", 1, 3)
    if method == 2:
        width, least, most = stream.numbers(3, "the length bins")
        if 0 < (most - least) < 1e4 * width:
            population = np.linspace(least, most, int((most - least) / width) + 1)
    elif method == 3:
        population = _length_bins(stream)
    if form := stream.whole("the switch for length compositions", 0, 2):
        # The settings are a row for each fleet or, in the newer form, a list.
        what = "the length compositions' settings"
        file.lines(len(file.fleets) if form == 1 else 0, what)
        while form == 2 and file.lines(1, what)[0][0] != END_OF_LIST:
            continue
        bins = _length_bins(stream)
        cells = [str(at) for at in range(file.sexes * len(bins))]
        names = ["year", "month", "fleet", "sex", "part", "sample", *cells]
        _add_lengths(file, file.records(names, "the length compositions"), cells, bins, seasons)
    population = bins if method == 1 else population
    return {1: np.arange(1, len(population) + 1), 2: np.arange(1, len(bins) + 1), 3: bins}


def _even_classes(bins: np.ndarray) -> np.ndarray | None:
    """The lower edges of classes as wide as the widest bin, if every bin lies within one.

    The first bin holds all shorter fish, so its own edge need not fit.
    """
    steps = np.diff(bins).round(9)
    if not len(steps) or not (steps > 0).all():
        return None
    width = steps[1:].max() if len(steps) > 1 else steps[0]
    count = int(np.ceil(round((bins[-1] - bins[1]) / width, 6))) + 1
    edges = (bins[-1] - width * np.arange(min(count, len(bins)), -1, -1)).round(9)
    edges = edges[1:] if edges[1] <= bins[0] else edges
    return edges if edges[0] >= 0 and np.isin(edges[1:], bins.round(9)).all() else None


def _add_lengths(
    file: _File, rows: pd.DataFrame, cells: list[str], bins: np.ndarray, seasons: np.ndarray
) -> None:
    """Adds a dataset for each fleet and part of its catch, with a row for each year and season."""
    what = "length compositions"
    is_sound = rows["fleet"].abs().isin(range(1, len(file.fleets) + 1)) & (
        (rows[cells] >= 0).all(axis=1) & rows[["month", "part", "sample"]].notna().all(axis=1)
    )
    file.left_out[f"{what} with an unknown fleet, or a negative or missing value"] = int(
        (~is_sound).sum()
    )
    rows = file.fitted(rows[is_sound], what)
    edges = _even_classes(bins)
    if edges is None or rows.empty:
        file.left_out[f"{what}, as their bins make no classes of one width"] = len(rows)
        return
    width = round(float(edges[1] - edges[0]), 9)
    classes = (np.searchsorted(edges, bins.round(9), "right") - 1).clip(min=0)
    months = rows["month"].abs() % OWN_TIMING - 1
    ends = 12 * np.cumsum(seasons) / (seasons.sum() or 1)
    rows = rows.assign(season=np.searchsorted(ends, months + 1e-9).clip(max=len(ends) - 1) + 1)
    for (number, part), own in rows.groupby(["fleet", "part"]):
        fleet, tables = file.fleets[int(number) - 1], []
        for (year, season), alike in own.groupby(["year", "season"]):
            line, sample, counts = _pooled(alike, cells, file.sexes)
            values = {"length": edges, "number": np.bincount(classes, counts, len(edges))}
            table = {"year": year, "season": season, **values, "sample_size": sample}
            tables.append(pd.DataFrame(table, index=[line] * len(edges)))
        table = pd.concat(tables)
        of_part, before = PARTS.get(part, ""), len(file.collector.datasets)
        attributes = {"fleet": fleet, "length_unit": "cm", "bin_width": width, "notes": SAMPLE_NOTE}
        name = f"{fleet}{of_part}-lengths"
        file.add("length-frequency", name, table.drop(columns="season"), **attributes)
        for added in file.collector.datasets[before:] if len(seasons) > 1 else ():
            names = table["season"].astype(str).to_numpy(object)
            added.chunks = [
                chunk.assign(season=pd.Series(names, chunk.index, object)) for chunk in added.chunks
            ]
    pooled = f" Bins were pooled to a width of {width:g} cm." if len(edges) < len(bins) else ""
    file.collector.notes.append(
        f"In the {what}, sexes are added, and {SAMPLE_NOTE} The first class holds shorter fish "
        f"too, and the last longer ones.{pooled}"
    )


def _read_ages(
    file: _File, oldest: int, length_bins: dict[int, np.ndarray], plus_group: bool
) -> None:
    stream = file.stream
    count = stream.whole("the number of age bins", 0, 251)
    if not count:
        return
    ages = stream.numbers(count, "the age bins")
    stream.numbers(
        2 * (oldest + 1) * stream.whole("the number of ageing errors", 0, 1000), "the ageing errors"
    )
    file.lines(len(file.fleets), "the age compositions' settings")
    lengths = length_bins[stream.whole("the method of length bins for ages", 1, 3)]
    cells = [str(at) for at in range(file.sexes * count)]
    names = ["year", "month", "fleet", "sex", "part", "error", "low", "high", "sample", *cells]
    rows = file.fitted(file.records(names, "the age compositions"), "age compositions")
    if (np.diff(ages) != 1).any() or ages[0] % 1:
        file.left_out["age compositions, as their bins are not single years"] = len(rows)
        return
    least, most = (lengths[0], lengths[-1]) if len(lengths) else (1, 0)
    is_whole = (rows["low"] <= least) & ((rows["high"] <= 0) | (rows["high"] >= most))
    file.left_out["ages at length"] = int((~is_whole).sum())
    rows = rows[is_whole]
    for (number, is_discard), own in rows.groupby([rows["fleet"], rows["part"] == DISCARDED]):
        name = file.fleets[int(number) - 1]
        years = [_pooled(part, cells, file.sexes) for _, part in own.groupby("year")]
        lines, samples, frequencies = (np.array(part) for part in zip(*years, strict=True))
        values = {"frequency": frequencies, "sample_size": samples[:, None]}
        table = by_year_and_age(sorted(set(own["year"])), list(ages), lines, plus_group, **values)
        dataset = f"{name}-discards" if is_discard else name
        file.add("age-composition", dataset, table, fleet=name, notes=SAMPLE_NOTE)
    file.collector.notes.append(
        f"In the age compositions, {SAMPLE_NOTE} The first bin holds younger fish too."
    )


def _pooled(rows: pd.DataFrame, cells: list[str], sexes: int) -> tuple[int, float, np.ndarray]:
    """The line, sample size and frequencies of one year's or season's compositions.

    Sexes are summed. Several rows are averaged by their sample sizes.
    """
    by_sex = rows[cells].to_numpy().reshape(len(rows), sexes, -1)
    codes = rows["sex"].to_numpy()[:, None]
    counts = np.where(
        codes == 3, by_sex.sum(axis=1), np.where(codes == 2, by_sex[:, -1], by_sex[:, 0])
    )
    samples = rows["sample"].abs().to_numpy()
    if len(rows) > 1:
        with np.errstate(all="ignore"):
            shares = np.nan_to_num(counts / counts.sum(axis=1, keepdims=True))
            counts = (samples @ shares)[None] / samples.sum()
    return rows.index[0], samples.sum(), counts[0]
