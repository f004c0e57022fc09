"""Reads the results that a script left, as `record` would."""

import re
from pathlib import Path

import pandas as pd

from estimators.errors import FitError
from estimators.result import RunNote
from fishdb.errors import listed
from fishdb.formats.contract import ReadOptions
from fishdb.formats.results.advice import advising_only
from fishdb.formats.results.result_files import read_results, result_files_in
from fishdb.jobs.runs import recording
from fishdb.jobs.runs.computing import Computed, plain_rows
from fishdb.jobs.runs.scripts.declaration import FILE, UNITS
from fishdb.store.data.kept_files import KEPT_BYTES, packed
from fishdb.store.runs.run_writer import ESTIMATE_COLUMNS

PLAIN_TABLE = (
    "Have the script leave one table in UTF-8, with decimal points, as R's "
    'write.csv(table, "results.csv", row.names = FALSE) does.'
)


def _decimal_mark(paths: list[Path]) -> str | None:
    """The decimal mark of results.csv, where R's ways of writing leave no doubt of it."""
    if [path.name for path in paths] != ["results.csv"]:
        return None
    with paths[0].open("rb") as file:
        header, body = file.readline(KEPT_BYTES), file.read(KEPT_BYTES)
    if b"," not in body:
        return "point"
    has_other_marks = re.search(rb'[0-9]\.[0-9]|"[ 0-9-]+,[0-9]+"', body)
    return "comma" if b";" in header and not has_other_marks else None


def read_into(work: Path, computed: Computed) -> pd.DataFrame:
    """Put the results in the script's folder into `computed`, and give its estimates."""
    parameters = computed.parameters
    if not (paths := result_files_in(work)):
        raise FitError(f"{parameters[FILE]} left no results.csv, nor a file that 'record' reads.")
    # Kept even if they are refused, as they may have taken an hour to make.
    small = (path for path in paths if path.stat().st_size <= KEPT_BYTES)
    computed.files = [packed(path.name, [path.read_bytes()], keep=True) for path in small]
    with advising_only((), PLAIN_TABLE):
        read = read_results(paths, ReadOptions(decimal=_decimal_mark(paths)), KEPT_BYTES)
    computed.files = [recording.original_file(file) for file in read.files]
    if (names := [file.name for file in read.files]) != ["results.csv"]:
        computed.warnings.append(RunNote("as-read", f"The results are from {listed(names)}."))
    computed.warnings += recording.reading_warnings(read, options=())
    computed.units = recording.unit_rows(read, parameters.get(UNITS, {}), parameters)
    computed.estimates = plain_rows(read.estimates[list(ESTIMATE_COLUMNS)])
    return read.estimates
