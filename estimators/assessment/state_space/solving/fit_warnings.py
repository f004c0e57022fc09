"""The warnings about the point at which a search ended."""

from collections.abc import Iterator

import numpy as np

from estimators.assessment.state_space.problem import FitWarning
from estimators.assessment.state_space.solving.density import Density
from estimators.assessment.state_space.solving.starting import PARAMETER_TYPES, parameter_type
from estimators.common.fitting.laplace.search import Optimum
from estimators.result import listed

LARGEST_LOG_SE = 10.0
NOT_CONVERGED = (
    "The fit did not converge: it is not at a maximum of the likelihood along {}. Do not use "
    "these estimates."
)
ZERO_SD = (
    "A standard deviation went to zero: {}. The model takes that part as exact, so the "
    "intervals may be too narrow. Let it share a group with another."
)
PERFECT_CORRELATION = (
    "A correlation became perfect: {}. Standard errors take it as fixed. Let those ages share "
    "one state, or fit no correlation."
)
ENDLESS_DISTANCE = (
    "A distance between ages runs to infinity, and has no standard error: {}. The errors at "
    "those ages are independent."
)
ON_BOUND = "The fit ended on a bound of {}. Standard errors take those as fixed."
NOT_IDENTIFIABLE = (
    "The fit is not identifiable: other values of {} fit as well. Whatever depends on them is "
    "arbitrary, and has no standard error. Add data, or simplify the model."
)


def search_warnings(density: Density, optimum: Optimum) -> Iterator[FitWarning]:
    """The warnings that a fit did not converge, is on a bound or is not identifiable."""
    problem, names = density.problem, np.array(density.names)

    shares = np.linalg.norm(optimum.flat_directions, axis=1)
    is_flat = shares > 0.2 * shares.max()
    is_stopped = ~optimum.is_free
    # The likelihood levels off towards these ends, so that a search stops short of its limit.
    values, sorts = optimum.trial.parameters, np.array([parameter_type(name) for name in names])
    lowest, highest = np.array([PARAMETER_TYPES[sort].informative for sort in sorts]).T
    is_low = (is_flat | is_stopped) & (values < lowest)
    is_high = (is_flat | is_stopped) & (values > highest)
    is_zero = is_low & np.char.startswith(sorts, "log_sd")
    is_one = (sorts == "atanh_rho") & (is_low | is_high) | (sorts == "log_distance") & is_low
    is_far = (sorts == "log_distance") & is_high
    is_explained = is_zero | is_one | is_far
    for code, chosen, message in (
        ("not-converged", optimum.is_unsettled, NOT_CONVERGED),
        ("at-bound", is_zero, ZERO_SD),
        ("at-bound", is_one, PERFECT_CORRELATION),
        ("not-identifiable", is_far, ENDLESS_DISTANCE),
        ("at-bound", is_stopped & ~is_explained, ON_BOUND),
        ("not-identifiable", is_flat & ~is_explained, NOT_IDENTIFIABLE),
    ):
        if found := tuple(map(str, names[chosen])):
            labels = listed(problem.labels.get(name, name) for name in found)
            yield FitWarning(code, message.format(labels), found)  # type: ignore[arg-type]


def state_warnings(density: Density, log_n_se: np.ndarray) -> Iterator[FitWarning]:
    """The warning that the data say next to nothing of some N."""
    is_vague = (log_n_se > LARGEST_LOG_SE).any(axis=1)
    if is_vague.any():
        yield FitWarning(
            "not-identifiable",
            "The data say next to nothing of the numbers at some ages in "
            f"{listed(density.problem.years[is_vague])}.",
        )
