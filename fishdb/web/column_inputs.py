"""A form's inputs for a kind's columns or attributes, and the values that were typed into them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from flask import request

from fishdb.csv_text import number_text
from fishdb.errors import InvalidInputError, Place
from fishdb.kinds import SCALE_ATTRIBUTES, Column
from fishdb.web.forms import Input

GROUPED = re.compile(r"[+-]?[0-9.]*[0-9]([,'’\s][0-9][0-9.]*)+|,[0-9]+")
THOUSANDS_OR_DECIMAL = re.compile(r"\+?[1-9][0-9]{0,2}\.[0-9]{3}")


def text_of(value: Any) -> str:
    """A stored value as an input holds it: a number has all its digits, and no separators."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number_text(value) if isinstance(value, float) else _tidy(str(value))


def _tidy(text: str) -> str:
    """Browsers send every line's end as CR LF."""
    return re.sub(r"\r\n?", "\n", text).strip()


def unit_of(column: Column, attributes: Mapping[str, Any]) -> str:
    """What one unit of a column's stored numbers is, as in '× 1,000 fish'. It may be empty."""
    if not (measure := column.measure):
        return ""
    unit = measure.of(attributes).unit or ("unit not stated" if measure.unit_attribute else "")
    multiplier = attributes.get(measure.multiplier_attribute or "", 1)
    if multiplier != 1:
        return f"× {f'{multiplier:,}'.removesuffix('.0')} {unit}"
    return "" if measure.dimension == "ratio" else unit


def input_for(column: Column, value: Any, attributes: Mapping[str, Any]) -> Input:
    """The input for a column or an attribute, in a dataset with these attributes."""
    unit, description = unit_of(column, attributes), column.description.replace("`", "")
    made = Input(
        column.name,
        f"{column.label} ({unit})" if unit else column.label,
        help=f"{description[:1].upper()}{description[1:]}.",
        value=text_of(value),
        is_required=not column.is_optional and column.default is None,
    )
    if column.type == "boolean":
        made.value = text_of(None if value is None else bool(value))  # SQLite gives 0 or 1
    if choices := ("no", "yes") if column.type == "boolean" else column.choices:
        blank = [""] * (column.is_optional or value is None)
        made.widget, made.choices = "select", [(each, each) for each in (*blank, *choices)]
    elif column.type == "date":
        made.help += " Write 2016-05-31, or 2016-05 or 2016 if no more is known."
    elif column.name in ("source", "notes", "extra") or "\n" in made.value:
        made.widget = "lines"
    return made


def retyped(inputs: Sequence[Input]) -> dict[str, str]:
    """The texts of those inputs that were sent with something other than they held at first."""
    typed = {each.name: _tidy(request.form.get(each.name, each.value)) for each in inputs}
    return {each.name: typed[each.name] for each in inputs if typed[each.name] != each.value}


@contextmanager
def checking(column: Column, text: str) -> Iterator[None]:
    """Refuse a text that could mean two numbers. That error, or the block's, goes by its input."""
    try:
        if column.type in ("number", "integer"):
            _refuse_separators(column, text)
        yield
    except InvalidInputError as error:
        raise InvalidInputError(error.cause, place=Place(option=column.name)) from None


def _refuse_separators(column: Column, text: str) -> None:
    if GROUPED.fullmatch(text):
        raise InvalidInputError(
            f"Write '{text}' with a point for decimals and nothing between thousands, as in 1234.5."
        )
    can_be_large = column.is_often_large or column.is_additive or column.name in SCALE_ATTRIBUTES
    if THOUSANDS_OR_DECIMAL.fullmatch(text) and (can_be_large or column.type == "integer"):
        raise InvalidInputError(
            f"'{text}' could mean two numbers. Write {text.replace('.', '')} if the point parts "
            f"thousands, or {text}0 if it is a decimal point."
        )
