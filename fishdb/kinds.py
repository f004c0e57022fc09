"""The twelve kinds of data, each declared once: columns, key, ranges and header synonyms."""

import datetime
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from fishdb.errors import InvalidInputError, NotFoundError, unknown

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


@dataclass(frozen=True)
class Column:
    """A column of a kind, or an attribute of its datasets.

    `synonyms` are other headers for it, in lower case with everything but letters and digits
    removed. `default` applies to attributes, and to the two columns that files seldom hold.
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


@dataclass(frozen=True)
class Kind:
    """A kind of dataset.

    main_value: the column that the cells of a wide table fill.
    needs_one_of: optional columns of which each row must fill one.
    in_order: two year columns, of which the second is never the earlier.
    """

    name: str
    view: str
    description: str
    columns: tuple[Column, ...]
    main_value: str | None
    own_attributes: tuple[Column, ...] = ()
    needs_one_of: tuple[str, ...] = ()
    in_order: tuple[str, ...] = ()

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
    def age_column(self) -> str | None:
        """The age in the key, which `is_plus` speaks of."""
        return next((name for name in self.key if name in ("age", "release_age")), None)

    @property
    def year_column(self) -> str | None:
        """The first year in the key."""
        return next((name for name in self.key if name.endswith("year")), None)

    def describe_key(self, row: Mapping[str, Any]) -> str:
        """Name a row as `edit --where` would, as in 'year=1994, age=2'."""
        parts = ((name, str(row.get(name)).removesuffix(" 00:00:00")) for name in self.key)
        return ", ".join(f"{name}={text}" for name, text in parts if text not in ("None", "<NA>"))

    def column(self, name: str) -> Column:
        return _named(self.columns, name, f"{self.name} column")

    def attribute(self, name: str) -> Column:
        return _named(self.attributes, name, f"{self.name} attribute")


def _named(columns: tuple[Column, ...], name: str, what: str) -> Column:
    for column in columns:
        if column.name == name:
            return column
    raise InvalidInputError(unknown(what, name, [column.name for column in columns]))


def _optional(column: Column) -> Column:
    return replace(column, is_optional=True)


def _number(name: str, description: str, synonyms: str = "", **more: Any) -> Column:
    return Column(name, "number", description, synonyms=tuple(synonyms.split()), **more)


def _text(name: str, description: str, synonyms: str = "", **more: Any) -> Column:
    more.setdefault("is_optional", True)
    return Column(name, "text", description, synonyms=tuple(synonyms.split()), **more)


def _year(name: str, description: str, synonyms: str, is_key: bool = True) -> Column:
    spellings = tuple(synonyms.split())
    return Column(name, "integer", description, is_key, maximum=2200, synonyms=spellings)


YEAR = _year("year", "calendar year", "yr years yyyy fishingyear annee année año ano jahr år")
AGE = Column(
    "age", "integer", "age in years", is_key=True, maximum=250,
    synonyms=("ages", "ageclass", "agegroup", "âge", "edad", "alter", "alder"),
)  # fmt: skip
IS_PLUS = Column(
    "is_plus", "boolean", "this age and all older ones", default=False,
    synonyms=("plus", "plusgroup"),
)  # fmt: skip
CV = _number("cv", "coefficient of variation", is_optional=True)
FATE = _text(
    "fate", "what became of a recaptured fish", "disposition", choices=("harvested", "released")
)

SOURCE = _text("source", "where the data came from")
NOTES = _text("notes", "anything else worth knowing")
FLEET = _text("fleet", "the fleet or survey")
MULTIPLIER = _number(
    "multiplier", "fish in one unit of number: 1000 for thousands", minimum=1e-9, default=1.0
)
UNIT = _text("unit", "unit of weight")
LENGTH_UNIT = _text("length_unit", "unit of length")
DEATHS = ("harvest", "release-deaths", "total")

SCALE_ATTRIBUTES = ("multiplier", "unit", "length_unit")
"""Attributes that change what every stored number means."""

UNIT_ATTRIBUTES = {"length": "length_unit", "weight": "unit"}
"""The attribute that names each measured column's unit."""


def _component(*choices: str) -> Column:
    return _text("component", "the part of the fishery that it describes", choices=choices)


_KINDS = (
    Kind(
        "catch-at-age", "catch_at_age", "Catch in numbers by year and age",
        (
            YEAR, AGE, IS_PLUS,
            _number("number", "fish caught", "numbers n catch catchn catchnumber count value data"),
            CV,
        ),
        "number", (FLEET, _component(*DEATHS), MULTIPLIER),
    ),
    Kind(
        "age-composition", "age_composition", "Ages in a year's sample",
        (
            YEAR, AGE, IS_PLUS,
            _number("frequency", "count or proportion", "freq proportion prop count number value"),
            _number(
                "sample_size", "fish aged that year", "nfish nsamp nsample nsamples naged n",
                is_optional=True,
            ),
        ),
        "frequency", (FLEET,),
    ),
    Kind(
        "annual-catch", "annual_catch", "Catch by year, all ages together",
        (
            YEAR,
            _number("number", "fish", "numbers n count releases released", is_optional=True),
            _number("weight", "their weight", "wt tonnes tons biomass yield", is_optional=True),
            CV,
        ),
        "number", (FLEET, _component(*DEATHS, "releases"), MULTIPLIER, UNIT),
        needs_one_of=("number", "weight"),
    ),
    Kind(
        "tagging-f", "tagging_f", "Fishing mortality from a tagging study",
        (
            YEAR, AGE, IS_PLUS,
            _number("f", "F of the kept catch", "fishingmortality fharvest value"),
            _number("f_adjusted", "F with deaths after release", "fadj", is_optional=True),
            CV,
        ),
        "f",
        (
            _number(
                "release_mortality", "the share of released fish that f_adjusted took to die",
                maximum=1, is_optional=True,
            ),
        ),
    ),
    Kind(
        "selectivity", "selectivity", "Selectivity by period and age",
        (
            _year("first_year", "the period's first year", "year yr from start startyear period"),
            AGE, IS_PLUS,
            _year("last_year", "the period's last year", "to end endyear", is_key=False),
            _number("selectivity", "F relative to the fully selected age", "sel selex s value"),
            CV,
        ),
        "selectivity", (_component("harvest", "releases"),), in_order=("first_year", "last_year"),
    ),
    Kind(
        "natural-mortality", "natural_mortality", "Natural mortality",
        (
            _optional(YEAR), _optional(AGE), IS_PLUS,
            _number("m", "M per year", "naturalmortality natmor natm value data"),
        ),
        "m",
    ),
    Kind(
        "tag-events", "tag_events", "Releases and recaptures of single tagged fish",
        (
            _text(
                "tag", "the tag's number, as text", "tagid tagno tagnum tagnumber tagcode",
                is_key=True, is_optional=False,
            ),
            _text(
                "event", "what happened", "eventtype", choices=("release", "recapture"),
                is_key=True, is_optional=False,
            ),
            Column("date", "date", "the day", is_key=True, synonyms=("eventdate", "datetime")),
            Column(
                "occurrence", "integer", "1, 2… for repeats on one day, in file order",
                is_key=True, minimum=1, maximum=2_000_000_000, default=1,
            ),
            FATE,
            _number(
                "length", "length of the fish", "len fl tl forklength totallength lengthfl",
                is_optional=True,
            ),
            replace(AGE, is_key=False, is_optional=True),
            _text("new_tag", "the tag that the fish left with, if another", "newtagid retag"),
            _text("tag_type", "the kind of tag"),
            FLEET,
            _text("area", "where"),
            _number("latitude", "degrees north", "lat", minimum=-90, maximum=90, is_optional=True),
            _number(
                "longitude", "degrees east", "lon long lng", minimum=-180, maximum=360,
                is_optional=True,
            ),
            _text("extra", "the file's other columns, as a JSON object of texts"),
        ),
        None, (LENGTH_UNIT,),
    ),
    Kind(
        "tag-releases", "tag_releases", "Numbers of fish tagged",
        (
            replace(YEAR, synonyms=(*YEAR.synonyms, "releaseyear", "relyear")),
            replace(_optional(AGE), synonyms=(*AGE.synonyms, "releaseage", "relage")),
            IS_PLUS,
            _number("number", "fish tagged", "numbers n released releases tagged count"),
        ),
        "number",
    ),
    Kind(
        "tag-recoveries", "tag_recoveries", "Numbers of tags reported, by release and recapture",
        (
            _year("release_year", "year of release", "relyear tagyear yeartagged tagged"),
            replace(_optional(AGE), name="release_age", synonyms=("relage", "age")),
            IS_PLUS,
            _year("recapture_year", "year of recapture", "recyear recapyear recoveryyear"),
            replace(FATE, is_key=True),
            _number("number", "tags reported", "numbers n recoveries recaptures recovered count"),
        ),
        "number", in_order=("release_year", "recapture_year"),
    ),
    Kind(
        "index", "indices", "An index of abundance",
        (YEAR, _optional(AGE), IS_PLUS, _number("value", "the index", "index cpue obs data"), CV),
        "value",
        (
            _number("timing", "when, as a fraction of the year", maximum=1, is_optional=True),
            _text(
                "measures", "what an index with no ages follows",
                choices=("numbers", "ssb", "biomass", "effort"),
            ),
        ),
    ),
    Kind(
        "weight-at-age", "weight_at_age", "Mean weight of one fish",
        (
            _optional(YEAR), AGE, IS_PLUS,
            _number("weight", "mean weight", "wt meanweight waa value data"),
        ),
        "weight", (UNIT,),
    ),
    Kind(
        "maturity", "maturity", "The share of fish that spawn",
        (
            _optional(YEAR), AGE, IS_PLUS,
            _number("proportion", "share mature", "mat maturity mature prop value data", maximum=1),
            _number(
                "f_before_spawning", "share of the year's F before spawning", "pf fprop propf",
                maximum=1, is_optional=True,
            ),
            _number(
                "m_before_spawning", "share of the year's M before spawning", "pm mprop propm",
                maximum=1, is_optional=True,
            ),
        ),
        "proportion",
    ),
)  # fmt: skip

KINDS: dict[str, Kind] = {kind.name: kind for kind in _KINDS}


def get_kind(name: str) -> Kind:
    if name not in KINDS:
        raise NotFoundError(unknown("kind", name, KINDS))
    return KINDS[name]


def extra_text(cells: Mapping[str, str]) -> str | None:
    """The one spelling of a tag event's `extra`, so that the same cells give the same text."""
    if not cells:
        return None
    return json.dumps(cells, sort_keys=True, ensure_ascii=False, separators=(",", ":"))
