"""The columns that a download of a dataset's rows gains, so that it can be read by itself."""

import json
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

from flask import request

from fishdb.csv_text import number_text
from fishdb.formats.records.extra_columns import EXTRA_PREFIX
from fishdb.kinds import SCALE_ATTRIBUTES, Column, point_names
from fishdb.store.browsing import dataset_rows
from fishdb.store.data.datasets import DatasetVersion
from fishdb.web import serving
from fishdb.web.data_cells import scales_of
from fishdb.web.tables import Row
from measures import BASE_UNITS


def point_unit(attributes: Mapping[str, Any], row: Row) -> str | None:
    """A reference point's own unit. The dataset's is not that of an F or a share."""
    if row["quantity"] in point_names.RATES:
        return BASE_UNITS["rate"]
    return None if row["quantity"] in point_names.SHARES else attributes.get("unit")


def _unit_of(column: Column, attributes: Mapping[str, Any]) -> str | None:
    """The unit of a column's numbers as they are stored, such as '1000 fish'."""
    if not column.measure:
        return None
    unit = column.measure.of(attributes).unit
    times = attributes.get(column.measure.multiplier_attribute or "", 1)
    return unit if times == 1 else f"{number_text(times)} {unit}"


def units_by_column(version: DatasetVersion) -> dict[str, str | None]:
    """The unit of each column that an attribute scales, where a kind has several such."""
    scaled = [
        column
        for column in version.kind.values
        if column.measure and (column.measure.unit_attribute or column.measure.multiplier_attribute)
    ]
    return {c.name: _unit_of(c, version.attributes) for c in scaled} if scaled[1:] else {}


def units(version: DatasetVersion) -> dict[str, Any]:
    """The `added` of a table of a dataset's rows: its multiplier and units."""
    if version.kind.shape == "points":
        return {"unit": partial(point_unit, version.attributes)}
    by_column = {f"{name}_unit": unit for name, unit in units_by_column(version).items()}
    return scales_of(version) | by_column


def units_and_extras(version: DatasetVersion) -> dict[str, Any]:
    """The `units`, and a column for each that `extra` holds. To name those reads every row."""
    added = units(version)
    if "extra" in version.kind.names and "download" in request.args:
        unpacked = lru_cache(maxsize=1)(json.loads)
        taken = {*version.kind.names, *SCALE_ATTRIBUTES, "added_in"}

        def cell(name: str, row: Row) -> str | None:
            return row["extra"] and unpacked(row["extra"]).get(name)

        for name in serving.read(dataset_rows.extra_names, version):
            is_taken = name in taken or name.startswith(EXTRA_PREFIX)
            added[EXTRA_PREFIX * is_taken + name] = partial(cell, name)
    return added
