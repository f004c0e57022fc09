"""Reads Stock Synthesis 3.30's Report.sso."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fishdb.errors import listed
from fishdb.formats.results import ss3_derived
from fishdb.formats.results.admb_files import Text, WithError, as_number, require_last_line
from fishdb.formats.results.builder import Results, ResultsBuilder, cut_off
from fishdb.formats.results.ss3_derived import Bases, Line

HEADING = re.compile(r"(?m)^([^\s#]+) report:[0-9]+.*\n?")
PROMISED = re.compile(r"(?m)^Y (\S+) report:[0-9]+")
NEEDED = ("DEFINITIONS", "LIKELIHOOD", "DERIVED_QUANTITIES")
AT_AGE = ("NUMBERS_AT_AGE", "F_AT_AGE")
READ = (*NEEDED, "TIME_SERIES", *AT_AGE)
ALWAYS_WRITTEN = (*READ, "CATCH_AT_AGE", "BIOLOGY", "SELEX_database", "Dynamic_Bzero")
"""If the list at the top has them. Others are listed even where the model has nothing for them."""
ERAS = ("TIME", "FORE")
SEXES = {"1": "female", "2": "male"}


class Report:
    """The file's tables, each split into cells only when it is asked for."""

    def __init__(self, file: Text) -> None:
        self.file = file
        headings = list(HEADING.finditer(file.text))
        ends = [*(heading.start() for heading in headings), len(file.text)]
        self.top = file.text[: ends[0]]
        self.spans = {h[1]: (h.end(), end) for h, end in zip(headings, ends[1:], strict=True)}

    def text(self, name: str) -> str:
        start, end = self.spans.get(name, (0, 0))
        return self.file.text[start:end]

    def lines(self, name: str) -> Iterator[Line]:
        first = self.file.text.count("\n", 0, self.spans.get(name, (0, 0))[0]) + 1
        for number, text in enumerate(self.text(name).split("\n"), first):
            if (cells := text.split()) and not cells[0].startswith("#"):
                yield Line(self.file.name, number, cells)

    def setting(self, table: str, pattern: str) -> str:
        """The text after a label and its colon, in one table."""
        found = re.search(rf"(?m)^{pattern}:([^#\n]*)", self.text(table))
        return found[1].strip() if found else ""

    def definition(self, pattern: str) -> float:
        """A number from the table DEFINITIONS."""
        return as_number(self.setting("DEFINITIONS", pattern))

    def rows(self, name: str, *columns: str) -> Iterator[tuple[dict[str, str], Line, list[str]]]:
        """Each row of the model's years and its forecast: its cells by header, and the headers."""
        lines = self.lines(name)
        if (header := next(lines, None)) is None:
            return
        if missing := [column for column in ("Era", "Yr", *columns) if column not in header.cells]:
            raise header.error(f"{name} lacks the column {missing[0]}.")
        last = max(map(header.cells.index, ("Era", "Yr", *columns)))
        for line in lines:
            if len(line.cells) <= last:
                raise line.error(f"this row of {name} is too short.")
            row = dict(zip(header.cells, line.cells, strict=False))
            if row["Era"] in ERAS:
                yield row, line, header.cells


def read_report(file: Text) -> Results:
    require_last_line(file)
    found, report = ResultsBuilder(file.name, "SS3"), Report(file)
    values = ss3_derived.derived_values(report.lines("DERIVED_QUANTITIES"))
    _require_whole(report, values)
    first = found.whole(report.definition("Start_year"), "Start_year")
    found.last_year = found.whole(report.definition("End_year"), "End_year")
    years = set(range(first, found.last_year + 1))
    _require_years(found, "DERIVED_QUANTITIES", years, set(ss3_derived.years_of("SSB", values)))
    names = ("F_(?:std_)?report_basis", "SPR_(?:report|ratio|std)_basis", "B_ratio_denominator")
    bases = Bases(*(report.setting("DERIVED_QUANTITIES", name) for name in names))
    labels = {label: each for label, each in values.items() if not label.endswith((":", "Label"))}
    ss3_derived.add_derived(found, labels, bases)
    for name, add in (
        ("TIME_SERIES", _add_biomass),
        ("NUMBERS_AT_AGE", _add_numbers),
        ("F_AT_AGE", _add_f),
    ):
        if name in report.spans:
            _require_years(found, name, years, add(found, report))
        else:
            found.note(f"The model was not asked to write {name}.")
    for line in report.lines("LIKELIHOOD"):
        if line.cells[0] == "TOTAL":
            found.add_objective(line.value(1))
    _check_fit(found, report)
    found.left_out("tables", (name for name in report.spans if name not in READ))
    return found.finished()


def _require_whole(report: Report, values: Mapping[str, WithError]) -> None:
    """Refuses a report that lacks a table which it lists at the top, or ends within one."""
    name, promised = report.file.name, PROMISED.findall(report.top)
    expected = list(ALWAYS_WRITTEN)
    if "SSB_MSY" in values and values["SSB_MSY"].value > 0:
        expected.append("SPR/YPR_Profile")
        if not report.definition(r"Empirical_wt_at_age\(0,1\)") > 0:
            expected.append("GLOBAL_MSY")
    if not report.spans and re.search(r"(?m)^DERIVED_QUANTITIES *$", report.top):
        raise ResultsBuilder(name, "SS3").error(
            "its tables are not headed 'report:N', as those of later Stock Synthesis releases "
            "are. Record its ss_summary.sso, or rerun the model."
        )
    for table in (*NEEDED, *(table for table in expected if table in promised)):
        if table not in report.spans:
            raise cut_off(name, f"it lacks the table {table}")
    last = list(report.spans)[-1]
    is_whole = True
    if last == "SPR/YPR_Profile":
        is_whole = "#Profile 7" in report.text(last)
    if last == "GLOBAL_MSY":
        knife, is_there, slot = report.text(last).partition("SLOT_AGE")
        knife = knife.partition("KNIFE_AGE")[2]
        row_counts = {len(re.findall(r"(?m)^[0-9]", part)) for part in (knife, slot)}
        is_whole = bool(is_there) and len(row_counts) == 1
    if not is_whole:
        raise cut_off(name, f"it ends within the table {last}")


def _require_years(found: ResultsBuilder, table: str, wanted: set[int], held: set[int]) -> None:
    if missing := sorted(wanted - held):
        raise cut_off(found.file_name, f"{table} lacks the year {missing[0]}")


def _year(found: ResultsBuilder, row: Mapping[str, str], line: Line) -> int:
    return found.whole(as_number(row["Yr"]), f"the year on line {line.number}")


def _at_age(found: ResultsBuilder, line: Line, headers: Sequence[str]) -> np.ndarray:
    first = headers.index("Era") + 1
    if list(headers[first:]) != [str(age) for age in range(len(headers) - first)]:
        raise line.error("the ages that head this table do not count up from 0.")
    if len(line.cells) != len(headers):
        raise line.error(f"the row has {len(line.cells)} cells, and its header {len(headers)}.")
    found.whole(len(headers) - first - 1, "the oldest age")
    return np.array([line.value(at) for at in range(first, len(headers))])


def _add_sums(
    found: ResultsBuilder, quantity: str, parts: Mapping[tuple[str | None, int], list[np.ndarray]]
) -> set[int]:
    for (series, year), rows in parts.items():
        total = [sum(column) for column in np.array(rows).T.tolist()]
        found.add_at_age(quantity, year, range(len(total)), total, series)
    return {year for _, year in parts}


def _add_biomass(found: ResultsBuilder, report: Report) -> set[int]:
    totals: dict[int, float] = defaultdict(float)
    for row, line, headers in report.rows("TIME_SERIES", "Seas", "Bio_all"):
        if row["Seas"] == "1":
            totals[_year(found, row, line)] += line.value(headers.index("Bio_all"))
    for year, total in totals.items():
        found.add("biomass", total, year=year)
    return set(totals)


def _add_numbers(found: ResultsBuilder, report: Report) -> set[int]:
    """Adds numbers at age at the start of the year, summed over areas and morphs."""
    parts: dict[tuple[str | None, int], list[np.ndarray]] = defaultdict(list)
    has_sexes = report.definition("N_sexes") == 2
    for row, line, headers in report.rows("NUMBERS_AT_AGE", "Sex", "Seas", "Beg/Mid"):
        if row["Seas"] == "1" and row["Beg/Mid"] == "B":
            year, numbers = _year(found, row, line), _at_age(found, line, headers)
            parts[None, year].append(numbers)
            if has_sexes and row["Sex"] in SEXES:
                parts[SEXES[row["Sex"]], year].append(numbers)
    if report.definition("N_seasons") > 1:
        found.note("n is at the start of season 1, so age 0 lacks any fish that settle later.")
    return _add_sums(found, "n", parts)


def _add_f(found: ResultsBuilder, report: Report) -> set[int]:
    """Adds F at age, summed over fleets and seasons, but not over sexes, areas or morphs."""
    lengths = report.setting("DEFINITIONS", "Season_Durations").split()
    durations = {str(season): as_number(text) for season, text in enumerate(lengths, 1)}
    rows = list(report.rows("F_AT_AGE", "Area", "Sex", "Morph", "Seas"))
    areas, sexes, morphs = ({row[c] for row, _, _ in rows} for c in ("Area", "Sex", "Morph"))
    has_areas = len(areas) > 1 or report.definition("N_areas") > 1
    parts: dict[tuple[str | None, int], list[np.ndarray]] = defaultdict(list)
    for row, line, headers in rows:
        if not 0 < (duration := durations.get(row["Seas"], math.nan)) < math.inf:
            raise line.error("DEFINITIONS gives this season no duration.")
        words = (
            f"area {row['Area']}" if has_areas else "",
            SEXES.get(row["Sex"], row["Sex"]) if len(sexes) > 1 else "",
            f"morph {row['Morph']}" if len(morphs) > len(sexes) else "",
        )
        series = " ".join(filter(None, words)) or None
        parts[series, _year(found, row, line)].append(_at_age(found, line, headers) * duration)
    if groups := list(dict.fromkeys(series for series, _ in parts if series)):
        found.note(f"f has no total, as these fish each have their own: {listed(groups)}.")
    return _add_sums(found, "f", parts)


def _check_fit(found: ResultsBuilder, report: Report) -> None:
    if gradient := re.search(r"(?m)^Convergence_Level: *(\S+)", report.top):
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
