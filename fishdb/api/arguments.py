"""Takes numpy's and pandas' values as Python's own, and names an argument of a wrong type."""

import datetime
import functools
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar

from fishdb.errors import FishdbError, InvalidInputError

P = ParamSpec("P")
T = TypeVar("T")

TYPES: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "None": ("None", lambda v: v is None),
    "str": ("text", lambda v: isinstance(v, str)),
    "int": ("a whole number", lambda v: isinstance(v, int)),
    "float": ("a number", lambda v: isinstance(v, int | float)),
    "bool": ("True or False", lambda v: isinstance(v, int)),
    "File": ("a path", lambda v: isinstance(v, str | os.PathLike)),
    "TextIO": ("an open file", lambda v: hasattr(v, "write")),
    "DataFrame": ("a DataFrame", lambda v: hasattr(v, "columns")),
    "RunName": ("a run, its id or its name", lambda v: isinstance(v, int | str) or _is_run(v)),
    "Moment": ("a revision or a day", lambda v: isinstance(v, int | str | datetime.date)),
    "Mapping": ("a dictionary with names as keys", lambda v: _is_table(v)),
    "Sequence": ("a list", lambda v: isinstance(v, Iterable) and not isinstance(v, str | bytes)),
    "Progress": ("a function", callable),
    "Callable": ("a function", callable),
}
"""By the names in the API's annotations, which are never evaluated: that would import pandas."""


def _is_run(value: Any) -> bool:
    return hasattr(value, "run_id")


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping) and all(isinstance(key, str) for key in value)


def checked_arguments(function: Callable[P, T]) -> Callable[P, T]:
    """Types are judged only once a call has failed, so whatever works by duck typing still does."""
    signature = functools.cache(lambda: inspect.signature(function))

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            bound = signature().bind(*arguments, **keywords)
        except TypeError:
            return function(*arguments, **keywords)  # Python words this best
        for name, value in bound.arguments.items():
            bound.arguments[name] = _as_declared(value, _annotation(signature().parameters[name]))
        try:
            return function(*bound.args, **bound.kwargs)
        except (FishdbError, OSError, MemoryError, Warning):
            raise
        except Exception as error:
            if complaint := _wrong_type(bound):
                raise InvalidInputError(complaint) from error
            raise

    return call


def _annotation(parameter: inspect.Parameter) -> str:
    written = parameter.annotation
    return written if isinstance(written, str) else inspect.formatannotation(written)


@functools.cache
def _alternatives(annotation: str) -> tuple[tuple[str, str], ...]:
    """`File | Sequence[File]` gives File with nothing, and Sequence with File."""
    parts, depth = [""], 0
    for character in annotation:
        depth += (character == "[") - (character == "]")
        if character == "|" and not depth:
            parts.append("")
        else:
            parts[-1] += character
    split = (part.strip().removesuffix("]").partition("[") for part in parts)
    return tuple((re.sub(r".*\.", "", name), inner) for name, _, inner in split)


def _as_declared(value: Any, annotation: str) -> Any:
    wanted = dict(_alternatives(annotation))
    if "Mapping" in wanted and getattr(value, "ndim", None) == 1 and hasattr(value, "to_dict"):
        value = value.to_dict()
    if "Sequence" in wanted:
        if isinstance(value, str) and value and not wanted.keys() & {"str", "File"}:
            value = [value]
        if isinstance(value, list | tuple) or getattr(value, "ndim", None) == 1:
            return [_as_declared(item, wanted["Sequence"]) for item in value]
    value = plain(value)
    # pandas holds a column of ids as floats once one of them is missing.
    is_id = "float" not in wanted and wanted.keys() & {"int", "RunName", "Moment"}
    return int(value) if is_id and isinstance(value, float) and value.is_integer() else value


def plain(value: Any) -> Any:
    """A missing value is left as it is: None would mean the default, or no filter."""
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    numpy, pandas = sys.modules.get("numpy"), sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.Timestamp):
        return _day_or_time(value.to_pydatetime(warn=False))
    if numpy and isinstance(value, numpy.ndarray) and value.ndim and value.dtype.kind == "f":
        return [plain(item) for item in value]
    if not numpy or not isinstance(value, numpy.generic | numpy.ndarray) or value.ndim:
        return value
    if value.dtype.kind == "M":
        time = value.astype("datetime64[us]").item()
        return _day_or_time(time) if isinstance(time, datetime.datetime) else value
    if value.dtype.kind == "f":
        return float(str(value)) if value.itemsize < 8 else float(value)  # 0.1, not 0.100000001
    return value.item() if value.dtype.kind in "biuU" else value


def _day_or_time(time: datetime.datetime) -> datetime.date:
    """Frames hold a day as its midnight, which SQLite would not find equal to the day."""
    if time.tzinfo:
        return time.astimezone(datetime.UTC)
    return time.date() if time.time() == datetime.time.min else time


def _fits(value: Any, annotation: str) -> bool:
    return any(
        name not in TYPES
        or (TYPES[name][1](value) and (name != "Sequence" or all(_fits(v, inner) for v in value)))
        for name, inner in _alternatives(annotation)
    )


def _described(annotation: str) -> str:
    return " or ".join(
        TYPES[name][0] + (f" of which each is {_described(inner)}" if name == "Sequence" else "")
        for name, inner in _alternatives(annotation)
        if name in TYPES and name != "None"
    )


def _wrong_type(bound: inspect.BoundArguments) -> str | None:
    """The value is not shown, as it could hold a password."""
    from fishdb.formats.contract import ReadOptions

    declared = {**inspect.signature(ReadOptions).parameters, **bound.signature.parameters}
    for name, value in {**bound.arguments, **bound.kwargs}.items():
        if name in declared and not _fits(value, annotation := _annotation(declared[name])):
            given = "None" if value is None else f"this {type(value).__name__}"
            return f"{name} must be {_described(annotation)}, not {given}."
    return None
