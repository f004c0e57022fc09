"""Parses an ASAP 3 data file into its data and its settings, as the file states them.

Ages are positions that count from 1. Matrices are by year, then age.
"""

import re
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishdb.errors import InvalidInputError
from fishdb.formats.source import FileError
from fishdb.formats.stocks.positional import WordStream

END_CHECK = "-23456"
BIOMASS = 1
AVERAGE_MONTH = -1
BY_AGE, LOGISTIC, DOUBLE_LOGISTIC = 1, 2, 3
SELECTIVITY_EXTRAS = 6
PHASES = (
    "first_f", "f_steps", "recruit_deviations", "first_numbers",
    "first_q", "q_steps", "unfished", "steepness",
)  # fmt: skip


class Table(NamedTuple):
    """Values with a row for each year, and the line on which each row ends."""

    values: np.ndarray
    lines: np.ndarray


class Penalty(NamedTuple):
    """A term of the objective: its weight, which ASAP calls lambda, and its CV."""

    weight: float
    cv: float


class Curve(NamedTuple):
    """A selectivity curve. Each of its form's parameters has a row: guess, phase, lambda, CV."""

    form: float
    rows: np.ndarray


@dataclass(frozen=True)
class Catch:
    """A fleet's landings, or its dead discards. `emphasis` is the lambda of the total."""

    at_age: Table
    total_weight: np.ndarray
    weights: Table
    cv: Table
    sample_size: np.ndarray
    emphasis: float


@dataclass(frozen=True)
class Fleet:
    """`blocks` has each year's place in the file's list of curves, counted from 1."""

    name: str
    landings: Catch
    discards: Catch
    released: Table
    release_mortality: float
    blocks: np.ndarray
    ages: tuple[float, float]
    first_f: float
    first_f_penalty: Penalty
    f_steps_penalty: Penalty


@dataclass(frozen=True)
class Index:
    """`linked_fleet` counts from 1, and is 0 or less where the index has its own curve."""

    name: str
    total: Table
    cv: np.ndarray
    at_age: np.ndarray
    sample_size: np.ndarray
    weights: Table | None
    is_total_biomass: bool
    are_ages_biomass: bool
    month: float
    linked_fleet: float
    curve: Curve
    ages: tuple[float, float]
    fits_ages: bool
    is_used: bool
    emphasis: float
    first_q: float
    first_q_penalty: Penalty
    q_steps_penalty: Penalty

    @property
    def timing(self) -> float:
        """The nearest fraction of the year to its month. A year's average is put at mid-year."""
        return 0.5 if self.month == AVERAGE_MONTH else min(max((self.month - 1) / 12, 0), 1)

    @property
    def is_timing_exact(self) -> bool:
        return 1 <= self.month <= 13


@dataclass(frozen=True)
class AsapFile:
    """All of a file that touches the fit. `estimated` names those `PHASES` that are positive.

    settings_fault: why all that follows the indices is NaN. The data before it can still be used.
    """

    years: range
    age_count: int
    m: Table
    maturity: Table
    is_fecundity: bool
    spawning_time: float
    catch_weights: Table
    spawning_weights: Table
    january_weights: Table
    fleets: list[Fleet]
    indices: list[Index]
    curves: list[Curve]
    f_report_ages: tuple[float, float]
    f_report_weighting: float
    has_constants: bool
    estimated: frozenset[str]
    recruit_cv: np.ndarray
    recruit_emphasis: float
    first_numbers: np.ndarray
    first_numbers_flag: float
    first_numbers_penalty: Penalty
    is_scaler_recruits: bool
    scaler: float
    scaler_penalty: Penalty
    steepness: float
    steepness_penalty: Penalty
    f_max: float
    ignores_guesses: bool
    settings_fault: InvalidInputError | None


def looks_like_asap(lines: Sequence[str]) -> bool:
    """Whether a file begins with bare numbers, as no file of named settings does."""
    words = (word for line in lines for word in line.partition("#")[0].split())
    return all(next(words, "").isdecimal() for _ in range(2))


def parse(file_name: str, lines: Sequence[str]) -> AsapFile:
    if old := re.search(r"(?i)ASAP VERSION ([12]\S*)", " ".join(lines[:3])):
        raise FileError(file_name, f"is for ASAP {old[1]}. Only ASAP 3 is read.")
    stream = WordStream(file_name, lines, "Is this an ASAP 3 data file?")
    year_count = stream.whole("the number of years", 1, 2200)
    first_year = stream.whole("the first year", 0, 2201 - year_count)
    years = range(first_year, first_year + year_count)
    age_count = stream.whole("the number of ages", 1, 250)
    fleet_count = stream.whole("the number of fleets", 1, 100)
    block_count = stream.whole("the number of selectivity blocks", 1, 1000)
    index_count = stream.whole("the number of indices", 0, 500)
    fleet_names, index_names = _names(lines, fleet_count, index_count)

    def number(what: str) -> float:
        return float(stream.numbers(1, what)[0])

    def table(what: str, columns: int = age_count) -> Table:
        return Table(*stream.matrix(year_count, columns, what))

    def curves(forms: np.ndarray, what: str) -> list[Curve]:
        size = age_count + SELECTIVITY_EXTRAS
        rows = stream.numbers(len(forms) * size * 4, what).reshape(-1, size, 4)
        return list(map(_curve, forms, rows))

    def penalties(count: int, what: str) -> list[Penalty]:
        pairs = stream.numbers(2 * count, f"the lambda and CV of {what}").reshape(2, count)
        return [Penalty(*pair) for pair in pairs.T.tolist()]

    m = table("natural mortality")
    is_fecundity = stream.whole("the fecundity option", 0, 1)
    spawning_time = number("the time of spawning")
    maturity = table("maturity")
    count = stream.whole("the number of weight matrices", 1, 1000)
    matrices = [table("the weights") for _ in range(count)]
    *fleet_weights, catch_weights, _, spawning_weights, january_weights = (
        matrices[stream.whole("a pointer to a weight matrix", 1, count) - 1]
        for _ in range(2 * fleet_count + 4)
    )

    blocks, _ = stream.matrix(fleet_count, year_count, "the selectivity blocks")
    forms = stream.numbers(block_count, "the selectivity blocks")
    fleet_curves = curves(forms, "the selectivity blocks")
    fleet_ages, _ = stream.matrix(2, fleet_count, "the fleets' settings")
    youngest, oldest, weighting, constants = stream.numbers(4, "the fleets' settings").tolist()
    release_mortality = stream.numbers(fleet_count, "the fleets' settings")

    caught = [
        [table(f"the {part} of {name}", age_count + 1) for name in fleet_names]
        for part in ("catch", "discards")
    ]
    released = [table(f"the release proportions of {name}") for name in fleet_names]

    options = (
        stream.numbers(10 * index_count, "the indices' settings").reshape(10, index_count).tolist()
    )
    units, age_units, pointers, months, links, forms, firsts, lasts, fits_ages, is_used = options
    index_curves = curves(forms, "the indices' selectivity")
    surveyed = []
    for name in index_names:
        surveyed.append(rows := table(f"the index {name}", age_count + 4))
        if (wrong := rows.values[:, 0] != years).any():
            stream.line = rows.lines[wrong][0]
            raise stream.refusal(f"a row of {name} should begin with {years[wrong.argmax()]}")
    if END_CHECK not in stream.remaining:
        raise stream.refusal(
            f"the check value {END_CHECK} does not follow, so the file is cut short"
        )

    # So many phases, lambdas, CVs, sample sizes and guesses follow.
    count = 21 + age_count + year_count + fleet_count * (4 * year_count + 7) + 6 * index_count
    if settings_fault := _fault_in_next(stream, count):
        stream = WordStream(file_name, ["NA " * count])
    phases = stream.numbers(len(PHASES), "the phases")
    recruit_cv = stream.numbers(year_count, "the recruits' CVs")
    index_emphasis = stream.numbers(index_count, "the indices' lambdas")
    catch_emphasis, _ = stream.matrix(2, fleet_count, "the catches' lambdas")
    cvs = [table(f"the CVs of the {part}", fleet_count) for part in ("catch", "discards")]
    sizes = [table(f"the sample sizes of the {p}", fleet_count) for p in ("catch", "discards")]
    first_f_penalties = penalties(fleet_count, "the first year's F")
    f_steps_penalties = penalties(fleet_count, "the steps in F")
    [first_numbers_penalty] = penalties(1, "the first year's numbers")
    recruit_emphasis = number("the recruits' lambda")
    first_q_penalties = penalties(index_count, "the first year's catchability")
    q_steps_penalties = penalties(index_count, "the steps in catchability")
    [steepness_penalty] = penalties(1, "steepness")
    [scaler_penalty] = penalties(1, "the unfished stock")

    first_numbers_flag = number("the option for the first year's numbers")
    first_numbers = stream.numbers(age_count, "the first year's numbers")
    first_f = stream.numbers(fleet_count, "the first year's F")
    first_q = stream.numbers(index_count, "the first year's catchability")
    scaler_flag, scaler, steepness, f_max, ignores = stream.numbers(5, "the last guesses").tolist()

    def catch(part: int, at: int) -> Catch:
        values, row_lines = caught[part][at]
        return Catch(
            at_age=Table(values[:, :-1], row_lines),
            total_weight=values[:, -1],
            weights=fleet_weights[2 * at + part],
            cv=Table(cvs[part].values[:, at], cvs[part].lines),
            sample_size=sizes[part].values[:, at],
            emphasis=catch_emphasis[part, at],
        )

    fleets = [
        Fleet(
            name=name,
            landings=catch(0, at),
            discards=catch(1, at),
            released=released[at],
            release_mortality=release_mortality[at],
            blocks=blocks[at],
            ages=(fleet_ages[0, at], fleet_ages[1, at]),
            first_f=first_f[at],
            first_f_penalty=first_f_penalties[at],
            f_steps_penalty=f_steps_penalties[at],
        )
        for at, name in enumerate(_distinct(fleet_names))
    ]
    has_values = [bool((rows.values[:, 1] > 0).any()) for rows in surveyed]
    indices = [
        Index(
            name=name,
            total=Table(values[:, 1], row_lines),
            cv=values[:, 2],
            at_age=values[:, 3:-1],
            sample_size=values[:, -1],
            weights=dict(enumerate(matrices, 1)).get(pointers[at]),
            is_total_biomass=units[at] == BIOMASS,
            are_ages_biomass=age_units[at] == BIOMASS,
            month=months[at],
            linked_fleet=links[at],
            curve=index_curves[at],
            ages=(firsts[at], lasts[at]),
            fits_ages=fits_ages[at] == 1,
            is_used=bool(is_used[at]),
            emphasis=index_emphasis[at],
            first_q=first_q[at],
            first_q_penalty=first_q_penalties[at],
            q_steps_penalty=q_steps_penalties[at],
        )
        for at, (name, (values, row_lines)) in enumerate(
            zip(_distinct(index_names, has_values), surveyed, strict=True)
        )
    ]
    return AsapFile(
        years=years,
        age_count=age_count,
        m=m,
        maturity=maturity,
        is_fecundity=bool(is_fecundity),
        spawning_time=spawning_time,
        catch_weights=catch_weights,
        spawning_weights=spawning_weights,
        january_weights=january_weights,
        fleets=fleets,
        indices=indices,
        curves=fleet_curves,
        f_report_ages=(youngest, oldest),
        f_report_weighting=weighting,
        has_constants=constants == 1,
        estimated=frozenset(name for name, phase in zip(PHASES, phases, strict=True) if phase > 0),
        recruit_cv=recruit_cv,
        recruit_emphasis=recruit_emphasis,
        first_numbers=first_numbers,
        first_numbers_flag=first_numbers_flag,
        first_numbers_penalty=first_numbers_penalty,
        is_scaler_recruits=scaler_flag == 1,
        scaler=scaler,
        scaler_penalty=scaler_penalty,
        steepness=steepness,
        steepness_penalty=steepness_penalty,
        f_max=f_max,
        ignores_guesses=ignores == 1,
        settings_fault=settings_fault,
    )


def _fault_in_next(stream: WordStream, count: int) -> InvalidInputError | None:
    """The error, unless `count` numbers come before the check value. It takes none of them."""
    ahead = copy(stream)
    try:
        ahead.numbers(count, "the settings of the fit")
    except InvalidInputError as error:
        return error
    return None if END_CHECK in ahead.remaining else ahead.refusal("the settings are cut short")


def _curve(form: float, rows: np.ndarray) -> Curve:
    """A curve with its form's own rows, which are none if ASAP has no such form."""
    own: dict[float, np.ndarray] = {
        BY_AGE: rows[:-6],
        LOGISTIC: rows[-6:-4],
        DOUBLE_LOGISTIC: rows[-4:],
    }
    return Curve(form, own.get(form, rows[:0]))


def _names(lines: Sequence[str], fleets: int, indices: int) -> tuple[list[str], list[str]]:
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


def _distinct(names: list[str], has_values: list[bool] | None = None) -> list[str]:
    """The names, with -2, -3… after a repeated one. Those that have values choose first."""
    found: dict[int, str] = {}
    for at in sorted(range(len(names)), key=lambda at: not (has_values is None or has_values[at])):
        choices = (names[at], *(f"{names[at]}-{n}" for n in range(2, len(names) + 2)))
        found[at] = next(name for name in choices if name not in found.values())
    return [found[at] for at in range(len(names))]
