"""The sorts of rule with which a kind says what is possible, but probably a mistake.

`code` names the doubt in `check`, and `hint` gives its usual cause.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
    code: str
    column: str
    hint: str


@dataclass(frozen=True)
class AtMost(Rule):
    limit: float


@dataclass(frozen=True)
class AtMostKilograms(Rule):
    """Applies where the dataset's `unit` is a known one."""

    limit: float


@dataclass(frozen=True)
class AtMostFor(Rule):
    """Applies to the reference points of these quantities."""

    limit: float
    quantities: tuple[str, ...]


@dataclass(frozen=True)
class FitsName(Rule):
    """A point that is named as an F is compared with a rate, and one named as a weight is not."""


@dataclass(frozen=True)
class InOrder(Rule):
    """Of two named reference points of one quantity."""

    lower: str
    upper: str


@dataclass(frozen=True)
class NotZero(Rule):
    pass


@dataclass(frozen=True)
class NotAllZero(Rule):
    """Within a year of several ages."""


@dataclass(frozen=True)
class NotBelow(Rule):
    other: str


@dataclass(frozen=True)
class NotCopied(Rule):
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
