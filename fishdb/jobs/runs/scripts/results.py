"""Reads the results that a script left, as `record` would."""

from pathlib import Path

import pandas as pd

from estimators.errors import FitError
from estimators.result import RunNote
from fishdb.errors import listed
from fishdb.formats.results.result_files import read_results, result_files_in
from fishdb.jobs.runs import recording
from fishdb.jobs.runs.computing import Computed, plain_rows
from fishdb.jobs.runs.scripts.declaration import FILE, UNITS
from fishdb.store.data.kept_files import KEPT_BYTES, packed
from fishdb.store.runs.run_writer import ESTIMATE_COLUMNS


def take(work: Path, computed: Computed) -> pd.DataFrame:
    parameters = computed.parameters
    if not (paths := result_files_in(work)):
        raise FitError(f"{parameters[FILE]} left no results.csv, nor a file that 'record' reads.")
    # Kept even if they are refused, as they may have taken an hour to make.
    small = (path for path in paths if path.stat().st_size <= KEPT_BYTES)
    computed.files = [packed(path.name, [path.read_bytes()], keep=True) for path in small]
    read = read_results(paths, kept_bytes=KEPT_BYTES)
    computed.files = [recording.original(file) for file in read.files]
    if (names := [file.name for file in read.files]) != ["results.csv"]:
        computed.warnings.append(RunNote("as-read", f"The results are from {listed(names)}."))
    computed.warnings += recording.remarks(read)
    computed.units = recording.unit_rows(read, parameters.get(UNITS, {}), parameters)
    computed.estimates = plain_rows(read.estimates[list(ESTIMATE_COLUMNS)])
    return read.estimates
