"""The types of value that a request's field can take, and how each is checked."""

import datetime
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sized
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from fishdb.errors import InvalidInputError, Place, unknown
from fishdb.messages import Option
from fishdb.requests import pairs


@dataclass(frozen=True)
class ValueType:
    """A type of value, which may come from Python, a plan, or the command line.

    name: what a form goes by, such as flag, text, integer, choice or table.
    expectation: finishes the sentence 'It must be …'.
    convert: gives the value in the one form that jobs take, or raises TypeError.
    repeats: its option may be given many times. `convert` then takes the list of texts.
    """

    name: str
    expectation: str
    convert: Callable[[Any], Any]
    repeats: bool = False
    choices: tuple[str, ...] = ()
    minimum: int | None = None
    maximum: int | None = None

    def checked(self, keyword: str, value: Any) -> Any:
        """The converted value, or an error that names `keyword`."""
        place = Place(option=keyword)
        try:
            return self.convert(plain(value))
        except InvalidInputError as error:
            raise InvalidInputError(error.cause, place=place) from None
        except TypeError:
            # Text is not shown, as it could hold a password.
            is_shown = value is None or (self.name == "integer" and type(value) in (int, float))
            given = repr(value) if is_shown else f"this {type(value).__name__}"
            cause = f"{keyword} must be {self.expectation}, not {given}."
            raise InvalidInputError(cause, place=place) from None


def plain(value: Any) -> Any:
    """Python's own value for one of numpy's or pandas'.

    A missing value is left as it is: None would mean the default, or no filter.
    """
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


def _provided(is_valid: object, value: Any) -> Any:
    if not is_valid:
        raise TypeError
    return value


def _flag(value: Any) -> bool:
    return bool(_provided(isinstance(value, int | float) and value in (0, 1), value))


def _text(value: Any) -> str:
    return str(value) if type(value) is int else _provided(isinstance(value, str), value)


def _free_text(value: Any) -> str:
    """A frame's blank cell, which is NaN, is no text."""
    _provided(isinstance(value, str | int | float | datetime.date | os.PathLike), value)
    return "" if isinstance(value, float) and math.isnan(value) else str(value)


def _cell(value: Any) -> str:
    return "" if value is None else str(_provided(not _is_several(value), value))


def _integer(value: Any) -> int:
    """pandas holds a column of whole numbers as floats once one of them is missing."""
    is_whole = type(value) is int or (type(value) is float and value.is_integer())
    return int(_provided(is_whole, value))


def _id(value: Any) -> int:
    return int(value) if _is_digits(value) else _integer(value)


def _is_digits(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[0-9]{1,18}", value.strip()))


def _run(value: Any) -> int | str:
    is_name = isinstance(value, str) and not _is_digits(value)
    return value if is_name else _id(plain(getattr(value, "run_id", value)))


def _revision_or_day(value: Any) -> int | str:
    text = str(value).strip().removesuffix(" 00:00:00")
    with suppress(TypeError, ValueError):
        if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
            return datetime.date.fromisoformat(text).isoformat()
        return _id(value)
    raise InvalidInputError(f"'{value}' is neither a revision's number nor a day as YYYY-MM-DD.")


def _seconds(value: Any) -> float:
    if type(value) not in (int, float) or not math.isfinite(value) or value <= 0:
        raise InvalidInputError(f"The time limit must be seconds, above 0, not {value!r}.")
    return int(value) if value == int(value) else value


def _path(value: Any) -> Any:
    return _provided(isinstance(value, str | os.PathLike), value)


def _recorded_files(value: Any) -> tuple[Any, ...]:
    if hasattr(value, "columns"):
        raise InvalidInputError(
            "record takes files, which it keeps with the run, and not a DataFrame. Save it first, "
            "with frame.to_csv('results.csv', index=False)."
        )
    return tuple(map(_path, one_or_several(value)))


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def one_or_several(value: Any) -> list[Any]:
    """The items of a list, a column or the like. Any other value is a list of one."""
    is_list = _is_several(value) and not isinstance(value, Mapping)
    return [plain(item) for item in value] if is_list else [value]


def _list_of(item: ValueType) -> ValueType:
    def convert(value: Any) -> tuple[Any, ...]:
        return tuple(map(item.convert, one_or_several(_provided(value is not None, value))))

    return ValueType("list", f"a list of which each is {item.expectation}", convert, repeats=True)


def _table_of(
    from_texts: Callable[[list[str]], Mapping[str, Any]],
    convert_item: Callable[[str, Any], Any] = lambda _, item: item,
    name: str = "table",
) -> ValueType:
    """A dictionary, which may also be given as a row of a frame or as NAME=VALUE texts."""

    def convert(value: Any) -> dict[str, Any]:
        if getattr(value, "ndim", None) == 1 and hasattr(value, "to_dict"):
            value = plain(value.to_dict())
        if not isinstance(value, Mapping):
            texts = one_or_several(value)
            value = from_texts(_provided(all(isinstance(text, str) for text in texts), texts))
        return {_cell(key): convert_item(key, item) for key, item in value.items()}

    return ValueType(name, "a dictionary, or text as NAME=VALUE", convert, repeats=True)


def _sources(_: str, given: Any) -> list[str]:
    sources = (f"run:{s.run_id}" if hasattr(s, "run_id") else s for s in one_or_several(given))
    return [s if isinstance(s, str) else str(s) for s in sources if s is not None and s != ""]


def _swept_values(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Sized) or not len(values):
        raise InvalidInputError(f"The sweep of {name} needs a list of values.")
    return one_or_several(values)


def _unit(quantity: str, unit: Any) -> str:
    if not isinstance(unit, str) or not unit.strip() or not unit.isprintable():
        raise InvalidInputError(
            Option("units"), f" {quantity} needs the name of a unit, such as t."
        )
    return unit


def _codes(value: Any) -> dict[str, dict[str, str]]:
    """From {column: {theirs: ours}}, or from names of the form COLUMN:THEIRS."""
    codes: dict[str, dict[str, str]] = {}
    for name, item in VALUE_BY_NAME.convert(value).items():
        column, colon, theirs = name.partition(":")
        if isinstance(item, Mapping):
            codes.setdefault(name, {}).update(TEXT_BY_NAME.convert(item))
        elif colon:
            codes.setdefault(column, {})[theirs.strip()] = _cell(item)
        else:
            raise InvalidInputError(f"'{name}={item}' must have the form COLUMN:THEIRS=OURS.")
    return codes


def integer(minimum: int, maximum: int | None = None, *, is_id: bool = False) -> ValueType:
    """A whole number in a range. An id may also be given as its digits."""

    def convert(value: Any) -> int:
        number = _id(value) if is_id else _integer(value)
        return _provided(number >= minimum and (maximum is None or number <= maximum), number)

    span = f", {minimum} or more" if maximum is None else f" from {minimum} to {maximum:,}"
    return ValueType("integer", f"a whole number{span}", convert, minimum=minimum, maximum=maximum)


def choice(what: str, *choices: str) -> ValueType:
    """One of a few words. `what` names it in an error."""

    def convert(value: Any) -> str:
        if _text(value) not in choices:
            raise InvalidInputError(unknown(what, value, choices))
        return value

    return ValueType("choice", f"one of {', '.join(choices)}", convert, choices=choices)


FLAG = ValueType("flag", "True or False", _flag)
TEXT = ValueType("text", "text", _text)
FREE_TEXT = ValueType("text", "text", _free_text)
QUERY = ValueType("text", "text", lambda value: _provided(isinstance(value, str), value))
CELL = ValueType("text", "one text or number", _cell)
SECONDS = ValueType("number", "a number", _seconds)
REVISION = ValueType("integer", "a whole number", _id)
BATCH = integer(0, 2**31 - 1, is_id=True)
REVISION_OR_DAY = ValueType("revision or day", "a revision or a day", _revision_or_day)
RUN = ValueType("run", "a run, its id or its name", _run)
FUNCTION = ValueType(
    "function", "a function", lambda v: None if v is False else _provided(callable(v), v)
)

PATH = ValueType("path", "a path", _path)
PATH_OR_FRAME = ValueType(
    "path", "a path or a DataFrame", lambda v: v if hasattr(v, "columns") else _path(v)
)
PATH_OR_STREAM = ValueType(
    "path", "a path or an open file", lambda v: v if hasattr(v, "write") else _path(v)
)
RECORDED_FILES = ValueType("path", "a path or a list of paths", _recorded_files, repeats=True)

TEXTS = _list_of(TEXT)
CELLS = _list_of(CELL)
RUNS = _list_of(RUN)

VALUE_BY_NAME = _table_of(pairs.table)
TEXT_BY_NAME = _table_of(pairs.table, lambda _, item: _cell(item))
TEXTS_BY_NAME = _table_of(pairs.lists, lambda _, items: list(map(_cell, one_or_several(items))))
CODES_BY_COLUMN = ValueType("codes", VALUE_BY_NAME.expectation, _codes, repeats=True)
UNIT_BY_QUANTITY = _table_of(pairs.table, _unit)
INPUTS_BY_ROLE = _table_of(pairs.lists, _sources)
PARAMETERS = _table_of(pairs.settings, name="parameters")
SWEEP = _table_of(pairs.sweeps, _swept_values, "sweep")
