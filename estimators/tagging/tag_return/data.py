"""Dated events or grouped tables, reduced to the counts that the likelihood needs."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.common.population.year_age import Span, years_of
from estimators.common.tagging.histories import (
    date_of,
    day_number,
    first_day_of,
    is_large_share,
    last_day_of_study,
    usable_histories,
    warn_of_undated,
    year_of,
)
from estimators.common.tagging.recovery_tables import (
    drop_recoveries,
    last_day_of,
    note_absent_cells,
    note_shared_ages,
)
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result, listed
from estimators.tagging.tag_return.parameters import TagReturn

FATES = ("harvested", "released")
COHORT = ["year", "age", "tag_type"]
BATCH = [*COHORT, "at_risk"]
YEAR = 365
SHORTEST_SILENCE = 36
BY_CHANCE = 0.001


@dataclass(frozen=True)
class TagData:
    """The releases and reports of a study, as the counts that the likelihood needs.

    A cohort is a year, age and type of release. A batch is those of its fish that were at risk for
    the same part of their first year. Data without ages have the one age 0.
    reports: by fate, cohort and year.
    batches: cohort, at_risk, released, and the numbers reported in the `first` year or `later`.
    undated: reports that have no date, and are in neither of those, by fate and batch.
    types: the numbers `released` and `reported` of each tag_type in each `batch`, whether or not
        the cohorts keep types apart.
    return_days: of the returns with a day, after their year of release. A table has None.
    """

    span: Span
    has_ages: bool
    year_lengths: np.ndarray
    cohorts: pd.DataFrame
    batches: pd.DataFrame
    reports: np.ndarray
    undated: np.ndarray
    types: pd.DataFrame
    return_days: np.ndarray | None
    end: int

    @property
    def fates(self) -> tuple[str, ...]:
        return FATES[: len(self.reports)]


@dataclass(frozen=True)
class TagRecords:
    """The releases and reports of a study, before any ages are pooled."""

    releases: pd.DataFrame
    reports: pd.DataFrame
    years: np.ndarray
    end: int


def tag_records(inputs: Inputs, given: TagReturn, result: Result) -> TagRecords:
    if "tags" in inputs:
        return _dated(inputs["tags"], given, result)
    return _grouped(inputs["releases"], inputs["recoveries"], given, result)


def tag_data(inputs: Inputs, given: TagReturn, result: Result) -> TagData:
    return pooled(tag_records(inputs, given, result), given, result)


def pooled(records: TagRecords, given: TagReturn, result: Result) -> TagData:
    """The records counted by cohort and batch, with the oldest ages pooled."""
    releases, reports, years, end = records.releases, records.reports, records.years, records.end
    has_ages = bool(releases["age"].notna().any())
    span = _span(releases, years, has_ages, given, result)
    rates = given.tag_survival, given.shedding, given.reporting_rate, given.release_reporting_rate
    keeps_types = any(isinstance(rate, dict) for rate in rates)

    def in_cohorts(rows: pd.DataFrame) -> pd.DataFrame:
        types = rows["tag_type"].fillna("")
        return rows.assign(
            age=rows["age"].fillna(0).clip(upper=span.ages[-1]).astype(int),
            tag_type=types if keeps_types else "",
            own_type=types,
        )

    releases, reports = in_cohorts(releases), in_cohorts(reports)
    fate_count = 1 + int((reports["fate"] == "released").any())
    is_undated = reports["recapture_year"].isna()
    reports, undated = reports[~is_undated], reports[is_undated]
    batches = _batches(releases, reports)
    cohorts = batches[COHORT].drop_duplicates(ignore_index=True)
    batches["cohort"] = _places(batches, cohorts)
    cells = _places(reports, cohorts), reports["recapture_year"].to_numpy(int) - years[0]
    return TagData(
        span=span,
        has_ages=has_ages,
        year_lengths=_part_of_year(first_day_of(years), years, end),
        cohorts=cohorts,
        batches=batches,
        reports=_by_fate(reports, cells, (fate_count, len(cohorts), len(years))),
        undated=_by_fate(undated, (_places(undated, batches[BATCH]),), (fate_count, len(batches))),
        types=_types(releases, pd.concat([reports, undated]), batches),
        return_days=_return_days(reports),
        end=end,
    )


def _types(releases: pd.DataFrame, reports: pd.DataFrame, batches: pd.DataFrame) -> pd.DataFrame:
    if releases["own_type"].nunique() < 2:
        return pd.DataFrame(columns=["batch", "tag_type", "released", "reported"])

    def counted(rows: pd.DataFrame) -> pd.Series:
        places = _places(rows, batches[BATCH])
        return rows["number"].groupby([places, rows["own_type"].to_numpy()]).sum()

    counts = pd.DataFrame({"released": counted(releases), "reported": counted(reports)})
    return counts.fillna(0).rename_axis(["batch", "tag_type"]).reset_index()


def _return_days(reports: pd.DataFrame) -> np.ndarray | None:
    if "to_day" not in reports:
        return None
    is_later = reports["recapture_year"] > reports["year"]
    is_timed = reports["to_precision"].isin(["day", "month"])
    return reports.loc[is_later & is_timed, "to_day"].to_numpy(int)


def _counted_reports(reports: pd.DataFrame, result: Result) -> pd.DataFrame:
    reports = reports[reports["number"] > 0]
    if reports["recapture_year"].isna().all():
        dated = " on a known date" if len(reports) else ""
        raise InputError(f"No tag was reported{dated} inside the study.")
    is_unstated = reports["fate"].isna()
    if is_unstated.any() and not is_unstated.all():
        count = reports.loc[is_unstated, "number"].sum()
        matters = (reports["fate"] == "released").any() and is_large_share(
            count, reports["number"].sum()
        )
        (result.warn if matters else result.note)(
            "no-fate",
            f"{count:,.0f} recaptures have no fate, and were counted as harvested. If some were "
            "released, the harvest's F is too high: fill in their fate.",
        )
    return reports


def _batches(releases: pd.DataFrame, reports: pd.DataFrame) -> pd.DataFrame:
    is_first = reports["recapture_year"] == reports["year"]
    counts = {"released": releases, "first": reports[is_first], "later": reports[~is_first]}
    batches = pd.DataFrame(
        {name: rows.groupby(BATCH)["number"].sum() for name, rows in counts.items()}
    )
    batches = batches.fillna(0).astype(float).sort_index().reset_index()
    return batches[batches["released"] > 0]


def _places(rows: pd.DataFrame, known: pd.DataFrame) -> np.ndarray:
    """Each row's place among the known cohorts or batches."""
    return pd.MultiIndex.from_frame(known).get_indexer(pd.MultiIndex.from_frame(rows[list(known)]))


def _by_fate(reports: pd.DataFrame, cells: tuple[np.ndarray, ...], shape: tuple) -> np.ndarray:
    """The numbers reported, summed by fate and then by each report's cell."""
    table, is_released = np.zeros(shape), (reports["fate"] == "released").to_numpy(int)
    np.add.at(table, (is_released, *cells), reports["number"])
    return table


def _part_of_year(moments: np.ndarray, years: np.ndarray, end: int) -> np.ndarray:
    """The time from each moment to the end of its year or of the study, in years."""
    next_year = first_day_of(years + 1)
    return (np.minimum(next_year, end + 1) - moments) / (next_year - first_day_of(years))


def _latest_end(given: TagReturn) -> int:
    end = last_day_of_study(given.end)
    return end if given.last_year is None else min(end, int(first_day_of(given.last_year + 1)) - 1)


def _calendar(
    release_years: pd.Series, last_day: int, given: TagReturn, result: Result
) -> tuple[np.ndarray, int]:
    end = min(last_day if given.end is None else day_number(given.end), _latest_end(given))
    years = years_of(
        release_years, given.model_copy(update={"last_year": int(year_of(end))}), result
    )
    result.resolve(end=date_of(end))
    return years[years >= release_years[release_years >= years[0]].min()], end


def warn_if_returns_stop(days: np.ndarray, end: int, result: Result) -> None:
    """Warn where returns stop well before the study does, as when the latest are not entered.

    The silence is set beside the same days a year before, so a closed season passes.
    """
    if not len(days) or end - (last := int(days.max())) < SHORTEST_SILENCE:
        return

    def count(after: int, until: int) -> int:
        return int(((days > after) & (days <= until)).sum())

    year_before = count(last - YEAR, end - YEAR)
    # Returns dwindle anyway once tagging has ended.
    trend = min(count(last - YEAR, last) / max(count(last - 2 * YEAR, last - YEAR), 1), 1)
    if (1 + trend) ** -year_before < BY_CHANCE:
        result.warn(
            "returns-stop",
            f"No tag came back between {date_of(last)} and the study's end, {date_of(end)}, though "
            f"{year_before:,} did in those days of the year before. If the later returns are not "
            "all in, the last F is too low.",
            [{"parameters": {"end": str(date_of(last))}}],
        )


def _dated(tags: Input, given: TagReturn, result: Result) -> TagRecords:
    histories, tally = usable_histories(tags, result, _latest_end(given))
    years, end = _calendar(
        pd.Series(year_of(histories.fish["day"])), histories.last_day, given, result
    )
    fish = histories.with_first_recapture(end, tally)
    fish = fish.assign(year=year_of(fish["day"]), number=1.0, is_plus=False)
    fish = tally.drop_fish(fish, fish["year"] < years[0], "they were released before first_year")
    if given.ignore_ages:
        fish = fish.assign(age=np.nan)
    elif fish["age"].notna().any():
        reason = "their age at release is missing (see ignore_ages)"
        fish = tally.drop_fish(fish, fish["age"].isna(), reason)
    warn_of_undated(
        fish,
        "They count as reported in an unknown year. If dates were lost mostly in some years, F is "
        "too low in those and too high in the others.",
        result,
    )
    if given.shedding and fish["is_double"].any():
        result.warn(
            "double-tagged",
            f"{fish['is_double'].sum():,} fish wore two tags, and are lost only with both. "
            "If their shedding is that of one tag, F is too high: give them a tag_type and a rate "
            "of their own.",
        )
    # A release's time at risk must not depend on whether the fish came back.
    fish = fish.assign(
        at_risk=_part_of_year(fish["stated_day"].to_numpy() + 0.5, fish["year"].to_numpy(), end)
    )
    seen = fish[fish["to_day"].notna()]
    warn_if_returns_stop(seen["to_day"].to_numpy(int), end, result)
    reports = seen.assign(recapture_year=year_of(seen["to_day"]))
    if len(undated := fish[fish["undated"] > 0]):
        reports = pd.concat([reports, undated.assign(number=undated["undated"])])
    reports = _counted_reports(reports, result)
    tally.close(Counter(release=len(fish), recapture=len(reports)))
    return TagRecords(fish, reports, years, end)


def _grouped(released: Input, recovered: Input, given: TagReturn, result: Result) -> TagRecords:
    releases, reports = released.rows, recovered.rows
    last_day = last_day_of(recovered, given.end)
    years, end = _calendar(releases["year"], last_day, given, result)
    if released.run or recovered.run:
        _check_run_tables(released, recovered, end < last_day, result)
    year_end = int(first_day_of(years[-1] + 1)) - 1
    goes_on = (reports.loc[reports["number"] > 0, "recapture_year"] > years[-1]).any()
    if recovered.run:
        year_end, goes_on = min(year_end, last_day), True
    if end < year_end and goes_on:
        result.note(
            "whole-year",
            f"A yearly table cannot be cut at {date_of(end)}. '{recovered.name}' goes on after "
            f"that day, so {years[-1]} was taken to {date_of(year_end)}.",
        )
        end = year_end
    is_outside = ~reports["release_year"].isin(years) | (reports["recapture_year"] > years[-1])
    reports = drop_recoveries(reports, is_outside, "they lie outside the study", result)
    outside = sorted(set(releases["year"]) - set(years))
    result.drop("years of releases", "they lie outside the study", outside)
    releases = releases[releases["year"].isin(years)]
    release_years = releases.loc[releases["number"] > 0, "year"]
    note_absent_cells(recovered, reports, years[-1], result, release_years)
    reports = reports.rename(columns={"release_year": "year", "release_age": "age"})
    if given.ignore_ages:
        releases, reports = releases.assign(age=np.nan), reports.assign(age=np.nan)
    elif releases["age"].isna().all() != reports["age"].isna().all():
        raise InputError(
            "Releases and recoveries must both have ages, or neither.",
            remedies=[{"parameters": {"ignore_ages": True}}],
        )

    _refuse_excess_reports(releases, reports)

    def timed(rows: pd.DataFrame) -> pd.DataFrame:
        year = rows["year"].to_numpy()
        start, following = first_day_of(year), first_day_of(year + 1)
        moments = start + np.asarray(rows.get("release_time", 0)) * (following - start)
        return rows.assign(tag_type=rows.get("tag_type"), at_risk=_part_of_year(moments, year, end))

    return TagRecords(timed(releases), _counted_reports(timed(reports), result), years, end)


def _check_run_tables(released: Input, recovered: Input, is_cut: bool, result: Result) -> None:
    """Tables that a run shared among ages hold only together, and say less than known ages do."""
    if not (
        released.run and recovered.run and released.run.estimates.equals(recovered.run.estimates)
    ):
        raise InputError("Where a run gives the releases or the recoveries, it must give both.")
    if is_cut and recovered.rows["recapture_year"].isna().any():
        raise InputError(
            f"The run '{recovered.name}' has undated recoveries, so its study cannot be shortened "
            "here. Set end in that run."
        )
    note_shared_ages(recovered, result)


def _refuse_excess_reports(releases: pd.DataFrame, reports: pd.DataFrame) -> None:
    releases_in, reports_in = (
        rows.groupby(["year", rows["age"].fillna(-1).astype(int)])["number"].sum()
        for rows in (releases, reports)
    )
    excess = reports_in - releases_in.reindex(reports_in.index, fill_value=0)
    over = excess.index[excess > 1e-9]  # shares of fish add up with rounding
    if len(over):
        cohorts = (f"{year}{'' if age < 0 else f' age {age}'}" for year, age in over)
        raise InputError(f"More tags were recovered than released from {listed(cohorts)}.")


def _span(
    releases: pd.DataFrame, years: np.ndarray, has_ages: bool, given: TagReturn, result: Result
) -> Span:
    """The model's years and ages.

    Fish grow past the oldest age tagged, so there is always a plus group.
    """
    if not has_ages:
        for name in ("reference_age", "plus_age", "m_ages", "selectivity_periods"):
            if getattr(given, name) is not None:
                raise InputError(f"{name} needs ages at release, and this fit has none.")
        return Span(years, np.zeros(1, int), False)
    if given.reference_age is None:
        raise InputError(
            "These data have ages. Set reference_age, where selectivity is 1, or ignore_ages."
        )
    youngest, marked = int(releases["age"].min()), releases.loc[releases["is_plus"], "age"]
    reached = (releases["age"] + years[-1] - releases["year"]).max()
    limit = int(marked.min() if len(marked) else reached)
    default = (
        limit if len(marked) else min(max(int(releases["age"].max()), given.reference_age), limit)
    )
    plus_age = default if given.plus_age is None else given.plus_age
    if not youngest <= plus_age <= limit:
        raise InputError(f"plus_age is {plus_age}, but these data allow {youngest} to {limit}.")
    result.resolve(plus_age=plus_age)
    return Span(years, np.arange(youngest, plus_age + 1), True)
