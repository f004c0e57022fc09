"""Ties each source of observations to the model: what it predicts, and with what weight."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.assessment.scca.next_year import SurveyedStock
from estimators.assessment.scca.parameters import CATCH_CV, INDEX_CV, Cv
from estimators.assessment.scca.population import Population, State
from estimators.common.fitting import MaybeTraced
from estimators.common.observations.catches import catch_cells
from estimators.common.observations.groups import group_labels
from estimators.common.observations.indices import IndexCells
from estimators.common.observations.observed import Observed, cell_names, estimate_keys
from estimators.common.observations.tagging_rates import (
    Component,
    TaggingErrors,
    component_names,
    tagging_cells,
)
from estimators.common.population.summaries import Summaries
from estimators.common.population.year_age import amount_cv_matrix
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result


@dataclass(frozen=True)
class Source:
    """One source of data, with the model's prediction of it and its weight in the fit.

    is_estimated: whether `sd` is scaled to fit the residuals.
    sets_level: whether it says anything of the stock's size, which the catch alone does not.
    """

    data: Observed
    predict: Callable[[State], MaybeTraced]
    sd: np.ndarray
    is_estimated: bool = False
    sets_level: bool = True

    def relative_errors(self, state: State) -> MaybeTraced:
        return self.data.relative_errors(self.predict(state))

    def standard_residuals(self, state: State) -> MaybeTraced:
        """The residuals, which are independent and of SD 1 if the model and CVs are right."""
        errors, whitening = self.relative_errors(state), self.data.whitening
        return errors / self.sd if whitening is None else whitening @ errors

    def misfit(self, state: State) -> MaybeTraced:
        """Half the sum of the squared standard residuals."""
        return np.square(self.standard_residuals(state)).sum() / 2

    def log_likelihood(self, state: State) -> float:
        """ln L of the logs of the data, or on the natural scale of their ratios to themselves."""
        whitening = self.data.whitening
        sd = self.sd if whitening is None else 1 / np.linalg.norm(whitening, axis=1)
        return float(-self.misfit(state) - np.log(sd * np.sqrt(2 * np.pi)).sum())


def _weighted(
    data: Observed,
    predict: Callable[[State], MaybeTraced],
    setting: Cv | Mapping[str, Cv],
    name: str,
    default: float,
) -> Source:
    cv = setting.get(name, default) if isinstance(setting, Mapping) else setting
    return Source(data, predict, data.sd(default if isinstance(cv, str) else cv), cv == "estimate")


def _tagging_cv(population: Population) -> float:
    cv = population.given.index_cv
    return cv if isinstance(cv, float) else INDEX_CV


def catches(population: Population, result: Result) -> Iterator[Source]:
    """A source for each fleet's catch."""
    span, setting = population.span, population.given.catch_cv
    for at, fleet in enumerate(population.fleets):
        name, cv = fleet.source.name, amount_cv_matrix(fleet.source, "number", span)
        data = catch_cells(name, fleet.catch, cv, span, result)

        def baranov(state: State, at: int = at, of: Callable = data.predict) -> MaybeTraced:
            return of(state.fleet_f[at], state.mean_n)

        yield replace(_weighted(data, baranov, setting, name, CATCH_CV), sets_level=False)


def _with_catchability(
    sources: Sequence[Source], labels: Sequence[Sequence[str]], population: Population
) -> Iterator[Source]:
    """Scale the predictions by a free factor for each label, which starts where it fits best."""
    if not sources:
        return
    state = population.state(np.array(population.unknowns.start))
    names = list(dict.fromkeys(label for own in labels for label in own))
    groups = [np.array([names.index(label) for label in own]) for own in labels]
    errors = np.concatenate([source.relative_errors(state) for source in sources])
    counts = np.bincount(np.concatenate(groups))
    start = np.bincount(np.concatenate(groups), errors) / counts
    places = population.unknowns.add((f"catchability[{n}]" for n in names), start, -100, 100)
    for source, own in zip(sources, groups, strict=True):

        def scaled(state: State, of: Source = source, at: np.ndarray = places[own]) -> MaybeTraced:
            return of.predict(state) * state.values[at]

        yield replace(source, predict=scaled, sets_level=bool(counts[own].max() > 1))


def indices(found: Sequence[IndexCells], surveyed: SurveyedStock) -> Iterator[Source]:
    """A source for each index, with its catchabilities added to the parameters."""
    given, sources, labels = surveyed.population.given, [], []
    for data in found:

        def available(state: State, of: IndexCells = data) -> MaybeTraced:
            return of.predict(*surveyed.matrices(state))

        sources.append(_weighted(data, available, given.index_cv, data.name, INDEX_CV))
        if data.ages is None:
            labels.append([data.series] * len(data.values))
        else:
            groups = given.catchability_groups
            labels.append(group_labels("catchability_groups", groups, data.name, data.ages))
    return _with_catchability(sources, labels, surveyed.population)


def tagging(inputs: Inputs, population: Population, result: Result) -> Iterator[Source]:
    """The sources of tagging F and selectivity."""
    given, names = population.given, component_names(inputs.all("catch"))

    def f_by_component(state: State) -> dict[str, MaybeTraced]:
        sums: dict[str, MaybeTraced] = {}
        for name, f in zip(names, state.fleet_f, strict=True):
            sums[name] = sums[name] + f if name in sums else f
        return sums

    start = f_by_component(population.state(np.array(population.unknowns.start)))
    errors = TaggingErrors(_tagging_cv(population), given.min_cv, given.tagging_scale == "log")
    components = [Component(name, f > 0) for name, f in start.items()]
    for data in tagging_cells(inputs, components, population.span, errors, result):

        def predict(state: State, of: Callable = data.predict) -> MaybeTraced:
            return of(f_by_component(state))

        yield Source(data, predict, data.sd(errors.default_cv), sets_level=not data.is_ratio)


def _from_run(
    source: Input, role: str, quantity: str, population: Population, result: Result
) -> Observed:
    span, rows = population.span, source.rows[source.rows["quantity"] == quantity]
    is_used = rows["year"].isin(span.years) & (rows["value"] > 0)
    is_used &= rows["age"].isna() | (
        rows["age"].isin(span.true_ages) & ~rows["is_plus"].fillna(False)
    )
    reason = "they are zero, a plus group, or outside the model"
    result.drop(f"cells of {role}", reason, cell_names(rows[~is_used]))
    rows = rows[is_used]
    if rows.empty:
        raise InputError(
            f"The run bound to {role} has no {quantity} in the model's years and ages."
        )
    values = rows["value"].to_numpy()
    return Observed(
        series=role, place=estimate_keys(rows), values=values, cv=rows["se"].to_numpy() / values
    )


def tagging_numbers(source: Input, population: Population, result: Result) -> Source:
    """The source for the N of a tagging-abundance run."""
    result.warn(
        "catch-used-twice",
        "tagging_n was made from the catch, which is fitted too, so the intervals are too narrow. "
        "Bind the tagging F in its place.",
    )
    span, data = population.span, _from_run(source, "tagging_n", "n", population, result)
    cells = (data.place["year"] - span.years[0], data.place["age"] - span.ages[0])
    return Source(data, lambda state: state.n[cells], data.sd(_tagging_cv(population)))


def mortality_index(
    source: Input, population: Population, summaries: Summaries, result: Result
) -> Iterator[Source]:
    """The source for an index of mean F, with its scale added to the parameters."""
    data = _from_run(source, "f_index", "index", population, result)
    years, sd = data.place["year"] - population.span.years[0], data.sd(_tagging_cv(population))
    unscaled = Source(data, lambda state: summaries.f_bar(state.f)[years], sd)
    return _with_catchability([unscaled], [["f_index"] * len(years)], population)
