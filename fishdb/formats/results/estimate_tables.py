"""Reads a table of results: a row an estimate, or a column a quantity, as SAM's summary has."""

from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishdb.errors import InvalidInputError, Place, counted, listed
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.headers import (
    age_label,
    folded,
    looks_like_value,
    match_columns,
    year_label,
)
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids.file_grids import grids_of
from fishdb.formats.grids.grid import text_of
from fishdb.formats.problems import Problems, unknown_for
from fishdb.formats.results.builder import CodedMessage, Results, cut_off, point_key
from fishdb.formats.results.r_tables import as_plain_table
from fishdb.formats.results.result_headers import (
    QuantityColumns,
    quantity_columns,
    unit_of,
    without_levels,
)
from fishdb.formats.source import FileError, Source
from fishdb.formats.tables.body import TableBody
from fishdb.formats.tables.table_finder import NotTheHeader, find_table, require_mapped
from fishdb.kinds import AGE, IS_PLUS, LARGEST, YEAR, Column
from measures import ages_basis, look_up
from measures.estimates import ESTIMATE_DTYPES, ESTIMATE_KEY

PLACE = {
    "series": Column("series", "text", "", is_optional=True, synonyms=("fleet",)),
    "year": replace(YEAR, is_optional=True),
    "cohort": Column("cohort", "integer", "", is_optional=True, minimum=-250, maximum=2200),
    "age": replace(AGE, is_optional=True),
    "is_plus": IS_PLUS,
}
QUANTITY = Column("quantity", "text", "", is_key=True, synonyms=("variable", "name"))
NUMBERS = {
    "value": Column(
        "value", "number", "", minimum=-LARGEST, synonyms=("estimate", "est"), is_often_large=True
    ),
    "se": Column("se", "number", "", synonyms=("sd", "stderr", "stderror")),
    "log_sd": Column("log_sd", "number", "", maximum=50),
    "lower": Column("lower", "number", "", minimum=-LARGEST, synonyms=("low", "lo", "lbnd")),
    "upper": Column("upper", "number", "", minimum=-LARGEST, synonyms=("high", "hi", "ubnd")),
}
MEASURE = {
    "unit": Column("unit", "text", "", is_optional=True, synonyms=("units",)),
    "basis": Column("basis", "text", "", is_optional=True),
}
COLUMNS = {"quantity": QUANTITY} | PLACE | NUMBERS | MEASURE
MISSING_CODES = (-999, -9999, -99999)
SMALL_MISSING_CODES = (-1, -9, -99)
"""These mean missing only for a quantity that cannot be negative."""
NEVER_NEGATIVE = ("n", "f", "f_bar", "ssb", "recruitment", "biomass")


class Layout(NamedTuple):
    """The positions of a table's years and ages, and of each quantity's numbers.

    A long table has one entry in `quantities`, under None.
    """

    places: dict[str, int]
    quantities: dict[str | None, QuantityColumns]
    confidence: float | None


def _recognise(options: ReadOptions, headers: list[str], below: list[list[str]]) -> Layout:
    require_mapped(headers, options)
    plain, confidence = without_levels(headers)
    mapped = {folded(header) for header in options.map.values()}
    headers = [h if folded(h) in mapped else own for h, own in zip(headers, plain, strict=True)]
    of_long_table = [QUANTITY, NUMBERS["value"]]
    if len(match_columns(of_long_table, headers, options.map).keys() & {"quantity", "value"}) == 2:
        places = match_columns(COLUMNS.values(), headers, options.map)
        numbers = {name: places.pop(name) for name in NUMBERS if name in places}
        header = headers[numbers["value"]]
        return Layout(places, {None: QuantityColumns(header, numbers, unit_of(header))}, confidence)
    places = match_columns((PLACE | MEASURE).values(), headers, options.map)
    places = {name: at for name, at in places.items() if name in PLACE | MEASURE}
    # R writes no header above row names, which in SAM's summary are the years.
    has_years = bool(below) and all(row and year_label(row[0]) for row in below)
    if "year" not in places and has_years and headers[:1] == [""]:
        places["year"] = 0
    others = {at: h for at, h in enumerate(headers) if h and at not in places.values()}
    is_matrix = all(h[0].isdigit() and (age_label(h) or year_label(h)) for h in others.values())
    if others and is_matrix and not looks_like_value(headers[0]):
        raise InvalidInputError(
            "the columns are ages or years, so nothing names the quantity. Write a row for each "
            "year and age, under headers such as year, age and n."
        )
    if (
        not places.keys() & PLACE
        or not others
        # A header that begins with a separator was cut at the wrong one.
        or any(h == "value" or h[0].isdigit() or h[0] in ",;|" for h in others.values())
    ):
        raise NotTheHeader(
            "results need the columns quantity and value, with year, age and se where they "
            "apply; or year, and a column for each quantity.",
            match_score=sum(not looks_like_value(header) for header in headers),
        )
    quantities = quantity_columns(others)
    if len(quantities) > 1 and (shared := sorted(places.keys() & MEASURE)):
        raise InvalidInputError(
            f"one {shared[0]} column cannot serve several quantities. Put each one's in its "
            "header, as in 'SSB (t)'."
        )
    return Layout(places, dict(quantities.items()), confidence)


def read_table(source: Source, options: ReadOptions) -> Results:
    """The results in a table, from a text file or a workbook."""
    for name in options.map.keys() - COLUMNS:
        raise unknown_for("map", "column", name, COLUMNS)
    notes: list[str] = []
    with as_plain_table(source, options, notes) as plain, grids_of(plain, options, notes) as grids:
        table = find_table(grids, partial(_recognise, options))
        (places, quantities, confidence), problems = table.layout, table.problems
        numeric = [at for columns in quantities.values() for at in columns.places.values()]
        body = TableBody(table, places.get("year", numeric[0]), problems)
        lines, matrix = body.whole()
        reader = ColumnReader(table.grid, options, problems, lambda _: matrix[:, numeric].ravel())
        parts = []
        for quantity, columns in quantities.items():
            own = (places | columns.places).items()
            found = pd.DataFrame(
                {k: reader.convert(COLUMNS[k], matrix[:, at], lines) for k, at in own}
            )
            parts.append(found if quantity is None else found.assign(quantity=quantity))
        problems.raise_any()
        rows = pd.concat(parts).reindex(columns=list(COLUMNS))
        if "age" in places:
            labels = [age_label(text_of(cell)) for cell in matrix[:, places["age"]]] * len(parts)
            rows["is_plus"] = rows["is_plus"].eq(True) | np.array(
                [bool(a and a.is_plus) for a in labels]
            )
        if is_sam := _is_sams(table.layout):
            _require_whole_last_row(source, rows)
        rows = _completed(_without_missing(rows, notes), problems, notes)
        if None not in quantities:
            _require_own_limits(rows, problems)
        read = {*places.values(), *numeric}
        if unread := [repr(h) for at, h in enumerate(table.headers) if h and at not in read]:
            notes.append(f"Columns that were not read: {listed(unread)}.")
        notes += [*body.notes(), *reader.notes.sentences()]
    results = Results(
        rows[list(ESTIMATE_DTYPES)].astype(ESTIMATE_DTYPES), "SAM" if is_sam else None
    )
    _state_measures(results, rows, table.layout, problems)
    if confidence and results.estimates[["lower", "upper"]].notna().any(axis=None):
        results.settings["confidence"] = confidence
    results.notes = [CodedMessage("as-read", note) for note in notes]
    return results


def _is_sams(layout: Layout) -> bool:
    columns = [layout.quantities.get(name) for name in ("recruitment", "f_bar")]
    return all(each and each.ages and "upper" in each.places for each in columns)


def _require_whole_last_row(source: Source, rows: pd.DataFrame) -> None:
    """Refuses a SAM summary that is cut off. SAM gives every value both limits."""
    last = rows.loc[[rows.index.max()]]
    if (last["value"].notna() & last["upper"].isna()).any():
        raise cut_off(source.name, "its last row lacks a limit")
    if not source.is_workbook and not source.path.read_bytes().rstrip(b"\0 ").endswith(
        (b"\n", b"\r")
    ):
        raise FileError(
            source.name,
            "may be cut off, as its last line has no end. If that line is whole, add a line break "
            "after it.",
        )


def _require_own_limits(rows: pd.DataFrame, problems: Problems) -> None:
    """Refuses limits that never hold their value, as they are another column's."""
    limited = rows[rows["lower"].notna() | rows["upper"].notna()]
    is_outside = (limited["value"] < limited["lower"]) | (limited["value"] > limited["upper"])
    for name, own in is_outside.groupby(limited["quantity"].to_numpy()):
        if own.all():
            raise InvalidInputError(
                f"{name} is outside its limits, here and wherever it has any. If they are another "
                "quantity's, name it in their headers, as in SSB_lower.",
                place=Place(problems.file_name, own.index[0]),
            )


def _without_missing(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    is_amount = rows["quantity"].str.lower().isin(NEVER_NEGATIVE)
    codes: list[float] = []
    for name in ("value", "lower", "upper"):
        is_code = rows[name].isin(MISSING_CODES) | (
            rows[name].isin(SMALL_MISSING_CODES) & is_amount
        )
        if name == "lower":
            is_code &= rows[name].isin(MISSING_CODES) | rows["upper"].isin(SMALL_MISSING_CODES)
        codes += list(rows[name][is_code])
        rows = rows.assign(**{name: rows[name].mask(is_code)})
    if codes:
        shown = listed(f"{code:g}" for code in sorted(set(codes)))
        notes.append(f"Read as missing: {shown}, in {counted(codes, 'cell')}.")
    if blanks := int(rows["value"].isna().sum()):
        notes.append(f"Left out {counted(blanks, 'estimate')} with no value.")
    return rows[rows["value"].notna()]


def _state_measures(
    results: Results, rows: pd.DataFrame, layout: Layout, problems: Problems
) -> None:
    """Records the one unit and basis of each quantity, and of each reference point."""
    is_point = (rows["quantity"] == "reference_point") & rows["series"].notna()
    keys = np.where(is_point, rows["series"].astype(str).map(point_key), rows["quantity"])
    for name, own in rows.groupby(keys, sort=False):
        columns = layout.quantities.get(None) or layout.quantities[own["quantity"].iloc[0]]
        basis = columns.basis
        if len(columns.ages) == 1:
            results.settings["recruitment_age"] = columns.ages[0]
        elif columns.ages:
            results.settings["f_bar_ages"], basis = list(columns.ages), ages_basis(*columns.ages)
        units = {look_up(unit).name for unit in (*own["unit"].dropna(), columns.unit) if unit}
        # A mean F whose series names its ages has a basis of its own.
        names_ages = own["series"].astype(str).str.fullmatch("[0-9]+-[0-9]+") & (name == "f_bar")
        bases = {text for text in (*own["basis"][~names_ages].dropna(), basis) if text}
        for what, texts, stated in (
            ("unit", units, results.units),
            ("basis", bases, results.bases),
        ):
            if len(texts) > 1:
                raise FileError(
                    problems.file_name,
                    f"gives {name} more than one {what}: {listed(sorted(texts))}. A quantity has "
                    "one in a run.",
                )
            if texts:
                stated[name] = texts.pop()


def _completed(rows: pd.DataFrame, problems: Problems, notes: list[str]) -> pd.DataFrame:
    if rows.empty:
        raise FileError(problems.file_name, "holds no value.")
    swapped = rows.index[rows["lower"] > rows["upper"]].unique()
    problems.add_each(swapped, "the lower limit is above the upper one.")
    repeats = rows.index[rows.duplicated(ESTIMATE_KEY)]
    cause = "an earlier line has the same quantity, series, year, cohort and age."
    problems.add_each(repeats, cause)
    problems.raise_any()
    if rows["log_sd"].notna().any():
        notes.append("Standard errors and 95% limits were derived from the log_sd columns.")
        spread = np.exp(NormalDist().inv_cdf(0.975) * rows["log_sd"])
        derived = {
            "se": rows["value"].abs() * rows["log_sd"],
            "lower": rows["value"] / spread,
            "upper": rows["value"] * spread,
        }
        rows = rows.assign(**{k: np.where(rows[k].isna(), v, rows[k]) for k, v in derived.items()})
    rows = rows.assign(is_plus=rows["is_plus"].astype("boolean").where(rows["age"].notna()))
    return rows.drop(columns="log_sd").astype(dict.fromkeys(("year", "cohort", "age"), "Int64"))
