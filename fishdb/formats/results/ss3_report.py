"""Reads Stock Synthesis 3.30's Report.sso."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fishdb.errors import listed
from fishdb.formats.results import ss3_derived
from fishdb.formats.results.admb_files import Text, WithError, as_number, require_last_line
from fishdb.formats.results.builder import Results, ResultsBuilder, cut_off
from fishdb.formats.results.ss3_derived import Bases
from fishdb.formats.results.ss3_groups import Group, Groups, ratio
from fishdb.formats.results.ss3_population import pooled, spawning_time
from fishdb.formats.results.ss3_tables import Report
from measures.population import YearlyF

PROMISED = re.compile(r"(?m)^ *Y (\S+) report:[0-9]+")
BEVERTON_HOLT = re.compile(r"Function: *3\b")
NEEDED = ("DEFINITIONS", "LIKELIHOOD", "DERIVED_QUANTITIES")
AT_AGE = ("NUMBERS_AT_AGE", "F_AT_AGE")
READ = (*NEEDED, "TIME_SERIES", *AT_AGE)
BIOLOGY = (
    "RECRUITMENT_DIST",
    "DISCARD_AT_AGE",
    "Natural_Mortality",
    "AGE_SELEX",
    "MEAN_BODY_WT(Begin)",
)
ALWAYS_WRITTEN = (*READ, "CATCH_AT_AGE", "BIOLOGY", "SELEX_database", "Dynamic_Bzero")
"""If the list at the top has them. Others are listed even where the model has nothing for them."""
SEXES = {"1": "female", "2": "male"}


def read_report(file: Text) -> Results:
    require_last_line(file)
    found, report = ResultsBuilder(file.name, "SS3"), Report(file)
    values = ss3_derived.derived_values(report.lines("DERIVED_QUANTITIES"))
    _require_whole(report, values)
    first = found.whole(report.definition("Start_year"), "Start_year")
    found.last_year = found.whole(report.definition("End_year"), "End_year")
    years = range(first, found.last_year + 1)
    # A damaged number can overflow. The builder refuses it, or a sum does not close.
    with np.errstate(all="ignore"):
        groups = Groups(found, report)
        groups.require_years(years)
        labels = {key: each for key, each in values.items() if not key.endswith((":", "Label"))}
        _fill_years(found, report, labels, years)
        names = ("F_(?:std_)?report_basis", "SPR_(?:report|ratio|std)_basis", "B_ratio_denominator")
        bases = Bases(*(report.setting("DERIVED_QUANTITIES", name) for name in names))
        labels = ss3_derived.without_logs(labels, bases)
        age = min((each.age for each in groups.settlements()), default=0)
        population = ss3_derived.add_derived(found, labels, bases, age, _target_spr(report))
        _add_totals(found, report, years)
        _add_curve(found, report)
        _add_numbers(found, groups)
        _allow_for_live_discards(found, groups, labels, population.yearly_f)
        _add_f(found, groups)
        if groups.n_years and groups.f:
            population = pooled(groups, population)
    unseen = [year + age for year in _unseen_year_classes(report, found.last_year - age)]
    found.results.population = replace(population, unseen_recruits=tuple(unseen))
    if not math.isnan(time := spawning_time(groups)):
        found.results.settings["spawning_time"] = time
    for name in ("TIME_SERIES", *AT_AGE):
        if name not in report.spans:
            found.note(f"The model was not asked to write {name}.")
    for line in report.lines("LIKELIHOOD"):
        if line.cells[0] == "TOTAL":
            found.add_objective(line.value(1))
    _check_fit(found, report)
    found.left_out("tables", (name for name in report.spans if name not in (*READ, *BIOLOGY)))
    return found.finished()


def _require_whole(report: Report, values: Mapping[str, WithError]) -> None:
    """Refuses a report that lacks a table which it lists at the top, or ends within one."""
    name, promised = report.file.name, PROMISED.findall(report.top)
    expected = list(ALWAYS_WRITTEN)
    if "SSB_MSY" in values and values["SSB_MSY"].value > 0:
        expected.append("SPR/YPR_Profile")
        if not report.definition(r"Empirical_wt_at_age\(0,1\)") > 0:
            expected.append("GLOBAL_MSY")
    if not report.spans and re.search(r"(?m)^ *DERIVED_QUANTITIES *$", report.top):
        raise ResultsBuilder(name, "SS3").error(
            "its tables are not headed 'report:N', as those of later Stock Synthesis releases "
            "are. Record its ss_summary.sso, or rerun the model."
        )
    for table in (*NEEDED, *(table for table in expected if table in promised)):
        if table not in report.spans:
            raise cut_off(name, f"it lacks the table {table}")
    last = list(report.spans)[-1]
    is_whole = True
    if last == "DERIVED_QUANTITIES":
        is_whole = f"SSB_{report.definition('End_year'):g}" in values
    if last == "SPR/YPR_Profile":
        is_whole = "#Profile 7" in report.text(last)
    if last == "GLOBAL_MSY":
        knife, is_there, slot = report.text(last).partition("SLOT_AGE")
        knife = knife.partition("KNIFE_AGE")[2]
        row_counts = {len(re.findall(r"(?m)^[0-9]", part)) for part in (knife, slot)}
        is_whole = bool(is_there) and len(row_counts) == 1
    if not is_whole:
        raise cut_off(name, f"it ends within the table {last}")


def _fill_years(
    found: ResultsBuilder, report: Report, values: dict[str, WithError], years: range
) -> None:
    """Fills in SSB and recruits for the years that the model was asked to give no errors for."""
    if not (missing := [year for year in years if f"SSB_{year}" not in values]):
        return
    found.note(f"DERIVED_QUANTITIES leaves out {listed([str(year) for year in missing])}.")
    for row in report.block("SPAWN_RECRUIT", "Yr", "SpawnBio", "pred_recr"):
        if as_number(year := row.cells["Yr"]) in missing:
            for stem, column in (("SSB", "SpawnBio"), ("Recr", "pred_recr")):
                values.setdefault(f"{stem}_{year}", WithError(row.value(column), math.nan))


def _target_spr(report: Report) -> float | None:
    """The percent SPR of Fspr: the profile's point 4, which comes last with any bycatch."""
    rows = report.block("SPR/YPR_Profile", "SPRloop", "SPR")
    stated = [row.value("SPR") for row in rows if row.cells["SPRloop"] == "4"]
    return round(100 * stated[-1], 2) if stated and 0 < stated[-1] < 1 else None


def _unseen_year_classes(report: Report, last_seen: int) -> range:
    """The year classes after the last one whose deviation the data moved from 0."""
    moved = [
        year
        for row in report.block("SPAWN_RECRUIT", "Yr", "dev")
        if (year := as_number(row.cells["Yr"])) in range(last_seen + 1)
        and abs(as_number(row.cells["dev"])) > 1e-4
    ]
    return range(int(max(moved, default=last_seen)) + 1, last_seen + 2)


def _add_curve(found: ResultsBuilder, report: Report) -> None:
    """Adds its stock-recruit curve, which is that of the mean recruits, if it is Beverton–Holt."""
    if not BEVERTON_HOLT.search(report.subtitles.get("SPAWN_RECRUIT", "")):
        return
    lines = [line.cells for line in report.lines("SPAWN_RECRUIT") if len(line.cells) > 1]
    stated = {cells[1]: as_number(cells[0]) for cells in lines}
    for cells in [cells for cells in lines if cells[0] == "S/Rcurve" and len(cells) > 2][:1]:
        found.add_curve(
            stated.get("steepness", math.nan),
            as_number(cells[2]),
            as_number(cells[1]),
            recruitment_sd=stated.get("sigmaR", math.nan),
            bias_correction=1.0,
        )


def _add_totals(found: ResultsBuilder, report: Report, years: range) -> None:
    """Adds the biomass as each year begins, and its landings, summed over areas."""
    totals: dict[tuple[str, str | None, int], float] = defaultdict(float)
    names = report.fleet_names()
    for row in report.rows("TIME_SERIES", "Seas", "Bio_all"):
        year = found.whole(row.value("Yr"), f"the year on line {row.line.number}")
        if row.cells["Seas"] == "1":
            totals["biomass", None, year] += row.value("Bio_all")
        for column in row.headers if year in years else ():
            if (fleet := column.removeprefix("retain(B):_")) != column:
                for own in (None, names.get(fleet, fleet)):
                    totals["landings", own, year] += row.value(column)
    missing = [year for year in years if ("biomass", None, year) not in totals]
    if missing and "TIME_SERIES" in report.spans:
        raise cut_off(found.file_name, f"TIME_SERIES lacks the year {missing[0]}")
    for (quantity, own, year), total in totals.items():
        found.add(quantity, total, fleet=own, year=year)


def _series(groups: Groups) -> dict[Group, str | None]:
    """What tells each group from the others, such as 'area 1 female morph 2'."""
    areas, sexes, morphs = ({group[at] for group in groups.groups} for at in range(3))
    has_areas = len(areas) > 1 or groups.report.definition("N_areas") > 1
    names = {}
    for group in groups.groups:
        words = (
            f"area {group.area}" if has_areas else "",
            SEXES.get(group.sex, group.sex) if len(sexes) > 1 else "",
            f"morph {group.morph}" if len(morphs) > len(sexes) else "",
        )
        names[group] = " ".join(filter(None, words)) or None
    return names


def _add_at_age(
    found: ResultsBuilder, quantity: str, year: int, values: Any, series: str | None
) -> None:
    sex = series if series in SEXES.values() else None
    found.add_at_age(quantity, year, range(len(values)), values.tolist(), series, sex=sex)


def _add_numbers(found: ResultsBuilder, groups: Groups) -> None:
    """Adds numbers at age at the start of the year: in all, by sex, and for each group."""
    members: dict[str | None, list[int]] = defaultdict(list)
    has_sexes = groups.report.definition("N_sexes") == 2
    for at, (group, own) in enumerate(_series(groups).items()):
        for series in dict.fromkeys((None, SEXES.get(group.sex) if has_sexes else None, own)):
            members[series].append(at)
    for year in sorted(groups.n_years):
        n = groups.n[year - groups.years[0], 0]
        for series, places in members.items():
            _add_at_age(found, "n", year, sum(n[places]), series)
    if any(each.season for each in groups.settlements()):
        found.note("n is at the start of season 1, so it lacks the recruits that settle later.")


def _allow_for_live_discards(
    found: ResultsBuilder, groups: Groups, values: Mapping[str, WithError], yearly: YearlyF | None
) -> None:
    """Where fish survive release but no table counts them, scales F to the yearly Z − M."""
    if groups.has_fates or not groups.f or "DiscMort" not in groups.report.text("PARAMETERS"):
        return
    if not (yearly and yearly.quantity == "f_bar" and yearly.ages):
        found.warn(
            "live-discards",
            f"{found.file_name} has no DISCARD_AT_AGE, so its f also counts fish that were let "
            "go alive. Have the model write that table, and record it again.",
        )
        return
    stated = [values.get(f"F_{year}", (math.nan,))[0] for year in groups.years]
    first, last = yearly.ages
    met = np.sum(list(groups.f.values()), axis=(0, 2))[..., first : last + 1].mean((1, 2))
    died = ratio(np.array(stated), met, 1)[:, None, None, None]
    groups.f = {fleet: f * died for fleet, f in groups.f.items()}
    found.note(
        "There is no DISCARD_AT_AGE, so f is scaled to f_bar, as if the same share of the fish "
        "caught at each age survived release."
    )


def _add_f(found: ResultsBuilder, groups: Groups) -> None:
    """Adds F at age, summed over fleets and seasons, but not over sexes, areas or morphs."""
    names = _series(groups)
    for year in sorted(groups.f_years):
        f = sum(own[year - groups.years[0]] for own in groups.f.values())
        for own, (group, series) in zip(np.sum(f, axis=0), names.items(), strict=True):
            if group in groups.fished:
                _add_at_age(found, "f", year, own, series)
    if named := [name for group, name in names.items() if name and group in groups.fished]:
        found.note(f"f has no total, as these fish each have their own: {listed(named)}.")


def _check_fit(found: ResultsBuilder, report: Report) -> None:
    if gradient := re.search(r"(?m)^ *Convergence_Level: *(\S+)", report.top):
        found.check_gradient(as_number(gradient[1]))
    else:
        found.note(f"{found.file_name} gives no gradient, so the fit's convergence is not known.")
    rows = [line.cells for line in report.lines("PARAMETERS") if len(line.cells) > 2]
    is_tabled = report.definition(r"Empirical_wt_at_age\(0,1\)") > 0
    is_tabled |= report.definition("Maturity") == 4
    ss3_derived.state_ssb(found, [(cells[1], as_number(cells[2])) for cells in rows], is_tabled)
    if bounded := [cells[1] for cells in rows if {"LO", "HI"} & set(cells[3:])]:
        found.note(f"Within 1% of a bound: {listed(bounded)}.", "at-bound")
    if (peeled := report.definition("Retro_year")) < report.definition("End_year"):
        found.note(f"It is a retrospective run, which used no data after {peeled:g}.")
