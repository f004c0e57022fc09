"""Finds stored runs by id or label, and reads them back."""

import json
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import sqlalchemy as sa

from fishdb.errors import InvalidInputError, NotFoundError, counted, unknown
from fishdb.messages import Command, Message, Placeholder
from fishdb.store.data import stocks
from fishdb.store.engine import seals, stored_remedies
from fishdb.store.engine.query_rows import Rows, quoted, select, utc_text
from fishdb.store.engine.valid_names import LARGEST_ID
from fishdb.store.engine.views.queries import IS_USABLE
from fishdb.store.engine.views.stock_status import F_AND_LAST_CATCH_OF_RUN, STATUS_OF_RUN
from fishdb.store.runs import run_writer
from fishdb.store.runs.run_writer import ESTIMATE_COLUMNS, RunInput
from measures import Measure, measure_of
from measures.estimates import ESTIMATE_KEY, RESULT_DTYPES

if TYPE_CHECKING:
    import pandas as pd

    from measures.population import Population

SCRIPT, SCRIPT_HASH = "script", "script.sha256"
PARTS = ("estimates", "parameters", "inputs", "warnings")
LENGTH_OR_PLACE = re.compile(
    r"(?:(?<=\blength )|(?<=\bat ))(-?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?)"
)
"""The numbers that `measures.estimates.series_name` puts into a series."""


class StoredWarning(NamedTuple):
    """A reason not to trust a run yet. It unpacks as a pair, so its level is no field."""

    code: str
    message: str

    @property
    def level(self) -> str:
        return "warning"


class StoredNote(StoredWarning):
    """What is merely for the record."""

    __slots__ = ()

    @property
    def level(self) -> str:
        return "note"


@dataclass(frozen=True, repr=False)
class StoredRun:
    """All of a run but its estimates. `given` holds the parameters that were not defaults.

    `warnings` holds the notes too: each has its `level`.
    """

    run_id: int
    stock: str
    label: str
    version: int
    estimator: str
    estimator_version: int | None
    status: str
    error: str | None
    mark: str | None
    revision: int | None
    batch_id: int | None
    origin: str
    author: str
    started_at: str
    seconds: float
    parameters: dict[str, Any]
    software: dict[str, str]
    sha256: str
    given: dict[str, Any]
    inputs: list[RunInput]
    warnings: list[StoredWarning]
    units: dict[str, Measure]
    category: str | None
    stock_id: int

    def measure(self, quantity: str, series: str | None = None) -> Measure:
        return measure_of(self.units, quantity, series)

    @property
    def is_script(self) -> bool:
        """Whether it ran a user's script. A recorded model may be called `script` too."""
        is_computed = self.origin != "record"
        return is_computed and self.estimator == SCRIPT and SCRIPT_HASH in self.parameters

    def remarks(self, level: str) -> list[StoredWarning]:
        """Its warnings alone, or its notes alone."""
        return [each for each in self.warnings if each.level == level]

    def codes(self, level: str) -> list[str]:
        """The distinct codes of its warnings, or of its notes."""
        return list(dict.fromkeys(each.code for each in self.remarks(level)))

    @property
    def reference(self) -> str:
        return f"{self.stock}/{self.label}@{self.version}"

    def __repr__(self) -> str:
        return f"<run {self.run_id}: {self.reference}, {self.status}>"


def notes_line(runs: Sequence[StoredRun]) -> str | None:
    """The runs' notes folded into one line, which says how to see them."""
    counts = Counter(each.code for run in runs for each in run.remarks("note"))
    if not counts:
        return None
    noted = [run.run_id for run in runs if run.remarks("note")]
    show = Command("show", noted[0] if len(noted) == 1 else Placeholder("RUN"), part="warnings")
    notes = counted(counts.total(), "note")
    return Message(f"{notes} for the record ({', '.join(counts)}): see '", show, "'.")


def names_label_alone(reference: int | str) -> bool:
    """Whether a run is named as STOCK/LABEL, with no version."""
    return "/" in str(reference) and "@" not in str(reference)


def resolve(connection: sa.Connection, reference: int | str, at: int | None = None) -> int:
    """A run's id, from an id or STOCK/LABEL[@VERSION]. `at` hides runs of later revisions."""
    text = str(reference).strip()
    if re.fullmatch(r"[0-9]+", text):
        query = sa.text("SELECT id FROM stored_run WHERE id = :id")
        if len(text) > 10 or connection.scalar(query, {"id": min(int(text), LARGEST_ID)}) is None:
            raise NotFoundError(f"There is no run {text}. 'fishdb runs' lists them.")
        return int(text)
    match = re.fullmatch(r"([^/@]+)/([^@]+)(?:@([0-9]{1,9}))?", text)
    if not match:
        raise InvalidInputError(f"'{text}' names no run. Give its id, or STOCK/LABEL[@VERSION].")
    stock, label, version = match.groups()
    found = versions_of(connection, stock, label)
    if not found:
        query = sa.text("SELECT DISTINCT label FROM stored_run WHERE stock_id = :stock")
        labels = connection.scalars(query, {"stock": stocks.find(connection, stock)})
        raise NotFoundError(unknown(f"label of {stock}", label, labels))
    for row in found:
        is_early_enough = at is None or (row.revision or 0) <= at
        if row.version == int(version) if version else row.is_usable and is_early_enough:
            return row.id
    if version:
        raise NotFoundError(f"{stock}/{label} has versions 1 to {len(found)}, not {version}.")
    when = "" if at is None else f" by revision {at}"
    raise NotFoundError(
        f"{text} has no run{when} that succeeded and is not withdrawn. "
        f"Name a version, as in {text}@{len(found)}."
    )


def versions_of(connection: sa.Connection, stock: str, label: str) -> list[Any]:
    """A label's runs, newest first."""
    query = sa.text(
        f"""SELECT id, version, revision, origin, ({IS_USABLE.format("r")}) AS is_usable
        FROM stored_run r WHERE stock_id = :stock AND label = :label ORDER BY version DESC"""
    )
    return list(
        connection.execute(query, {"stock": stocks.find(connection, stock), "label": label})
    )


def built_on(connection: sa.Connection, run_id: int, role: str, quantity: str) -> list[int]:
    """The usable runs that had this run in a role, and that gave a quantity, newest first."""
    query = sa.text(
        f"""SELECT r.id FROM stored_run r JOIN stored_run_input i ON i.run_id = r.id
        WHERE i.source_run_id = :run AND i.role = :role AND ({IS_USABLE.format("r")})
            AND EXISTS (
                SELECT 1 FROM stored_estimate e WHERE e.run_id = r.id AND e.quantity = :quantity)
        ORDER BY r.id DESC"""
    )
    return list(connection.scalars(query, {"run": run_id, "role": role, "quantity": quantity}))


def read(connection: sa.Connection, run_id: int) -> StoredRun:
    def part(columns: str, table: str, order: str) -> list[Any]:
        query = f"SELECT {columns} FROM {table} WHERE run_id = {run_id:d} ORDER BY {order}"
        return list(connection.exec_driver_sql(query))

    query = f"""SELECT r.*, s.code AS stock FROM stored_run r
        JOIN stored_stock s ON s.id = r.stock_id WHERE r.id = {run_id:d}"""
    row = dict(connection.exec_driver_sql(query).mappings().one())
    row["run_id"], row["started_at"] = row.pop("id"), utc_text(row["started_at"])
    row["parameters"], row["software"] = json.loads(row["parameters"]), json.loads(row["software"])
    is_default = dict(part("name, is_default", "stored_run_parameter", "name"))
    inputs = map(RunInput._make, part(", ".join(RunInput._fields), "stored_run_input", "position"))
    return StoredRun(
        **row,
        given={k: v for k, v in row["parameters"].items() if not is_default.get(k)},
        inputs=[each._replace(follows_label=bool(each.follows_label)) for each in inputs],
        warnings=[
            (StoredNote if level == "note" else StoredWarning)(
                code, stored_remedies.message_from(text, remedies)
            )
            for code, text, level, remedies in part(
                "code, message, level, remedies", "stored_run_warning", "position"
            )
        ],
        units={
            name: Measure(unit, basis)
            for name, unit, basis in part("quantity, unit, basis", "stored_run_quantity", "1")
        },
    )


def find(connection: sa.Connection, reference: int | str) -> StoredRun:
    return read(connection, resolve(connection, reference))


def is_intact(connection: sa.Connection, run: StoredRun) -> bool:
    """Whether a run matches its hash, which covers its parameters, inputs and numbers."""
    parts = [part[run.run_id] for part in run_writer.read_parts(connection, run.run_id, run.run_id)]
    return run_writer.is_intact(run.sha256, run_writer.json_text(run.parameters), parts)


def is_unaltered(connection: sa.Connection, run: StoredRun) -> bool:
    """Whether a run matches both its hash and its seal, which covers all else but its mark."""
    return is_intact(connection, run) and seals.is_intact(connection, seals.RUN, run.run_id)


def warn_if_altered(connection: sa.Connection, run: StoredRun) -> str | None:
    """Warn if a run was changed outside fishdb, and return the warning's text."""
    query = f"SELECT mark FROM stored_run_mark WHERE run_id = {run.run_id:d} ORDER BY id DESC"
    if run.mark == connection.exec_driver_sql(query).scalar() and is_unaltered(connection, run):
        return None
    message = (
        f"Run {run.run_id} ({run.reference}) was changed outside fishdb, so do not trust it. "
        "'fishdb check' tells more."
    )
    warnings.warn(message, stacklevel=4)
    return message


def part_rows(
    connection: sa.Connection, run_id: int, part: str, quantities: Sequence[str] = ()
) -> Rows:
    """One of a run's `PARTS` as a table. `quantities` chooses among its estimates."""
    if part not in PARTS:
        raise InvalidInputError(unknown("part of a run", part, PARTS))
    if part == "estimates":
        found = estimate_rows(connection, run_id)
        held = {row[0] for row in found.rows}
        for name in sorted(set(quantities) - held):
            raise NotFoundError(unknown(f"quantity of run {run_id}", name, held))
        return Rows(found.columns, [row for row in found.rows if row[0] in (quantities or held)])
    if part == "inputs":
        return input_rows(connection, run_id)
    columns, table, order = {
        "parameters": ("name, value, is_default", "stored_run_parameter", "is_default, name"),
        "warnings": ("code, message, level", "stored_run_warning", "position"),
    }[part]
    return select(
        connection, f"SELECT {columns} FROM {table} WHERE run_id = {run_id:d} ORDER BY {order}"
    )


def input_rows(connection: sa.Connection, run_id: int) -> Rows:
    """What a run read, each dataset with its last revision then and its source."""
    return select(
        connection,
        f"""SELECT i.role, i.kind, d.name AS dataset, i.source_run_id,
            s.code || '/' || source.label || '@' || source.version AS source_run,
            coalesce(v.added_in, source.revision) AS revision, v.source, i.sha256
        FROM stored_run_input i
        JOIN stored_run r ON r.id = i.run_id
        LEFT JOIN stored_dataset d ON d.id = i.dataset_id
        LEFT JOIN stored_dataset_version v ON v.dataset_id = i.dataset_id
            AND v.added_in <= r.revision AND (v.removed_in IS NULL OR v.removed_in > r.revision)
        LEFT JOIN stored_run source ON source.id = i.source_run_id
        LEFT JOIN stored_stock s ON s.id = source.stock_id
        WHERE i.run_id = {run_id:d} ORDER BY i.position""",
    )


def estimate_rows(
    connection: sa.Connection, run_id: int, columns: Iterable[str] = ESTIMATE_COLUMNS
) -> Rows:
    """A run's estimates in the order of their key, which `columns` must include."""
    names = quoted(columns)
    return _sorted(
        select(connection, f"SELECT {names} FROM stored_estimate WHERE run_id = {run_id:d}")
    )


def _sorted(found: Rows) -> Rows:
    """Estimates are sorted here, as the two databases order text and NULL differently."""
    key_of = itemgetter(*map(found.columns.index, ESTIMATE_KEY))

    @cache
    def with_numbers(series: str) -> list[Any]:
        return [float(p) if at % 2 else p for at, p in enumerate(LENGTH_OR_PLACE.split(series))]

    def place(row: Any) -> list[Any]:
        quantity, series, *numbers = key_of(row)
        cells = (-9999 if cell is None else cell for cell in numbers)
        return [quantity, with_numbers(series or ""), series or "", *cells]

    return Rows(found.columns, sorted(found.rows, key=place))


def estimates(connection: sa.Connection, run_id: int) -> "pd.DataFrame":
    """A run's estimates, with every column of `RESULT_DTYPES`."""
    return _frame(estimate_rows(connection, run_id, RESULT_DTYPES), RESULT_DTYPES)


def results(connection: sa.Connection, run_id: int) -> "pd.DataFrame":
    """A run's rows of the view `results`."""
    found = _sorted(select(connection, f"SELECT * FROM results WHERE run_id = {run_id:d}"))
    of_run = {"run_id": "int64", "version": "int64", "is_latest": "bool"}
    return _frame(found, RESULT_DTYPES | of_run)


def _frame(found: Rows, dtypes: dict[str, str]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(found.rows, columns=found.columns, dtype=object).astype(dtypes)


def population(connection: sa.Connection, run_id: int) -> "Population | None":
    """The population that a run declared, if it did."""
    from measures.population import Population

    query = f"SELECT content FROM stored_run_population WHERE run_id = {run_id:d}"
    text = connection.exec_driver_sql(query).scalar()
    return None if text is None else Population.from_json(text)


def f_and_last_catch(connection: sa.Connection, run_id: int) -> tuple[str | None, int]:
    """The quantity that holds a run's yearly F, and its last year of catch (9999 if unknown)."""
    [(quantity, year)] = select(connection, F_AND_LAST_CATCH_OF_RUN, {"run_id": run_id}).rows
    return quantity, year


def status_rows(connection: sa.Connection, run_id: int) -> Rows:
    """The rows that `stock_status` would have if this run alone were accepted."""
    query = f"{STATUS_OF_RUN} ORDER BY x.dataset, x.name"
    return select(connection, query, {"run_id": run_id})


def covariance(connection: sa.Connection, run_id: int) -> "pd.DataFrame | None":
    """The covariance matrix of a run's parameters, or None if it stored none."""
    import pandas as pd

    found = select(connection, f"SELECT * FROM run_covariances WHERE run_id = {run_id:d}")
    long = pd.DataFrame(found.rows, columns=found.columns)
    if long.empty:
        return None
    square = long.pivot(index="first_parameter", columns="second_parameter", values="covariance")
    return square.rename_axis(index=None, columns=None)
