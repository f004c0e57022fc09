"""Turns tables of landings and discards into the whole catch and its landed share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fishdb.errors import InvalidInputError, counted
from fishdb.formats.cells.headers import map_remedy
from fishdb.formats.problems import warn
from fishdb.formats.stocks import lowestoft_file_types as file_types
from fishdb.formats.stocks.lowestoft_file_types import FileType

ROUNDING = 0.01
"""How far a total may be from the sum of its parts, as a share of itself."""


@dataclass
class Table:
    """A table's rows. `origin` names its file, or the files that it was derived from."""

    origin: str
    rows: pd.DataFrame
    export_details: dict[str, Any] = field(default_factory=dict)
    attributes: dict[str, Any] = field(default_factory=dict)


def join_parts(tables: dict[FileType, Table], notes: list[str]) -> None:
    """Adds landings and discards, so that the catch's tables hold the whole catch, as in SAM."""
    if not tables.keys() & set(file_types.PARTS):
        return
    _join_numbers(tables, notes)
    _join_weights(tables, notes)
    _join_totals(tables, notes)


def _values(table: Table, like: Table, column: str) -> np.ndarray:
    key = [name for name in ("year", "age") if name in like.rows and name in table.rows]
    laid = like.rows[key].merge(table.rows[[*key, column]].drop_duplicates(key), "left", key)
    return laid[column].to_numpy(float)


def _derived(like: Table, parts: list[Table], column: str, values: np.ndarray) -> Table:
    rows = like.rows.filter(["year", "age", "is_plus"]).assign(**{column: values})
    return Table(" and ".join(part.origin for part in parts), rows)


def _adds_up(total: np.ndarray, parts: np.ndarray) -> bool:
    return bool(np.allclose(parts, total, rtol=ROUNDING, atol=0, equal_nan=True))


def _join_numbers(tables: dict[FileType, Table], notes: list[str]) -> None:
    landed = tables.pop(file_types.CATCH, None)
    discarded = tables.pop(file_types.DISCARD_NUMBERS, None)
    total = tables.pop(file_types.TOTAL_NUMBERS, None)
    if landed and discarded:
        _require_same_cells(landed, discarded)
        kept = landed.rows["number"].to_numpy(float)
        whole = kept + _values(discarded, landed, "number")
        summed = _derived(landed, [landed, discarded], "number", whole)
        if total and not _adds_up(_values(total, landed, "number"), whole):
            warn(
                notes,
                f"{total.origin} is not the sum of {summed.origin}. It was stored as the "
                "catch, and the landed share was derived from those two.",
            )
        if unknown := int((np.isnan(whole) & ~np.isnan(kept)).sum()):
            warn(
                notes,
                f"{discarded.origin} lacks {counted(unknown, 'cell')} with landings, so the "
                "catch there is not known. Write 0 where nothing was discarded.",
            )
        parts, total = [landed, discarded], total or summed
    elif total and (part := landed or discarded):
        whole, given = total.rows["number"].to_numpy(float), _values(part, total, "number")
        kept, parts = (given if landed else whole - given), [total, part]
        if ((kept < -ROUNDING * whole) | (kept > (1 + ROUNDING) * whole)).any():
            warn(notes, f"Left out {part.origin}, which exceeds {total.origin}.")
            parts = []
    else:
        parts = []
        if landed:
            warn(notes, f"{landed.origin} holds landings alone, and no file has discards at age.")
        if discarded:
            discarded.attributes = {"component": "release-deaths"}
            tables[file_types.DISCARD_NUMBERS] = discarded
    if catch := total or landed:
        tables[file_types.CATCH] = catch
    if parts:
        # Where nothing was caught, nothing was discarded.
        share = np.divide(kept, whole, out=np.ones(len(whole)), where=whole != 0).clip(0, 1)
        if file_types.LANDED_SHARE not in tables:
            tables[file_types.LANDED_SHARE] = _derived(parts[0], parts, "share", share)


def _require_same_cells(landed: Table, discarded: Table) -> None:
    spans = [
        ", ".join(
            f"{n}s {t.rows[n].min()}–{t.rows[n].max()}" for n in ("year", "age") if n in t.rows
        )
        for t in (landed, discarded)
    ]
    if spans[0] != spans[1]:
        raise InvalidInputError(
            f"{landed.origin} has {spans[0]}, but {discarded.origin} has {spans[1]}, so they "
            "cannot be added. Give both the same years and ages, or leave the discards out with ",
            map_remedy(file_types.DISCARD_NUMBERS.map_name, ""),
            ".",
        )


def _join_weights(tables: dict[FileType, Table], notes: list[str]) -> None:
    if file_types.LANDED_WEIGHTS not in tables and file_types.CATCH_WEIGHTS in tables:
        tables[file_types.LANDED_WEIGHTS] = tables.pop(file_types.CATCH_WEIGHTS)
    if total := tables.pop(file_types.TOTAL_WEIGHTS, None):
        if other := tables.get(file_types.CATCH_WEIGHTS):
            notes.append(f"Left out {other.origin}, as {total.origin} has the catch's weights.")
        tables[file_types.CATCH_WEIGHTS] = total
    landed = tables.get(file_types.LANDED_WEIGHTS)
    discarded = tables.get(file_types.DISCARD_WEIGHTS)
    if file_types.CATCH_WEIGHTS in tables or not landed:
        return
    shares = tables.get(file_types.LANDED_SHARE)
    share = _values(shares, landed, "share") if shares else np.ones(len(landed.rows))
    if not discarded and (share < 1).any():
        notes.append("The catch's weights are not known, as no file has those of the discards.")
        return
    weight = np.where(share == 0, 0, share * landed.rows["weight"].to_numpy(float))
    if discarded:
        weight += np.where(share == 1, 0, (1 - share) * _values(discarded, landed, "weight"))
    parts = [landed, discarded] if discarded else [landed]
    tables[file_types.CATCH_WEIGHTS] = _derived(landed, parts, "weight", weight.round(12))


def _join_totals(tables: dict[FileType, Table], notes: list[str]) -> None:
    landed, discarded = tables.get(file_types.LANDINGS), tables.get(file_types.DISCARDS)
    if discarded:
        discarded.attributes = {"component": "release-deaths"}
        if landed:
            landed.attributes = {"component": "harvest"}
    total = tables.get(file_types.TOTAL)
    if not total or not landed:
        return
    parts = [landed, discarded] if discarded else [landed]
    summed = np.sum([_values(part, total, "weight") for part in parts], axis=0)
    if _adds_up(total.rows["weight"].to_numpy(float), summed):
        del tables[file_types.TOTAL]
        origins = " and ".join(part.origin for part in parts)
        notes.append(f"Left out {total.origin}, which is the sum of {origins}.")
    else:
        total.export_details = {"dataset": "total"}
