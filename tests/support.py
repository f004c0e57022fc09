"""Paths and builders that tests of every layer share."""

import gc
import os
import subprocess
import sys
import warnings
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from estimators.contract import Input
from fishdb.cli import main
from fishdb.jobs.runs.scripts.interpreters import find_rscript
from fishdb.kinds import DTYPES, KINDS
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.store.engine.schema import metadata

ROOT = Path(__file__).resolve().parent.parent
SEED_DATA = ROOT / "seed_data"
CASES = ROOT / "tests" / "cases"
OUTSIDE_DATA = Path(os.environ.get("FISHDB_TEST_DATA", ROOT.parent / "shared"))
NORTH_SEA = {
    "nscod": {"selectivity_periods": [1963, 1993], "reference_age": 3, "flat_from": 5},
    "nsher": {
        "first_year": 1980,
        "selectivity_periods": [1980, 1997],
        "reference_age": 4,
        "flat_from": 7,
    },
}


def outside_file(relative):
    """A peer's result or a real assessment file. Their licences keep them out of this project."""
    path = OUTSIDE_DATA / relative
    if not path.exists():
        pytest.skip(f"{relative} is not in {OUTSIDE_DATA}")
    return path


def unavailable(reason):
    """Skip for a missing server or browser on a user's machine; in CI that is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def rscript(*packages):
    """The path of Rscript, where it and these packages are installed."""
    program = find_rscript(os.environ)
    loading = ";".join(f"library({name})" for name in ("base", *packages))
    if not program or subprocess.run([program, "-e", loading], capture_output=True).returncode:
        unavailable(f"{' with '.join(['R', *packages])} is not installed")
    return program


def make_input(kind, rows, name="default", **attributes):
    """An estimator's input, shaped as the archive hands it over, from the columns given."""
    given = pd.DataFrame(rows).reset_index(drop=True)
    declared = KINDS[kind]
    assert set(given.columns) <= set(declared.names)
    columns = {}
    for column in declared.columns:
        cells = given.get(column.name, pd.Series([column.default] * len(given), dtype=object))
        is_plain_integer = column.type == "integer" and not column.is_optional
        cells = cells.astype("int64" if is_plain_integer else DTYPES[column.type])
        columns[column.name] = cells.where(cells.notna(), None) if column.type == "text" else cells
    frame = pd.DataFrame(columns).sort_values(declared.key, ignore_index=True)
    defaults = {a.name: a.default for a in declared.attributes if a.default is not None}
    return Input(name, kind, frame, defaults | attributes)


def import_text(archive, kind, text, stock="cod", **options):
    path = Path("table.csv")
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return archive.import_file(kind, path, stock=stock, **options)


def rows_of(archive, query, **values):
    frame = archive.sql(query, values).astype(object)
    return [tuple(row) for row in frame.where(frame.notna(), None).to_numpy()]


@contextmanager
def behind_our_back(db):
    """Another program's connection, which commits."""
    with closing(Database(Location.parse(db))) as database, database.writing() as connection:
        yield connection


def everything(db):
    """Every stored row, to show that nothing changed."""
    with closing(Database(Location.parse(db))) as database, database.reading() as connection:
        return {
            name: sorted(map(repr, connection.execute(table.select())))
            for name, table in metadata.tables.items()
        }


def command(*arguments):
    return [sys.executable, "-m", "fishdb", *map(str, arguments)]


def cli(*arguments, stdin=None, **process_options):
    """Run the real command, in this process unless it needs an environment or limits of its own."""
    if process_options:
        return cli_process(*arguments, stdin=stdin, **process_options)
    words = list(map(str, arguments))
    with warnings.catch_warnings(), CliRunner().isolation(input=stdin) as (output, errors, _):
        warnings.resetwarnings()
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("ignore", ResourceWarning)
        with pytest.raises(SystemExit) as ended:
            main(words)
        gc.unfreeze()
        sys.stdout.flush()
        sys.stderr.flush()
        printed = output.getvalue().decode(), errors.getvalue().decode()
    return subprocess.CompletedProcess(words, ended.value.code, *printed)


def cli_process(*arguments, stdin=None, **more):
    """Run the real command in a process of its own."""
    done = subprocess.run(
        command(*arguments), input=stdin, capture_output=True, encoding="utf-8", timeout=300, **more
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done
