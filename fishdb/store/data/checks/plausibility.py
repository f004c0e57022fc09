"""Finds the rows that break their kind's rules of plausibility."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from fishdb.kinds import Kind, point_names
from fishdb.kinds import plausibility as rules
from measures import look_up

FEWEST_ALIKE = 5
"""A median of fewer values says too little about what is usual."""

FEWEST_AGES = 3


@dataclass(frozen=True)
class Breach:
    """The rows that break one rule. The fault may instead lie in those `compared_with`."""

    rule: rules.Rule
    finding: str
    rows: pd.Index
    compared_with: Sequence[int] = ()

    def place(self, kind: Kind, row: Mapping[Any, Any]) -> str:
        """A row's key and its implausible value, for a message."""
        name, key = self.rule.column, kind.describe_key(row)
        return key if name in kind.key else f"{row[name]:g} at {key or 'every age'}"


def breaches(
    kind: Kind, rows: pd.DataFrame, attributes: Mapping[str, Any], usual: pd.DataFrame | None = None
) -> Iterator[Breach]:
    """Each rule of the kind that some of these rows break.

    `usual` shows what is usual, where the rows are only a part of their dataset.
    """
    usual = rows if usual is None else usual
    for rule in kind.plausible:
        if rule.column not in rows or rows[rule.column].isna().all():
            continue
        if isinstance(rule, rules.SteadyByYear):
            yield from _jumps(rule, rows, [name for name in kind.key if name != "year"])
            continue
        finding, is_implausible = _rows_breaking(rule, rows, attributes, usual)
        if is_implausible.any():
            yield Breach(rule, finding, rows.index[is_implausible])


def _rows_breaking(
    rule: rules.Rule, rows: pd.DataFrame, attributes: Mapping[str, Any], usual: pd.DataFrame
) -> tuple[str, pd.Series | np.ndarray]:
    name, cells = rule.column, rows[rule.column]
    match rule:
        case rules.AtMost():
            return f"{name} is over {rule.limit:g}", cells > rule.limit
        case rules.AtMostKilograms():
            unit = look_up(attributes.get("unit") or "")
            kilograms = cells * (float(unit.factor) if unit.base_unit == "kg" else 0)
            return f"one fish weighs over {rule.limit:,g} kg", kilograms > rule.limit
        case rules.AtMostFor():
            is_high = (cells > rule.limit) & rows["quantity"].isin(rule.quantities)
            return f"{name} is over {rule.limit:g}", is_high
        case rules.FitsName():
            by_name = rows["name"].map(point_names.quantity_of)
            is_unlike = by_name.isin(point_names.RATES) != rows["quantity"].isin(point_names.RATES)
            return "a point's name and quantity disagree", by_name.notna() & is_unlike
        case rules.InOrder():
            lower, upper = (rows[rows["name"] == each] for each in (rule.lower, rule.upper))
            pair = lower.merge(upper, on="quantity")
            is_reversed = (pair[f"{name}_x"] > pair[f"{name}_y"]).any()
            is_of_pair = rows["name"].isin([rule.lower, rule.upper])
            return f"{rule.lower} is above {rule.upper}", is_of_pair & is_reversed
        case rules.NotZero():
            return f"{name} is 0", cells == 0
        case rules.NotAllZero():
            years = cells.groupby(rows["year"].fillna(-1))
            is_empty = (years.transform("max") == 0) & (years.transform("size") >= FEWEST_AGES)
            return f"{name} is 0 at every age", is_empty
        case rules.NotBelow():
            return f"{name} is below {rule.other}", cells < rows[rule.other]
        case rules.NotCopied():
            is_same = (cells == rows[rule.other]) & (cells > 0)
            return f"{name} equals {rule.other}", is_same & (2 * is_same.sum() > cells.count())
        case rules.RisesWithAge():
            return f"{name} falls with age", _is_falling(rule, rows)
        case rules.NearItsLike():
            finding = f"{name} is {rule.factor:g} or more times too large or small for its"
            return f"{finding} {rule.among}", _is_unlike(rule, rows, usual)
        case rules.NearInTime():
            finding = f"{name} is {rule.years} years or more from the rest"
            return finding, _is_far(rule, cells, usual[name])
        case rules.AllOrNone():
            alike = [rows[each] for each in rule.within if each in rows]
            has_parts = cells.notna().groupby(alike, dropna=False).transform("any")
            return f"{name} is blank beside rows that have one", cells.isna() & has_parts
        case rules.InSteps():
            width = attributes.get("bin_width") or np.nan
            offsets = ((cells / width).round(6) % 1).round(6)
            is_off = (offsets - offsets.mode().min()).abs() > 1e-5
            return f"{name} is out of step with classes of width {width:g}", is_off
    raise TypeError(rule)


def _is_falling(rule: rules.RisesWithAge, rows: pd.DataFrame) -> np.ndarray:
    """The older ages of each year in which they average too little, and each that drops."""
    known = rows[rows[rule.column] > 0] if rule.zero_is_missing else rows
    falling: list[int] = []
    for _, year in known.sort_values("age").groupby("year", dropna=False)[rule.column]:
        half, values = len(year) // 2, year.to_numpy()
        if len(year) >= FEWEST_AGES and values[-half:].mean() < rule.share * values[:half].mean():
            falling.extend(year.index[-half:])
        falling.extend(year.index[np.maximum.accumulate(values) - values > rule.drop])
    return rows.index.isin(falling)


def _is_unlike(rule: rules.NearItsLike, rows: pd.DataFrame, usual: pd.DataFrame) -> np.ndarray:
    def medians(of: pd.DataFrame) -> pd.Series:
        alike = of[rule.column].where(of[rule.column] > 0).groupby(of[rule.among], observed=True)
        return alike.median()[alike.count() >= FEWEST_ALIKE]

    typical = dict(medians(rows).items()) | ({} if usual is rows else dict(medians(usual).items()))
    median = rows[rule.among].map(typical).to_numpy(float, na_value=np.nan)
    cells = rows[rule.column].to_numpy(float, na_value=np.nan)
    return np.asarray(
        (cells >= median * rule.factor) | ((cells > 0) & (cells <= median / rule.factor))
    )


def _is_far(rule: rules.NearInTime, cells: pd.Series, usual: pd.Series) -> np.ndarray:
    """Whether each year or date is cut off from most others by a long gap.

    Gaps part the years into eras. The fullest is taken as right, or of equals the latest.
    """
    if np.ptp(_years(pd.Series([*_ends(cells), *_ends(usual)]))) < rule.years:
        return np.zeros(len(cells), bool)
    years, usual_years = _years(cells), _years(usual.dropna())
    known = np.union1d(years[~np.isnan(years)], usual_years)
    starts = known[1:][np.diff(known) >= rule.years]
    counts = np.bincount(np.searchsorted(starts, usual_years, "right"), minlength=len(starts) + 1)
    fullest = len(starts) - counts[::-1].argmax()
    return (np.searchsorted(starts, years, "right") != fullest) & ~np.isnan(years)


def _ends(cells: pd.Series) -> list[Any]:
    return [cells.min(), cells.max()] if cells.notna().any() else []


def _years(cells: pd.Series) -> np.ndarray:
    return (cells.dt.year if cells.dtype.kind == "M" else cells).to_numpy(float, na_value=np.nan)


def _jumps(rule: rules.SteadyByYear, rows: pd.DataFrame, within: list[str]) -> Iterator[Breach]:
    """Where values jump between years, report the shorter of the two periods that meet.

    `within` names the rest of the key, such as the age or the fleet: like is compared with like.
    """
    known = rows[(rows[rule.column] > 0) & rows["year"].notna()]
    if known.empty:
        return
    within = [name for name in within if name in known]
    like = known.groupby(within, dropna=False, observed=True).ngroup() if within else 0
    table = known.assign(like=like).pivot(index="year", columns="like", values=rule.column)
    years, values = table.index.to_numpy(int), table.to_numpy(float)
    ratios = [_median_ratio(earlier, later) for earlier, later in pairwise(values)]
    jumps = [at for at, ratio in enumerate(ratios, 1) if max(ratio, 1 / ratio) >= rule.factor]
    periods, reported, went_up = np.split(years, jumps), None, False
    for at, before, after in zip(jumps, periods, periods[1:], strict=False):
        if before is reported and (ratios[at - 1] > 1) != went_up:
            continue  # the way back from a period that is reported already
        went_up = ratios[at - 1] > 1
        if len(after) <= len(before):
            reported, year, other, ratio = after, after[0], before[-1], ratios[at - 1]
        else:
            reported, year, other, ratio = before, before[-1], after[0], 1 / ratios[at - 1]
        yield Breach(
            rule,
            f"{rule.column} in {year} is about {_times(ratio)} that in {other}",
            rows=known.index[known["year"].isin(reported)],
            compared_with=list(known.index[known["year"] == other]),
        )


def _median_ratio(earlier: np.ndarray, later: np.ndarray) -> float:
    """A change of unit moves every age, where a strong year class moves one."""
    logs = (np.log(later) - np.log(earlier)).clip(-600, 600)  # a ratio could overflow
    return 1.0 if np.isnan(logs).all() else float(np.exp(np.nanmedian(logs)))


def _times(ratio: float) -> str:
    size = float(f"{max(ratio, 1 / ratio):.2g}")
    return f"{size:,g} times" if ratio > 1 else f"1/{size:,g} of"
