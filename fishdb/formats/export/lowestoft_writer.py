"""Writes a stock's datasets as Lowestoft files, with SAM's names and an index file for FLR."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishdb.csv_text import number_text
from fishdb.errors import InvalidInputError
from fishdb.formats.contract import DatasetToWrite
from fishdb.formats.stocks.lowestoft_file_types import CATCH, IN_INDEX, SURVEYS, FileType
from fishdb.formats.stocks.lowestoft_tables import (
    BY_AGE,
    BY_YEAR,
    BY_YEAR_AND_AGE,
    ONE_NUMBER,
    TITLE_MARK,
)

INDEX_FILE = "index.txt"
BlankYears = Mapping[str, Mapping[int, int]]
"""By survey: for a last year with values, the later year up to which it is written as missing."""


def lowestoft_files(
    stock: str,
    tables: Mapping[FileType, DatasetToWrite],
    surveys: Sequence[DatasetToWrite],
    blank_years: BlankYears | None = None,
) -> dict[str, str]:
    """Each file's name and text. Tables with no years or ages take those of the others."""
    frames = {file_type: pd.concat(dataset.chunks()) for file_type, dataset in tables.items()}
    frames = {each: rows for each, rows in frames.items() if rows[each.column].notna().any()}
    spans = {
        name: next(filter(None, (_span(rows, name) for rows in frames.values())), range(1, 2))
        for name in ("year", "age")
    }
    files = {
        f"{file_type.sam_name}.dat": _table(stock, file_type, tables[file_type], rows, spans)
        for file_type, rows in frames.items()
    }
    if surveys:
        files[f"{SURVEYS.sam_name}.dat"] = _surveys(stock, surveys, blank_years or {})
    placed = {file_type.code: f"{file_type.sam_name}.dat" for file_type in (*IN_INDEX, SURVEYS)}
    names = {place: name for place, name in placed.items() if name in files}
    files[INDEX_FILE] = _text(
        f"Index of {stock}", [[1], *([names.get(n, "****")] for n in range(1, SURVEYS.code + 1))]
    )
    return files


def survey_warnings(surveys: Sequence[DatasetToWrite]) -> list[str]:
    """Warns of each survey that another program would read as something that it is not."""
    warnings = []
    for survey in surveys:
        measures = survey.attributes.get("measures") or "numbers"
        has_ages = any(chunk["age"].notna().any() for chunk in survey.chunks())
        if not has_ages and measures not in ("ssb", "biomass"):
            warnings.append(
                f"The index '{survey.name}' measures {measures}, but other programs read an index "
                "with no ages as one of biomass."
            )
        if survey.attributes.get("in_use") is False:
            warnings.append(
                f"The index '{survey.name}' is not in use, but other programs will fit it."
            )
    return warnings


def _span(rows: pd.DataFrame, name: str) -> range | None:
    """The years or the ages from first to last, or None if a row has none."""
    if name not in rows or rows[name].isna().any():
        return None
    return range(int(rows[name].min()), int(rows[name].max()) + 1)


def _text(title: str, rows: Sequence[Sequence[Any]], missing: str = "-1") -> str:
    def cell(value: Any) -> str:
        return (
            value if isinstance(value, str) else missing if np.isnan(value) else number_text(value)
        )

    return "\n".join([title, *(" ".join(map(cell, row)) for row in rows), ""])


def _export_details(dataset: DatasetToWrite, rows: pd.DataFrame) -> dict[str, Any]:
    has_plus = "is_plus" in rows and bool(rows["is_plus"].any())
    if has_plus and (rows["is_plus"] != (rows["age"] == rows["age"].max())).any():
        raise InvalidInputError(
            f"The plus group of {dataset.kind.name} '{dataset.name}' differs between years, which "
            "the Lowestoft format cannot hold."
        )
    attributes = {k: v for k, v in dataset.attributes.items() if k not in ("source", "notes")}
    return {"dataset": dataset.name, "plus": has_plus, "attributes": attributes}


def _matrix(rows: pd.DataFrame, column: str) -> tuple[range | None, range | None, np.ndarray]:
    years, ages = _span(rows, "year"), _span(rows, "age")
    matrix = np.full((len(years or [0]), len(ages or [0])), np.nan)
    down, across = (
        rows[n].to_numpy(int) - span[0] if span else 0
        for n, span in (("year", years), ("age", ages))
    )
    matrix[down, across] = rows[column].to_numpy() if years or ages else rows[column].iloc[0]
    return years, ages, matrix


def _table(
    stock: str,
    file_type: FileType,
    dataset: DatasetToWrite,
    rows: pd.DataFrame,
    spans: Mapping[str, range],
) -> str:
    years, ages, matrix = _matrix(rows, file_type.column)
    export_details = _export_details(dataset, rows) | {"year": bool(years), "age": bool(ages)}
    code = (BY_YEAR_AND_AGE if ages else BY_YEAR) if years else (BY_AGE if ages else ONE_NUMBER)
    years, ages = years or spans["year"], ages or spans["age"]
    heading = [[1, file_type.code], [years[0], years[-1]], [ages[0], ages[-1]], [code]]
    title = f"{file_type.title} of {stock}{TITLE_MARK}{json.dumps(export_details)}"
    # SAM takes a negative number as missing only in what it fits.
    return _text(title, [*heading, *matrix], "-1" if file_type is CATCH else "NA")


def _surveys(stock: str, surveys: Sequence[DatasetToWrite], blank_years: BlankYears) -> str:
    export_details: dict[str, Any] = {}
    lines: list[Sequence[Any]] = [[100 + len(surveys)]]
    for dataset in surveys:
        rows = pd.concat(dataset.chunks())
        # SAM knows a fleet's name by its first letter, and a # would begin a comment.
        name = " ".join(re.sub(r"[#,]", "_", dataset.name).split())
        if not re.match("[A-Za-z]", name) or name in export_details or name.startswith("NA"):
            name = f"Survey_{len(export_details) + 1}_{name}"
        export_details[name] = _export_details(dataset, rows)
        years, ages, matrix = _matrix(rows, "value")
        timing = dataset.attributes.get("timing", 0.5)
        assert years is not None
        last = blank_years.get(dataset.name, {}).get(years[-1], years[-1])
        matrix = np.pad(matrix, [(0, last - years[-1]), (0, 0)], constant_values=np.nan)
        lines += [[name], [years[0], last], [1, 1, timing, timing]]
        lines += [[ages[0], ages[-1]] if ages else [-1, -1], *([1, *row] for row in matrix)]
    return _text(f"{SURVEYS.title} of {stock}{TITLE_MARK}{json.dumps(export_details)}", lines)
