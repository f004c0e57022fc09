"""Stock Synthesis's fish by season, area and morph, with each fact taken from its own table."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fishdb.formats.results.admb_files import as_number
from fishdb.formats.results.builder import ResultsBuilder, cut_off
from fishdb.formats.results.ss3_tables import Report, Row

FORECAST_YEARS = re.compile(r"With_MeanSel_From: ([0-9]{1,4}) - ([0-9]{1,4})")
MOST_CELLS = 50_000_000


class Group(NamedTuple):
    """The fish of one morph in one area. A morph has one sex, pattern, settlement and platoon."""

    area: str
    sex: str
    morph: str


class Settlement(NamedTuple):
    """When recruits enter: their age, the season from 0, and the years since it began."""

    age: int
    season: int
    delay: float


class CatchWeights(NamedTuple):
    """A fleet's weights of one fish. `is_stated` is for each year: see `Groups.catch_weights`."""

    landed: np.ndarray
    discarded: np.ndarray
    is_stated: np.ndarray


def ratio(above: np.ndarray, below: np.ndarray, otherwise: float | np.ndarray) -> np.ndarray:
    """One array over another, with `otherwise` where the divisor is 0."""
    return np.where(below == 0, otherwise, above / np.where(below == 0, 1, below))


def _group(row: Row) -> Group:
    return Group(row.cells["Area"], row.cells["Sex"], row.cells.get("Morph", row.cells["Sex"]))


class Groups:
    """The model's arrays, each of years by seasons by groups by ages. A fleet has its own.

    n: numbers as each season begins.
    f: by fleet, the fishing mortality over each season, of fish that died.
    landed: by fleet, the share of those that was landed.
    kept: by fleet, the share of all the fish that it met that was landed.
    """

    def __init__(self, found: ResultsBuilder, report: Report) -> None:
        self.found, self.report = found, report
        numbers = report.rows("NUMBERS_AT_AGE", "Area", "Sex", "Seas", "Beg/Mid")
        n_rows = [row for row in numbers if row.cells["Beg/Mid"] == "B"]
        f_rows = list(report.rows("F_AT_AGE", "Area", "Fleet", "Sex", "Morph", "Seas"))
        self.n_years, self.f_years = (
            {found.whole(row.value("Yr"), f"the year on line {row.line.number}") for row in rows}
            for rows in (n_rows, f_rows)
        )
        years = self.n_years | self.f_years
        self.years = range(min(years, default=0), max(years, default=-1) + 1)
        lengths = report.setting("DEFINITIONS", "Season_Durations").split()
        self.durations = np.array([as_number(text) for text in lengths])
        self._seasons = {str(at + 1): at for at, d in enumerate(self.durations) if 0 < d < math.inf}
        self._described = {_group(row): row.cells for row in (*f_rows, *n_rows)}
        self.groups = list(self._described)
        self.fished = {_group(row) for row in f_rows}
        age_count = next((len(row.at_age()) for row in (*n_rows, *f_rows)), 1)
        self.ages = range(found.whole(age_count - 1, "the oldest age") + 1)
        self.shape = (len(self.years), len(self.durations), len(self.groups), age_count)
        fleets = list(dict.fromkeys(row.cells["Fleet"] for row in f_rows))
        if math.prod(self.shape) * max(len(fleets), 1) > MOST_CELLS:
            raise found.error("it has too many years, seasons, morphs and fleets to read.")
        self._members: dict[tuple[tuple[str, str], ...], list[int]] = {}
        self.is_pope = "Pope" in report.subtitles.get("TIME_SERIES", "")
        self.n = self._array(n_rows, "Area", "Sex", "Morph")
        self.f, self.landed, self.kept = {}, {}, {}
        fates = list(report.rows("DISCARD_AT_AGE", "Area", "Fleet", "Type", "Morph", "Seas"))
        self.has_fates = bool(fates)
        for fleet in fleets:
            met, dead, kept = (
                self._array(_where(fates, Fleet=fleet, Type=fate), "Area", "Morph", empty=0)
                for fate in ("sel", "dead", "ret")
            )
            f = self._array(_where(f_rows, Fleet=fleet), "Area", "Sex", "Morph", empty=0)
            # F_AT_AGE counts every fish that a fleet met, even one that it let go alive.
            self.f[fleet] = f * ratio(dead, met, 1)
            self.landed[fleet], self.kept[fleet] = ratio(kept, dead, 1), ratio(kept, met, 1)
        self._as_mortality()

    def _as_mortality(self) -> None:
        """Turns yearly rates, or Pope's shares harvested, into mortality over each season."""
        factor = self.durations[:, None, None]
        if self.is_pope and self.f:
            harvested = np.sum(list(self.f.values()), axis=0)
            if (harvested >= 1).any():
                raise self.found.error("F_AT_AGE harvests all the fish of an age, or more.")
            factor = ratio(-np.log1p(-harvested), harvested, 1)
        self.f = {fleet: f * factor for fleet, f in self.f.items()}

    def _array(self, rows: Iterable[Row], *keys: str, empty: float = math.nan) -> np.ndarray:
        """Puts each row in the groups that match its keys. One with no year is for all years."""
        array = np.full(self.shape, float(empty))
        for row in rows:
            year: int | slice = slice(None)
            if "Yr" in row.cells:
                if (number := row.value("Yr")) not in self.years:
                    continue
                year = int(number) - self.years[0]
            if (season := self._seasons.get(row.cells["Seas"])) is None:
                raise row.line.error("DEFINITIONS gives this season no duration.")
            wanted = tuple((key, row.cells[key]) for key in keys if key in row.cells)
            if wanted not in self._members:
                self._members[wanted] = [
                    at
                    for at, own in enumerate(self._described.values())
                    if all(own.get(key, cell) == cell for key, cell in wanted)
                ]
            array[year, season, self._members[wanted]] = row.at_age(len(self.ages))
        return array

    def _stated(self, rows: Iterable[Row], *keys: str) -> np.ndarray | None:
        array = self._array(rows, *keys)
        return None if np.isnan(array).all() else array

    def natural_mortality(self) -> np.ndarray | None:
        """M as a yearly rate. Platoons share theirs, and older releases give one for all years."""
        keys = ("Bio_Pattern", "Sex", "Settlement")
        return self._stated(self.report.block("Natural_Mortality", *keys, "Seas"), "Area", *keys)

    def stock_weight(self) -> np.ndarray | None:
        return self._stated(self.report.block("MEAN_BODY_WT(Begin)", "Morph", "Seas"), "Morph")

    def initial_recruits(self) -> np.ndarray:
        """Each group's fish of age 0 in the equilibrium before the first year."""
        rows = self.report.rows("NUMBERS_AT_AGE", "Beg/Mid", eras=("INIT",))
        undated = map(_undated, _where(rows, **{"Beg/Mid": "B"}))
        return self._array(undated, "Area", "Sex", "Morph", empty=0)[0, 0, :, 0]

    @cached_property
    def _factors(self) -> dict[tuple[str, str], list[Row]]:
        """The rows of AGE_SELEX, by factor and fleet."""
        rows = defaultdict(list)
        for row in self.report.block("AGE_SELEX", "Factor", "Fleet", "Yr", "Seas", "Morph"):
            rows[row.cells["Factor"], row.cells["Fleet"]].append(row)
        return rows

    def fecundity(self) -> np.ndarray | None:
        """What a female adds to the SSB. It is given for the season of spawning."""
        return self._stated(self._factors["Fecund", "NA"], "Morph")

    def benchmark_years(self) -> tuple[int, int] | None:
        """The years that the benchmarks average, if the file shows them.

        It names only its forecast's years. They are the benchmarks' too if they give the
        selectivity and fecundity that it stores for those, three years before its first.
        """
        named = FORECAST_YEARS.search(self.report.text("AGE_SELEX"))
        if not named or not self.years[0] <= int(named[1]) <= int(named[2]) <= self.years[-1]:
            return None
        first, last = int(named[1]), int(named[2])
        for key in (("Fecund", "NA"), *(("Asel2", fleet) for fleet in self.f)):
            rows = self._factors[key]
            stored = map(_undated, _where(rows, Yr=str(self.years[0] - 3)))
            own = self._array(rows, "Morph")[first - self.years[0] : last - self.years[0] + 1]
            if not np.allclose(
                self._array(stored, "Morph")[0], own.mean(0), rtol=1e-3, equal_nan=True
            ):
                return None
        return first, last

    def catch_weights(self, fleet: str) -> CatchWeights | None:
        """The weights of a landed fish and a dead discard, as a fleet keeps the larger of an age.

        The file splits the weight for one year, and so for all in which the same share was kept.
        In others, landed fish are taken to be heavier in step with the share thrown back.
        """
        if (met := self._stated(self._factors["bodywt", fleet], "Morph")) is None:
            return None
        n, n_kept, weight, weight_kept = (
            self._array(map(_undated, self._factors[name, fleet]), "Morph", empty=0)
            for name in ("sel_nums", "sel*ret_nums", "sel*wt", "sel*ret*wt")
        )
        kept, kept_then = self.kept[fleet], ratio(n_kept, n, 1)
        heavier = ratio(weight_kept * n, weight * n_kept, 1) - 1
        # Rounding hides the weight of the very few that are thrown back at old ages.
        gain = ratio(heavier, np.round(1 - kept_then, 4), 0)
        differs = (kept < 1) & (abs(kept - kept_then) > 1e-4)
        return CatchWeights(
            met * (1 + gain * (1 - kept)),
            met * np.maximum(1 - gain * kept, 0),
            ~differs.any((1, 2, 3)),
        )

    def mean_landed_weight(self, fleet: str) -> np.ndarray:
        """The mean weight of all the fish that a fleet landed in each year, or NaN."""
        totals = np.zeros((2, len(self.years)))
        columns = [f"retain({measure}):_{fleet}" for measure in "BN"]
        for row in self.report.rows("TIME_SERIES"):
            if row.value("Yr") in self.years and set(columns) <= set(row.headers):
                totals[:, int(row.value("Yr")) - self.years[0]] += list(map(row.value, columns))
        return ratio(totals[0], totals[1], math.nan)

    def settlements(self) -> list[Settlement]:
        """When each group's recruits enter."""
        columns = ("settle_timing#", "Seas", "Age", "Time_w/in_seas")
        stated = {}
        for row in self.report.block("RECRUITMENT_DIST", *columns):
            if row.cells["Seas"] not in self._seasons or row.value("Age") not in self.ages:
                raise row.line.error("the model has no such season or age.")
            stated[row.cells[columns[0]]] = Settlement(
                int(row.value("Age")), self._seasons[row.cells["Seas"]], row.value(columns[3])
            )
        return [
            stated.get(own.get("Settlement", "1"))
            or Settlement(0, self._seasons.get(own.get("BirthSeas", "1"), 0), 0)
            for own in self._described.values()
        ]

    def require_years(self, wanted: range) -> None:
        for table, held in (("NUMBERS_AT_AGE", self.n_years), ("F_AT_AGE", self.f_years)):
            if table in self.report.spans and (missing := sorted(set(wanted) - held)):
                raise cut_off(self.found.file_name, f"{table} lacks the year {missing[0]}")


def _where(rows: Iterable[Row], **wanted: str) -> Iterator[Row]:
    return (row for row in rows if wanted.items() <= row.cells.items())


def _undated(row: Row) -> Row:
    return row._replace(cells={key: cell for key, cell in row.cells.items() if key != "Yr"})
