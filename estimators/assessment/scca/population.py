"""The modelled stock: separable F for each fleet, and cohorts that it thins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.assessment.scca.parameters import Scca
from estimators.common.fitting import ONE, ZERO, MaybeTraced, Unknowns, values_from
from estimators.common.fitting.derivatives import joined, mean_survival
from estimators.common.observations.catches import report_unstated_zeros
from estimators.common.observations.groups import require_bound
from estimators.common.observations.release_deaths import ReleaseDeaths
from estimators.common.parameters import block_starts
from estimators.common.population.year_age import Span, catch_numbers
from estimators.contract import Input, Start
from estimators.errors import InputError
from estimators.result import Result, listed

STARTING_F = 0.4


@dataclass(frozen=True)
class Fleet:
    """One catch and its separable F. `full_f` and `selectivity` index the vector of values."""

    source: Input
    catch: np.ndarray
    full_f: np.ndarray
    selectivity: np.ndarray


@dataclass(frozen=True)
class State:
    """The stock at given parameters.

    Matrices of year by age, plain or traced. `release_f` is in `f`, but is no fleet's.
    """

    values: MaybeTraced
    fleet_f: Sequence[MaybeTraced]
    f: MaybeTraced
    z: MaybeTraced
    n: MaybeTraced
    mean_n: MaybeTraced
    release_f: MaybeTraced | None


@dataclass(frozen=True)
class CohortLayout:
    """A layout of the matrices by cohort.

    Places that lay the true ages out with a cohort in each row, so that its deaths can be summed
    along it. A cohort enters at the youngest age or in the first year.
    cohort: by year and age, the row of that cell's cohort.
    cells: by cohort and age, the cell of year and age, where `is_in_model`.
    """

    cohort: np.ndarray
    cells: tuple[np.ndarray, np.ndarray]
    is_in_model: np.ndarray


def cohort_layout(span: Span) -> CohortLayout:
    years, ages = span.shape
    year, age = np.indices(span.shape)
    cohort_year = np.arange(years + ages - 1)[:, None] - ages + 1 + np.arange(ages)
    return CohortLayout(
        cohort=year - age + ages - 1,
        cells=(cohort_year.clip(0, years - 1), np.arange(ages)),
        is_in_model=(cohort_year >= 0) & (cohort_year < years),
    )


def _by_fleet(name: str, given: int | dict[str, int] | None, fleets: list[str]) -> dict[str, int]:
    require_bound(name, given, fleets)
    if isinstance(given, dict):
        return given
    return {} if given is None else dict.fromkeys(fleets, given)


def one_or_table(ages: dict[str, int]) -> int | dict[str, int]:
    """The one age that all fleets share, or else the table of ages by fleet."""
    return ages if len(set(ages.values())) > 1 else next(iter(ages.values()))


class Population:
    """The model's parameters, and the equations that give N and F from them."""

    def __init__(
        self,
        catches: Sequence[Input],
        span: Span,
        m: np.ndarray,
        given: Scca,
        result: Result,
        is_plus_tagged: bool = False,
        release_deaths: ReleaseDeaths | None = None,
    ) -> None:
        self.span, self.m, self.given, self.result = span, m, given, result
        self.catches, self.release_deaths = catches, release_deaths
        self.unknowns = Unknowns()
        self.period_starts = block_starts(
            "selectivity_periods", given.selectivity_periods, span.years, result
        )
        numbers = {source.name: catch_numbers(source, span, result) for source in catches}
        if len(numbers) < len(catches):
            raise InputError("Each catch must have a name of its own.")
        self.flat_from = self._flat_ages(numbers, is_plus_tagged)
        self.reference_ages = self._reference_ages(numbers)
        total = np.nansum(list(numbers.values()), axis=0)
        self.fleets = [self._fleet(c, numbers[c.name], total) for c in catches]
        self.layout = cohort_layout(span)
        self.entering = self._entering_numbers(total)

    def _flat_ages(self, catches: Mapping[str, np.ndarray], is_plus_tagged: bool) -> dict[str, int]:
        """Each fleet's age from which selectivity is flat.

        A free plus group can hide any number of fish behind a low selectivity.
        """
        span, ages = self.span, {}
        for name, catch in catches.items():
            # To share would give a fleet an F at an age that it never catches.
            catches_both = (catch[:, -2:] > 0).any(axis=0).all()
            is_shared = span.has_plus and catches_both and not is_plus_tagged
            ages[name] = int(span.ages[-2 if is_shared else -1])
        ages |= _by_fleet("flat_from", self.given.flat_from, list(catches))
        if span.has_plus and self.given.flat_from is None:
            self.result.resolve(flat_from=one_or_table(ages))
        return ages

    def _reference_ages(self, catches: Mapping[str, np.ndarray]) -> dict[str, int]:
        """Each fleet's age at which selectivity is 1.

        Where none is given, a first fit takes the age most caught in its leanest period.
        """
        true_ages, ages = self.span.true_ages, {}
        for name, catch in catches.items():
            caught = np.nan_to_num(catch[:, : len(true_ages)])
            by_period = [
                caught[self.period_starts == s].sum(axis=0) for s in set(self.period_starts)
            ]
            shares = [each / each.sum() for each in by_period if each.any()] or by_period
            ages[name] = int(true_ages[np.min(shares, axis=0).argmax()])
        return ages | _by_fleet("reference_age", self.given.reference_age, list(catches))

    def most_selected_ages(self, logs: np.ndarray) -> dict[str, int]:
        """Each fleet's reference_age, or else its true age nearest the top in all periods."""
        values, true_ages, ages = values_from(logs), self.span.true_ages, {}
        for fleet in self.fleets:
            selectivity = values[fleet.selectivity[fleet.full_f != ZERO]]
            worst = (selectivity / selectivity.max(axis=1, keepdims=True)).min(axis=0)
            # Rounded, so that the youngest of equally selected ages is always the one taken.
            ages[fleet.source.name] = int(
                true_ages[np.log(worst + 1e-300)[: len(true_ages)].round(3).argmax()]
            )
        return ages | _by_fleet("reference_age", self.given.reference_age, list(ages))

    def _fleet(self, source: Input, catch: np.ndarray, total: np.ndarray) -> Fleet:
        """Add a fleet's yearly F and its selectivity to the parameters."""
        is_idle = self._idle_years(source, catch, total)
        names = (f"f[{source.name},{year}]" for year in self.span.years[~is_idle])
        full_f, share = np.full(len(is_idle), ZERO), np.nansum(catch) / total.sum()
        full_f[~is_idle] = self.unknowns.add_logs(names, STARTING_F * share)
        return Fleet(source, catch, full_f, self._selectivity(source.name, catch, is_idle))

    def _idle_years(self, source: Input, catch: np.ndarray, total: np.ndarray) -> np.ndarray:
        """Whether the fleet's F is zero, by year. In a gap between its years, F is free."""
        span, name, is_caught = self.span, source.name, catch > 0
        if not is_caught.any():
            raise InputError(f"The catch '{name}' has no fish in the model's years.")
        has_rows = ~np.isnan(catch).all(axis=1)
        is_outside = ~(
            np.maximum.accumulate(has_rows) & np.maximum.accumulate(has_rows[::-1])[::-1]
        )
        if (is_unknown := is_outside & (total.sum(axis=1) == 0)).any():
            raise InputError(
                f"There is no catch for {listed(span.years[is_unknown])}. Set first_year "
                "or last_year."
            )
        is_idle = is_outside | (has_rows & ~is_caught.any(axis=1))
        report_unstated_zeros(source, self.catches, is_idle, span, self.result)
        if len(gaps := span.years[~has_rows & ~is_outside]):
            self.result.warn(
                "missing-catch",
                f"'{name}' has no data for {listed(gaps)}. F is free there, so unless other data "
                "cover those years, the stock before them may be far off. Consider first_year.",
            )
        return is_idle

    def _selectivity(self, name: str, catch: np.ndarray, is_idle: np.ndarray) -> np.ndarray:
        """Add a fleet's selectivity to the parameters, and give their indices by year and age."""
        span, reference_age = self.span, self.reference_ages[name]
        last = span.column_of(self.flat_from[name], "flat_from")
        groups = np.minimum(np.arange(len(span.ages)), last)
        reference = groups[span.column_of(reference_age, "reference_age")]
        selectivity, never = np.full(span.shape, ZERO), []
        for start in np.unique(self.period_starts[~is_idle]):
            in_period = self.period_starts == start
            caught = np.nansum(catch[in_period], axis=0)
            if not caught[groups == reference].any():
                raise InputError(
                    f"'{name}' caught no fish of reference_age {reference_age} in the period "
                    f"from {start}."
                )
            for group in range(last + 1):
                cells, age = np.ix_(in_period, groups == group), span.ages[group]
                if group == reference:
                    selectivity[cells] = ONE
                elif caught[groups == group].any():
                    start_at = min(1.0, caught[group] / caught.max()) if group < reference else 1.0
                    selectivity[cells] = self.unknowns.add_logs(
                        [f"selectivity[{name},{start},{age}]"], start_at, 1e-9, 1e3
                    )
                else:
                    never.append(f"age {age} from {start}")
        if never:
            self.result.note(
                "no-fishing",
                f"'{name}' has no catch, so its selectivity is zero, at {listed(never)}.",
            )
        return selectivity

    def _entering_numbers(self, catch: np.ndarray) -> np.ndarray:
        """Add each cohort's first N to the parameters, and give their indices."""
        span = self.span
        names = [f"n[{span.years[0]},{age}]" for age in span.ages[:0:-1]]
        names += [f"recruitment[{year}]" for year in span.years]
        return self.unknowns.add_logs(
            names, self._starting_numbers(catch), least=catch.max() * 1e-12, most=catch.max() * 1e12
        )

    def _starting_numbers(self, catch: np.ndarray) -> np.ndarray:
        """Each cohort's size as its catches would have it, at the starting F."""
        count = self.layout.is_in_model.shape[0]
        self.entering = np.arange(count) + len(self.unknowns.start)
        unit = self.state(np.array([*self.unknowns.start, *np.zeros(count)]))
        is_used = (catch > 0) & (unit.f > 0)
        logs = np.log(catch[is_used] / (unit.f * unit.mean_n)[is_used])
        cells = np.bincount(self.layout.cohort[is_used], minlength=count)
        sums = np.bincount(self.layout.cohort[is_used], logs, count)
        return np.exp(np.where(cells > 0, sums / np.maximum(cells, 1), np.median(logs)))

    def state(self, logs: MaybeTraced) -> State:
        values = values_from(logs)
        fleet_f = [
            values[fleet.full_f][:, None] * values[fleet.selectivity] for fleet in self.fleets
        ]
        f = sum(fleet_f[1:], fleet_f[0])
        release_f = None if self.release_deaths is None else self.release_deaths.f(f)
        f = f if release_f is None else f + release_f
        z = f + self.m
        along_cohorts = z[self.layout.cells] * self.layout.is_in_model
        log_n = logs[self.entering][:, None] - along_cohorts.cumsum(1) + along_cohorts
        n = np.exp(log_n[self.layout.cohort, np.arange(len(self.span.ages))])
        if self.span.has_plus:
            n = n + _plus_group_survivors(n[:, -1], z[:, -1])[:, None] * self.span.is_plus
        return State(values, fleet_f, f, z, n, mean_n=n * mean_survival(z), release_f=release_f)


def _plus_group_survivors(arrivals: MaybeTraced, z: MaybeTraced) -> MaybeTraced:
    """Each year, the fish left of those that joined the plus group in earlier years.

    Each round doubles how far back it looks, so there are few steps to take derivatives of.
    """

    def earlier(values: MaybeTraced, years: int) -> MaybeTraced:
        return joined([np.zeros(years), values[:-years]])

    survival = earlier(np.exp(-z), 1)
    survivors, reach = survival * earlier(arrivals, 1), 1
    while reach < z.shape[0]:
        survivors = survivors + survival * earlier(survivors, reach)
        survival, reach = survival * earlier(survival, reach), 2 * reach
    return survivors


def set_starting_values(population: Population, start: Start) -> None:
    """Move the starting values to a past fit's, or jitter them.

    Call it before the catchabilities are added, as they start where they then fit best.
    """
    unknowns = population.unknowns
    logs = np.array(unknowns.start)
    if start.base:
        known = _values_by_name(population, start.base.estimates)
        for at, name in enumerate(unknowns.names):
            if known.get(name, 0) > 0:
                logs[at] = np.log(known[name])
    # Independent shifts would average out, so the level of F moves too, and N against it.
    level, *shifts = start.jittered(np.zeros(1 + len(logs)))
    logs += shifts
    for fleet in population.fleets:
        logs[fleet.full_f[fleet.full_f >= 0]] += level
    logs[population.entering] -= level
    unknowns.start = list(np.clip(logs, unknowns.lower, unknowns.upper))


def _values_by_name(population: Population, estimates: pd.DataFrame) -> dict[str, float]:
    def cells(quantity: str) -> np.ndarray:
        rows = estimates[estimates["quantity"] == quantity]
        return rows[["series", "year", "age", "value"]].to_numpy(object)

    values = {
        f"recruitment[{year}]" if age == population.span.ages[0] else f"n[{year},{age}]": value
        for _, year, age, value in cells("n")
    }
    for fleet, year, age, value in cells("selectivity"):
        values[f"selectivity[{fleet},{year},{age}]"] = value
    for fleet, year, age, value in cells("f"):
        if isinstance(fleet, str) and age == population.reference_ages.get(fleet):
            values[f"f[{fleet},{year}]"] = value
    return values
