"""Several datasets of measured fish as one frame, in one measure of length and one of weight.

A run's lengths are in the unit and type of its first dataset that states them, and so are its
weights. The rules of units here say the same to the archive.
"""

from collections.abc import Iterable, Sequence
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from estimators.common.parameters import UNUSED_SETTING, Number, Positive, described
from estimators.contract import RUN_KIND, Input, Parameters
from estimators.errors import InputError
from estimators.result import Result, listed
from estimators.units import InputFacts, Rule, RunFacts
from measures import Measure, factor_between

FISH_SAMPLES, LENGTH_FREQUENCY = "fish-samples", "length-frequency"
WHOLE, GUTTED = "whole", "gutted"
TYPE_CHOICES = {"length_type": "fork, total or standard", "weight_type": "whole or gutted"}
LABELS = ("season", "fleet", "area", "sample", "sex", "maturity")
NUMBERS = ("length", "weight", "age", "sample_weight", "sample_size", "bin_width", "plus_age")


class WithLengths(Parameters):
    length_type: Literal["fork", "total", "standard"] | None = described(
        "the type of length that the run works in; by default the data's"
    )
    length_line: tuple[Number, Positive] | None = described(
        "c and d of the line c + d × L that turns lengths of another type into length_type, "
        "with c in the run's unit of length"
    )


class WithWeights(Parameters):
    whole_per_gutted: Annotated[Number, Field(ge=1, le=5)] | None = described(
        "whole weight over gutted weight, which turns gutted weights into whole ones"
    )


def named(source: Input) -> str:
    """A dataset as messages name it. Datasets of several kinds may all be called default."""
    return f"{source.kind} '{source.name}'"


def _first(attribute: str, sources: Iterable[Input | InputFacts]) -> str | None:
    return next(filter(None, (each.attributes.get(attribute) for each in sources)), None)


def _bound(run: RunFacts, roles: Sequence[str]) -> list[InputFacts]:
    return [each for role in roles for each in run.by_role.get(role, ())]


def _basis(of_type: str | None, noun: str) -> str | None:
    return f"{of_type} {noun}" if of_type else None


def type_of(measure: Measure) -> str | None:
    """The type of length or weight that a measure's basis begins with, such as fork or gutted."""
    word = (measure.basis or "").partition(" ")[0]
    return word if word in ("fork", "total", "standard", WHOLE, GUTTED) else None


def length_unit_of(*roles: str) -> Rule:
    """The rule for the unit of a length. Give the roles in the order given to `common_length`."""
    return lambda run: _first("length_unit", _bound(run, roles))


def length_basis_of(*roles: str) -> Rule:
    """The rule for the basis of a length, such as 'fork length'."""
    return lambda run: _basis(
        run.parameters.get("length_type") or _first("length_type", _bound(run, roles)), "length"
    )


def weight_unit_of(*roles: str) -> Rule:
    """The rule for the unit of a weight. Give the roles in the order given to `common_weight`."""
    return lambda run: _first("unit", _bound(run, roles))


def weight_basis_of(*roles: str) -> Rule:
    """The rule for the basis of a weight, such as 'gutted weight'."""

    def rule(run: RunFacts) -> str | None:
        is_converted = run.parameters.get("whole_per_gutted")
        return _basis(
            WHOLE if is_converted else _first("weight_type", _bound(run, roles)), "weight"
        )

    return rule


def unit_factor(own: str | None, target: str | None, what: str) -> float:
    """What takes `what` from its own unit to the run's. A unit that only one states is refused."""
    if not own and not target:
        return 1.0
    if factor := factor_between(own, target):
        return factor
    raise InputError(
        f"The unit of {what} ({own or 'not stated'}) cannot be converted to that of the run's "
        f"other inputs ({target or 'not stated'}). State the unit of each dataset."
    )


def _report_unstated(attribute: str, sources: Sequence[Input], result: Result) -> None:
    """A type that is not stated matters only where its values meet another dataset's."""
    names = list(dict.fromkeys(named(s) for s in sources if not s.attributes.get(attribute)))
    if not names:
        return
    message = f"The attribute {attribute} is not stated for {listed(names)}"
    fix = f"State it with 'fishdb dataset set', as {TYPE_CHOICES[attribute]}."
    if any(each.kind == RUN_KIND and named(each) in names for each in sources):
        fix += " A run takes it from its samples."
    if len(set(map(named, sources))) > 1:
        result.warn("type-not-stated", f"{message}, so all were taken to be alike. {fix}")
    else:
        result.note("type-not-stated", f"{message}, so the results state none. {fix}")


def common_length(sources: Sequence[Input], given: WithLengths, result: Result) -> Measure:
    """The measure of a run's lengths. Unlike types are refused, unless a line converts them."""
    types = {each.attributes.get("length_type"): named(each) for each in sources}
    types.pop(None, None)
    target = given.length_type or _first("length_type", sources)
    others = [each for each in types if each != target]
    found = listed(f"{of_type} lengths in {name}" for of_type, name in types.items())
    if len(others) > 1:
        raise InputError(f"There are {found}, but length_line converts only one type.")
    if others and not (given.length_line and given.length_type):
        raise InputError(
            f"There are {found}. To turn {others[0]} into {target} lengths, give the line "
            "c + d × L and the type that it leads to.",
            remedies=[{"parameters": {"length_type": target, "length_line": "C,D"}}],
        )
    if given.length_line and not others:
        result.warn(UNUSED_SETTING, "length_line had no effect, as no dataset states another type.")
    _report_unstated("length_type", sources, result)
    return Measure(_first("length_unit", sources), _basis(target, "length"))


def length_line(source: Input, length: Measure, given: WithLengths) -> tuple[float, float]:
    """The c and d with which c + d × L is a dataset's length in the run's measure."""
    what = f"the lengths of {named(source)}"
    factor = unit_factor(source.attributes.get("length_unit"), length.unit, what)
    is_alike = source.attributes.get("length_type") in (None, type_of(length))
    c, d = (0.0, 1.0) if is_alike or not given.length_line else given.length_line
    return c, d * factor


def common_weight(sources: Sequence[Input], given: WithWeights, result: Result) -> Measure:
    """The measure of a run's weights. Whole and gutted ones mix only by `whole_per_gutted`."""
    weighed = [each for each in sources if _has_weights(each)]
    types = {each.attributes.get("weight_type"): named(each) for each in weighed}
    target = WHOLE if given.whole_per_gutted else _first("weight_type", sources)
    others = [each for each in types if each not in (None, target)]
    if others and not given.whole_per_gutted:
        raise InputError(
            f"The weights of {types[others[0]]} are of {others[0]} fish, but another dataset's "
            f"are of {target} fish.",
            remedies=[{"parameters": {"whole_per_gutted": "RATIO"}}],
        )
    if given.whole_per_gutted and not others:
        result.warn(UNUSED_SETTING, "whole_per_gutted had no effect, as no weights are gutted.")
    _report_unstated("weight_type", weighed, result)
    return Measure(_first("unit", sources), _basis(target, "weight"))


def _has_weights(source: Input) -> bool:
    return "weight" in source.rows and bool(source.rows["weight"].notna().any())


def weight_factor(source: Input, weight: Measure, given: WithWeights) -> float:
    """What takes a dataset's weights to the run's measure."""
    what = f"the weights of {named(source)}"
    factor = unit_factor(source.attributes.get("unit"), weight.unit, what)
    is_gutted = source.attributes.get("weight_type") == GUTTED
    return factor * (given.whole_per_gutted or 1.0) if is_gutted else factor


def fish_of(
    sources: Sequence[Input],
    given: Parameters,
    length: Measure | None = None,
    weight: Measure | None = None,
) -> pd.DataFrame:
    """The datasets' fish, with lengths and weights in the run's measures.

    The columns are `dataset`, `year`, `fish`, `date`, `count`, and `LABELS` and `NUMBERS`. Every
    row stands for `count` fish. A row of a length frequency is at its class's midpoint, and it
    alone has a `bin_width`. Only the fish in their dataset's plus group have a `plus_age`.
    Without a measure, the lengths or the weights are all missing.
    """
    parts = []
    for source in sources:
        rows = _as_fish(source)
        c, d, factor = np.nan, np.nan, np.nan
        if length is not None and isinstance(given, WithLengths) and rows["length"].notna().any():
            c, d = length_line(source, length, given)
        is_weighed = rows[["weight", "sample_weight"]].notna().any(axis=None)
        if weight is not None and isinstance(given, WithWeights) and is_weighed:
            factor = weight_factor(source, weight, given)
        parts.append(
            rows.assign(
                length=c + d * rows["length"],
                bin_width=d * rows["bin_width"],
                weight=factor * rows["weight"],
                sample_weight=factor * rows["sample_weight"],
            )
        )
    return pd.concat(parts, ignore_index=True)


def _as_fish(source: Input) -> pd.DataFrame:
    rows = source.rows
    if source.kind == LENGTH_FREQUENCY:
        if not (width := source.attributes.get("bin_width")):
            raise InputError(f"{named(source)} does not state its bin_width.")
        rows = rows.assign(
            length=rows["length"] + width / 2,
            bin_width=width,
            count=rows["number"],
            fleet=source.attributes.get("fleet"),
            fish=rows["length"].map("length {:g}".format),
        )
    elif (plus_age := source.attributes.get("last_age")) is not None:
        rows = rows.assign(plus_age=np.where(rows["age"] >= plus_age, plus_age, np.nan))

    def column(name: str, dtype: str) -> pd.Series:
        return rows[name].astype(dtype) if name in rows else pd.Series(None, rows.index, dtype)

    return pd.DataFrame(
        {
            "dataset": named(source),
            "year": rows["year"],
            "fish": rows["fish"],
            "date": column("date", "datetime64[s]"),
            "count": column("count", "float64").fillna(1.0 if source.kind == FISH_SAMPLES else 0.0),
            **{name: column(name, "object") for name in LABELS},
            **{name: column(name, "float64") for name in NUMBERS},
        }
    )


def names_of(fish: pd.DataFrame, most: int = 5) -> str:
    """The first few fish by year and name, for a message."""
    first = fish.head(most)
    has_several = fish["dataset"].nunique() > 1
    names = [
        f"{name} of {year}" + (f" in {dataset}" if has_several else "")
        for dataset, year, name in zip(first["dataset"], first["year"], first["fish"], strict=True)
    ]
    return ", ".join(names) + (" and others" if len(fish) > most else "")


def leave_out(
    fish: pd.DataFrame, is_lost: pd.Series, reason: str, result: Result, warn: bool = False
) -> pd.DataFrame:
    """The other fish. Those that are lost are counted, with a reason such as 'they have no age'."""
    if count := fish["count"][is_lost].sum():
        (result.warn if warn else result.note)(
            "dropped", f"Left out fish ({count:,.0f}), as {reason}: {names_of(fish[is_lost])}."
        )
    return fish[~is_lost]


def of_known_age(fish: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The fish, less those of a plus group, whose true ages are not known."""
    if (is_plus := fish["plus_age"].notna()).all():
        raise InputError("Every aged fish is in a plus group. Check the attribute last_age.")
    return leave_out(fish, is_plus, "they are in a plus group, and have no true age", result)


def require_plus_age(aged: pd.DataFrame, plus_age: int | None) -> None:
    """Refuse a table by age that would take a dataset's plus group for fish of one age."""
    pooled = aged[aged["plus_age"].notna()]
    if len(pooled) and (plus_age is None or plus_age > pooled["plus_age"].min()):
        first = int(pooled["plus_age"].min())
        raise InputError(
            f"Ages from {first} are a plus group in {listed(pooled['dataset'].unique())}, so "
            f"plus_age must be {first} or less.",
            remedies=[{"parameters": {"plus_age": first}}],
        )


def having(fish: pd.DataFrame, columns: Sequence[str], result: Result) -> pd.DataFrame:
    """The fish with a value in each of the columns. A length or weight must be above zero."""
    fish = fish[fish["count"] > 0]
    for name in columns:
        fish = leave_out(fish, fish[name].isna(), f"they have no {name}", result)
        if name in ("length", "weight"):
            fish = leave_out(fish, fish[name] <= 0, f"their {name} is not above zero", result)
    if fish.empty:
        raise InputError(f"No fish has a value for {' and '.join(columns)}.")
    return fish
