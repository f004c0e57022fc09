"""The unknown columns of a file of single fish, packed into `extra` and out again."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS, unescaped
from fishdb.errors import InvalidInputError
from fishdb.formats.account import MISSING, SheetAccount, left_out
from fishdb.formats.grids.grid import Cell, per_cell, text_of
from fishdb.formats.problems import quoted
from fishdb.kinds import Kind, extra_text

EXTRA_PREFIX = "extra."
"""Marks, in our own exports, a kept column whose name is also one of ours."""

ADDED_IN = "added_in"
"""Heads the revision of each row in a download from the site."""


def extra_names(headers: Sequence[str], places: Iterable[int]) -> dict[int, str]:
    """A name for each kept column, no two alike."""
    names: dict[int, str] = {}
    for at in sorted(places):
        name = unescaped(headers[at].removeprefix(EXTRA_PREFIX)) or f"column {at + 1}"
        names[at] = f"{name} (column {at + 1})" if name in names.values() else name
    return names


def extra_header(kind: Kind, name: str) -> str:
    """The header of a kept column in an export, marked if it could be taken for ours."""
    ours = (*kind.names, ADDED_IN, *(attribute.name for attribute in kind.own_attributes))
    is_taken = name in ours or name.startswith(EXTRA_PREFIX)
    return EXTRA_PREFIX + name if is_taken else name


def joined_extras(
    columns: Mapping[str, np.ndarray], packed: np.ndarray | None, length: int
) -> list[str | None]:
    """Each row's `extra`. `packed` is a column that holds JSON already, as our views give it."""
    members = np.full(length, "", dtype=object)
    for name in sorted(columns):
        start = f",{json.dumps(name, ensure_ascii=False)}:"
        members += per_cell(columns[name], partial(_member, start), object)
    texts = ["{" + text[1:] + "}" if text else None for text in members]
    if packed is None:
        return texts
    pairs = zip(packed, texts, strict=True)
    return [extra_text(_unpacked(cell) | json.loads(text or "{}")) for cell, text in pairs]


def with_extras(
    rows: pd.DataFrame,
    matrix: np.ndarray,
    names: Mapping[int, str],
    packed: int | None,
    account: SheetAccount,
) -> pd.DataFrame:
    """The rows, with the cells at the places in `names`, and any JSON at `packed`, in `extra`."""
    for at in names if account.is_kept else ():
        is_missing = per_cell(matrix[:, at], (MISSING_WORDS - {""}).__contains__, bool)
        account.mark(rows.index[is_missing], left_out(MISSING), [at])
    if not names and packed is None:
        return rows
    columns = {name: matrix[:, at] for at, name in names.items()}
    texts = joined_extras(columns, None if packed is None else matrix[:, packed], len(rows))
    return rows.assign(extra=pd.Series(texts, index=rows.index, dtype=object))


def _member(start: str, text: str) -> str:
    return "" if text in MISSING_WORDS else start + json.encoder.encode_basestring(unescaped(text))


def _unpacked(cell: Cell) -> dict[str, str]:
    text = text_of(cell)
    if not text.startswith("{"):
        return {} if text in MISSING_WORDS else {"extra": unescaped(text)}
    try:
        return {name: str(value) for name, value in json.loads(text).items()}
    except (ValueError, RecursionError):
        raise InvalidInputError(f"extra {quoted(text)} is not a JSON object.") from None
