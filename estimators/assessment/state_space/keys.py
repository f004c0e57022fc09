"""Turns the groupings that a user gives into the model's keys, and names the parameters."""

from collections.abc import Mapping, Sequence

import numpy as np

from estimators.assessment.state_space.parameters import NONE, StateSpace
from estimators.assessment.state_space.problem import NO_KEY
from estimators.common.parameters import UNUSED_SETTING, block_starts
from estimators.common.population.year_age import Span
from estimators.errors import InputError
from estimators.result import Result, listed

AnyGrouping = Sequence[int] | Mapping[str, str] | str
Group = str | tuple[str, int]
"""A user's label, which any dataset may share, or one dataset's group by its first age."""

MAY_BE_ABSENT = ("f_groups", "catchability_groups", "power_groups", "scaled_years")


def oldest_two_shared(ages: Sequence[int]) -> list[int]:
    """The default grouping: each age by itself, but the oldest two together."""
    return [int(age) for age in ages[:-1] or ages]


class Keys:
    """Numbers the groups of ages that share a parameter, as SAM's configuration does.

    `labels` names each parameter by the first dataset and age that have it.
    """

    def __init__(self, span: Span) -> None:
        self.span = span
        self.labels: dict[str, str] = {}
        self._known: dict[str, dict[Group, int]] = {}

    def by_age(
        self, parameter: str, sort: str, grouping: AnyGrouping, ages: Sequence[int], owner: str = ""
    ) -> np.ndarray:
        """A key for each of the model's ages, of which only `ages` have one."""
        keys = np.full(len(self.span.ages), NO_KEY)
        for age, group in zip(ages, self._groups(parameter, grouping, ages, owner), strict=True):
            name = f"{owner},{age}" if owner else str(age)
            keys[age - self.span.ages[0]] = self._key(parameter, sort, group, name)
        return keys

    def whole(self, parameter: str, sort: str, grouping: AnyGrouping, owner: str) -> np.ndarray:
        """The one key of an index that has no ages."""
        if isinstance(grouping, Mapping):
            raise InputError(f"{parameter} has ages for '{owner}', which has none. Give one label.")
        group = grouping if isinstance(grouping, str) else (owner, 0)
        return np.array([self._key(parameter, sort, group, owner)])

    def _key(self, parameter: str, sort: str, group: Group, name: str) -> int:
        if group == NONE:
            if parameter not in MAY_BE_ABSENT:
                raise InputError(f"{parameter} cannot have the label {NONE}: each age needs one.")
            return NO_KEY
        known = self._known.setdefault(sort, {})
        key = known.setdefault(group, len(known))
        self.labels.setdefault(f"{sort}[{key}]", f"{sort}[{name}]")
        return key

    def _groups(
        self, parameter: str, grouping: AnyGrouping, ages: Sequence[int], owner: str
    ) -> list[Group]:
        """Each age's group. One that a table leaves out is its own, but has no power or scale."""
        if isinstance(grouping, str):
            return [grouping] * len(ages)
        if isinstance(grouping, Mapping):
            if unknown := sorted(set(map(int, grouping)) - set(self.span.ages)):
                raise InputError(
                    f"{parameter} has ages that the model lacks: {listed(unknown)}. If it comes "
                    "from a model.cfg, change the ages there: minAge, maxAge and the keys' columns."
                )
            is_optional = parameter in ("power_groups", "scaled_years")
            return [grouping.get(str(age), NONE if is_optional else (owner, age)) for age in ages]
        if not len(ages):
            return []
        # Groups past a dataset's oldest age are no loss, as one list may serve several datasets.
        name = f"{parameter} of '{owner}'" if owner else parameter
        firsts = block_starts(name, grouping, np.array(ages), Result())
        return [(owner, int(first)) for first in firsts]


def process_keys(
    keys: Keys, catch: np.ndarray, given: StateSpace, is_oldest_tagged: bool, result: Result
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each age's F state, the SD of its steps, and the SD of its N."""
    ages, is_caught = keys.span.ages.tolist(), (catch > 0).any(axis=0)
    caught = keys.span.ages[is_caught].tolist()
    if not caught:
        raise InputError("Nothing was caught in the model's years and ages.")
    default = caught if is_oldest_tagged else oldest_two_shared(caught)
    groups = default if given.f_groups is None else given.f_groups
    n_groups = given.n_sd_groups or ages[:2]
    result.resolve(f_groups=groups, f_sd_groups=caught[:1], n_sd_groups=n_groups)
    states = keys.by_age("f_groups", "f", groups, ages if isinstance(groups, dict) else caught)
    # Nothing would fix the level of a state that has no catch.
    states[~np.isin(states, states[is_caught])] = NO_KEY
    fished = keys.span.ages[states != NO_KEY].tolist()
    if not fished:
        raise InputError("f_groups gives no F to any age that has a catch.")
    if unfished := [age for age in ages if age not in fished]:
        result.note("no-fishing", f"F is taken as zero at age {listed(unfished)}.")
    f_sds = keys.by_age("f_sd_groups", "log_sd_f", given.f_sd_groups or fished[:1], fished)
    for state in np.unique(states[states != NO_KEY]):
        if len(set(f_sds[states == state])) > 1:
            result.warn(
                "unused",
                f"Ages {listed(keys.span.ages[states == state])} share one F, so it has one SD, "
                "but f_sd_groups (keyVarF in a model.cfg) gives them several. Give them one, or "
                "part them in f_groups (keyLogFsta).",
            )
    return states, f_sds, keys.by_age("n_sd_groups", "log_sd_n", n_groups, ages)


def scale_keys(
    keys: Keys, is_used: np.ndarray, given: StateSpace, result: Result
) -> np.ndarray | None:
    """The key of the catch's scale, by year and age. `is_used` marks the fitted catches."""
    if not given.scaled_years:
        return None
    span, table = keys.span, given.scaled_years
    groupings = table if isinstance(table, dict) else {str(year): str(year) for year in table}
    scales, idle = np.full(span.shape, NO_KEY), []
    for year, grouping in groupings.items():
        at = int(year) - span.years[0]
        if 0 <= at < len(span.years) and is_used[at].any():
            ages = span.ages[is_used[at]].tolist()
            scales[at] = keys.by_age("scaled_years", "log_scale", grouping, ages, year)
        else:
            idle.append(year)
    if idle:
        message = f"scaled_years had no effect in {listed(idle)}, where the model has no catch."
        result.warn(UNUSED_SETTING, message)
    return scales
