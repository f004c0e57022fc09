"""The classes that describe a kind of data and its columns, and check values against them."""

import datetime
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from fishdb.errors import InvalidInputError, unknown
from fishdb.kinds.plausibility import Rule
from measures import BASE_UNITS, Dimension, Measure

LARGEST = 1e100
"""Bounds every number, so that infinity, NaN and text fail the database's own checks."""

ColumnType = Literal["integer", "number", "text", "date", "boolean"]

DTYPES: dict[ColumnType, str] = {
    "integer": "Int64",
    "number": "float64",
    "text": "object",
    "date": "datetime64[s]",
    "boolean": "bool",
}
"""How each type is held in a frame. Missing is NA, NaN, None and NaT, in that order."""

TRUTH_WORDS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

Shape = Literal["grid", "series", "records", "points"]
"""A grid is by year and age or length, a series by year, records by fish, and points by name."""

Subject = Literal["catch", "index", "tags", "natural mortality"]

Reader = Literal["table", "tag-events", "fish-samples", "reference-points"]


class Axes(NamedTuple):
    """The columns that place a row in time, by age and by class of length.

    `age` is the one that `is_plus` marks, and `length` holds the lower edge of each class.
    """

    year: str | None = None
    age: str | None = None
    length: str | None = None


BY_YEAR_AND_AGE = Axes("year", "age")


class ColumnMeasure(NamedTuple):
    """What a column is measured in: its dimension's base unit, unless an attribute says.

    unit_attribute: the dataset's attribute that names the unit.
    multiplier_attribute: the attribute that says how many of that unit each number stands for.
    """

    dimension: Dimension
    unit_attribute: str | None = None
    multiplier_attribute: str | None = None

    def of(self, attributes: Mapping[str, Any]) -> Measure:
        """The measure in a dataset with these attributes, once any multiplier is applied."""
        if self.unit_attribute:
            return Measure(attributes.get(self.unit_attribute))
        return Measure(BASE_UNITS[self.dimension])


@dataclass(frozen=True)
class Column:
    """A column of a kind, or an attribute of its datasets.

    synonyms: other headers for it, in lower case with everything but letters and digits removed.
    default: for attributes, and for the two columns that files seldom hold.
    since_format: the format that added it to a released kind. Later ones go last in every view.
    label: its name for people.
    holds: whether it holds years or ages, which files write in many ways, such as 1990/91 or 4+.
    is_additive: its values have a sum over fleets, seasons or sexes.
    is_yearly: it has one value for all of a year's ages.
    is_often_large: in it, 1,234 is by custom a thousand and more.
    """

    name: str
    type: ColumnType
    description: str
    is_key: bool = False
    is_optional: bool = False
    minimum: float = 0
    maximum: float = LARGEST
    choices: tuple[str, ...] = ()
    synonyms: tuple[str, ...] = ()
    default: Any = None
    since_format: int = 1
    label: str = ""
    measure: ColumnMeasure | None = None
    holds: Literal["year", "age"] | None = None
    is_additive: bool = False
    is_yearly: bool = False
    is_often_large: bool = False

    @property
    def dimension(self) -> Dimension | None:
        return self.measure.dimension if self.measure else None

    @property
    def expectation(self) -> str:
        """What a valid value looks like, to finish the sentence 'It must be …'."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.type in ("text", "date", "boolean"):
            return {"text": "text", "date": "a date, YYYY-MM-DD"}.get(self.type, "true or false")
        noun = "a whole number" if self.type == "integer" else "a number"
        if self.maximum < LARGEST:
            return f"{noun} from {self.minimum:g} to {self.maximum:g}"
        return f"{noun} above 0" if 0 < self.minimum < 1 else f"{noun}, {self.minimum:g} or more"

    def convert(self, value: object) -> Any:
        """Check one value typed by a user, and give it this column's type. Blank is None."""
        text = "" if value is None else str(value).strip()
        if not text:
            return None
        try:
            return self._parse(text)
        except (ValueError, KeyError):
            raise InvalidInputError(
                f"{self.name} cannot be '{text}': it must be {self.expectation}."
            ) from None

    def _parse(self, text: str) -> Any:
        if self.type == "text":
            if "\0" in text or (self.choices and text not in self.choices):
                raise ValueError(text)
            return text
        if self.type == "date":
            return datetime.date.fromisoformat(text)
        if self.type == "boolean":
            return TRUTH_WORDS[text.lower()]
        number = float(text)
        if "_" in text or math.isnan(number) or not self.minimum <= number <= self.maximum:
            raise ValueError(text)
        if self.type == "integer" and not number.is_integer():
            raise ValueError(text)
        return int(number) if self.type == "integer" else number


SOURCE = Column("source", "text", "where the data came from", is_optional=True, label="Source")
NOTES = Column("notes", "text", "anything else worth knowing", is_optional=True, label="Notes")


@dataclass(frozen=True)
class Kind:
    """A kind of dataset.

    subject: what its data tell of, where runs treat all such kinds alike.
    reader: which of the readers in `fishdb.formats` takes its files.
    main_value: the column that the cells of a wide table fill.
    needs_one_of: optional columns of which each row must fill one.
    in_order: two year columns, of which the second is never the earlier.
    plausible: the rules that sound data keep to. A row that breaks one is stored, with a warning.
    """

    name: str
    view: str
    description: str
    columns: tuple[Column, ...]
    main_value: str | None
    own_attributes: tuple[Column, ...] = ()
    needs_one_of: tuple[str, ...] = ()
    in_order: tuple[str, ...] = ()
    plausible: tuple[Rule, ...] = ()
    shape: Shape = "grid"
    axes: Axes = BY_YEAR_AND_AGE
    reader: Reader = "table"
    subject: Subject | None = None

    @property
    def has_tag_histories(self) -> bool:
        """Whether its rows are the releases and recaptures of single tagged fish."""
        return self.shape == "records" and self.subject == "tags"

    @property
    def has_sampled_fish(self) -> bool:
        """Whether its rows are measured fish, which a file need not name."""
        return self.reader == "fish-samples"

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def key(self) -> list[str]:
        return [column.name for column in self.columns if column.is_key]

    @property
    def values(self) -> list[Column]:
        """The columns that hold measurements: not the key, nor the plus group's mark."""
        return [c for c in self.columns if not c.is_key and c.name != "is_plus"]

    @property
    def attributes(self) -> tuple[Column, ...]:
        return (*self.own_attributes, SOURCE, NOTES)

    @property
    def has_multiplier(self) -> bool:
        return any(c.measure and c.measure.multiplier_attribute for c in self.columns)

    @property
    def years_across(self) -> str | None:
        """The second year in the key, which heads the columns of a triangle of recoveries."""
        return next((name for name in self.in_order[1:] if name in self.key), None)

    @property
    def period_end(self) -> str | None:
        """The column of last years, where a row holds for a period of years."""
        return next((name for name in self.in_order[1:] if name not in self.key), None)

    def names_in(self, *dimensions: Dimension) -> list[str]:
        """The names of the columns that are measured in one of these dimensions."""
        return [column.name for column in self.columns if column.dimension in dimensions]

    def describe_key(self, row: Mapping[str, Any]) -> str:
        """Name a row as `edit --where` would, as in 'year=1994, age=2'."""
        parts = ((name, str(row.get(name)).removesuffix(" 00:00:00")) for name in self.key)
        return ", ".join(
            f"{name}={text}" for name, text in parts if text not in ("None", "<NA>", "NaT")
        )

    def column(self, name: str) -> Column:
        return _named(self.columns, name, f"{self.name} column")

    def attribute(self, name: str) -> Column:
        return _named(self.attributes, name, f"{self.name} attribute")


def _named(columns: tuple[Column, ...], name: str, what: str) -> Column:
    for column in columns:
        if column.name == name:
            return column
    raise InvalidInputError(unknown(what, name, [column.name for column in columns]))


def extra_text(cells: Mapping[str, str]) -> str | None:
    """A tag event's other cells as the JSON of its `extra`, always spelled the same way."""
    if not cells:
        return None
    return json.dumps(cells, sort_keys=True, ensure_ascii=False, separators=(",", ":"))
