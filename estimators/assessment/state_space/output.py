"""A solution as a run's estimates."""

from typing import Any

import numpy as np
import pandas as pd

from estimators.assessment.declaring import declared_population
from estimators.assessment.state_space.model import Model
from estimators.assessment.state_space.problem import NO_KEY, LogEstimates, Solution
from estimators.common.fitting.likelihood import interval
from estimators.common.observations.catch_totals import check_yearly_catch
from estimators.common.observations.catches import catch_shares
from estimators.common.observations.indices import IndexCells
from estimators.common.observations.observed import are_too_wide
from estimators.contract import Inputs
from estimators.result import Result, listed

F_JUMP = 10.0


def _natural(logs: LogEstimates, z_score: float, known: np.ndarray | float = 0.0) -> dict[str, Any]:
    """Value, se and limits on the natural scale, from logs.

    `known` is added as if without error. A value of zero has none either.
    """
    value = np.exp(logs.value)
    se = np.where(value > 0, value * logs.se, np.nan)
    return {
        name: part if name == "se" else part + known
        for name, part in interval(value, se, z_score).items()
    }


def add_stock(
    model: Model, solution: Solution, release_f: np.ndarray, z_score: float, result: Result
) -> None:
    """Add N, F and their yearly summaries."""
    span = model.extent.span
    result.add("n", **_natural(solution.log_n, z_score), **span.cells())
    result.add("f", **_natural(solution.log_f, z_score, release_f), **span.cells())
    if model.release_deaths:
        result.add("f", release_f, series="after release", **span.cells())
    for series, (first, last) in model.f_bar_ages.items():
        known = release_f[:, (span.ages >= first) & (span.ages <= last)].mean(axis=1)
        f_bar = _natural(solution.log_f_bar[first, last], z_score, known)
        result.add("f_bar", **f_bar, series=series, year=span.years)
    for name, logs in (
        ("n_total", solution.log_n_total),
        ("recruitment", solution.log_recruits),
        ("ssb", solution.log_ssb),
        ("biomass", solution.log_biomass),
    ):
        if logs is not None:
            result.add(name, **_natural(logs, z_score), year=span.years)
    if (logs := solution.log_catch_weight) is not None:
        is_known = ~np.isnan(logs.value)
        known_logs = LogEstimates(logs.value[is_known], logs.se[is_known])
        result.add("catch_weight", **_natural(known_logs, z_score), year=span.years[is_known])
        lacking = np.intersect1d(span.years[~is_known], model.extent.caught.years)
        result.drop("years of catch_weight", "catch_weights lacks some of their ages", lacking)
    result.covariance = _last_covariance(model, solution, release_f[-1])


def declare_population(
    inputs: Inputs, model: Model, solution: Solution, release_f: np.ndarray, result: Result
) -> None:
    """The model has one F for the summed catch. Each catch gets its share of the fish caught."""
    span, f = model.extent.span, np.exp(solution.log_f.value)
    catch, *indices = model.fitted
    result.population = declared_population(
        inputs,
        span,
        n=np.exp(solution.log_n.value),
        m=model.problem.m,
        f_by_catch=list(f * catch_shares(inputs.all("catch"), model.extent.caught, span)),
        is_caught=catch.source.values[: len(model.extent.caught.years)] > 0,
        release_f=release_f if model.release_deaths else None,
        indices=[each.data for each in indices if isinstance(each.data, IndexCells)],
        biology=model.biology,
        catch_weights=model.problem.catch_weights,
    )


def _last_covariance(
    model: Model, solution: Solution, release_f: np.ndarray
) -> pd.DataFrame | None:
    """The covariance of the last year's log n and log f, with any deaths after release in f."""
    if not np.isfinite(solution.last_covariance).all():
        return None
    is_fished = model.problem.f_keys != NO_KEY
    f = np.exp(solution.log_f.value[-1, is_fished])
    slopes = np.concatenate([np.ones(len(is_fished)), f / (f + release_f[is_fished])])
    names = list(solution.last_names)
    return pd.DataFrame(solution.last_covariance * np.outer(slopes, slopes), names, names)


def add_parameters(model: Model, solution: Solution, z_score: float, result: Result) -> None:
    problem, span = model.problem, model.extent.span
    names = [problem.labels.get(name, name) for name in solution.names]
    limits = interval(solution.estimates, solution.se, z_score, log=False)
    result.add("parameter", **limits, series=names)
    places = {name: at for at, name in enumerate(solution.names)}

    def add(quantity: str, sort: str, keys: np.ndarray, **place: Any) -> None:
        at = np.array([places.get(f"{sort}[{key}]", -1) for key in keys.ravel()])
        chosen = {k: np.broadcast_to(v, keys.shape).ravel()[at >= 0] for k, v in place.items()}
        logs = LogEstimates(solution.estimates[at[at >= 0]], solution.se[at[at >= 0]])
        result.add(quantity, **_natural(logs, z_score), **chosen)

    for each in model.fitted:
        source, series = each.source, each.data.series
        is_plus = span.is_plus | (span.ages == source.plus_age)
        ages = {"age": span.ages, "is_plus": is_plus} if "age" in each.data.place else {}
        add("observation_sd", "log_sd_obs", source.sd_keys, series=series, **ages)
        if source.q_keys is not None:
            add("catchability", "log_q", source.q_keys, series=series, **ages)
    add("process_sd", "log_sd_n", problem.n_sd_keys, age=span.ages, is_plus=span.is_plus)
    if problem.scale_keys is not None:
        add("catch_scale", "log_scale", problem.scale_keys, **span.cells())


def add_fits(model: Model, solution: Solution, result: Result) -> None:
    """Add the observed and fitted values, their residuals, and the likelihood."""

    def add(
        place: dict[str, Any], observed: np.ndarray, fitted: np.ndarray, sd: np.ndarray
    ) -> None:
        result.add("observed", observed, **place)
        result.add("fitted", fitted, **place)
        result.add("residual", np.log(observed / fitted) / sd, **place)

    unpredicted = []
    for each, own in zip(model.fitted, solution.sources, strict=True):
        data, cells = each.data, each.cells
        place = {"series": data.series} | data.place
        add(place, data.values, own.fitted[cells] * each.per_fish, own.sd[cells])
        is_known = np.isfinite(own.one_step[cells])
        known = {name: part[is_known] for name, part in data.place.items()}
        result.add("one_step_residual", own.one_step[cells][is_known], series=data.series, **known)
        years, counts = np.unique(data.place["year"][~is_known], return_counts=True)
        unpredicted += [f"{n} of {data.series} in {y}" for y, n in zip(years, counts, strict=True)]
    if unpredicted and model.problem.residuals != "none":
        result.note(
            "dropped",
            "Some values have no one_step_residual, as those before them do not predict them: "
            f"{listed(unpredicted)}.",
        )
    for tags in model.tagged:
        place = {"series": tags.data.series} | tags.data.place
        add(place, tags.data.values, tags.predict(solution.log_f.value), tags.sd)
    for series, values in (("n", solution.n_residuals), ("f", solution.f_residuals)):
        is_known = np.isfinite(values)
        at = model.extent.span.cells(is_known)
        result.add("process_residual", values[is_known], series=series, **at)
    result.add("log_likelihood", solution.log_likelihood)


def warn_of_f_jumps(model: Model, solution: Solution, result: Result) -> None:
    """Warn of a leap in F, which loosens F in every year, as all share the SD of its steps."""
    mean_f = np.exp(solution.log_f.value).mean(axis=1)
    is_leap = np.abs(np.diff(np.log(mean_f))) > np.log(F_JUMP)
    if is_leap.any():
        result.warn(
            "f-jump",
            f"F changes more than tenfold into {listed(model.extent.span.years[1:][is_leap])}. "
            "That widens its steps in all years, so the last years' F is poorly known. Check the "
            "unit of the catch there. If fishing stopped, compare with a run that leaves out "
            "the catch of those years, or has a first_year after them.",
        )


def warn_of_poor_fit(model: Model, solution: Solution, result: Result) -> None:
    """Warn where residuals are wider than an SD that is given, and so cannot widen."""
    squares = {
        tags.data.series: (term.values - fitted) ** 2 / term.covariance.diagonal()
        for tags, term, fitted in zip(
            model.tagged, model.problem.log_f_terms, solution.log_f_terms, strict=True
        )
    }
    use_cv, is_freed = {}, False
    for each, own in zip(model.fitted, solution.sources, strict=True):
        source = each.source
        if source.weights is not None:
            use_cv[source.name] = "fixed" if source.is_weight_variance else "relative"
        if source.is_weight_variance and source.weights is not None:
            is_given = np.isfinite(source.weights) & np.isfinite(own.fitted)
            errors = np.log(source.values[is_given] / own.fitted[is_given]) / own.sd[is_given]
            squares[each.data.series] = errors**2
            # To free the catch's CVs would let the fit stray from its yearly totals.
            if source.measures != "catch" and are_too_wide(errors**2):
                use_cv[source.name], is_freed = "relative", True
    if poor := [
        f"{series} {np.sqrt(own.mean()):.1f} times"
        for series, own in squares.items()
        if are_too_wide(own)
    ]:
        result.warn(
            "poor-fit",
            f"The residuals are wider than the CVs allow: {listed(poor)}. Those data conflict "
            "with the rest, or their CVs are too small. For tagging, check that f_groups joins "
            "no ages whose F differs." + (" An index can have its CVs scaled." if is_freed else ""),
            [{"parameters": {"use_cv": use_cv}}] if is_freed else [],
        )


def check_catch(model: Model, solution: Solution, result: Result) -> None:
    catch, own = model.fitted[0], solution.sources[0]
    stated_sd = own.sd[catch.cells] if catch.source.is_weight_variance else None
    check_yearly_catch(catch.data, own.fitted[catch.cells], stated_sd, result, may_scatter=True)
