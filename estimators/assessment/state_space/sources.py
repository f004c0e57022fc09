"""The catch and the indices as the model's sources: values by year and age, with their keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.assessment.state_space.extent import Extent
from estimators.assessment.state_space.keys import AnyGrouping, Keys, oldest_two_shared
from estimators.assessment.state_space.parameters import CATCH, NONE, StateSpace
from estimators.assessment.state_space.problem import NO_KEY, Source
from estimators.common.observations.catches import catch_cells, total_catch
from estimators.common.observations.groups import require_bound
from estimators.common.observations.indices import IndexCells, index_cells
from estimators.common.observations.observed import Observed
from estimators.common.parameters import UNUSED_SETTING
from estimators.common.population.summaries import Summaries
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result, listed

INDEX_TABLES = (
    "catchability_groups",
    "power_groups",
    "error_groups",
    "correlation_groups",
    "use_cv",
)
CATCH_TABLES = INDEX_TABLES[2:]
SLIGHT_SHARE = 0.01
"""To leave out less of the catch than this is only noted."""


@dataclass(frozen=True)
class ObservedSource:
    """A catch or index, as observations and as the model's `Source`.

    `cells` places each of the data in the source's table, which holds it over `per_fish`.
    """

    data: Observed
    source: Source
    cells: tuple[np.ndarray, np.ndarray]
    per_fish: np.ndarray | float = 1.0


class Sources:
    """Builds the model's sources from a run's catches and indices."""

    def __init__(
        self, inputs: Inputs, given: StateSpace, extent: Extent, keys: Keys, result: Result
    ) -> None:
        self.inputs, self.given, self.keys, self.result = inputs, given, keys, result
        self.span, self.caught = extent.span, extent.caught
        self.numbers, self.cv = total_catch(inputs.all("catch"), extent.caught, result)
        self.catch_name = "+".join(catch.name for catch in inputs.all("catch"))
        names = [*(index.name for index in inputs.all("index")), *inputs.peeled_away]
        if CATCH in names:
            raise InputError(f"state-space cannot tell an index called '{CATCH}' from the catch.")
        self.catch_names = [CATCH] if self.catch_name in names else [CATCH, self.catch_name]
        for parameter in INDEX_TABLES:
            others = self.catch_names if parameter in CATCH_TABLES else []
            require_bound(parameter, getattr(given, parameter), [*others, *names])

    def _setting(self, parameter: str, name: str) -> Any:
        value = getattr(self.given, parameter)
        if not isinstance(value, Mapping):
            return value
        names = self.catch_names if name == CATCH else [name]
        return next((value[each] for each in names if each in value), None)

    def _is_named(self, parameter: str, name: str) -> bool:
        """Whether a table by dataset switches the parameter on for this one."""
        is_table = isinstance(getattr(self.given, parameter), Mapping)
        return is_table and self._setting(parameter, name) not in (None, NONE, "no")

    def _warn_unused(self, parameter: str, name: str, reason: str) -> None:
        message = f"Setting {parameter} had no effect on '{name}', as {reason}."
        self.result.warn(UNUSED_SETTING, message)

    def catch(self, f_keys: np.ndarray) -> ObservedSource:
        span, result = self.caught, self.result
        is_lost = (f_keys == NO_KEY) & (self.numbers > 0)
        is_much = self.numbers[is_lost].sum() > SLIGHT_SHARE * np.nansum(self.numbers)
        result.drop("cells of the catch", "their age has no F", span.names(is_lost), is_much)
        numbers = np.where(f_keys == NO_KEY, -1, self.numbers)
        data = catch_cells(self.catch_name, numbers, self.cv, span, result)
        is_zero = (numbers == 0).any(axis=1) & ~data.is_used.any(axis=1)
        if is_zero.any():
            result.warn(
                "missing-catch",
                f"The catch of {listed(span.years[is_zero])} is zero, which this model takes as "
                "unknown, so F goes on as in the years around. If fishing stopped, F is too high "
                "there. A very small catch would lower it, but loosens F in all other years: "
                "compare both, and a first_year after the closure.",
            )
        years, ages = np.nonzero(data.is_used)
        return self._fitted(CATCH, data, (years, ages), measures="catch")

    def indices(self, biology: Summaries) -> list[ObservedSource]:
        fitted, defaults = [], {}
        for index in self.inputs.all("index"):
            if data := index_cells(self._marked(index), self.span, biology, self.result):
                if data.ages is None:
                    fitted.append(self._aggregate(index, data, biology))
                else:
                    defaults[index.name] = oldest_two_shared(self._ages_of(index))
                    fitted.append(self._at_age(index, data, defaults[index.name]))
        self.result.resolve(catchability_groups=defaults)
        names = {*(index.name for index in self.inputs.all("index")), *self.inputs.peeled_away}
        require_bound("plus_indices", dict.fromkeys(self.given.plus_indices or ()), names)
        return fitted

    def _marked(self, index: Input) -> Input:
        if index.name not in (self.given.plus_indices or ()):
            return index
        if (ages := index.rows["age"]).isna().any():
            raise InputError(f"plus_indices names '{index.name}', which has no ages.")
        return replace(index, rows=index.rows.assign(is_plus=(ages == ages.max()).astype(bool)))

    def _ages_of(self, index: Input) -> list[int]:
        ages = index.rows["age"].clip(self.span.ages[0], self.span.ages[-1])
        return list(range(int(ages.min()), int(ages.max()) + 1))

    def _at_age(self, index: Input, data: IndexCells, default: list[int]) -> ObservedSource:
        ages, is_plus = data.place["age"], data.place["is_plus"]
        cells = data.years, ages - self.span.ages[0]
        is_wide = is_plus & (ages < self.span.ages[-1])
        plus_age = int(ages[is_wide].min()) if is_wide.any() else None
        if (
            plus_age is not None
            and (is_wide != (ages >= plus_age)).any() | (ages[is_wide] != plus_age).any()
        ):
            raise InputError(f"The plus group of the index '{index.name}' changes between years.")
        measures = index.attributes.get("measures", "numbers")
        if measures == "ssb" or (measures == "biomass" and plus_age is not None):
            raise InputError(
                f"state-space cannot fit '{index.name}', an index of {measures} at age"
                f"{' with a plus group of its own' if measures == 'biomass' else ''}. Give it as "
                "numbers at age, or with no ages."
            )
        known, name = self._ages_of(index), index.name
        catchability = self._setting("catchability_groups", name) or default
        power = self._setting("power_groups", name) or NONE
        return self._fitted(
            name=name,
            data=data,
            cells=cells,
            per_fish=data.weights[np.arange(len(ages)), cells[1]],
            measures="at-age",
            timing=float(data.f_share[0, 0]),
            plus_age=plus_age,
            q_keys=self.keys.by_age("catchability_groups", "log_q", catchability, known, name),
            power_keys=self.keys.by_age("power_groups", "log_power", power, known, name),
        )

    def _aggregate(self, index: Input, data: IndexCells, biology: Summaries) -> ObservedSource:
        name, measures = index.name, index.attributes.get("measures", "numbers")
        is_ssb = measures == "ssb"
        covered = data.weights.any(axis=0)
        if is_ssb:
            assert biology.weight is not None and biology.maturity is not None
            if (biology.weight * biology.maturity)[data.years][:, ~covered].any():
                raise InputError(
                    f"state-space fits '{name}' to the whole ssb. Clear its first_age and last_age."
                )
        catchability = self._setting("catchability_groups", name) or []
        power = self._setting("power_groups", name) or NONE
        if not is_ssb and power != NONE:
            if isinstance(self.given.power_groups, Mapping):
                raise InputError(f"power_groups cannot serve '{name}', a total of {measures}.")
            power = NONE
        return self._fitted(
            name=name,
            data=data,
            cells=(data.years, np.zeros_like(data.years)),
            measures=measures,
            timing=0.0 if is_ssb else float(data.f_share[0, 0]),
            covered=None if is_ssb else covered,
            q_keys=self.keys.whole("catchability_groups", "log_q", catchability, name),
            power_keys=self.keys.whole("power_groups", "log_power", power, name),
        )

    def _fitted(
        self,
        name: str,
        data: Observed,
        cells: tuple[np.ndarray, np.ndarray],
        per_fish: np.ndarray | float = 1.0,
        **own: Any,
    ) -> ObservedSource:
        has_ages = "age" in data.place

        def table(values: np.ndarray) -> np.ndarray:
            matrix = np.full((len(self.span.years), len(self.span.ages) if has_ages else 1), np.nan)
            matrix[cells] = values
            return matrix

        errors = self._setting("error_groups", name)
        if has_ages:
            ages = list(range(data.place["age"].min(), data.place["age"].max() + 1))
            sd_keys = self.keys.by_age("error_groups", "log_sd_obs", errors or ages[:1], ages, name)
            own["distance_keys"] = self._distances(name, ages)
        else:
            sd_keys = self.keys.whole("error_groups", "log_sd_obs", errors or [], name)
        if own.get("distance_keys") is None and self._is_named("correlation_groups", name):
            self._warn_unused("correlation_groups", name, "it has no two ages to correlate")
        use = self._use_of_cv(name, data)
        if use != "no":
            variances = table(np.log1p(np.where(data.cv > 0, data.cv, np.nan) ** 2))
            own["weights"] = variances if use == "fixed" else 1 / variances
        own["is_weight_variance"] = use == "fixed"
        source = Source(name=name, values=table(data.values / per_fish), sd_keys=sd_keys, **own)
        return ObservedSource(data, source, cells, per_fish)

    def _distances(self, name: str, ages: Sequence[int]) -> np.ndarray | None:
        grouping: AnyGrouping | None = self._setting("correlation_groups", name)
        if not grouping or grouping == NONE or len(ages) < 2:
            return None
        keys = self.keys.by_age("correlation_groups", "log_distance", grouping, ages[:-1], name)
        return keys[:-1]

    def _use_of_cv(self, name: str, data: Observed) -> str:
        use, lacking = self._setting("use_cv", name) or "no", int((~(data.cv > 0)).sum())
        what = "the catch" if name == CATCH else f"the index '{name}'"
        if use == "no" and lacking < len(data.cv):
            self.result.note(
                "unused",
                f"This run did not use the column cv of {what}, and estimated its error.",
                [{"parameters": {"use_cv": choice}} for choice in ("relative", "fixed")],
            )
        elif lacking == len(data.cv) and self._is_named("use_cv", name):
            self._warn_unused("use_cv", name, "it has no cv")
        elif use != "no" and lacking:
            self.result.note(
                "no-cv",
                f"{lacking:,} of the {len(data.cv):,} values of {what} have no cv, so they have "
                "the estimated SD as it is.",
            )
        return "no" if lacking == len(data.cv) else use
