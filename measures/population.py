"""The population that an assessment declares, whichever program made it.

Stock status and advice read this, so that none of them works out from names what another meant.
"""

import json
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

import numpy as np

Fate = Literal["landed", "discarded"]
"""What became of fish that fishing killed. Those that died after release count as discarded."""


@dataclass(frozen=True)
class YearlyF:
    """The one F of each year that an assessment sets against reference points.

    quantity: the run's quantity that holds it.
    summary: how it comes from F at age. A mean is over `ages`, plain or weighted by numbers or by
        biomass. Apical is the largest F at age. Other is whatever F at age cannot give, such as
        an exploitation rate, or the sum of the fleets' largest F.
    relative_to: the reference point that it is already divided by, such as Fmsy.
    years_averaged: more than 1 where each value is already a mean over that many years.
    """

    quantity: str
    summary: Literal["mean", "by numbers", "by biomass", "apical", "other"] = "other"
    ages: tuple[int, int] | None = None
    relative_to: str | None = None
    years_averaged: int = 1

    @property
    def mean_ages(self) -> tuple[int, int] | None:
        """The first and last age, if it is a plain mean."""
        return self.ages if self.summary == "mean" else None


@dataclass(frozen=True)
class Benchmark:
    """One of an assessment's own reference points. The run has it as a `reference_point` too.

    quantity: the run's yearly quantity that it is set against. It has that one's unit and basis.
    spr: for an F that leaves a share of the unfished spawners per recruit, that share in percent.
    years: the first and last year whose selectivity and biology it was worked out from.
    """

    name: str
    value: float
    quantity: str | None = None
    spr: float | None = None
    years: tuple[int, int] | None = None


@dataclass(frozen=True, eq=False)
class Removal:
    """The fish that one fleet killed, with one fate.

    f: the yearly rate at which they died. Fish that were let go alive are no part of it.
    weight: of one such fish, in the population's `catch_unit`.
    """

    fleet: str | None
    fate: Fate
    f: np.ndarray
    weight: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Population:
    """A whole stock, with any sexes, morphs and areas pooled.

    Every matrix is `years` by `ages`, with NaN for what is missing. What an assessment does not
    state is None, or empty: one that has only yearly results has no years, ages or matrices.

    years: consecutive. They may go on past `last_catch_year`, to a survey or to the survivors.
    ages: consecutive, from the age of the recruits.
    n: numbers on 1 January, in `number_unit`. The first age has all of that year's recruits,
        whenever in the year they settle.
    fecundity: what one fish adds to the SSB, with its maturity and the share of females.
    weight: of one fish in the stock, where it is known apart from fecundity.
    f_before_spawning, m_before_spawning: the shares of the year's F and M that precede spawning.
    number_unit: such as fish or thousands.
    fecundity_unit, weight_unit, catch_unit: each for one single fish, such as kg or eggs.
    catch_weight_type: whether the removals' weights are of whole or of gutted fish.
    f_averaging: how its benchmarks average each fleet's F over their years.
    unseen_recruits: the years whose recruits no data saw, so that the model only assumed them.
    tolerance: how closely yearly equations can give this model's own numbers, as a share. It
        follows from the source's rounding, and from any seasons or areas that were pooled.
    """

    last_catch_year: int | None = None
    yearly_f: YearlyF | None = None
    benchmarks: tuple[Benchmark, ...] = ()
    years: tuple[int, ...] = ()
    ages: tuple[int, ...] = ()
    has_plus: bool | None = None
    n: np.ndarray | None = None
    removals: tuple[Removal, ...] = ()
    m: np.ndarray | None = None
    fecundity: np.ndarray | None = None
    weight: np.ndarray | None = None
    f_before_spawning: np.ndarray | None = None
    m_before_spawning: np.ndarray | None = None
    number_unit: str | None = None
    fecundity_unit: str | None = None
    weight_unit: str | None = None
    catch_unit: str | None = None
    unseen_recruits: tuple[int, ...] = ()
    tolerance: float = 1e-3
    catch_weight_type: str | None = None
    f_averaging: Literal["arithmetic", "geometric"] | None = None

    @property
    def f(self) -> np.ndarray | None:
        """The rate at which fish died of fishing, in all fleets and with either fate."""
        return np.sum([each.f for each in self.removals], axis=0) if self.removals else None

    @property
    def landings_weight(self) -> np.ndarray | None:
        return self.weight_of("landed")

    def f_of(self, fate: Fate) -> np.ndarray:
        """The rate at which fish met one fate, in all fleets."""
        none = np.zeros((len(self.years), len(self.ages)))
        return sum((each.f for each in self.removals if each.fate == fate), none)

    def weight_of(self, fate: Fate) -> np.ndarray | None:
        """The mean weight of the fish of one fate, and 0 where there are none.

        None unless every fleet with such fish states it.
        """
        own = [each for each in self.removals if each.fate == fate and (each.f > 0).any()]
        parts = [np.where(r.f == 0, 0, r.f * r.weight) for r in own if r.weight is not None]
        if not own or len(parts) < len(own):
            return None
        f = self.f_of(fate)
        return np.sum(parts, axis=0) / np.where(f == 0, 1, f)

    def to_json(self) -> str:
        """The text that an archive stores. It is part of the archive's format."""
        return json.dumps(_plain(self), separators=(",", ":"), allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        shape = (len(stored.get("years", ())), len(stored.get("ages", ())))

        def rebuilt(record: type, values: dict[str, Any]) -> Any:
            return record(**{name: value_of(name, value) for name, value in values.items()})

        def value_of(name: str, value: Any) -> Any:
            if name == "yearly_f":
                return rebuilt(YearlyF, value)
            if name in ("benchmarks", "removals"):
                record = Benchmark if name == "benchmarks" else Removal
                return tuple(rebuilt(record, each) for each in value)
            if isinstance(value, dict):
                return np.broadcast_to(np.array(value["rows"], float), shape).copy()
            return tuple(value) if isinstance(value, list) else value

        return rebuilt(cls, stored)


def _plain(value: Any) -> Any:
    """Plain data for JSON. A matrix whose years are all alike is stored as one row."""
    if isinstance(value, Population | Removal | Benchmark | YearlyF):
        parts = ((each.name, getattr(value, each.name)) for each in fields(value))
        is_needed = isinstance(value, Removal)
        return {
            name: _plain(part)
            for name, part in parts
            if part is not None or (is_needed and name == "fleet")
        }
    if isinstance(value, np.ndarray):
        rows = value[:1] if (value == value[:1]).all() else value
        return {"rows": np.where(np.isfinite(rows), rows.astype(object), None).tolist()}  # type: ignore[call-overload]
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value
