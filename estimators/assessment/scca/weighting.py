"""The fit, with the CVs that are to be estimated; and whether the residuals bear the CVs out."""

from dataclasses import replace

import numpy as np

from estimators.assessment.scca.population import Population, State
from estimators.assessment.scca.sources import Source
from estimators.common.fitting import Fit, MaybeTraced, Objective, minimise
from estimators.common.observations.observed import POOR_FIT, are_too_wide
from estimators.result import Result, listed

MAX_ROUNDS = 100
SETTLED = 1e-3
FEWEST_DEGREES = 3


def objective_of(population: Population, sources: list[Source]) -> Objective:
    """The negative ln L of all sources, as a function of the log parameters."""

    def objective(logs: MaybeTraced) -> MaybeTraced:
        state = population.state(logs)
        return sum(source.misfit(state) for source in sources)

    return objective


def typical_sd(source: Source) -> float:
    """The root mean square of a source's SDs."""
    return float(np.sqrt(np.mean(source.sd**2)))


def _residual_scale(source: Source, state: State, fit: Fit) -> float | None:
    """How many times wider the errors are than `sd` says. None if too few are left to tell.

    The parameters that a source pays for come off its count, or a catch, which pays for most,
    would look far more exact than it is.
    """
    errors = source.standard_residuals(state)
    degrees = errors.shape[0] - ((errors.jacobian @ fit.covariance) * errors.jacobian).sum()
    return float(np.sqrt((errors.value**2).sum() / degrees)) if degrees >= FEWEST_DEGREES else None


def fit_with_cvs(
    population: Population, sources: list[Source], result: Result
) -> tuple[Fit, list[Source]]:
    """Fit, scale each estimated CV to its residuals, and repeat until they settle."""
    fit, sources = minimise(objective_of(population, sources), population.unknowns), list(sources)
    free = [at for at, source in enumerate(sources) if source.is_estimated]
    if not free:
        return fit, sources
    floor, too_few = np.sqrt(np.log1p(population.given.min_cv**2)), []
    for _ in range(MAX_ROUNDS):
        state, factors = population.state(fit.traced), {}
        for at in free:
            if (spread := _residual_scale(sources[at], state, fit)) is not None:
                factors[at] = max(spread, floor / typical_sd(sources[at]))
        too_few = [sources[at].data.series for at in free if at not in factors]
        if all(abs(factor - 1) < SETTLED for factor in factors.values()):
            break
        for at, factor in factors.items():
            sources[at] = replace(sources[at], sd=sources[at].sd * factor)
        fit = minimise(objective_of(population, sources), population.unknowns, fit.point)
    else:
        result.warn(
            "not-converged", "The estimated CVs did not settle. Give some of them as numbers."
        )
    if too_few:
        say = result.warn if len(too_few) == len(free) else result.note
        say("no-cv", f"There are too few values to estimate the CV of {listed(too_few)}.")
    if low := [
        sources[at].data.series for at in free if typical_sd(sources[at]) < floor * (1 + SETTLED)
    ]:
        result.note(
            "min-cv", f"The CV of {listed(low)} was held at min_cv, {population.given.min_cv:g}."
        )
    return fit, sources


def warn_of_poor_fit(sources: list[Source], state: State, result: Result) -> None:
    """Warn if the fit as a whole is poor, or that to tagging is, in one line for all sources.

    Otherwise it is a note: the CV of a catch or an index is mostly a default, and one noisy
    survey among several is ordinary.
    """
    squares = [source.standard_residuals(state) ** 2 for source in sources]
    poor = {
        source.data.series: np.sqrt(own.mean())
        for source, own in zip(sources, squares, strict=True)
        if are_too_wide(own)
    }
    if not poor:
        return
    is_tagging_poor = any(not series.startswith(("catch:", "index:")) for series in poor)
    # To estimate a catch's CV is not advised: it lets the fit stray from the yearly totals.
    is_index_poor = any(series.startswith("index:") for series in poor)
    is_serious = is_tagging_poor or np.concatenate(squares).mean() > POOR_FIT**2
    advice = (
        "The tagging conflicts with the other data, or its CVs are too small."
        if is_tagging_poor
        else "The intervals are too narrow."
    )
    (result.warn if is_serious else result.note)(
        "poor-fit",
        "The residuals are wider than the CVs allow: "
        f"{listed(f'{series} {spread:.1f} times' for series, spread in poor.items())}. {advice} "
        "The model may need more selectivity_periods."
        + (" An index can have its CV estimated." if is_index_poor else ""),
        [{"parameters": {"index_cv": "estimate"}}] if is_index_poor else [],
    )
