"""The tag-return model's parameters and likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from estimators.common.fitting import ONE, ZERO, MaybeTraced, Unknowns, values_from
from estimators.common.fitting.derivatives import mean_survival
from estimators.common.parameters import block_starts
from estimators.common.population.mortality import constant_mortality, natural_mortality
from estimators.common.tagging.tagging_f import LARGEST_SELECTIVITY
from estimators.contract import Inputs
from estimators.errors import InputError
from estimators.result import Result, listed
from estimators.tagging.tag_return.data import TagData
from estimators.tagging.tag_return.parameters import TagReturn

FULL_F = {"harvested": "f_full", "released": "f_release_full"}
SERIES = {"harvested": "harvest", "released": "releases"}


def selectivity_name(series: str, year: int, age: int) -> str:
    return f"selectivity[{series},{year},{age}]"


@dataclass(frozen=True)
class Chances:
    """The chances that a tag is reported.

    Of a report, by fate: in the `first` year for each batch, and in each `later` year for a
    cohort's fish that are alive at the end of the first, as the share `surviving` are.
    """

    first: list[MaybeTraced]
    later: list[MaybeTraced]
    surviving: MaybeTraced


class Model:
    """The tag-return model's parameters, and its likelihood as a function of them.

    Each rate is an array of places in the vector of values, by year, or by year and age.
    """

    def __init__(self, data: TagData, inputs: Inputs, given: TagReturn, result: Result) -> None:
        self.data, self.given, self.result, self.unknowns = data, given, result, Unknowns()
        span = data.span
        self.release_year = data.cohorts["year"].to_numpy() - span.years[0]
        elapsed = np.arange(len(span.years)) - self.release_year[:, None]
        self.is_first, self.is_later = elapsed == 0, elapsed > 0
        ages = data.cohorts["age"].to_numpy()[:, None] + np.maximum(elapsed, 0)
        # By cohort and year, the cell of year and age that its fish are in.
        self.cells = np.arange(len(span.years)), np.minimum(ages, span.ages[-1]) - span.ages[0]
        self.has_tags = np.zeros(span.shape, bool)
        self.has_tags[np.nonzero(elapsed >= 0)[1], self.cells[1][elapsed >= 0]] = True

        is_mixed = given.mixing == "complete"
        self.has_f = (self.is_later | (self.is_first & is_mixed)).any(axis=0)
        if not self.has_f.any():
            raise InputError("mixing=incomplete needs more than one year.")
        self.full_f = {fate: self._full_f(fate) for fate in data.fates}
        self.new_f = self.full_f if is_mixed else {fate: self._new_f(fate) for fate in data.fates}
        self.selectivity_starts = block_starts(
            "selectivity_periods", given.selectivity_periods, span.years, result
        )
        self.selectivity = dict.fromkeys(data.fates, self._selectivity("harvest"))
        if "released" in data.fates and not given.shared_selectivity:
            self.selectivity["released"] = self._selectivity("releases")
        self.m_blocks: list[tuple[int, int, int]] = []
        self.m_places, self.known_m = self._mortality(inputs)
        self.free_reporting: list[tuple[int, str | None]] = []
        self.reporting = dict.fromkeys(data.fates, self._reporting_rates("reporting_rate", None))
        if "released" in data.fates and given.release_reporting_rate is not None:
            self.reporting["released"] = self._reporting_rates("release_reporting_rate", "releases")
        self.tag_survival = self._by_type("tag_survival", given.tag_survival).astype(float)
        self.shedding = self._by_type("shedding", given.shedding).astype(float)

    def _starting_f(self, fate: str) -> float:
        """A first F, from the share of tags reported as if each was at risk for two years."""
        rate = self.given.reporting_rate if isinstance(self.given.reporting_rate, float) else 0.5
        reported = self.data.reports[self.data.fates.index(fate)].sum()
        share = reported / self.data.batches["released"].sum()
        return float(np.clip(share / rate / 2, 0.005, 0.5))

    def _full_f(self, fate: str) -> np.ndarray:
        name = "f_periods" if fate == "harvested" else "f_release_periods"
        years = self.data.span.years[self.has_f]
        starts = block_starts(name, getattr(self.given, name) or list(years), years, self.result)
        firsts, block = np.unique(starts, return_inverse=True)
        places = np.full(len(self.has_f), ZERO)
        places[self.has_f] = self.unknowns.add_logs(
            (f"{FULL_F[fate]}[{y}]" for y in firsts), self._starting_f(fate)
        )[block]
        return places

    def _new_f(self, fate: str) -> np.ndarray:
        has_release, places = self.is_first.any(axis=0), np.full(len(self.has_f), ZERO)
        names = (f"f_new[{SERIES[fate]},{year}]" for year in self.data.span.years[has_release])
        places[has_release] = self.unknowns.add_logs(names, self._starting_f(fate))
        return places

    def _selectivity(self, series: str) -> np.ndarray:
        span, given = self.data.span, self.given
        if given.reference_age is None:
            return np.full(span.shape, ONE)
        if given.max_selectivity is not None and given.max_selectivity < 1:
            raise InputError("max_selectivity cannot be under 1, the selectivity at reference_age.")
        places = np.full(span.shape, ZERO)
        places[:, span.column_of(given.reference_age, "reference_age")] = ONE
        for start in np.unique(self.selectivity_starts):
            in_period = self.selectivity_starts == start
            is_free = self.has_tags[in_period].any(axis=0) & (span.ages != given.reference_age)
            names = (selectivity_name(series, start, age) for age in span.ages[is_free])
            places[np.ix_(in_period, is_free)] = self.unknowns.add_logs(
                names, 0.7, most=given.max_selectivity or LARGEST_SELECTIVITY
            )
        return places

    def _mortality(self, inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
        span, given, result = self.data.span, self.given, self.result
        places = np.full(span.shape, ZERO)
        if not isinstance(given.m, str):
            if given.m_periods or given.m_ages:
                raise InputError('m_periods and m_ages apply only with m="estimate".')
            source = inputs.get("natural_mortality") if given.m is None else None
            if not self.data.has_ages and (source is None or source.rows["age"].notna().any()):
                return places, np.full(span.shape, constant_mortality(inputs, given.m))
            return places, np.nan_to_num(
                natural_mortality(inputs, given.m, span, result, needed=self.has_tags)
            )
        years = block_starts("m_periods", given.m_periods, span.years, result)
        ages = block_starts("m_ages", given.m_ages, span.ages, result)
        for year in np.unique(years):
            for age in np.unique(ages):
                block = np.ix_(years == year, ages == age)
                if self.has_tags[block].any():
                    name = f"m[{year},{age}]" if self.data.has_ages else f"m[{year}]"
                    places[block] = place = self.unknowns.add_logs([name], 0.2)[0]
                    self.m_blocks.append((place, year, age))
        return places, np.zeros(span.shape)

    def _reporting_rates(self, name: str, series: str | None) -> tuple[np.ndarray, np.ndarray]:
        """For each cohort, a place and a factor: one of the two is 1."""
        value = getattr(self.given, name)
        values = self._by_type(name, value)
        is_free = values == "estimate"
        types = self.data.cohorts["tag_type"].to_numpy()
        if not isinstance(value, Mapping):
            types = np.full(len(types), "")
        places = np.full(len(values), ONE)
        for own in map(str, np.unique(types[is_free])):
            place = self.unknowns.add_logs([f"{name}[{own}]" if own else name], 0.5, most=1)[0]
            places[types == own] = place
            self.free_reporting.append((place, ":".join(filter(None, [series, own])) or None))
        return places, np.where(is_free, 1.0, values).astype(float)

    def _by_type(self, name: str, value: float | str | Mapping[str, float | str]) -> np.ndarray:
        types = self.data.cohorts["tag_type"]
        if not isinstance(value, Mapping):
            return np.full(len(types), value, object)
        if lacking := sorted(set(types) - set(value)):
            raise InputError(
                f"{name} has no value for tag_type {listed(t or '(blank)' for t in lacking)}."
            )
        return types.map(value).to_numpy(object)

    def rates(self, logs: MaybeTraced) -> tuple[list[MaybeTraced], MaybeTraced]:
        """By cohort and year: the rate of reports of each fate, and Z."""
        values, data, cells = values_from(logs), self.data, self.cells
        f = [
            values[np.where(self.is_first, self.new_f[fate], self.full_f[fate])]
            * values[self.selectivity[fate][cells]]
            for fate in data.fates
        ]
        z = sum(f, values[self.m_places[cells]] + (self.known_m[cells] + self.shedding[:, None]))
        reported = [
            own * (values[places[:, None]] * (factors * self.tag_survival)[:, None])
            for own, (places, factors) in zip(f, self.reporting.values(), strict=True)
        ]
        return reported, z

    def chance_of_any(self, chances: Chances) -> MaybeTraced:
        """By batch, the chance of a report of any fate in any year."""
        later: MaybeTraced = sum(chances.later[1:], chances.later[0])
        cohort = self.data.batches["cohort"].to_numpy()
        return sum(chances.first, chances.surviving * later.sum(axis=1)[cohort])

    def chances(self, logs: MaybeTraced) -> Chances:
        data, (reported, z) = self.data, self.rates(logs)
        lengths = data.year_lengths * self.is_later
        losses = z * lengths
        exposure = np.exp(losses - losses.cumsum(1)) * mean_survival(losses) * lengths

        cohort, at_risk = data.batches["cohort"].to_numpy(), data.batches["at_risk"].to_numpy()
        first_cell = (cohort, self.release_year[cohort])
        first_losses = z[first_cell] * at_risk
        first_exposure = mean_survival(first_losses) * at_risk
        return Chances(
            [own[first_cell] * first_exposure for own in reported],
            [own * exposure for own in reported],
            np.exp(-first_losses),
        )

    def objective(self, logs: MaybeTraced) -> MaybeTraced:
        """Minus the multinomial ln L, without its constant."""
        chances, batches = self.chances(logs), self.data.batches
        cohort, first, later, released = (
            batches[n].to_numpy() for n in ("cohort", "first", "later", "released")
        )
        in_first_year: MaybeTraced = sum(chances.first[1:], chances.first[0])
        ever = self.chance_of_any(chances)
        unseen = released - first - later - self.data.undated.sum(axis=0)
        total = _weighted_logs(unseen, 1 - ever) + _weighted_logs(later, chances.surviving)
        for undated, in_first, in_later in zip(
            self.data.undated, chances.first, chances.later, strict=True
        ):
            if undated.any():
                in_any_year = in_first + chances.surviving * in_later.sum(axis=1)[cohort]
                total = total + _weighted_logs(undated, in_any_year)
        total = total + _weighted_logs(first, in_first_year)
        # A first-year report's fate does not depend on its batch, so any batch gives the shares.
        any_batch = np.unique(cohort, return_index=True)[1]
        for reports, in_first, in_later in zip(
            self.data.reports, chances.first, chances.later, strict=True
        ):
            total = total + _weighted_logs(reports * self.is_later, in_later)
            if len(chances.first) > 1:
                total = total + _weighted_logs(
                    reports[self.is_first], in_first[any_batch] / in_first_year[any_batch]
                )
        return -total

    def expected_reports(self, logs: np.ndarray) -> np.ndarray:
        """The numbers of reports expected, by fate, cohort and year."""
        chances, batches = self.chances(logs), self.data.batches

        def by_cohort(shares: np.ndarray) -> np.ndarray:
            return np.bincount(batches["cohort"], batches["released"] * shares)[:, None]

        surviving = by_cohort(chances.surviving)
        pairs = zip(chances.first, chances.later, strict=True)
        return np.array([by_cohort(new) * self.is_first + surviving * old for new, old in pairs])


def _weighted_logs(counts: np.ndarray, chances: MaybeTraced) -> MaybeTraced:
    seen = np.nonzero(counts > 0)
    return counts[seen] @ np.log(chances[seen])
