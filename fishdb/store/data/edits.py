"""Corrections by hand: a row or its cells, or a dataset's attributes, name or retirement."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from fishdb.errors import ConflictError, InvalidInputError, NotFoundError, listed
from fishdb.kinds import Kind, extra_text, partial_dates, point_names
from fishdb.messages import Message, Placeholder, Remedy
from fishdb.store.data import expected_revision, frames
from fishdb.store.data.checks.written_rows import WrittenRows
from fishdb.store.data.dataset_writer import DatasetChange, DatasetWriter
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.hashing import hash_rows
from fishdb.store.data.revisions import NewRevision
from fishdb.store.engine.schema import ROWS
from fishdb.store.engine.valid_names import refuse_long_keys

DELETE, EVERY, WHERE = Remedy(delete=True), Remedy(every=True), Remedy(where=...)
STANDARD_SPELLINGS = {"name": point_names.standard_name, "quantity": point_names.standard_quantity}


def writer_for(revision: NewRevision, dataset: DatasetVersion) -> DatasetWriter:
    return DatasetWriter(revision, dataset.stock, dataset.kind, dataset.name)


def retire(revision: NewRevision, dataset: DatasetVersion) -> DatasetChange:
    writer = writer_for(revision, dataset)
    writer.retire_rows(writer.live.ids)
    writer.is_retired = True
    return writer.finish()


def require_unchanged(
    connection: sa.Connection, dataset: DatasetVersion, where: Mapping[str, Any], since: int
) -> None:
    """Refuse if the rows that `where` picks, now or then, have changed since a revision."""
    expected_revision.require_same_rows(
        connection, dataset, since, lambda version: _picked(connection, version, where)
    )


def key_of_new_row(kind: Kind, values: Mapping[str, Any]) -> dict[str, Any]:
    """The `where` that picks the row which these values would add."""
    row = _new_row(kind, values)
    return {name: row[name] for name in kind.key}


def add_row(
    revision: NewRevision, dataset: DatasetVersion, values: Mapping[str, Any]
) -> DatasetChange:
    """Add one row, whose key the dataset must not have yet."""
    kind, writer, row = dataset.kind, writer_for(revision, dataset), _new_row(dataset.kind, values)
    new = pd.DataFrame(
        {c.name: frames.typed_column(c, np.array([row[c.name]], object)) for c in kind.columns}
    )
    _check_rows(kind, new)
    for name in {"tag", "fish"}.intersection(new):
        refuse_long_keys(name, new[name])
    if writer.live.look_up(hash_rows(kind, new))[1].any():
        raise ConflictError(f"There is already {_a_row(kind, row)}. Correct that one instead.")
    written = WrittenRows(writer, has_lines=False)
    written.add(new)
    writer.insert(new)
    writer.change.added = 1
    change = writer.finish()
    change.warnings += written.warnings()
    return change


def _new_row(kind: Kind, values: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in converted(kind, values).items() if value is not None}
    row = {column.name: given.get(column.name, column.default) for column in kind.columns}
    lacking = [c.name for c in kind.columns if row[c.name] is None and not c.is_optional]
    if kind.needs_one_of and not given.keys() & kind.needs_one_of:
        lacking.append(" or ".join(kind.needs_one_of))
    if lacking:
        raise InvalidInputError(f"A new row of {kind.name} needs its {listed(lacking)}.")
    return row


def _a_row(kind: Kind, row: Mapping[str, Any]) -> str:
    return f"a row with {kind.describe_key(row) or 'no ' + ' or '.join(kind.key)}"


def delete_rows(
    revision: NewRevision, dataset: DatasetVersion, where: Mapping[str, Any], every: bool
) -> DatasetChange:
    writer = writer_for(revision, dataset)
    writer.retire_rows(list(_matching(revision.connection, dataset, where, every).index))
    return writer.finish()


def set_cells(
    revision: NewRevision,
    dataset: DatasetVersion,
    where: Mapping[str, Any],
    values: Mapping[str, Any],
    every: bool,
) -> DatasetChange:
    """Set values in the row that matches `where`, or with `every` in all that match."""
    kind, writer = dataset.kind, writer_for(revision, dataset)
    stored = _matching(revision.connection, dataset, where, every)
    edited = stored.copy()
    cells_given = converted(kind, values)
    if "date" in cells_given and kind.has_tag_histories:
        cells_given.setdefault("date_precision", None)
    for name, value in cells_given.items():
        column = kind.column(name)
        if value is None and not column.is_optional:
            raise InvalidInputError(f"{name} cannot be blank. To remove the row, use ", DELETE, ".")
        cells = np.full(len(stored), value, dtype=object)
        edited[name] = frames.typed_column(column, cells).set_axis(stored.index)
    _check_rows(kind, edited)
    for name in {"tag", "fish"}.intersection(values):
        refuse_long_keys(name, edited[name])
    old, new = hash_rows(kind, stored), hash_rows(kind, edited)
    moves = old.keys != new.keys
    is_taken = moves & (writer.live.look_up(new)[1] | pd.Index(new.keys).duplicated())
    if is_taken.any():
        raise ConflictError(f"There is already {_a_row(kind, edited[is_taken].iloc[0].to_dict())}.")
    differs = (old.rows != new.rows).any(axis=1)
    written = WrittenRows(writer, has_lines=False)
    written.add(edited[differs])
    writer.remove(stored[differs])
    writer.insert(edited[differs])
    writer.change.added = writer.change.retired = int(moves.sum())
    writer.change.revised = int((differs & ~moves).sum())
    writer.change.unchanged = int((~differs).sum())
    change = writer.finish()
    change.warnings += written.warnings()
    return change


def _check_dates(events: pd.DataFrame) -> None:
    month_only, year_only = (Remedy(values={"date": Placeholder(d)}) for d in ("2016-05", "2016"))
    if (events["date"].isna() & (events["event"] == "release")).any():
        advice = "If its day is not known, give its month or year, as in "
        raise InvalidInputError("A release needs a date. ", advice, month_only, ".")
    partial = events.loc[events["date_precision"].notna(), ["date", "date_precision"]]
    for date, precision in partial.drop_duplicates().itertuples(index=False):
        month = date.month if precision == "month" else None
        if pd.isna(date) or date.date() != partial_dates.middle_of(date.year, month):
            cause = "date_precision follows from the date. Give that as far as it is known, as in "
            raise InvalidInputError(cause, month_only, " or ", year_only, ".")


def _check_rows(kind: Kind, rows: pd.DataFrame) -> None:
    if kind.needs_one_of and rows[list(kind.needs_one_of)].isna().all(axis=1).any():
        raise InvalidInputError(f"A row needs {' or '.join(kind.needs_one_of)}. Use ", DELETE, ".")
    if kind.in_order and (rows[kind.in_order[0]] > rows[kind.in_order[1]]).any():
        raise InvalidInputError(f"{kind.in_order[1]} cannot be before {kind.in_order[0]}.")
    if kind.has_tag_histories:
        _check_dates(rows)


def converted(kind: Kind, given: Mapping[str, Any]) -> dict[str, Any]:
    """Typed values as they are stored. An age of 6+, or a date of 2016-05, fills two columns."""
    values: dict[str, Any] = {}
    for name, value in given.items():
        if name == kind.axes.age and str(value).endswith("+"):
            value, values["is_plus"] = str(value)[:-1], True
        if name == "date" and (partial := partial_dates.parsed(str(value))):
            value, precision = partial
            if kind.has_tag_histories:
                values["date_precision"] = precision
            elif precision == "year":  # as in an import, a year alone is no day of capture
                value = None
        values[name] = kind.column(name).convert(value)
        if name in STANDARD_SPELLINGS and values[name]:
            values[name] = STANDARD_SPELLINGS[name](values[name])
    if values.get("extra"):
        try:
            cells = json.loads(values["extra"])
            values["extra"] = extra_text({name: str(cell) for name, cell in cells.items()})
        except (ValueError, AttributeError):
            raise InvalidInputError('extra must be a JSON object, as in {"sex": "F"}.') from None
    return values


def _picked(
    connection: sa.Connection, version: DatasetVersion, where: Mapping[str, Any]
) -> pd.DataFrame:
    """The rows of one version of a dataset that have these values."""
    table = ROWS[version.kind.name]
    query = sa.select(table.c.id).filter_by(**converted(version.kind, where))
    stood = table.c.dataset_id == version.dataset_id, sa.text(frames.in_force(version.revision))
    ids = connection.scalars(query.where(*stood).order_by(table.c.id))
    return frames.read_by_id(connection, version.kind, ids)


def _matching(
    connection: sa.Connection, dataset: DatasetVersion, where: Mapping[str, Any], every: bool
) -> pd.DataFrame:
    kind = dataset.kind
    if not where:
        raise InvalidInputError("Say which row, with ", WHERE, f" and any of: {listed(kind.key)}.")
    rows = _picked(connection, dataset, where)
    asked = ", ".join(f"{name}={value}" for name, value in where.items())
    if rows.empty:
        raise NotFoundError(f"No row of the {dataset} has {asked}.")
    if len(rows) > 1 and not every:
        keys = listed(map(kind.describe_key, rows.head(20).to_dict("records")), "; ", len(rows))
        advice = Message("Add a ", WHERE, " to pick one, or ", EVERY, " to change them all")
        raise InvalidInputError(f"{len(rows):,} rows have {asked}. ", advice, f": {keys}.")
    return rows
