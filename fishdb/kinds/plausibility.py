"""The rules with which a kind says which values are possible, but probably mistakes."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
    """A rule for one column. `code` names its warning in `check`; `hint` gives the usual cause."""

    code: str
    column: str
    hint: str


@dataclass(frozen=True)
class AtMost(Rule):
    """No value is above `limit`."""

    limit: float


@dataclass(frozen=True)
class AtMostKilograms(Rule):
    """No weight is above `limit` kilograms, where the dataset's `unit` is a known one."""

    limit: float


@dataclass(frozen=True)
class AtMostFor(Rule):
    """No reference point of one of these quantities is above `limit`."""

    limit: float
    quantities: tuple[str, ...]


@dataclass(frozen=True)
class FitsName(Rule):
    """A point that is named as an F is compared with a rate, and one named as a weight is not."""


@dataclass(frozen=True)
class InOrder(Rule):
    """The reference point named `lower` is not above that named `upper`."""

    lower: str
    upper: str


@dataclass(frozen=True)
class NotZero(Rule):
    """No value is 0."""


@dataclass(frozen=True)
class NotAllZero(Rule):
    """No year of several ages has only zeros."""


@dataclass(frozen=True)
class NotBelow(Rule):
    """No value is below that in the column `other`."""

    other: str


@dataclass(frozen=True)
class NotCopied(Rule):
    """The values are not the same as those in the column `other`."""

    other: str


@dataclass(frozen=True)
class RisesWithAge(Rule):
    """In a year, the older half of the ages averages at least `share` of the younger half,
    and no age is more than `drop` below a younger one."""

    share: float
    drop: float = math.inf
    zero_is_missing: bool = False


@dataclass(frozen=True)
class SteadyByYear(Rule):
    """From one year to the next, values change by less than `factor`."""

    factor: float


@dataclass(frozen=True)
class NearItsLike(Rule):
    """A value is within `factor` of the median of the rows with the same `among`."""

    factor: float
    among: str


@dataclass(frozen=True)
class NearInTime(Rule):
    """No gap of `years` parts a year or a date from most of the others."""

    years: int = 50


@dataclass(frozen=True)
class AllOrNone(Rule):
    """Of the rows that are alike in the columns `within`, all have a value or none has."""

    within: tuple[str, ...]


@dataclass(frozen=True)
class InSteps(Rule):
    """The classes of length lie whole multiples of the dataset's `bin_width` apart."""
