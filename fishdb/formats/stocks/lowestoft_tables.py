"""The two shapes of Lowestoft file: a table of year by age, and a file of surveys."""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishdb.errors import InvalidInputError, counted
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids.decoding import all_lines, line_blocks
from fishdb.formats.problems import Problems, quoted, warn
from fishdb.formats.source import FileError, Source
from fishdb.formats.stocks.positional import by_year_and_age, number_of, without_codes

TITLE_MARK = " | fishdb "
"""In our own exports, what follows this in a title is what the format cannot say, as JSON."""

BY_YEAR_AND_AGE, BY_AGE, ONE_NUMBER, BY_YEAR = 1, 2, 3, 5
TABLE_START = re.compile(
    r"[^\n]*\n\s*\d+[ \t,]+\d+\b.*\n"  # title; sex and type
    r"\s*\d{4}[ \t,]+\d{4}[ \t,]*(?:[#A-Za-z].*)?\n"  # years
    r"\s*\d+[ \t,]+\d+\b.*\n\s*[1235]\b"
)


class Lines:
    """Steps through the lines of a Lowestoft file, passing over blank lines and comments."""

    def __init__(self, source: Source, options: ReadOptions, notes: list[str]) -> None:
        self.name, self.notes, self.problems = source.name, notes, Problems(source.name)
        self.title, *others = all_lines(source, options, notes) or [""]
        cut = ((number, line.partition("#")[0].strip()) for number, line in enumerate(others, 2))
        self.rest = [(number, text) for number, text in cut if text.strip(",")][::-1]
        # Commas part cells only where they part the years: elsewhere they may be decimal marks.
        self._has_commas = any(re.match(r"\d{4} *, *\d{4}", text) for _, text in self.rest[-3:])
        self.line = 1

    @property
    def export_details(self) -> dict[str, Any]:
        """What our own export wrote into the title, as the format has no place for it."""
        try:
            export_details = json.loads(self.title.partition(TITLE_MARK)[2])
        except (ValueError, RecursionError):
            return {}
        return export_details if isinstance(export_details, dict) else {}

    def refusal(self, cause: str) -> InvalidInputError:
        """An error at the line that was last taken."""
        return self.problems.at(self.line, cause)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.name}: {text}")

    def words(self, text: str) -> list[str]:
        return re.split(r" *, *|\s+", text.strip(", \t")) if self._has_commas else text.split()

    def text(self, what: str) -> str:
        """Takes the next line. `what` names it in the error if there is none."""
        if not self.rest:
            raise self.refusal(f"the file ends before {what}.")
        self.line, text = self.rest.pop()
        return text

    def numbers(self, count: int, what: str) -> np.ndarray:
        """A line's first numbers: whatever follows them is padding, or a comment."""
        words = self.words(self.text(what))
        values = [number_of(word) for word in words[:count]]
        if None in values:
            raise self.refusal(f"{quoted(words[values.index(None)])} in {what} is not a number.")
        if len(values) < count:
            raise self.refusal(f"{what} has {counted(values, 'number')}, not {count}.")
        return np.array(values, dtype=float)

    def span(self, what: str, least: int, most: int) -> range:
        """Takes a line with a first and a last year, or age."""
        first, last = self.numbers(2, f"the first and last {what}")
        if not least <= first <= last <= most or first % 1 or last % 1:
            cause = (
                f"{first:g} and {last:g} are not a first and a last {what}, from {least} to {most}."
            )
            raise self.refusal(cause)
        return range(int(first), int(last) + 1)

    def at_numbers(self) -> bool:
        """Whether the next line begins with numbers."""
        words = self.words(self.rest[-1][1])[:2] if self.rest else ["end"]
        return all(number_of(word) is not None for word in words)

    def rows_below(self) -> list[int]:
        """The remaining lines that hold nothing but numbers."""
        return [
            line
            for line, text in reversed(self.rest)
            if all(number_of(word) is not None for word in self.words(text))
        ]

    def leave_the_rest(self) -> None:
        """Passes over the remaining lines, and tells the user so."""
        if numbers := self.rows_below():
            warn(
                self.notes,
                f"{self.name}: the table is whole at line {self.line}, but more numbers "
                f"follow from line {numbers[0]}, below some text. They were left out.",
            )
        elif self.rest:
            self.note(f"left out the notes from line {self.rest[-1][0]}.")
        self.rest = []

    def begin_with(self, years: range) -> bool:
        """Whether the next rows each begin with their year, which the format does not have."""
        rows = [self.words(text) for _, text in self.rest[: -len(years) - 1 : -1]]
        firsts = [number_of(words[0]) for words in rows]
        return len(years) > 1 and years[0] > 1000 and firsts == list(years)

    def drop_years(self, years: range, width: int) -> None:
        for at in range(-1, -len(years) - 1, -1):
            line, text = self.rest[at]
            words = self.words(text)[1:]
            if len(words) < width:
                cause = f"the row begins with its year, and has {counted(words, 'value')}"
                raise self.problems.at(line, f"{cause} after it, not {width}.")
            self.rest[at] = (line, ("," if self._has_commas else " ").join(words))
        self.note("each row begins with its year, which was left out.")

    def rows(
        self, count: int, width: int, what: str, to_the_end: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Takes a table's rows, and gives their values and lines. Surplus rows are left out."""
        rows: list[np.ndarray] = []
        lines: list[int] = []
        overlong: list[int] = []
        while self.at_numbers() or (to_the_end and self.rest and len(rows) < count):
            beyond = self.words(self.rest[-1][1])[width : width + 1]
            rows.append(self.numbers(width, f"a row of {what}"))
            if beyond and number_of(beyond[0]) is not None:
                overlong.append(self.line)
            lines.append(self.line)
        if overlong:
            self.note(
                f"{what} has more numbers than its heading calls for, in "
                f"{counted(overlong, 'row')} from line {overlong[0]}. The last were left out."
            )
        values = without_codes(np.array(rows).reshape(len(rows), width))
        are_alike = len(rows) > 1 and len(np.unique(np.array(rows), axis=0)) == 1
        if len(rows) == count:
            return values, np.array(lines)
        cause = f"{what} has {counted(rows, 'row')}, where its heading calls for {count}"
        if not are_alike and (len(rows) < count or (count == 1 and to_the_end)):
            raise self.refusal(f"{cause}.")
        outcome = (
            "They are all alike" if are_alike else f"Those from line {lines[count]} were left out"
        )
        self.note(f"{cause}. {outcome}.")
        return np.resize(values, (count, width)), np.resize(lines, count)


def looks_like_table(source: Source, options: ReadOptions) -> bool:
    start = next(line_blocks(source, options, []), [])[:12]
    return bool(TABLE_START.match("\n".join(line.rstrip()[:200] for line in start)))


def read_table(lines: Lines, value: str, plus_group: bool, has_ages: bool = True) -> pd.DataFrame:
    """A table's rows by year and age, with its numbers in the column `value`."""
    lines.text("the sex and type codes")
    years, ages = lines.span("year", 0, 2200), lines.span("age", 0, 250)
    code = lines.numbers(1, "the format code")[0]
    if code not in (BY_YEAR_AND_AGE, BY_AGE, ONE_NUMBER, BY_YEAR):
        raise lines.refusal(f"the format code is {code:g}, not 1, 2, 3 or 5.")
    if not has_ages and code in (BY_YEAR_AND_AGE, BY_AGE) and len(ages) > 1:
        raise lines.refusal("landings have one number a year, under format code 5.")
    count = len(years) if code in (BY_YEAR_AND_AGE, BY_YEAR) else 1
    width = len(ages) if code in (BY_YEAR_AND_AGE, BY_AGE) else 1
    if count > 1 and lines.begin_with(years):
        lines.drop_years(years, width)
    values, numbers = lines.rows(count, width, "the table", to_the_end=True)
    lines.leave_the_rest()
    if not has_ages:
        return by_year_and_age(years, [0], numbers, False, **{value: values}).drop(columns="age")
    has_plus = plus_group and lines.export_details.get("plus", True)
    rows = by_year_and_age(years, ages, numbers, has_plus, **{value: values})
    lacking = [name for name in ("year", "age") if lines.export_details.get(name) is False]
    rows = rows.drop(columns=lacking + (["is_plus"] if "age" in lacking else []), errors="ignore")
    return rows.drop_duplicates() if lacking else rows


@dataclass(frozen=True)
class Survey:
    """One fleet of a survey file. `origin` names the file."""

    origin: str
    name: str
    attributes: dict[str, Any]
    rows: pd.DataFrame


def read_surveys(lines: Lines) -> list[Survey]:
    """The fleets of a survey file, read until it ends, as their count is often wrong."""
    lines.text("the count of fleets")
    surveys: list[Survey] = []
    while lines.rest:
        if surveys and not lines.rows_below():
            lines.leave_the_rest()
            break
        name = " ".join(lines.text("a fleet's name").strip(",").split())
        years = lines.span("year", 0, 2200)
        start, end = lines.numbers(4, f"the codes and times of {name}")[2:]
        if not (0 <= start <= 1 and 0 <= end <= 1):
            raise lines.refusal(f"the times of {name} are not fractions of a year.")
        ages = lines.span("age", -1, 250)
        is_biomass = ages[0] < 0
        if lines.begin_with(years):
            raise lines.problems.at(
                lines.rest[-1][0],
                f"the rows of {name} begin with their year, where the format has effort. Take the "
                "years out, and begin each row with its effort, or with 1.",
            )
        values, numbers = lines.rows(
            len(years), 2 if is_biomass else 1 + len(ages), name, to_the_end=False
        )
        values = np.where(values < 0, np.nan, values)  # as in SAM
        effort = values[:, 0]
        if (effort[effort > 0] != 1).any():
            lines.note(f"the values of {name} were divided by its effort.")
        if unweighed := int((values[~(effort > 0), 1:] > 0).sum()):
            lines.note(f"left out {counted(unweighed, 'value')} of {name} with no effort.")
        with np.errstate(over="ignore"):
            index = values[:, 1:] / np.where(values[:, :1] > 0, values[:, :1], np.nan)
        export_details = lines.export_details.get(name)
        export_details = export_details if isinstance(export_details, dict) else {}
        plus = export_details.get("plus")
        attributes = {"timing": round((start + end) / 2, 12)}
        rows = by_year_and_age(
            years, ages[:1] if is_biomass else ages, numbers, bool(plus), value=index
        )
        if is_biomass:
            rows, attributes = rows.drop(columns="age"), attributes | {"measures": "ssb"}
        elif plus is False:
            rows["is_plus"] = False
        surveys.append(Survey(lines.name, *named(export_details, name, attributes), rows))
    if not surveys:
        raise FileError(lines.name, "holds no survey.")
    return surveys


def with_plus_group(survey: pd.DataFrame, catches: list[pd.DataFrame]) -> pd.DataFrame:
    """A survey's rows, with a plus group if its last age is that of the catch's."""
    ages = {age for rows in catches if "is_plus" in rows for age in rows["age"][rows["is_plus"]]}
    if "age" not in survey or "is_plus" in survey or ages != {survey["age"].max()}:
        return survey
    return survey.assign(is_plus=survey["age"].isin(ages).astype(bool))


def named(
    export_details: dict[str, Any], name: str, attributes: dict[str, Any]
) -> tuple[str, dict[str, Any]]:
    """A dataset's name and attributes: those that our own export noted, or else these."""
    noted = export_details.get("attributes")
    name = str(export_details.get("dataset", name))
    return name, noted if isinstance(noted, dict) else attributes
