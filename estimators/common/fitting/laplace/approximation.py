"""Laplace's approximation, L = f(û) + ½ log|H| − (m/2) log 2π, and its exact gradient.

f is the joint negative log density, û its minimiser over the m states, and H its Hessian there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.common.fitting.laplace.means import Curves, Expansion, Means, pairs_within
from estimators.common.fitting.laplace.noise import HALF_LOG_2PI, Blocks, ResidualCovariance
from estimators.common.fitting.laplace.symmetric import Band, Factor

MAX_NEWTON_STEPS = 100
LONGEST_STEP = 3.0
STEP_GOAL = 1e-9
STEP_ACCEPTED = 1e-6
"""Where rounding keeps the steps from getting any shorter."""


@dataclass(frozen=True)
class FixedTerm:
    """A normal density with no parameters: `matrix` @ the states has unit errors about `values`."""

    states: np.ndarray
    matrix: np.ndarray
    values: np.ndarray
    constant: float

    @classmethod
    def of(cls, weights: np.ndarray, values: np.ndarray, covariance: np.ndarray) -> "FixedTerm":
        """The term for normal `values` around `weights` @ states, with a column for every state."""
        states, lower = np.flatnonzero(weights.any(axis=0)), np.linalg.cholesky(covariance)
        return cls(
            states,
            np.linalg.solve(lower, weights[:, states]),
            np.linalg.solve(lower, values),
            float((np.log(lower.diagonal()) + HALF_LOG_2PI).sum()),
        )


@dataclass(frozen=True)
class DensityParts:
    """The parts of the joint density that depend on the parameters."""

    targets: np.ndarray
    links: Curves
    noise: ResidualCovariance


@dataclass(frozen=True)
class Sensitivities:
    """The gradient of L by the parts of a `DensityParts`."""

    targets: np.ndarray
    links: tuple[np.ndarray, np.ndarray, np.ndarray]
    """By each link's value, and by its first and second derivatives."""
    log_sd: np.ndarray
    correlations: list[np.ndarray]


class JointDensity:
    """A joint density's structure: which residuals and states meet where in the Hessian.

    The Hessian's band is at least `least_width` wide, so that its inverse is known that far.
    """

    def __init__(
        self, means: Means, blocks: Blocks, fixed: Sequence[FixedTerm] = (), least_width: int = 0
    ) -> None:
        self.means, self.blocks, self.fixed = means, blocks, fixed
        self.one, self.other = pairs_within(blocks.labels[means.slot_rows])
        self.noise_places = blocks.places(means.slot_rows[self.one], means.slot_rows[self.other])
        states = means.slot_states
        products = [term.matrix.T @ term.matrix for term in fixed]
        links = [(states[self.one], states[self.other])]
        for term, product in zip(fixed, products, strict=True):
            rows, columns = np.nonzero(product)
            links.append((term.states[rows], term.states[columns]))
        width = max(least_width, *(int(np.abs(i - j).max(initial=0)) for i, j in links))
        self.band = Band(means.state_count, width)
        self.places, *fixed_places = (self.band.places(i, j) for i, j in links)
        self.curved_places = self.band.places(states[means.pairs[0]], states[means.pairs[1]])
        self.fixed_entries = sum(
            self.band.summed(places, product[product != 0])
            for places, product in zip(fixed_places, products, strict=True)
        )

    def mode(self, setting: DensityParts, start: np.ndarray) -> "Mode | None":
        """The most likely states, by Newton's method. None where it finds no minimum."""
        with np.errstate(all="ignore"):
            point, previous = DensityAtStates(self, setting, start), np.inf
            for _ in range(MAX_NEWTON_STEPS if np.isfinite(point.value) else 0):
                exact = point.factor()
                factor = exact or point.gauss_newton_factor()
                if factor is None:
                    return None
                step = -factor.solve(point.gradient)
                length = np.abs(step).max()
                if length < STEP_GOAL or previous / 2 < length < STEP_ACCEPTED:
                    return Mode(point, exact) if exact and not exact.is_singular else None
                better = point.line_search(step * min(1, LONGEST_STEP / length))
                if better is None:
                    return None
                point, previous = better, length
        return None


class DensityAtStates:
    """The joint density at given states."""

    def __init__(self, joint: JointDensity, setting: DensityParts, states: np.ndarray) -> None:
        self.joint, self.setting, self.states = joint, setting, states
        self.expansion = Expansion(joint.means, setting.links, states)
        self.residuals = setting.targets - self.expansion.values
        self.weighted_residuals = setting.noise.weighted(self.residuals)
        self.value = setting.noise.constant + self.residuals @ self.weighted_residuals / 2
        self.gradient = -joint.means.by_state(
            self.expansion.slopes * self.weighted_residuals[joint.means.slot_rows]
        )
        for term in joint.fixed:
            errors = term.matrix @ states[term.states] - term.values
            self.value += term.constant + errors @ errors / 2
            self.gradient[term.states] += errors @ term.matrix

    @cached_property
    def gauss_newton(self) -> np.ndarray:
        """The Hessian without the means' own curvature."""
        joint, slopes = self.joint, self.expansion.slopes
        products = self.setting.noise.precisions[joint.noise_places]
        products *= slopes[joint.one]
        products *= slopes[joint.other]
        return joint.band.summed(joint.places, products) + joint.fixed_entries

    def factor(self) -> Factor | None:
        """The Cholesky factor of the Hessian. None unless it is positive definite."""
        joint = self.joint
        residual_curvature = (
            self.expansion.curvatures * self.weighted_residuals[joint.means.pair_rows]
        )
        return joint.band.factor(
            self.gauss_newton - joint.band.summed(joint.curved_places, residual_curvature)
        )

    def gauss_newton_factor(self) -> Factor | None:
        """The factor of the Gauss-Newton matrix, for where the Hessian is indefinite."""
        entries = self.gauss_newton.copy()
        entries[:: self.joint.band.width + 1] += 1e-6
        return self.joint.band.factor(entries)

    def line_search(self, step: np.ndarray) -> "DensityAtStates | None":
        """The first point that is no worse, as the step is shortened."""
        rounding = 1e-9 * (1 + abs(self.value))
        for shortening in range(20):
            trial = DensityAtStates(self.joint, self.setting, self.states + step / 2**shortening)
            if trial.value <= self.value + rounding:
                return trial
        return None


@dataclass(frozen=True)
class Mode:
    """The most likely states, and the approximation around them."""

    point: DensityAtStates
    factor: Factor

    @property
    def states(self) -> np.ndarray:
        return self.point.states

    @property
    def value(self) -> float:
        """The negative log marginal likelihood."""
        normalising = len(self.states) * HALF_LOG_2PI
        return float(self.point.value + self.factor.half_log_determinant - normalising)

    def covariances(self, groups: np.ndarray) -> np.ndarray:
        """The covariance, given the parameters, of each row of states within the band."""
        places = self.point.joint.band.places(groups[:, :, None], groups[:, None, :])
        return self.factor.inverse_entries()[places]

    def sensitivities(self) -> Sensitivities:
        """The exact gradient of L by the parts of the density.

        With C = H⁻¹, t = ½ tr(CH) and v = C ∂t/∂u, differentiate f + t − v′ ∂f/∂u.
        C and v are held fixed. The last part accounts for the mode's own movement.
        """
        point, joint, noise = self.point, self.point.joint, self.point.setting.noise
        means, blocks, expansion = joint.means, joint.blocks, point.expansion
        slopes, residuals = expansion.slopes, point.residuals
        weighted_residuals = point.weighted_residuals
        inverse, curved = self.factor.inverse_entries(), len(means.curved_rows)

        spread = inverse[joint.places] * slopes[joint.other]
        variances = np.bincount(joint.noise_places, spread * slopes[joint.one], len(blocks.one))
        by_slope = np.bincount(joint.one, spread * noise.precisions[joint.noise_places])[:curved]
        trace, square, third = expansion.contracted(inverse[joint.curved_places])
        bias = (expansion.k1 * trace + expansion.k2 * square) / 2

        one, other = means.pairs
        by_slot = slopes * noise.weighted(bias)[means.slot_rows]
        by_slot[:curved] += np.bincount(one, expansion.curvatures * by_slope[other], curved)
        by_slot[:curved] -= weighted_residuals[means.curved_rows] * third / 2
        movement = self.factor.solve(means.by_state(by_slot))[means.slot_states]

        shift = means.by_row(means.slot_rows, slopes * movement) - bias
        shifted = residuals + shift
        by_target = noise.weighted(shifted)
        by_slope += weighted_residuals[means.curved_rows] * movement[:curved]
        by_first = means.by_row(means.curved_rows, by_slope * expansion.first)
        by_link = (
            -by_target,
            by_first - weighted_residuals * (trace - square) / 2,
            -weighted_residuals * square / 2,
        )
        moments = variances + shifted[blocks.one] * residuals[blocks.other]
        moments += residuals[blocks.one] * shift[blocks.other]
        return Sensitivities(by_target, by_link, *noise.gradients(moments))
