"""What is wrong with the place where a search ended."""

from collections.abc import Iterator

import numpy as np

from estimators.assessment.state_space.problem import Trouble
from estimators.assessment.state_space.solving.density import Density
from estimators.assessment.state_space.solving.starting import SORTS, sort_of
from estimators.common.fitting.laplace.search import Optimum
from estimators.result import listed

LARGEST_LOG_SE = 10.0


def troubles_of(density: Density, optimum: Optimum) -> Iterator[Trouble]:
    problem, names = density.problem, np.array(density.names)

    def trouble(code: str, chosen: np.ndarray, message: str) -> Iterator[Trouble]:
        if found := tuple(map(str, names[chosen])):
            labels = listed(problem.labels.get(name, name) for name in found)
            yield Trouble(code, message.format(labels), found)  # type: ignore[arg-type]

    yield from trouble(
        "not-converged",
        optimum.is_unsettled,
        "The fit did not converge: it is not at a maximum of the likelihood along {}. Do not use "
        "these estimates.",
    )
    shares = np.linalg.norm(optimum.flat_directions, axis=1)
    is_flat = shares > 0.2 * shares.max()
    is_stopped = ~optimum.is_free & ~np.isin(names, list(problem.held))
    # The likelihood levels off towards these ends, so that a search stops short of its limit.
    values, sorts = optimum.trial.parameters, np.array([sort_of(name) for name in names])
    lowest, highest = np.array([SORTS[sort].lively for sort in sorts]).T
    is_low = (is_flat | is_stopped) & (values < lowest)
    is_high = (is_flat | is_stopped) & (values > highest)
    is_zero = is_low & np.char.startswith(sorts, "log_sd")
    is_one = (sorts == "atanh_rho") & (is_low | is_high) | (sorts == "log_distance") & is_low
    is_far = (sorts == "log_distance") & is_high
    is_explained = is_zero | is_one | is_far
    yield from trouble(
        "at-bound",
        is_zero,
        "A standard deviation went to zero: {}. The model takes that part as exact, so the "
        "intervals may be too narrow. Let it share a group with another.",
    )
    yield from trouble(
        "at-bound",
        is_one,
        "A correlation became perfect: {}. Standard errors take it as fixed. Let those ages share "
        "one state, or fit no correlation.",
    )
    yield from trouble(
        "not-identifiable",
        is_far,
        "A distance between ages runs to infinity, and has no standard error: {}. The errors at "
        "those ages are independent.",
    )
    yield from trouble(
        "at-bound",
        is_stopped & ~is_explained,
        "The fit ended on a bound of {}. Standard errors take those as fixed.",
    )
    yield from trouble(
        "not-identifiable",
        is_flat & ~is_explained,
        "The fit is not identifiable: other values of {} fit as well. Whatever depends on them is "
        "arbitrary, and has no standard error. Add data, or simplify the model.",
    )


def unknown_states(density: Density, log_n_se: np.ndarray) -> Iterator[Trouble]:
    is_vague = (log_n_se > LARGEST_LOG_SE).any(axis=1)
    if is_vague.any():
        yield Trouble(
            "not-identifiable",
            "The data say next to nothing of the numbers at some ages in "
            f"{listed(density.problem.years[is_vague])}.",
        )
