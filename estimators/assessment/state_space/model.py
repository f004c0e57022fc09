"""From a run's inputs and parameters to the problem, and to its solution."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from estimators.assessment.state_space.extent import Extent, extent_of, with_biology_extended
from estimators.assessment.state_space.keys import Keys, process_keys, scale_keys
from estimators.assessment.state_space.parameters import StateSpace
from estimators.assessment.state_space.problem import NO_KEY, Problem, Solution
from estimators.assessment.state_space.solving.fitting import fit
from estimators.assessment.state_space.sources import ObservedSource, Sources
from estimators.assessment.state_space.tagging import TaggingTerm, tagging_terms
from estimators.common.observations.release_deaths import ReleaseDeaths, uncounted_release_deaths
from estimators.common.observations.tagging_rates import is_plus_tagged
from estimators.common.parameters import warn_if_set
from estimators.common.population.mortality import natural_mortality
from estimators.common.population.summaries import Summaries, mean_f_ages, summaries_of
from estimators.common.population.year_age import rate_matrix
from estimators.contract import Inputs, Start
from estimators.errors import FitError, InputError
from estimators.result import Result, listed

MOST_PASSES = 12
SETTLED_F = 1e-4


@dataclass(frozen=True)
class Model:
    """A run's `Problem`, with what is needed to report its solution.

    `f_bar_ages` is by series. `fitted` and `tagged` are in the order of the problem's.
    """

    extent: Extent
    problem: Problem
    fitted: list[ObservedSource]
    tagged: list[TaggingTerm]
    f_bar_ages: dict[str | None, tuple[int, int]]
    release_deaths: ReleaseDeaths | None
    biology: Summaries


def build(inputs: Inputs, given: StateSpace, result: Result) -> Model:
    extent = extent_of(inputs, given, result)
    span, inputs = extent.span, with_biology_extended(inputs, extent, result)
    if "maturity" in inputs and "weights" not in inputs:
        result.note("dropped", "There is no ssb, as the role weights is not bound.")
        inputs = replace(inputs, by_role={**inputs.by_role, "maturity": []})
    m = natural_mortality(inputs, given.m, span, result)
    biology, keys = summaries_of(inputs, given, span, result), Keys(span)
    sources = Sources(inputs, given, extent, keys, result)
    f_keys, f_sd_keys, n_sd_keys = process_keys(
        keys, sources.numbers, given, is_plus_tagged(inputs, span), result
    )
    fitted = [sources.catch(f_keys), *sources.indices(biology)]
    tags = list(tagging_terms(inputs, given, span, f_keys, result))
    f_bar_ages = {
        series: (int(span.ages[at][0]), int(span.ages[at][-1]))
        for series, at in mean_f_ages(given, span, result).items()
    }
    catch_weights, caught = None, extent.caught
    if source := inputs.get("catch_weights"):
        catch_weights = np.full(span.shape, np.nan)
        catch_weights[: len(caught.years)] = rate_matrix(source, "weight", caught, result)
    problem = Problem(
        years=span.years,
        ages=span.ages,
        has_plus_group=span.has_plus,
        m=m,
        sources=[each.source for each in fitted],
        f_keys=f_keys,
        f_sd_keys=f_sd_keys,
        n_sd_keys=n_sd_keys,
        stock_weights=biology.weight,
        maturity=biology.maturity,
        catch_weights=catch_weights,
        f_before_spawning=biology.f_before_spawning,
        m_before_spawning=biology.m_before_spawning,
        f_correlation=given.f_correlation,
        curve=given.curve,
        scale_keys=scale_keys(keys, fitted[0].source.values > 0, given, result),
        log_f_terms=[each.term() for each in tags],
        f_bar_ages=list(dict.fromkeys(f_bar_ages.values())),
        labels=keys.labels,
        residuals=given.residuals,
    )
    if given.curve != "random-walk" and biology.maturity is None:
        raise InputError(f"curve={given.curve} needs ssb, and so the roles weights and maturity.")
    _warn_of_idle_settings(given, problem, result)
    deaths = uncounted_release_deaths(
        inputs.all("catch"), inputs.get("tagging_f"), span, given.add_release_deaths, result
    )
    problem = _with_start(problem, inputs.start)
    return Model(extent, problem, fitted, tags, f_bar_ages, deaths, biology)


def _warn_of_idle_settings(given: StateSpace, problem: Problem, result: Result) -> None:
    def is_keyed(keys: np.ndarray | None) -> bool:
        return keys is not None and bool((keys != NO_KEY).any())

    sources = problem.sources
    if isinstance(given.use_cv, str) and all(source.weights is None for source in sources):
        warn_if_set(given, ["use_cv"], "neither the catch nor an index has a cv", result)
    if isinstance(given.power_groups, list) and not any(is_keyed(s.power_keys) for s in sources):
        warn_if_set(given, ["power_groups"], "no index is of ages or of ssb", result)
    if not problem.log_f_terms:
        warn_if_set(given, ["tagging_cv", "min_cv"], "no tagging data are fitted", result)


def _with_start(problem: Problem, start: Start) -> Problem:
    if start.seed is not None:
        seed = np.random.SeedSequence(start.seed).generate_state(1)[0]
        return replace(problem, jitter_seed=int(seed))
    if start.base is None:
        return problem
    rows = start.base.estimates[start.base.estimates["quantity"] == "parameter"]
    names = {label: name for name, label in problem.labels.items()}
    known = zip(rows["series"], rows["value"], strict=True)
    # A label that this model lacks must not pass for one of the problem's own names.
    values = {names.get(s, s): value for s, value in known if s in names or "[" not in s}
    return replace(problem, start=values)


def solve(model: Model, result: Result) -> tuple[Solution, np.ndarray]:
    """The fit, and by year and age the F of the deaths after release that no catch counts.

    Those deaths are known, like M. In a year without tags they follow the fitted F, so the fit is
    repeated until they settle.
    """
    problem, deaths = model.problem, model.release_deaths
    if deaths is None:
        return _fitted(problem), np.zeros(problem.m.shape)
    release_f = deaths.known
    for _ in range(MOST_PASSES):
        solution, used = _fitted(_with_deaths(problem, release_f)), release_f
        release_f = np.asarray(deaths.f(np.exp(solution.log_f.value)))
        if np.abs(release_f - used).max() < SETTLED_F:
            return solution, used
        problem = replace(problem, start=solution.start, jitter_seed=None)
    result.warn("not-converged", "The deaths after release did not settle in years without tags.")
    return solution, used


def _fitted(problem: Problem) -> Solution:
    try:
        return fit(problem)
    except FitError as error:
        raise unseen_cohorts_error(problem) or error from None


def _with_deaths(problem: Problem, release_f: np.ndarray) -> Problem:
    total = problem.m + release_f
    early = problem.m * problem.m_before_spawning + release_f * problem.f_before_spawning
    return replace(problem, m=total, m_before_spawning=early / np.where(total > 0, total, 1))


def _unseen_ages(is_seen: np.ndarray, has_plus_group: bool) -> list[int]:
    """The first row's columns whose cohort has no value before it is pooled, or leaves."""
    ages = is_seen.shape[1]
    apart = is_seen[:, : ages - has_plus_group]
    unseen = [age for age in range(apart.shape[1]) if not apart.diagonal(age).any()]
    return unseen + [ages - 1] * (has_plus_group and not is_seen[0, -1])


def unseen_cohorts_error(problem: Problem) -> FitError | None:
    """The error that explains a failed fit by cohorts of the first year with no data, if any."""
    by_age = [source for source in problem.sources if source.measures in ("catch", "at-age")]
    is_seen = np.any([source.values > 0 for source in by_age], axis=0)
    if not (unseen := _unseen_ages(is_seen, problem.has_plus_group)):
        return None
    later = (
        {"parameters": {"first_year": int(year)}}
        for at, year in enumerate(problem.years[: len(problem.years) // 2])
        if not _unseen_ages(is_seen[at:], problem.has_plus_group)
    )
    return FitError(
        f"The fit failed, probably as nothing fixes N in {problem.years[0]} at age "
        f"{listed(problem.ages[unseen])}: those cohorts have only zeros and gaps, which count as "
        "missing. A younger plus_age may mend it.",
        remedies=list(islice(later, 1)),
    )
