"""Reads another program's results: a row an estimate, or a column a quantity."""

import os
import re
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd

from fishdb.errors import InvalidInputError, unknown
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.headers import age_label, folded, looks_like_value, match_columns
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import sources
from fishdb.formats.grids.file_grids import grids_of
from fishdb.formats.grids.grid import text_of
from fishdb.formats.problems import Problems
from fishdb.formats.tables.body import Body
from fishdb.formats.tables.table_finder import NoHeader, find_table
from fishdb.formats.tables.table_layout import require_mapped
from fishdb.kinds import AGE, IS_PLUS, LARGEST, YEAR, Column

PLACE = {
    "series": Column("series", "text", "", is_optional=True, synonyms=("fleet",)),
    "year": replace(YEAR, is_optional=True),
    "cohort": Column("cohort", "integer", "", is_optional=True, minimum=-250, maximum=2200),
    "age": replace(AGE, is_optional=True),
    "is_plus": IS_PLUS,
}
QUANTITY = Column("quantity", "text", "", is_key=True, synonyms=("variable", "name"))
NUMBERS = {
    "value": Column("value", "number", "", minimum=-LARGEST, synonyms=("estimate", "est")),
    "se": Column("se", "number", "", synonyms=("sd", "stderr", "stderror")),
    "log_sd": Column("log_sd", "number", "", maximum=50),
    "lower": Column("lower", "number", "", minimum=-LARGEST, synonyms=("low", "lo")),
    "upper": Column("upper", "number", "", minimum=-LARGEST, synonyms=("high", "hi")),
}
OUR_NAMES = {"stockn": "n", "n": "n", "f": "f", "fbar": "f_bar", "rec": "recruitment", "ssb": "ssb"}
ERROR_HEADER = re.compile(r"(.+?)[_. ](se|log_sd|lower|upper)")


@dataclass(frozen=True)
class Results:
    file_name: str
    sha256: str
    estimates: pd.DataFrame
    notes: list[str]
    content: bytes | None
    size: int


def our_name(header: str) -> str:
    return OUR_NAMES.get(folded(header), header)


Layout = tuple[dict[str, int], dict[str | None, dict[str, int]]]
"""Where the place of an estimate stands, and for each quantity where its numbers do."""


def _recognise(options: ReadOptions, headers: list[str], below: list[list[str]]) -> Layout:
    require_mapped(headers, options)
    places = match_columns([QUANTITY, *PLACE.values(), *NUMBERS.values()], headers, options.map)
    if "quantity" in places and "value" in places:
        return places, {None: {name: places.pop(name) for name in NUMBERS if name in places}}
    places = {name: at for name, at in places.items() if name in PLACE}
    others = {h: at for at, h in enumerate(headers) if h and at not in places.values()}
    quantities: dict[str | None, dict[str, int]] = {}
    for header, at in others.items():
        match = ERROR_HEADER.fullmatch(header)
        name, part = match.groups() if match and match[1] in others else (header, "value")
        quantities.setdefault(our_name(name), {})[part] = at
    if not places or not others or "value" in others or any(h[0].isdigit() for h in others):
        raise NoHeader(
            "results need the columns quantity and value, with year, age and se where they "
            "apply; or year, and a column for each quantity.",
            sum(not looks_like_value(header) for header in headers),
        )
    return places, quantities


def read_results(
    file: str | os.PathLike[str], options: ReadOptions, kept_bytes: int = 0
) -> Results:
    """A file of up to `kept_bytes` comes with its `content`, as a pipe cannot be read again."""
    valid = [QUANTITY.name, *PLACE, *NUMBERS]
    for name in options.map.keys() - valid:
        raise InvalidInputError(unknown("column for --map", name, valid))
    notes: list[str] = []
    with sources.opened(file) as source, grids_of(source, options, notes) as grids:
        table = find_table(grids, partial(_recognise, options))
        (places, quantities), problems = table.layout, Problems(table.grid.name)
        body = Body(table, places.get("year", next(iter(quantities.values()))["value"]), problems)
        lines, matrix = body.whole()
        numeric = [at for columns in quantities.values() for at in columns.values()]
        reader = ColumnReader(table.grid, options, problems, lambda _: matrix[:, numeric].ravel())
        columns = PLACE | NUMBERS | {"quantity": QUANTITY}
        parts = []
        for quantity, numbers in quantities.items():
            found = {
                k: reader.convert(columns[k], matrix[:, at], lines)
                for k, at in (places | numbers).items()
            }
            parts.append(
                pd.DataFrame(found if quantity is None else found | {"quantity": quantity})
            )
        problems.raise_any()
        rows = pd.concat(parts).reindex(columns=list(columns))
        if "age" in places:
            labels = [age_label(text_of(cell)) for cell in matrix[:, places["age"]]] * len(parts)
            rows["is_plus"] = rows["is_plus"].eq(True) | np.array(
                [bool(a and a.is_plus) for a in labels]
            )
        rows = _completed(rows, problems, notes)
        notes += [
            *body.notes(),
            *reader.notes.sentences(),
        ]
        size = source.path.stat().st_size
        content = source.path.read_bytes() if size <= kept_bytes else None
        return Results(source.name, source.sha256(), rows, notes, content, size)


def _completed(rows: pd.DataFrame, problems: Problems, notes: list[str]) -> pd.DataFrame:
    rows = rows[rows["value"].notna()]
    if rows.empty:
        raise InvalidInputError(f"{problems.file_name} holds no value.")
    repeats = rows.index[rows.duplicated(["quantity", "series", "year", "cohort", "age"])]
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
